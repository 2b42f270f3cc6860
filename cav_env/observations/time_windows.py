"""Each vehicle's time windows at its next two junctions: how long it expects to wait, and how long it could.

An earliest arrival alone misleads. A vehicle may have yet to give way, and one that could may have a queue behind it.
A window is worked out from the vehicle's queue and from its rivals' own states, never from what those expect in turn.
So it is a hint, and no plan: vehicles that simply keep to their waits collide.
"""

import math

import numpy as np

from cav_env.sim.arrays import NOBODY
from cav_env.observations.rivals import add_approaches
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.world.kinematics import stopping_distance, tracking_margin, waiting_distance
from cav_env.world.path_table import ENTRY, LINK, limits_on
from cav_env.world.zone_times import spare_time, squared_trough

PRESENT, NEXT, LATER = range(3)  # junctions
CROSSING = 0  # the window of all who are in a junction, which have no choice
TIE = 0.004  # s; well within the headway's own tolerance

# What a vehicle counts on being able to lose is less than it could, so that it never has to use the last of it.
_SHARE_ON_THE_ROAD, _RESERVE, _SHARE_ON_A_LINK = 0.85, 0.1, 0.8
_WITHOUT_STOPPING, _STORAGE, _CAN_WAIT = 1.15, 0.08, 4.0  # s; s for each metre of room to queue; s of spare time
# The priority is the time in the middle of the junction. To come from a link or go on to one counts as later, and delay
# as sooner.
_FROM_A_LINK, _TO_A_LINK, _AGE, _MOST_AGE, _BEHIND = 0.5, 0.4, 0.15, 30.0, 0.01
_LATENESS = 0.5  # where neither has room to give way, what a second of coming later counts for in the room that lacks
_FIRST = -1e6  # s
_NOT_YET_ON_THE_ROAD, _TIE_BREAK = 1e6, 1e-9


@inlined
def open_windows(scratch: Scratch) -> int:
    """Returns the first that is free."""
    scratch.windows[CROSSING].priority = _FIRST
    return plain_int(CROSSING + 1)


@inlined
def list_for_v1(
    slot: int, vehicle: Record, outlook: Record, track: Track, scratch: Scratch, count: int, windows: int
) -> tuple[int, int]:
    """A driving vehicle's approaches and windows, after so many that there are. Returns the new counts."""
    legs, limits, leg = track.legs[vehicle.first_leg :], track.limits, plain_int(vehicle.leg)
    here, distance = legs[leg], legs[leg].end - vehicle.position
    on_road = (here.kind == ENTRY) | (here.kind == LINK)
    road = leg if on_road else leg + here.to_next_road
    later = road + legs[road].to_next_road
    beyond = later + legs[later].to_next_road
    out_of_sight = plain_int(legs[beyond].cells_ahead) * (beyond > later)
    end = add_approaches(slot, vehicle, outlook, track, scratch, count, out_of_sight)
    outlook.spare_time = spare_time(distance, vehicle.speed, limits_on(here, limits))
    trough = math.sqrt(max(squared_trough(distance, vehicle.speed, limits.merge_speed, limits), 0.0))
    outlook.lowest_speed, outlook.first_window = min(trough, vehicle.speed), windows
    spare = outlook.spare_time * (trough <= vehicle.speed)  # none is left once v_merge is out of reach
    for index in range(outlook.first_approach, outlook.end_approach):
        approach = scratch.approaches[index]
        cell = track.legs[approach.leg]
        approach.stopping_margin = cell.start - vehicle.position - stopping_distance(vehicle.speed, limits)
        approach.extra_headway, approach.human, approach.window = cell.extra_headway, vehicle.human, CROSSING
    while count < end and scratch.approaches[count].leg < vehicle.first_leg + road:
        count += 1
    for junction in range(NEXT, NEXT + (on_road | (road > leg)) + (later > road)):
        window, link = scratch.windows[windows], legs[road]
        window.junction, window.slot, window.road, window.human = junction, slot, link.lane, vehicle.human
        window.is_on_road, window.has_later = road == leg, (junction == NEXT) & (later > road)
        window.time = outlook.earliest + (legs[road + 1].free_flow_start - legs[leg + 1].free_flow_start)
        window.first_approach, middle = count, window.time
        while count < end and not (window.has_later and scratch.approaches[count].leg > vehicle.first_leg + later):
            scratch.approaches[count].window, middle = windows, 0.5 * (window.time + scratch.approaches[count].time)
            count += 1
        window.end_approach, window.wait, window.earlier_wait = count, 0.0, 0.0
        window.priority = middle + _FROM_A_LINK * (link.kind == LINK) - _AGE * min(vehicle.delay_paid, _MOST_AGE)
        window.priority += _TO_A_LINK * window.has_later
        _note_spare_time(window, spare, link, track)
        window.place = distance if road == leg else junction * _NOT_YET_ON_THE_ROAD + window.time + _TIE_BREAK * slot
        windows, road = windows + 1, later
    outlook.end_window = windows
    return end, windows


