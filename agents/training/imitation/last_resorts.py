"""The teacher keeps these rules where vehicles stop and start, for the times when a wait does not work out.

A vehicle commits itself to a junction only if its way is clear of those that already have.
"""

import numpy as np

from cav_env.observations.features import SPEED_SCALE
from cav_env.observations.rivals import lead_on
from cav_env.observations.stops import STALLED
from cav_env.observations.workspace import Approach, Sight, Workspace
from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.drivers.following import acceleration_to_stop_within
from cav_env.sim.lanes import leader_of
from cav_env.sim.stepping.motion import to_action
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.legs import EXIT, cleared_at, limits_on
from cav_env.world.limits import HEADWAY_TOLERANCE

SPARE_GAP = 0.5  # m
_WATCHED = 6.0  # A vehicle watches for a blocked conflict from this many seconds before it.
SPARE_TIME, _SPARE_BRAKING = 0.1, 0.9  # These are seconds, and a share of the braking limit.
_EARLY_BRAKING = 0.5  # Among drivers only a mistake blocks a conflict, so braking early for one costs nothing.
_BRAKING_FOR_HEADWAY = 2.0  # A vehicle that would leave the road too soon brakes by this action for each second.


@inlined
def to_stop_before(position: float, vehicle: Vehicle, braking: float, track: Track) -> float:
    """Return the highest action after which a vehicle can stop short of a position, by this share of its braking."""
    rules, room = rules_on(leg_of(vehicle, track), track), position - SPARE_GAP - vehicle.position
    return to_action(acceleration_to_stop_within(room, vehicle.speed, braking * rules.brake, track.step_length), rules)


@subroutine
def tries_to_commit(index: int, vehicles: Array[Vehicle], sight: Sight, track: Track, space: Workspace) -> bool:
    """Commit a vehicle to a window, unless it would come too near a committed rival, or too soon after a leader."""
    window, headway = space.windows[index], track.limits.headway - HEADWAY_TOLERANCE
    vehicle = vehicles[window.slot]
    for own in range(window.first_approach, window.end_approach):
        mine = space.approaches[own]
        following = space.last_arriving[mine.crossing_lane]
        while following != NOBODY:
            other = space.approaches[np.uint32(following)]
            following = other.next
            if other.is_committed and other.slot != mine.slot and overlap(mine, other, headway):
                return False
    last = sight.passages[track.legs[vehicle.first_leg + vehicle.leg + 1].boundary]
    if sight.step * track.step_length + window.time - last.time < headway:
        return False
    for own in range(window.first_approach, window.end_approach):
        space.approaches[own].is_committed = True
    return True


@inlined
def overlap(mine: Approach, other: Approach, headway: float) -> bool:
    return -(headway + other.extra_headway) < other.time - mine.time < headway + mine.extra_headway


@inlined
def waits_for_a_stalled_rival(index: int, space: Workspace) -> bool:
    """Return whether a rival is all but standing in a window's junction."""
    window = space.windows[index]
    for own in range(window.first_approach, window.end_approach):
        mine = space.approaches[own]
        following = space.last_arriving[mine.crossing_lane]
        while following != NOBODY:
            other = space.approaches[np.uint32(following)]
            following = other.next
            if other.is_committed and other.slot != mine.slot and has_stalled(other):
                return True
    return False


@inlined
def has_stalled(approach: Approach) -> bool:
    return approach.speed * SPEED_SCALE < STALLED


@inlined
def before_blocked_conflicts(slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> float:
    """Return the highest action with which a vehicle can stop before each conflict that a rival will still hold.

    Only a committed rival counts. Of two that are committed the later brakes, unless only the other still can, or
    it alone would then stand in the other's way. A human that is committed does not brake.
    """
    vehicle, summary, action = vehicles[slot], space.summaries[slot], 1.0
    braking = _SPARE_BRAKING if track.keeps_schedules else _EARLY_BRAKING
    for own in range(plain_int(summary.first_approach), plain_int(summary.end_approach)):
        mine = space.approaches[own]
        index = space.last_arriving[mine.crossing_lane] if 0.0 < mine.time <= _WATCHED else NOBODY
        while index != NOBODY:
            other = space.approaches[np.uint32(index)]
            index, is_later = other.next, other.time > mine.time
            if mine.is_committed and other.is_committed and min(mine.stopping_margin, other.stopping_margin) > 0.0:
                blocks = _would_block(mine, other, track, space)
                is_later = is_later if blocks == _would_block(other, mine, track, space) else blocks
            gives_way = (is_later and not other.human) or not other.is_committed or has_stalled(other)
            will_stop = other.stopping_margin > 0.0 and gives_way
            if other.slot == slot or will_stop or (mine.stopping_margin < 0.0 and is_later):
                continue
            is_gone = other.time + other.held_for + 0.5 * SPARE_TIME <= mine.time
            if not is_gone and other.time < mine.time + track.limits.headway + mine.extra_headway - SPARE_TIME:
                action = min(action, to_stop_before(track.legs[mine.leg].start, vehicle, braking, track))
    return max(action, -1.0)


@subroutine
def _would_block(mine: Approach, other: Approach, track: Track, space: Workspace) -> bool:
    """Return whether a vehicle that stopped before a conflict would still be in another, which its rival needs."""
    own, theirs, stop = space.summaries[mine.slot], space.summaries[other.slot], track.legs[mine.leg].start - SPARE_GAP
    for held in space.approaches[own.first_approach : own.end_approach]:
        conflict = track.legs[held.leg]
        if conflict.start < stop < cleared_at(conflict):
            for needed in space.approaches[theirs.first_approach : theirs.end_approach]:
                if needed.crossing_lane == conflict.lane:
                    return True
    return False


@inlined
def keeping_headway_at_exit(slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> float:
    """Return the highest action for a vehicle on its last road, where it may be catching a slower leader up."""
    vehicle = vehicles[slot]
    legs, road = track.legs[vehicle.first_leg :], leg_of(vehicle, track)
    if road.kind != EXIT:
        return 1.0
    leader, position = leader_of(slot, legs, vehicles, space.lanes)
    if leader == NOBODY:
        return 1.0
    lead = lead_on(space.summaries[slot], space.summaries[leader], road.end - position, limits_on(road, track.limits))
    shortfall = track.limits.headway + SPARE_TIME - lead
    return max(-_BRAKING_FOR_HEADWAY * shortfall, -1.0) if shortfall > 0.0 else 1.0
