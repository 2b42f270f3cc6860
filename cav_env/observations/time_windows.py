"""A vehicle's time windows say how long it expects to wait at its next two junctions, and how long it could.

An earliest arrival alone misleads. A vehicle may have yet to give way, and one that could may have a queue behind it.
A window is worked out from the vehicle's queue and from its rivals' own states, never from what those expect in turn.
So it is a hint, and no plan: vehicles that simply keep to their waits collide.
"""

import math

import numpy as np

from cav_env.observations.rivals import add_approaches
from cav_env.observations.workspace import Approach, Summary, TimeWindow, Workspace
from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.kinematics import stopping_distance, waiting_distance
from cav_env.world.legs import ENTRY, LINK, Leg, cleared_at, in_junction, limits_on
from cav_env.world.zone_times import spare_time, squared_trough

PRESENT, NEXT, LATER = range(3)  # These are a vehicle's junctions.
CROSSING = 0  # All the vehicles that are in a junction share this window, since they have no choice left.
TIE = 0.004  # These seconds are well within the headway's own tolerance.

# What a vehicle counts on being able to lose is less than it could, so that it never has to use the last of it.
_SHARE_ON_THE_ROAD, _RESERVE, _SHARE_ON_A_LINK = 0.85, 0.1, 0.8
# A link can absorb the first of these times without a stop, and the second for each metre of room to queue.
_WITHOUT_STOPPING, _STORAGE = 1.15, 0.08
_CAN_WAIT = 4.0  # Vehicles may queue on a link that has more seconds of spare time than this.
# The priority is the time at which a vehicle can be in the middle of the junction. Coming from a link or going on to
# one makes it later, and the vehicle's delay so far makes it sooner.
_FROM_A_LINK, _TO_A_LINK, _AGE, _MOST_AGE, _BEHIND = 0.5, 0.4, 0.15, 30.0, 0.01
_LATENESS = 0.5  # Where neither rival has room to give way, each second of coming later counts as this much room.
_FIRST = -1e6  # s
_NOT_YET_ON_THE_ROAD, _TIE_BREAK = 1e6, 1e-9


@inlined
def list_vehicle(slot: int, vehicle: Vehicle, summary: Summary, track: Track, space: Workspace) -> None:
    """List a driving vehicle's approaches, and its time windows as far as they follow from its own state."""
    count, windows = space.used[0].approaches, space.used[0].windows
    legs, leg = track.legs[vehicle.first_leg :], plain_int(vehicle.leg)
    here, distance, limits = legs[leg], legs[leg].end - vehicle.position, limits_on(legs[leg], track.limits)
    on_road = (here.kind == ENTRY) | (here.kind == LINK)
    road = leg if on_road else leg + here.to_next_road
    later = road + legs[road].to_next_road
    beyond = later + legs[later].to_next_road
    out_of_sight = plain_int(legs[beyond].cells_ahead) * (beyond > later)
    add_approaches(slot, vehicle, summary, track, space, out_of_sight)
    end = space.used[0].approaches
    summary.spare_time = spare_time(distance, vehicle.speed, limits)
    trough = math.sqrt(max(squared_trough(distance, vehicle.speed, limits.merge_speed, limits), 0.0))
    summary.lowest_speed, summary.first_window = min(trough, vehicle.speed), windows
    spare = summary.spare_time * (trough <= vehicle.speed)  # None is left once v_merge is out of reach.
    for index in range(summary.first_approach, summary.end_approach):
        approach = space.approaches[index]
        cell = track.legs[approach.leg]
        approach.stopping_margin = cell.start - vehicle.position - stopping_distance(vehicle.speed, limits)
        approach.extra_headway, approach.human, approach.window = cell.extra_headway, vehicle.human, CROSSING
        approach.lag = 0.0 if track.is_uniform else _lag(track.legs[approach.leg :])
    while count < end and space.approaches[count].leg < vehicle.first_leg + road:
        count += 1
    for junction in range(NEXT, NEXT + (on_road | (road > leg)) + (later > road)):
        window, link = space.windows[windows], legs[road]
        window.junction, window.slot, window.road, window.human = junction, slot, link.lane, vehicle.human
        window.is_on_road, window.has_later = road == leg, (junction == NEXT) & (later > road)
        window.time = summary.earliest + (legs[road + 1].free_flow_start - legs[leg + 1].free_flow_start)
        window.first_approach, middle = count, window.time
        while count < end and not (window.has_later and space.approaches[count].leg > vehicle.first_leg + later):
            space.approaches[count].window, middle = windows, 0.5 * (window.time + space.approaches[count].time)
            count += 1
        window.end_approach, window.wait, window.earlier_wait, window.road_end = count, 0.0, 0.0, link.end
        window.headway, window.speed, fork = limits.headway + link.queue_headway, link.end_speed, legs[road + 1]
        window.parting, window.gap = cleared_at(fork) - fork.start, limits.standstill_gap + fork.overhang
        window.priority = middle + _FROM_A_LINK * (link.kind == LINK) - _AGE * min(vehicle.delay_paid, _MOST_AGE)
        window.priority += _TO_A_LINK * window.has_later
        _note_spare_time(window, spare, link, track)
        window.place = distance if road == leg else junction * _NOT_YET_ON_THE_ROAD + window.time + _TIE_BREAK * slot
        windows, road = windows + 1, later
    summary.end_window = space.used[0].windows = windows


