"""A trajectory is an array of arcs of constant jerk.

Each arc lasts until the next one begins. The last one marks the end, and goes on for ever at a constant speed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cav_env.utils.jit import inlined, kernel, plain_int, subroutine
from cav_env.utils.records import Array, Record
from cav_env.world.gap import gap_margin
from cav_env.world.limits import Limits

GAP_SLACK = 1e-3  # A plan may come this many metres closer than the safe gap.
_INSTANT = 1e-4  # s


class Arc(Record):
    """An arc begins at this time, with this motion."""

    time: float
    position: float
    speed: float
    acceleration: float
    jerk: float


class Motion(NamedTuple):
    position: float
    speed: float
    acceleration: float


class Neighbour(NamedTuple):
    """This is the vehicle just ahead or just behind in a zone, from `start` to `end`, while both are in that zone."""

    arcs: Array[Arc]
    shift: float  # Adding this takes the neighbour's positions onto the path of the vehicle that plans.
    start: float
    end: float
    is_behind: bool


@inlined
def state_on(arc: Arc, time: float) -> Motion:
    """Return the motion on one arc at a time (eq. 71 to 73)."""
    elapsed, speed, acceleration, jerk = time - arc.time, arc.speed, arc.acceleration, arc.jerk
    return Motion(
        arc.position + elapsed * (speed + elapsed * (0.5 * acceleration + elapsed * jerk * (1.0 / 6.0))),
        speed + elapsed * (acceleration + 0.5 * elapsed * jerk),
        acceleration + elapsed * jerk,
    )


@kernel
def state_at(arcs: Array[Arc], time: float) -> Motion:
    """Return the motion on a whole trajectory at a time."""
    return state_on(arcs[arc_at(arcs, plain_int(0), len(arcs), time)], time)


@inlined
def arc_at(arcs: Array[Arc], start: int, end: int, time: float) -> int:
    """Return the index of the arc that holds a time, searching from index `start` up to `end`."""
    while start + 1 < end and arcs[start + 1].time <= time:
        start += 1
    return start


@subroutine
def time_at(arcs: Array[Arc], position: float) -> float:
    """Return when a trajectory comes to a position, or the time of its nearer end if it never does."""
    index = 0
    while index + 1 < len(arcs) and arcs[index + 1].position < position:
        index += 1
    early, late = arcs[index].time, arcs[min(index + 1, len(arcs) - 1)].time
    while late - early > _INSTANT:
        middle = 0.5 * (early + late)
        early, late = (middle, late) if state_on(arcs[index], middle).position < position else (early, middle)
    return early


@inlined
def arc_end(arcs: Array[Arc], index: int) -> float:
    """Return the time at which the arc of this index ends."""
    return arcs[index + 1].time if index + 1 < len(arcs) else math.inf


@inlined
def begin_arc(arc: Arc, time: float, position: float, speed: float) -> None:
    """Let an arc go on from a state at a constant speed, as the last of a trajectory does."""
    arc.time, arc.position, arc.speed = time, position, speed
    arc.acceleration = arc.jerk = 0.0


def joined(*parts: Array[Arc]) -> Any:
    """Return the arcs of these parts, one after another."""
    return np.concatenate(parts, dtype=Arc.dtype)


def sample(arcs: Array[Arc], times: np.ndarray) -> Any:
    """Return a `Motion` whose fields are arrays, with the trajectory's values at each of many times."""
    indices = np.maximum(np.searchsorted(arcs["time"], times, side="right") - 1, 0)
    return state_on(arcs[indices].view(np.recarray), times)  # type: ignore[arg-type]


def energy(arcs: Array[Arc]) -> float:
    """Return Problem 4's objective, half the integral of the squared acceleration (eq. 28)."""
    duration, acceleration, jerk = np.diff(arcs["time"]), arcs["acceleration"][:-1], arcs["jerk"][:-1]
    return float(0.5 * np.sum(duration * (acceleration**2 + duration * jerk * (acceleration + duration * jerk / 3))))


@kernel
def keeps_gap(arcs: Array[Arc], neighbour: Neighbour, limits: Limits) -> bool:
    """Return whether a trajectory and its neighbour keep the rear-end constraint (eq. 6)."""
    return least_gap_margin(arcs, neighbour, limits) >= -GAP_SLACK


@kernel
def least_gap_margin(arcs: Array[Arc], neighbour: Neighbour, limits: Limits) -> float:
    """Return the least by which the gap between a trajectory and its neighbour exceeds the safe gap (eq. 6), in m."""
    follower, leader, shift = arcs, neighbour.arcs, neighbour.shift
    if neighbour.is_behind:
        follower, leader, shift = leader, follower, -shift
    least, time = math.inf, neighbour.start
    rear = front = plain_int(0)
    while time < neighbour.end:
        rear, front = arc_at(follower, rear, len(follower), time), arc_at(leader, front, len(leader), time)
        until = min(neighbour.end, arc_end(follower, rear), arc_end(leader, front))
        behind, ahead, jerk = state_on(follower[rear], time), state_on(leader[front], time), follower[rear].jerk
        gap = ahead.position + shift - behind.position
        margin, rate, bend = gap_margin(gap, behind.speed, behind.acceleration, ahead.speed, ahead.acceleration, limits)
        bend, twist = bend - 0.5 * limits.reaction_time * jerk, (leader[front].jerk - jerk) / 6.0
        least, time = min(least, _least_of_cubic(margin, rate, bend, twist, until - time)), until
    return least


@subroutine
def _least_of_cubic(constant: float, linear: float, quadratic: float, cubic: float, duration: float) -> float:
    """Return the least value from time 0 to `duration` of the cubic with these coefficients."""
    least = min(constant, constant + duration * (linear + duration * (quadratic + duration * cubic)))
    discriminant = quadratic * quadratic - 3.0 * cubic * linear
    if discriminant > 0.0:
        root = math.sqrt(discriminant)
        trough = -linear / (quadratic + root) if quadratic >= 0.0 else (root - quadratic) / (3.0 * cubic)
        if 0.0 < trough < duration:
            least = min(least, constant + trough * (linear + trough * (quadratic + trough * cubic)))
    return least
