"""This module applies the simulator's entry rule without the simulator, behind a leader that follows its plan."""

from typing import NamedTuple

from cav_env.planning.problem import State
from cav_env.planning.trajectories.arcs import Arc, state_at
from cav_env.utils.jit import inlined, subroutine
from cav_env.utils.records import Array
from cav_env.world.kinematics import as_if_braking_at, first_entry_try, safe_entry_speed, step_at_or_after
from cav_env.world.limits import TIME_TOLERANCE, Limits


class EntryRule(NamedTuple):
    stepped: bool  # A vehicle cruises until its first step and plans from there. Otherwise it plans as it enters.
    step_length: float
    limits: Limits  # These are the entering vehicle's own.


class Predecessor(NamedTuple):
    """This is the vehicle that entered last at an origin."""

    arcs: Array[Arc]
    entered: float
    overhang: float
    brake: float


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
def enter_behind(leader: Predecessor, due: float, speed: float, rule: EntryRule) -> Entrance:
    """Return how a vehicle enters behind the trajectory of the one before it at its origin.

    It slows to the speed that is safe behind that leader, and waits for as long as that speed is below v_min.
    """
    limits, entered = rule.limits, first_entry_try(due, leader.entered, rule.limits)
    while True:
        alone = enter_alone(entered, speed, rule)
        entered, time = alone.entered, alone.state.time
        ahead, brake = state_at(leader.arcs, time), -limits.min_acceleration
        leader_speed = as_if_braking_at(brake, ahead.speed, leader.brake)
        safe = safe_entry_speed(ahead.position - leader.overhang, leader_speed, time - entered, brake, limits)
        if safe >= limits.min_speed:
            return Entrance(entered, State(time, min(speed, safe) * (time - entered), min(speed, safe)))
        entered = step_at_or_after(entered + 2.0 * TIME_TOLERANCE, rule.step_length) * rule.step_length