@inlined
def _lag(legs: Array[Leg]) -> float:
    index = 0
    while in_junction(legs[index]):
        index += 1
    road = legs[index]
    to_regain = (road.max_speed - road.speed) ** 2 / (2.0 * road.max_acceleration * road.max_speed)
    return road.free_flow_start - legs[0].free_flow_start + to_regain


@inlined
def _extra_headway(first: Approach, second: Approach) -> float:
    """Return how much more than a headway a vehicle needs after a rival. One that merges must not catch it up."""
    return max(first.extra_headway, (first.lag - second.lag) * (first.onward == second.onward))


@inlined
def _queue_headway(leader: TimeWindow, follower: TimeWindow, track: Track) -> float:
    """Return the headway between two in one queue. A faster follower needs more, until their ways have parted."""
    if follower.speed <= leader.speed:
        return leader.headway
    gained = leader.parting / leader.speed - (leader.parting - leader.gap) / follower.speed
    return max(leader.headway, gained + track.limits.reaction_time)


@inlined
def _note_spare_time(window: TimeWindow, spare: float, road: Leg, track: Track) -> None:
    storage = _STORAGE * max(road.length - waiting_distance(road.speed, limits_on(road, track.limits)), 0.0)
    on_the_road = max(_SHARE_ON_THE_ROAD * spare - _RESERVE, 0.0)
    on_a_link = min(_SHARE_ON_A_LINK * road.spare_time, _WITHOUT_STOPPING + storage)
    window.spare_time = (on_the_road if window.is_on_road else on_a_link) * (not window.human)
    window.storage = storage if road.spare_time > _CAN_WAIT else math.inf


@inlined
def _find_place(window: TimeWindow, is_a_visitor: bool, space: Workspace) -> None:
    """Note a window's neighbours in its road's queue, which is chained from the back. A visitor does not join it."""
    behind, ahead = NOBODY, space.last_arriving[window.road]
    while ahead != NOBODY:
        other = space.windows[np.uint32(ahead)]
        if not (is_a_visitor and other.slot == window.slot):  # That would be the visitor's own message.
            if other.place < window.place:
                break
            behind = ahead
        ahead = other.ahead
    window.ahead, window.behind = ahead, behind


@inlined
def settle_alone(first: int, end: int, track: Track, space: Workspace) -> None:
    """Work out the room and the wait of one vehicle's windows, among settled ones that it does not join."""
    for index in range(first, end):
        window = space.windows[index]
        _find_place(window, True, space)
        _find_room(window, track, space)
        _rank_behind_leader(window, space)
        _find_wait(plain_int(index), track, space)


@inlined
def settle_all(first: int, end: int, track: Track, space: Workspace) -> None:
    """Put a range of windows into their roads' queues, and work out each one's room and wait."""
    windows = space.windows
    windows[CROSSING].priority = _FIRST
    for index in range(first, end):
        window = windows[np.uint32(index)]
        _find_place(window, False, space)
        if window.ahead != NOBODY:
            windows[np.uint32(window.ahead)].behind = index
        if window.behind != NOBODY:
            windows[np.uint32(window.behind)].ahead = index
        else:
            space.last_arriving[window.road] = index
    for last in range(first, end):
        index = last if windows[np.uint32(last)].behind == NOBODY else NOBODY
        while index != NOBODY:
            _find_room(windows[np.uint32(index)], track, space)
            index = windows[np.uint32(index)].ahead
    for head in range(first, end):
        index = head if windows[np.uint32(head)].ahead == NOBODY else NOBODY
        while index != NOBODY and windows[np.uint32(index)].junction == NEXT:
            _rank_behind_leader(windows[np.uint32(index)], space)
            index = windows[np.uint32(index)].behind
    for junction in range(NEXT, LATER + 1):
        for head in range(first, end):
            window = windows[np.uint32(head)]
            starts = window.ahead == NOBODY or windows[np.uint32(window.ahead)].junction != junction
            index = head if starts else NOBODY
            while index != NOBODY and windows[np.uint32(index)].junction == junction:
                _find_wait(plain_int(index), track, space)
                index = windows[np.uint32(index)].behind


@inlined
def _rank_behind_leader(window: TimeWindow, space: Workspace) -> None:
    """Keep a window's priority behind its leader's. Otherwise three vehicles could each wait for the next."""
    if window.ahead != NOBODY and window.junction == NEXT:
        window.priority = max(window.priority, space.windows[np.uint32(window.ahead)].priority + _BEHIND)