@inlined
def _note_spare_time(window: Record, spare: float, road: Record, track: Track) -> None:
    storage = _STORAGE * max(road.length - waiting_distance(track.limits.merge_speed, track.limits), 0.0)
    on_the_road = max(_SHARE_ON_THE_ROAD * spare - _RESERVE, 0.0)
    on_a_link = min(_SHARE_ON_A_LINK * road.spare_time, _WITHOUT_STOPPING + storage)
    window.spare_time = (on_the_road if window.is_on_road else on_a_link) * (not window.human)
    window.storage = storage if road.spare_time > _CAN_WAIT else math.inf


@inlined
def _find_place(window: Record, is_a_visitor: bool, scratch: Scratch) -> None:
    """Note who is ahead of it and behind it in its road's queue, which is chained from the back."""
    behind, ahead = NOBODY, scratch.last_arriving[window.road]
    while ahead != NOBODY:
        other = scratch.windows[np.uint32(ahead)]
        if not (is_a_visitor and other.slot == window.slot):  # which is a message of its own
            if other.place < window.place:
                break
            behind = ahead
        ahead = other.ahead
    window.ahead, window.behind = ahead, behind


@inlined
def settle_alone(outlook: Record, track: Track, scratch: Scratch) -> None:
    """One vehicle's windows, among settled ones that it does not join."""
    for index in range(outlook.first_window, outlook.end_window):
        window = scratch.windows[index]
        _find_place(window, True, scratch)
        _find_room(window, track, scratch)
        _rank_behind_leader(window, scratch)
        _find_wait(plain_int(index), track, scratch)


@inlined
def settle_all(first: int, end: int, track: Track, scratch: Scratch) -> None:
    """Queue these windows up, and work out each one's room and wait."""
    windows = scratch.windows
    for index in range(first, end):
        window = windows[np.uint32(index)]
        _find_place(window, False, scratch)
        if window.ahead != NOBODY:
            windows[np.uint32(window.ahead)].behind = index
        if window.behind != NOBODY:
            windows[np.uint32(window.behind)].ahead = index
        else:
            scratch.last_arriving[window.road] = index
    for last in range(first, end):
        index = last if windows[np.uint32(last)].behind == NOBODY else NOBODY
        while index != NOBODY:
            _find_room(windows[np.uint32(index)], track, scratch)
            index = windows[np.uint32(index)].ahead
    for head in range(first, end):
        index = head if windows[np.uint32(head)].ahead == NOBODY else NOBODY
        while index != NOBODY and windows[np.uint32(index)].junction == NEXT:
            _rank_behind_leader(windows[np.uint32(index)], scratch)
            index = windows[np.uint32(index)].behind
    for junction in range(NEXT, LATER + 1):
        for head in range(first, end):
            window = windows[np.uint32(head)]
            starts = window.ahead == NOBODY or windows[np.uint32(window.ahead)].junction != junction
            index = head if starts else NOBODY
            while index != NOBODY and windows[np.uint32(index)].junction == junction:
                _find_wait(plain_int(index), track, scratch)
                index = windows[np.uint32(index)].behind


@inlined
def _rank_behind_leader(window: Record, scratch: Scratch) -> None:
    """Otherwise three could each wait for the next."""
    if window.ahead != NOBODY and window.junction == NEXT:
        window.priority = max(window.priority, scratch.windows[np.uint32(window.ahead)].priority + _BEHIND)


