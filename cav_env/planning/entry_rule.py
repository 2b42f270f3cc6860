"""The simulator's entry rule, applied behind a leader that follows its plan."""

import math

import numpy as np

from cav_env.planning.plans import State
from cav_env.planning.trajectories.arcs import arc_at, state_on
from cav_env.utils.jit import plain_int, subroutine
from cav_env.world.kinematics import first_entry_try, safe_entry_speed, step_at_or_after
from cav_env.world.limits import TIME_TOLERANCE, Limits


@subroutine
def enter_behind(
    leader: np.ndarray,
    leader_entered: float,
    due: float,
    speed: float,
    stepped: bool,
    step_length: float,
    limits: Limits,
) -> tuple[float, State]:
    """When a vehicle enters, and the state from which it plans: at its first step if `stepped`, else at once.

    `leader` is the trajectory of the one before it at its origin, and has no arcs if there is none.
    """
    entered = first_entry_try(due, leader_entered, limits) if len(leader) else due
    while True:
        time = step_at_or_after(entered, step_length) * step_length if stepped else entered
        entered = time if abs(time - entered) <= TIME_TOLERANCE else entered
        safe = math.inf
        if len(leader):
            position, lead_speed, _ = state_on(leader, arc_at(leader, plain_int(0), len(leader), time), time)
            safe = safe_entry_speed(position, lead_speed, time - entered, -limits.min_acceleration, limits)
        if safe >= limits.min_speed:
            return entered, State(time, min(speed, safe) * (time - entered), min(speed, safe))
        entered = step_at_or_after(entered + 2.0 * TIME_TOLERANCE, step_length) * step_length
