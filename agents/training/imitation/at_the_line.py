"""Among drivers the teacher keeps these rules at a junction's line, to leave a learner room for error."""

import numpy as np

from cav_env.agents.training.imitation.last_resorts import SPARE_TIME, has_stalled, overlap, to_stop_before
from cav_env.observations.features import SPEED_SCALE
from cav_env.observations.stops import STALLED
from cav_env.observations.workspace import Approach, Summary, Workspace
from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, plain_int
from cav_env.utils.records import Array

SETTING_OFF = 0.1  # A stalled vehicle is setting off if its action is above this.
_BRAKING_TO_YIELD = 0.65  # A vehicle that lets a rival commit itself first counts on this share of its braking.
_SOON, _TIE = 2.5, 0.5  # It does so from the first of these seconds. Times within the second are a tie.
_VERY_SOON, _CREEPING = 1.5, 0.3  # Within these seconds of a rival's and its own line, it sets off by this action.
_DRIFTING, _AT_ITS_LINE = 0.3, 1.0  # A vehicle is at its line under these m/s, and within these metres.
_HOLDING = -0.3  # It stays there by this action.


@inlined
def behind_rivals_at_their_lines(slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> float:
    """Return the highest action for a vehicle among drivers that a rival has beaten to a junction, or is about to.

    The drivers' rule brakes at the last moment, and settles a tie in that very step, which leaves no room for error.
    Nobody can see whether a vehicle that stands is about to go, so it creeps for a step before it commits itself.
    """
    vehicle, summary, action = vehicles[slot], space.summaries[slot], 1.0
    for own in range(plain_int(summary.first_approach), plain_int(summary.end_approach)):
        mine = space.approaches[own]
        index = (
            NOBODY if mine.is_committed or _time_to_commit(mine) > _SOON else space.last_arriving[mine.crossing_lane]
        )
        while index != NOBODY:
            other = space.approaches[np.uint32(index)]
            index, overlaps = other.next, overlap(mine, other, track.limits.headway + SPARE_TIME)
            if other.slot == slot or not overlaps or (other.human and not other.is_committed):
                continue
            if _stays(mine) and max(_time_to_commit(mine), _time_to_commit(other)) < _VERY_SOON:
                action = min(action, _CREEPING)
            if not _stays(other) and (other.is_committed or _goes_first(other, mine, track)):
                action = min(action, to_stop_before(track.waiting_lines[mine.leg], vehicle, _BRAKING_TO_YIELD, track))
    return max(action, -1.0)


@inlined
def _stays(approach: Approach) -> bool:
    return has_stalled(approach) and approach.acceleration < SETTING_OFF


@inlined
def _goes_first(other: Approach, mine: Approach, track: Track) -> bool:
    """Return whether a rival commits itself first. Of two that set off together, the one with the right of way does."""
    theirs, own = track.legs[other.leg].priority, track.legs[mine.leg].priority
    wins_a_tie = (
        theirs > own if has_stalled(mine) and has_stalled(other) and theirs != own else other.order < mine.order
    )
    return _time_to_commit(other) < _time_to_commit(mine) + (_TIE if wins_a_tie else -_TIE)


@inlined
def _time_to_commit(approach: Approach) -> float:
    return approach.line_margin / max(approach.speed * SPEED_SCALE, STALLED)


@inlined
def holding_at_its_line(action: float, vehicle: Vehicle, summary: Summary) -> float:
    """Return light braking if a vehicle is to stay at its line, since a policy that aims for 0 drifts over it."""
    is_to_stay = vehicle.speed < _DRIFTING and action < SETTING_OFF and summary.line_margin < _AT_ITS_LINE
    return _HOLDING if is_to_stay else action
