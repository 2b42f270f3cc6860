"""The release time and the deadline (Problems 2 and 3): the shortest and the longest time through a zone."""

import math

from cav_env.utils.jit import inlined
from cav_env.world.limits import Limits

NEVER = 2.0**10  # s; beyond any feature's range


@inlined
def release_time(length: float, entry_speed: float, exit_speed: float, limits: Limits) -> float:
    """Shortest time through a zone: accelerate, hold the speed limit if it is reached, brake (eq. 40, 57)."""
    push, brake = limits.max_acceleration, -limits.min_acceleration
    # Here and below, dividing 1 by a limit lets the compiler do so once for all vehicles.
    peak_squared = (2.0 * push * brake * length + brake * entry_speed**2 + push * exit_speed**2) * (
        1.0 / (push + brake)
    )
    peak = min(math.sqrt(peak_squared), limits.max_speed)  # eq. 38
    held = max(peak_squared - limits.max_speed**2, 0.0) * ((push + brake) / (2.0 * push * brake * limits.max_speed))
    return (peak - entry_speed) * (1.0 / push) + (peak - exit_speed) * (1.0 / brake) + held


@inlined
def squared_trough(length: float, entry_speed: float, exit_speed: float, limits: Limits) -> float:
    """Of the lowest speed from which the exit speed can be regained; negative if there is room to stop."""
    push, brake = limits.max_acceleration, -limits.min_acceleration
    return (push * entry_speed**2 + brake * exit_speed**2 - 2.0 * push * brake * length) / (push + brake)


@inlined
def deadline(length: float, entry_speed: float, exit_speed: float, min_speed: float, limits: Limits) -> float:
    """Longest time through a zone: brake, hold `min_speed` if it is reached, accelerate (eq. 44, 60).

    It is infinite if the vehicle may stop, and has the room to.
    """
    push, brake = limits.max_acceleration, -limits.min_acceleration
    trough_squared = squared_trough(length, entry_speed, exit_speed, limits)
    trough = math.sqrt(max(trough_squared, min_speed**2))  # eq. 45, with eq. 46 corrected
    if trough == 0.0:
        return math.inf
    held = max(min_speed**2 - trough_squared, 0.0) * (push + brake) / (2.0 * push * brake)
    return (entry_speed - trough) / brake + (exit_speed - trough) / push + held / trough


@inlined
def fastest_over(distance: float, speed: float, limits: Limits) -> tuple[float, float]:
    """The least time to a boundary, and the speed there: v_merge, or less if that is out of reach."""
    reachable_squared = speed * speed + 2.0 * limits.max_acceleration * distance
    if reachable_squared < limits.merge_speed**2:
        reachable = math.sqrt(reachable_squared)
        return (reachable - speed) / limits.max_acceleration, reachable
    return release_time(distance, speed, limits.merge_speed, limits), limits.merge_speed


@inlined
def slowest_over(distance: float, speed: float, limits: Limits) -> float:
    """The time over a distance under full braking; NEVER and more if the vehicle can stop short."""
    remaining_squared = speed * speed + 2.0 * limits.min_acceleration * distance
    time = (math.sqrt(abs(remaining_squared)) - speed) * (1.0 / limits.min_acceleration)
    return max(time, 0.0) + NEVER * (remaining_squared <= 0.0)


@inlined
def spare_time(distance: float, speed: float, limits: Limits) -> float:
    """By how much a vehicle can put off its next boundary, and still pass it at v_merge if it now can."""
    earliest, speed_there = fastest_over(distance, speed, limits)
    if speed_there < limits.merge_speed:
        return slowest_over(distance, speed, limits) - earliest
    return min(max(deadline(distance, speed, limits.merge_speed, 0.0, limits) - earliest, 0.0), NEVER)


@inlined
def clearing_time(length: float, vehicle_length: float, merge: float, min_speed: float, limits: Limits) -> float:
    """Return the longest that a vehicle above `min_speed` can hold a cell whose boundaries it passes at `merge`."""
    brake = -limits.min_acceleration
    lowest = math.sqrt(max(merge * merge - 2.0 * brake * vehicle_length, min_speed * min_speed))
    if lowest == 0.0:
        return math.inf
    held = max(vehicle_length - (merge * merge - lowest * lowest) / (2.0 * brake), 0.0) / lowest
    return deadline(length, merge, merge, min_speed, limits) + (merge - lowest) / brake + held