@inlined
def _find_room(window: TimeWindow, track: Track, space: Workspace) -> None:
    """Work out a window's room. The window behind it must have its room already."""
    room, headway = window.spare_time, track.limits.headway
    if window.behind != NOBODY:
        follower = space.windows[np.uint32(window.behind)]
        room = max(
            min(room, follower.time + follower.room - _queue_headway(window, follower, track) - window.time), 0.0
        )
    before = math.inf
    while 0.0 < room < before:
        before = room
        for own in range(window.first_approach, window.end_approach):
            mine = space.approaches[own]
            index = space.last_arriving[mine.crossing_lane]
            while index != NOBODY:
                other = space.approaches[np.uint32(index)]
                difference, index, needed = other.time - mine.time, other.next, headway + _extra_headway(mine, other)
                ahead_of_it = difference + space.windows[other.window].spare_time - needed
                meets = (
                    (ahead_of_it >= -TIE)
                    & (room < difference + (headway + _extra_headway(other, mine)) - TIE)
                    & (other.slot != mine.slot)
                )
                room = min(room, ahead_of_it if meets else math.inf)
    window.room = max(room, 0.0)


@inlined
def _find_wait(index: int, track: Track, space: Workspace) -> None:
    """Work out a window's wait. The window ahead of it, and the vehicle's earlier one, must have theirs already."""
    window = space.windows[np.uint32(index)]
    if window.junction == LATER:
        window.earlier_wait = space.windows[np.uint32(index - 1)].wait
    wait = max(window.earlier_wait, -queue_margin(window, track, space))
    if window.spare_time > 0.0 or window.can_stop:
        wait = first_gap(window, wait, 0.0, 0.0, track, space)
    is_unbounded = window.human or window.can_stop
    window.wait = wait if is_unbounded else min(wait, window.earlier_wait + window.spare_time / _SHARE_ON_A_LINK)


@inlined
def queue_margin(window: TimeWindow, track: Track, space: Workspace) -> float:
    """Return how much more than a headway a vehicle is behind the one ahead in its queue, once that has waited."""
    if window.ahead == NOBODY:
        return math.inf
    leader = space.windows[np.uint32(window.ahead)]
    return window.time - (leader.time + leader.wait + _queue_headway(leader, window, track))


@inlined
def storage_margin(index: int, space: Workspace) -> float:
    """Return by how much a vehicle is late enough to find room on the link beyond, behind those sure to be there."""
    if not space.windows[index].has_later or space.windows[index + 1].storage == math.inf:
        return math.inf
    later = space.windows[index + 1]
    ahead = later.ahead
    while ahead != NOBODY:
        other = space.windows[ahead]
        if other.junction == NEXT or space.windows[ahead - 1].spare_time == 0.0:
            return later.time + later.storage - (other.time + other.wait + other.headway)
        ahead = other.ahead
    return math.inf


@inlined
def timing_margin(track: Track) -> float:
    """Return by how much steps of one acceleration can miss an earliest arrival, beyond what the headway tolerates."""
    return 0.5 * track.tracking_margin


@subroutine
def first_gap(window: TimeWindow, wait: float, margin: float, heeding: float, track: Track, space: Workspace) -> float:
    """Return the least wait from `wait` on that is a headway and a margin behind each rival that goes first.

    If only one of two vehicles has the room to give way, that one does. If both have, the one without priority does,
    and if neither has, the one that lacks less. Of two that stand neither does, unless only one is committed, or a ring
    of them could wait for ever. `heeding` is 1 to count on the rivals' waits, or 0 to take them at their earliest.
    """
    headway, before = track.limits.headway + margin, -math.inf
    tolerance = TIE + max(margin, timing_margin(track))
    while wait > before:
        before = wait
        for own in range(window.first_approach, window.end_approach):
            mine = space.approaches[own]
            index = space.last_arriving[mine.crossing_lane]
            while index != NOBODY:
                other = space.approaches[np.uint32(index)]
                theirs, difference, index = space.windows[other.window], other.time - mine.time, other.next
                needed, after_it = headway + _extra_headway(mine, other), headway + _extra_headway(other, mine)
                behind_it = difference + heeding * theirs.wait + after_it
                if (behind_it - (after_it + needed) + TIE < wait) & (wait < behind_it) & (other.slot != mine.slot):
                    i_need = behind_it - window.earlier_wait - tolerance
                    it_needs = wait + needed - difference - heeding * theirs.earlier_wait - tolerance
                    if mine.is_standing and other.is_standing and mine.is_committed >= other.is_committed:
                        gives_way = False
                    elif (i_need <= window.room) != (it_needs <= theirs.room):
                        gives_way = i_need <= window.room
                    elif i_need <= window.room:
                        gives_way = theirs.priority + heeding * theirs.wait < window.priority + heeding * wait
                    else:
                        nearer = (window.spare_time - i_need) - (theirs.spare_time - it_needs)
                        gives_way = nearer > _LATENESS * (theirs.time - window.time)
                    wait = behind_it if gives_way else wait
    return wait
