"""This module applies the simulator's entry rule without the simulator, behind a leader that follows its plan."""

from typing import NamedTuple

from cav_env.planning.problem import State
from cav_env.planning.trajectories.arcs import Arc, state_at
from cav_env.utils.jit import inlined, subroutine
from cav_env.utils.records import Array
from cav_env.world.kinematics import first_entry_try, safe_entry_speed, step_at_or_after
from cav_env.world.limits import TIME_TOLERANCE, Limits


class EntryRule(NamedTuple):
    stepped: bool  # A vehicle cruises until its first step and plans from there. Otherwise it plans as it enters.
    step_length: float
    limits: Limits


class Entrance(NamedTuple):
    """A vehicle enters at this time, and plans from this state."""

    entered: float
    state: State


@inlined
def enter_alone(due: float, speed: float, rule: EntryRule) -> Entrance:
    """Return how a vehicle enters if nobody is ahead of it."""
    time = step_at_or_after(due, rule.step_length) * rule.step_length if rule.stepped else due
    entered = time if abs(time - due) <= TIME_TOLERANCE else due
    return Entrance(entered, State(time, speed * (time - entered), speed))


@subroutine
def enter_behind(leader: Array[Arc], leader_entered: float, due: float, speed: float, rule: EntryRule) -> Entrance:
    """Return how a vehicle enters behind the trajectory of the one before it at its origin.

    It slows to the speed that is safe behind that leader, and waits for as long as that speed is below v_min.
    """
    limits, entered = rule.limits, first_entry_try(due, leader_entered, rule.limits)
    while True:
        alone = enter_alone(entered, speed, rule)
        entered, time = alone.entered, alone.state.time
        ahead = state_at(leader, time)
        safe = safe_entry_speed(ahead.position, ahead.speed, time - entered, -limits.min_acceleration, limits)
        if safe >= limits.min_speed:
            return Entrance(entered, State(time, min(speed, safe) * (time - entered), min(speed, safe)))
        entered = step_at_or_after(entered + 2.0 * TIME_TOLERANCE, rule.step_length) * rule.step_length