@inlined
def _find_room(window: Record, track: Track, scratch: Scratch) -> None:
    """Needs that of the one behind it."""
    room, headway = window.spare_time, track.limits.headway
    if window.behind != NOBODY:
        follower = scratch.windows[np.uint32(window.behind)]
        room = max(min(room, follower.time + follower.room - headway - window.time), 0.0)
    before = math.inf
    while 0.0 < room < before:
        before = room
        for own in range(window.first_approach, window.end_approach):
            mine = scratch.approaches[own]
            index, needed = scratch.last_arriving[mine.crossing_lane], headway + mine.extra_headway
            while index != NOBODY:
                other = scratch.approaches[np.uint32(index)]
                difference, index = other.time - mine.time, other.next
                ahead_of_it = difference + scratch.windows[other.window].spare_time - needed
                meets = (ahead_of_it >= -TIE) & (room < difference + needed - TIE) & (other.slot != mine.slot)
                room = min(room, ahead_of_it if meets else math.inf)
    window.room = max(room, 0.0)


@inlined
def _find_wait(index: int, track: Track, scratch: Scratch) -> None:
    """Needs those of the one ahead of it, and of its own earlier window."""
    window = scratch.windows[np.uint32(index)]
    if window.junction == LATER:
        window.earlier_wait = scratch.windows[np.uint32(index - 1)].wait
    wait = max(window.earlier_wait, -queue_margin(window, track, scratch))
    if window.spare_time > 0.0:
        wait = first_gap(window, wait, 0.0, 0.0, track, scratch)
    window.wait = wait if window.human else min(wait, window.earlier_wait + window.spare_time / _SHARE_ON_A_LINK)


@inlined
def queue_margin(window: Record, track: Track, scratch: Scratch) -> float:
    """By how much it would be more than a headway behind the one ahead in its queue, once that has waited."""
    if window.ahead == NOBODY:
        return math.inf
    leader = scratch.windows[np.uint32(window.ahead)]
    return window.time - (leader.time + leader.wait + track.limits.headway)


@inlined
def storage_margin(index: int, track: Track, scratch: Scratch) -> float:
    """By how much it is late enough to find room on the link beyond, behind those who are sure to be there first."""
    if not scratch.windows[index].has_later or scratch.windows[index + 1].storage == math.inf:
        return math.inf
    later = scratch.windows[index + 1]
    ahead = later.ahead
    while ahead != NOBODY:
        other = scratch.windows[ahead]
        if other.junction == NEXT or scratch.windows[ahead - 1].spare_time == 0.0:
            return later.time + later.storage - (other.time + other.wait + track.limits.headway)
        ahead = other.ahead
    return math.inf


@inlined
def timing_margin(track: Track) -> float:
    """By how much steps of one acceleration can miss an earliest arrival, beyond what the headway tolerates."""
    return 0.5 * tracking_margin(track.limits, track.step_length)


@subroutine
def first_gap(window: Record, wait: float, margin: float, heeding: float, track: Track, scratch: Scratch) -> float:
    """The least wait from this one on that puts it a headway and a margin behind each rival that it gives way to.

    If only one of two has the room to give way, it does; if both have, the one without priority; if neither, the one
    that comes nearer to it. `heeding` is 1 to count on the rivals' waits, and 0 to take them at their earliest.
    """
    headway, before = track.limits.headway + margin, -math.inf
    tolerance = TIE + max(margin, timing_margin(track))
    while wait > before:
        before = wait
        for own in range(window.first_approach, window.end_approach):
            mine = scratch.approaches[own]
            index, needed = scratch.last_arriving[mine.crossing_lane], headway + mine.extra_headway
            while index != NOBODY:
                other = scratch.approaches[np.uint32(index)]
                theirs, difference, index = scratch.windows[other.window], other.time - mine.time, other.next
                behind_it = difference + heeding * theirs.wait + needed
                if (behind_it - 2.0 * needed + TIE < wait) & (wait < behind_it) & (other.slot != mine.slot):
                    i_need = behind_it - window.earlier_wait - tolerance
                    it_needs = wait + needed - difference - heeding * theirs.earlier_wait - tolerance
                    if (i_need <= window.room) != (it_needs <= theirs.room):
                        gives_way = i_need <= window.room
                    elif i_need <= window.room:
                        gives_way = theirs.priority + heeding * theirs.wait < window.priority + heeding * wait
                    else:
                        nearer = (window.spare_time - i_need) - (theirs.spare_time - it_needs)
                        gives_way = nearer > _LATENESS * (theirs.time - window.time)
                    wait = behind_it if gives_way else wait
    return wait
