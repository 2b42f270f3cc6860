"""A backup plan reaches a boundary at a given time by braking first, and then going as fast as the envelope allows."""

import math
from typing import NamedTuple

from cav_env.utils.jit import inlined
from cav_env.world.kinematics import stopping_distance
from cav_env.world.limits import Limits
from cav_env.world.zone_times import fastest_over, slowest_over

_ON_TIME = 0.002  # A vehicle may come this many seconds early.
_WORTH_THE_MERGE_SPEED = 0.008  # It may come this early to pass at v_merge, since passing slower costs more later.


class _Arrival(NamedTuple):
    braking: float  # The vehicle brakes for this many seconds,
    speed: float  # and reaches the boundary at this speed.


@inlined
def braking_time(distance: float, speed: float, duration: float, limits: Limits) -> float:
    """Return the seconds of braking and standing with which a distance takes `duration`, or as near to it as can be."""
    fastest, _ = fastest_over(distance, speed, limits)
    if duration <= fastest + _ON_TIME:
        return 0.0
    push, brake, merge = limits.max_acceleration, -limits.min_acceleration, limits.merge_speed
    beyond_stop = distance - stopping_distance(speed, limits)
    if beyond_stop > 0.0:
        from_standing, _ = fastest_over(beyond_stop, 0.0, limits)
        wait = duration - from_standing
        if wait * brake >= speed:
            return wait
    else:
        duration = min(duration, slowest_over(distance, speed, limits))

    # Whatever the lowest speed, the square of the peak that follows exceeds its square by this.
    rise = max(push * (2.0 * brake * distance - speed * speed + merge * merge) / (push + brake), 0.0)
    if _slow_arrival(distance, speed, duration, limits).speed < merge:
        if _slow_arrival(distance, speed, duration - _WORTH_THE_MERGE_SPEED, limits).speed < merge:
            return _slow_arrival(distance, speed, duration, limits).braking
        return (speed - math.sqrt(max(merge * merge - rise, 0.0))) / brake
    gain = max((duration - (speed - merge) / brake) * push * brake / (push + brake), 1e-9)
    lowest = 0.5 * (rise / gain - gain)
    if lowest + gain > limits.max_speed:
        lowest = limits.max_speed - math.sqrt(max(2.0 * limits.max_speed * gain - rise, 0.0))
    return min((speed - lowest) / brake, duration)


@inlined
def _slow_arrival(distance: float, speed: float, duration: float, limits: Limits) -> _Arrival:
    """Return how a vehicle covers a distance in `duration`, if it is still gaining speed at the end."""
    push, brake = limits.max_acceleration, -limits.min_acceleration
    short = distance - duration * (speed - 0.5 * brake * duration)
    pushing = math.sqrt(max(2.0 * short / (push + brake), 0.0))
    return _Arrival(duration - pushing, speed - brake * (duration - pushing) + push * pushing)
