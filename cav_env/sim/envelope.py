"""The speed envelope keeps a vehicle able to pass each boundary of its path at that boundary's speed."""

from typing import Any

from cav_env.utils.jit import inlined
from cav_env.utils.records import Array
from cav_env.world.kinematics import envelope_after, envelope_before
from cav_env.world.legs import limits_on
from cav_env.world.limits import Limits


@inlined
def within_envelope(
    end_speed: float,
    position: float,
    speed: float,
    start_leg: int,
    legs: Array[Any],
    shared: Limits,
    step_length: float,
) -> float:
    """Return the highest speed up to `end_speed` with which the step may end.

    The envelope is that of the zone in which the step ends, and which zone that is depends on the speed.
    """
    coasted = position + 0.5 * speed * step_length
    leg = start_leg
    while coasted + 0.5 * end_speed * step_length >= legs[leg].end:
        leg += 1
    while True:
        limits = limits_on(legs[leg], shared)
        allowed = min(
            end_speed, limits.max_speed, envelope_before(legs[leg].end - position, speed, step_length, limits)
        )
        if leg > 0:
            allowed = min(
                allowed, envelope_after(position - legs[leg].start, speed, legs[leg].speed, step_length, limits)
            )
        if leg == start_leg or coasted + 0.5 * allowed * step_length >= legs[leg].start:
            return allowed
        leg -= 1
