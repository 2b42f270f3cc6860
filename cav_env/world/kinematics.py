"""Formulas of motion that the simulator and the planner share: free flow, the envelope and entry."""

import math

import numpy as np

from cav_env.utils.jit import inlined
from cav_env.world.limits import LONGEST_STEP, TIME_TOLERANCE, Limits

_PAPER = Limits()
_LAG = (_PAPER.max_acceleration - _PAPER.min_acceleration) * LONGEST_STEP**2 / _PAPER.merge_speed


@inlined
def travel_time(distance: float, speed: float, acceleration: float) -> float:
    """Time to cover a distance at constant acceleration. The vehicle must get there."""
    if distance <= 0.0:
        return 0.0
    return 2.0 * distance / (speed + math.sqrt(max(speed * speed + 2.0 * acceleration * distance, 0.0)))


@inlined
def free_flow_time(covered: float, length: float, entry_speed: float, release: float, limits: Limits) -> float:
    """When the fastest way through a zone, which takes `release` in all, has covered a distance."""
    push, brake, top = limits.max_acceleration, -limits.min_acceleration, limits.max_speed
    rising_squared = entry_speed**2 + 2.0 * push * covered
    falling_squared = limits.merge_speed**2 + 2.0 * brake * (length - covered)
    speed = math.sqrt(min(rising_squared, falling_squared, top * top))
    rising = (speed - entry_speed) * (1.0 / push) + max(rising_squared - top * top, 0.0) * (0.5 / (push * top))
    falling = release - (speed - limits.merge_speed) * (1.0 / brake)
    return falling if falling_squared <= min(rising_squared, top * top) else rising


@inlined
def envelope_before(distance: float, speed: float, step_length: float, limits: Limits) -> float:
    """Highest speed at the end of a step that still brakes to v_merge at a boundary now `distance` ahead."""
    brake = -limits.min_acceleration
    half = 0.5 * brake * step_length
    room = limits.merge_speed**2 + brake * (2.0 * distance - speed * step_length)
    return math.sqrt(max(half * half + room, 0.0)) - half


@inlined
def envelope_after(distance: float, speed: float, boundary_speed: float, step_length: float, limits: Limits) -> float:
    """Highest speed at the end of a step that the speed at a boundary now `distance` behind could have led to."""
    push = limits.max_acceleration
    half = 0.5 * push * step_length
    room = boundary_speed**2 + push * (2.0 * distance + speed * step_length)
    return math.sqrt(max(half * half + room, 0.0)) + half


@inlined
def stopping_distance(speed: float, limits: Limits) -> float:
    return speed * speed * (-0.5 / limits.min_acceleration)


@inlined
def waiting_distance(speed: float, limits: Limits) -> float:
    """What it takes to stop, and then to regain v_merge."""
    return stopping_distance(speed, limits) + limits.merge_speed**2 * (0.5 / limits.max_acceleration)


def tracking_margin(swing: np.ndarray, speed: np.ndarray, step_length: float) -> np.ndarray:
    """Return the seconds to plan on top of the headway, for vehicles that hold one acceleration for a whole step.

    Where a plan swings between its limits within a step, such a vehicle falls out by an amount that grows with the
    swing and the square of the step. At the paper's settings the headway's tolerance just covers that.
    """
    return np.maximum(swing * step_length**2 / speed - _LAG, 0.0)


@inlined
def safe_entry_speed(leader_position: float, leader_speed: float, cruise: float, brake: float, limits: Limits) -> float:
    """Highest entry speed that, after a cruise, can stop a safe gap behind where the leader can stop.

    The leader's state is that at the end of the cruise. The gap must hold at that moment too.
    """
    lag = cruise + limits.reaction_time
    room = max(leader_position - limits.standstill_gap, 0.0)
    stoppable = math.sqrt((brake * lag) ** 2 + 2.0 * brake * room + leader_speed**2) - brake * lag
    return min(stoppable, room / lag)


@inlined
def as_if_braking_at(brake: float, speed: float, own_brake: float) -> float:
    """Return the speed from which `brake` stops no farther than a leader at `speed` does under its own braking."""
    return speed * math.sqrt(brake / own_brake) if own_brake > brake else speed


@inlined
def first_entry_try(due: float, previous_entry: float, limits: Limits) -> float:
    """When a vehicle is first tried at its origin: when due, but a headway after the one before it."""
    free = previous_entry + limits.headway
    return due if due >= free - TIME_TOLERANCE else free


@inlined
def step_at_or_after(time: float, step_length: float) -> int:
    return math.ceil((time - TIME_TOLERANCE) / step_length)
