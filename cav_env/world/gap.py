"""The one gap rule: the rear-end constraint (eq. 6, 7), as the simulator, the planner and the shield apply it."""

import math

from cav_env.utils.jit import inlined
from cav_env.world.limits import Limits


@inlined
def safe_gap(speed: float, limits: Limits) -> float:
    """The distance to keep behind the leader, front to front (eq. 7)."""
    return limits.standstill_gap + limits.reaction_time * speed


@inlined
def gap_margin(
    gap: float, speed: float, acceleration: float, leader_speed: float, leader_acceleration: float, limits: Limits
) -> tuple[float, float, float]:
    """The gap less the safe one (eq. 6), as the coefficients of 1, t and t² while both keep their accelerations."""
    opening = leader_speed - speed - limits.reaction_time * acceleration
    return gap - safe_gap(speed, limits), opening, 0.5 * (leader_acceleration - acceleration)


@inlined
def first_negative(constant: float, linear: float, quadratic: float, start: float, end: float) -> float:
    """The first time from `start` to `end` at which a quadratic drops below zero; infinite if it does not."""
    if start > end:
        return math.inf
    value = constant + start * (linear + start * quadratic)
    if value < 0.0:
        return start
    slope = linear + 2.0 * quadratic * start
    discriminant = slope * slope - 4.0 * quadratic * value
    if discriminant <= 0.0 or (slope >= 0.0 and quadratic >= 0.0):
        return math.inf
    root = math.sqrt(discriminant)
    time = start + (2.0 * value / (root - slope) if slope < 0.0 else (root + slope) / (-2.0 * quadratic))
    return time if time <= end else math.inf
