"""Trajectories as arcs of constant jerk.

A trajectory is an (arcs, 5) array. Each row holds an arc's start time, and its position, speed, acceleration and
jerk at that time. An arc lasts until the next begins; the last one marks the end, and goes on at constant speed.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.utils.jit import inlined, kernel, plain_int, subroutine
from cav_env.world.gap import gap_margin
from cav_env.world.limits import Limits

TIME, POSITION, SPEED, ACCELERATION, JERK = range(5)
ARC_WIDTH = 5
GAP_SLACK = 1e-3  # m; a plan may be this much too close


class Neighbour(NamedTuple):
    """The vehicle ahead or behind in a zone, over the time that both are in it."""

    arcs: np.ndarray
    shift: float  # takes its positions onto the planning vehicle's path
    start: float
    end: float


@inlined
def state_on(arcs: np.ndarray, index: int, time: float) -> tuple[float, float, float]:
    """Position, speed and acceleration (eq. 71 to 73)."""
    elapsed = time - arcs[index, TIME]
    speed, acceleration, jerk = arcs[index, SPEED], arcs[index, ACCELERATION], arcs[index, JERK]
    return (
        arcs[index, POSITION] + elapsed * (speed + elapsed * (0.5 * acceleration + elapsed * jerk * (1.0 / 6.0))),
        speed + elapsed * (acceleration + 0.5 * elapsed * jerk),
        acceleration + elapsed * jerk,
    )


@inlined
def arc_at(arcs: np.ndarray, start: int, end: int, time: float) -> int:
    """The arc that holds a time, among those from `start` up to `end`."""
    while start + 1 < end and arcs[start + 1, TIME] <= time:
        start += 1
    return start


@inlined
def mark_end(arcs: np.ndarray, index: int, time: float, position: float, speed: float) -> None:
    arcs[index, TIME], arcs[index, POSITION], arcs[index, SPEED] = time, position, speed
    arcs[index, ACCELERATION] = arcs[index, JERK] = 0.0


def sample(arcs: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positions, speeds and accelerations at many times."""
    indices = np.maximum(np.searchsorted(arcs[:, TIME], times, side="right") - 1, 0)
    return state_on(arcs, indices, times)  # type: ignore[arg-type, return-value]


def energy(arcs: np.ndarray) -> float:
    """Problem 4's objective (eq. 28)."""
    duration, acceleration, jerk = np.diff(arcs[:, TIME]), arcs[:-1, ACCELERATION], arcs[:-1, JERK]
    return float(0.5 * np.sum(duration * (acceleration**2 + duration * jerk * (acceleration + duration * jerk / 3))))


@kernel
def least_margin_between(
    follower: np.ndarray, leader: np.ndarray, shift: float, start: float, end: float, limits: Limits
) -> float:
    return least_gap_margin(follower, Neighbour(leader, shift, start, end), limits)


@subroutine
def least_gap_margin(follower: np.ndarray, ahead: Neighbour, limits: Limits) -> float:
    """The least of gap − safe gap (eq. 6)."""
    leader, shift, start, end = ahead
    least = math.inf
    mine = theirs = plain_int(0)
    time = start
    while time < end:
        mine, theirs = arc_at(follower, mine, len(follower), time), arc_at(leader, theirs, len(leader), time)
        until = min(end, arc_end(follower, mine), arc_end(leader, theirs))
        position, speed, acceleration = state_on(follower, mine, time)
        lead_position, lead_speed, lead_acceleration = state_on(leader, theirs, time)
        gap, jerk = lead_position + shift - position, follower[mine, JERK]
        margin, rate, bend = gap_margin(gap, speed, acceleration, lead_speed, lead_acceleration, limits)
        bend, twist = bend - 0.5 * limits.reaction_time * jerk, (leader[theirs, JERK] - jerk) / 6.0
        margin = _least_of_cubic(margin, rate, bend, twist, until - time)
        least, time = min(least, margin), until
    return least


@inlined
def arc_end(arcs: np.ndarray, index: int) -> float:
    return arcs[index + 1, TIME] if index + 1 < len(arcs) else math.inf


@subroutine
def _least_of_cubic(constant: float, linear: float, quadratic: float, cubic: float, duration: float) -> float:
    least = min(constant, constant + duration * (linear + duration * (quadratic + duration * cubic)))
    discriminant = quadratic * quadratic - 3.0 * cubic * linear
    if discriminant > 0.0:
        root = math.sqrt(discriminant)
        trough = -linear / (quadratic + root) if quadratic >= 0.0 else (root - quadratic) / (3.0 * cubic)
        if 0.0 < trough < duration:
            least = min(least, constant + trough * (linear + trough * (quadratic + trough * cubic)))
    return least
