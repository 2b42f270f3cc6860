"""Problems 2 and 3: the shortest and the longest time through a zone."""

import math

from cav_env.utils.jit import inlined
from cav_env.world.kinematics import release_time  # defined there because it also gives the free-flow time
from cav_env.world.limits import Limits

__all__ = ["deadline", "release_time"]


@inlined
def deadline(length: float, entry_speed: float, exit_speed: float, min_speed: float, limits: Limits) -> float:
    """Longest time through a zone: brake, hold `min_speed` if it is reached, accelerate (eq. 44, 60).

    It is infinite if the vehicle may stop, and has the room to.
    """
    push, brake = limits.max_acceleration, -limits.min_acceleration
    trough_squared = (push * entry_speed**2 + brake * exit_speed**2 - 2.0 * push * brake * length) / (push + brake)
    trough = math.sqrt(max(trough_squared, min_speed**2))  # eq. 45, with eq. 46 corrected
    if trough == 0.0:
        return math.inf
    held = max(min_speed**2 - trough_squared, 0.0) * (push + brake) / (2.0 * push * brake)
    return (entry_speed - trough) / brake + (exit_speed - trough) / push + held / trough
