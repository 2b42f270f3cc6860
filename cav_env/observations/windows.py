"""The default observation has 111 centred and magnified features, with time windows.

docs/environment.md defines them.
"""

import math

import numpy as np

from cav_env.observations.direct import Parts
from cav_env.observations.features import SIGNED, SPEED_SCALE, Feature, Observation, plan_features
from cav_env.observations.observer import writer_of
from cav_env.observations.rivals import (
    NO_RIVAL,
    NO_RIVALS,
    Nearest,
    approaches_of,
    inserted,
    lead_on,
    own_bits,
    slowing_margin,
    stopping_margin,
    tick_of,
)
from cav_env.observations.stops import allow_for_stops
from cav_env.observations.time_windows import (
    LATER,
    NEXT,
    list_vehicle,
    queue_margin,
    settle_all,
    settle_alone,
    storage_margin,
)
from cav_env.observations.workspace import Approach, Sight, Summary, Workspace
from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.lanes import leader_of
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.utils.intrinsics import store_all
from cav_env.utils.jit import inlined, plain_int
from cav_env.utils.records import Array
from cav_env.world.kinematics import stopping_distance, waiting_distance
from cav_env.world.legs import ENTRY, EXIT, LINK, in_junction, limits_on
from cav_env.world.limits import Limits
from cav_env.world.zone_times import slowest_over

RIVALS = 3  # A stock network learns more slowly with more.
CONFLICT_MARGIN, _FINE_CONFLICT_MARGIN = 1.0, 0.3  # A conflict shows from these seconds beyond the headway.
_LATER_JUNCTION = 3.0  # A rival at the junction after next counts as this many seconds farther.
_NEXT_CONFLICT = 1e-4  # Of the committed rivals that are in the way, each later conflict counts as so much farther.
_LEAST_STORAGE_MARGIN = -2.0  # Where vehicles stop, fewer seconds than these are kept for having no room at all.
_SLOWEST = 1.0  # Metres before a conflict are turned into seconds at no fewer m/s than this.
_FAR = 1e6  # These metres or seconds are beyond every feature's reach.
_PAPER = Limits()


# Each table is in the order of the quantities that its function below returns.
_OWN = (
    Feature("present"),
    Feature("speed", 15, 15),
    Feature("speed_over_merge", 0, 8, SIGNED),
    Feature("acceleration", 0, 1, SIGNED),
    *map(Feature, ("on_entry_road", "in_junction", "on_link", "on_exit_road")),
    Feature("distance_to_boundary", 150, 150),
    Feature("distance_to_boundary_fine", 60, 60),
    Feature("distance_to_exit", 500, 500),
    Feature("conflicts_ahead", 3, 3),
    Feature("turn", 0, 1, SIGNED),
    Feature("later_turn", 0, 1, SIGNED),
    Feature("run_up_margin", 15, 30, SIGNED),
    Feature("stopping_margin", 0, 20, SIGNED),
    Feature("waiting_margin", 0, 40, SIGNED),
    Feature("merge_speed_shortfall", 0, 2),
    Feature("headway_breach"),
    Feature("gap_breach"),
    Feature("speed_limit", _PAPER.max_speed, 25),
    Feature("merge_speed", _PAPER.merge_speed, 15),
    Feature("headway", _PAPER.headway, 3),
    Feature("acceleration_limit", _PAPER.max_acceleration, 4),
    Feature("braking_limit", -_PAPER.min_acceleration, 8),
    Feature("automated_share", 1, 1),
)
_BOUNDARY = (
    Feature("earliest_at_boundary", 15, 15),
    Feature("latest_at_boundary", 15, 15),
    Feature("slack", 2, 2),
    Feature("spare_time", 4, 4),
    Feature("headway_margin", 0.5, 1, SIGNED),
)
# These go by order of entry and not of arrival, because a policy that yields to whoever arrives first can deadlock.
_CONFLICTS = tuple(
    Feature(f"conflict_with_{whom}{scale}", 0, 2 * margin)
    for whom in ("earlier", "later")
    for scale, margin in (("", CONFLICT_MARGIN), ("_fine", _FINE_CONFLICT_MARGIN))
)
_WINDOW = (
    Feature("wait", 0, 8),
    Feature("room", 0, 8),
    Feature("queue_margin", 0, 3, SIGNED),
    Feature("storage_margin", 0, 3, SIGNED),
)
_NO_WINDOW = (0.0, 0.0, _FAR, _FAR)
_LEADER = (
    Feature("present"),
    Feature("human"),
    Feature("speed_over_merge", 0, 8, SIGNED),
    Feature("closing_speed", 0, 5, SIGNED),
    Feature("acceleration", 0, 1, SIGNED),
    Feature("gap", 50, 50),
    Feature("gap_fine", 15, 10),
    Feature("headway_margin", 0, 2, SIGNED),
    Feature("headway_margin_fine", 0, 0.4, SIGNED),
    Feature("stopping_margin", 0, 100, SIGNED),
    Feature("stopping_margin_fine", 0, 20, SIGNED),
    Feature("slowing_margin", 0, 40, SIGNED),
)
_NO_LEADER = (0.0, 0.0, 0.0, 0.0, 0.0, _FAR, _FAR, _FAR, _FAR, _FAR, _FAR, _FAR)
_RIVAL = (
    Feature("present"),
    Feature("human"),
    Feature("message_age", 0, 5),
    Feature("right_of_way", 0, 1, SIGNED),
    Feature("entered_first", 0.5, 0.5),
    Feature("merges", 0.5, 0.5),
    Feature("speed", 5, 5),
    Feature("speed_over_merge", 0, 8, SIGNED),
    Feature("acceleration", 0, 1, SIGNED),
    Feature("time_difference", 0, 6, SIGNED),
    Feature("junction", NEXT, 1),
    Feature("wait", 0, 8),
    Feature("margin_behind", 0, 6, SIGNED),
    Feature("margin_ahead", 0, 6, SIGNED),
    Feature("priority", 0, 6, SIGNED),
    Feature("own_room_to_yield", 0, 3, SIGNED),
    Feature("room_to_yield", 0, 3, SIGNED),
    Feature("stopping_margin", 0, 20, SIGNED),
    Feature("conflict_as_earlier", 0, 2 * CONFLICT_MARGIN),
    Feature("conflict_as_later", 0, 2 * CONFLICT_MARGIN),
)
FEATURES = (
    *_OWN,
    *_BOUNDARY,
    *_CONFLICTS,
    *_WINDOW,
    *(each._replace(name=f"leader_{each.name}") for each in _LEADER),
    *(each._replace(name=f"rival_{rank}_{each.name}") for rank in range(RIVALS) for each in _RIVAL),
)
_BOUNDARY_START = len(_OWN)
_CONFLICTS_START = _BOUNDARY_START + len(_BOUNDARY)
_WINDOW_START = _CONFLICTS_START + len(_CONFLICTS)
_LEADER_START = _WINDOW_START + len(_WINDOW)
RIVALS_START = _LEADER_START + len(_LEADER)
RIVAL_WIDTH = len(_RIVAL)
_CENTRES = np.array([each.centre for each in FEATURES], np.float32)
_GAINS = np.array([1.0 / each.reach for each in FEATURES], np.float32)


@inlined
def write(row: Array[float], neighbours: Array[int], slot: int, sight: Sight, track: Track, space: Workspace) -> None:
    written = _write_quantities(row, neighbours, slot, sight, track, space)
    for index in range(len(_GAINS)):  # In a loop of its own, several features are scaled at once.
        scaled = min(max((row[index] - _CENTRES[index]) * _GAINS[index], np.float32(-1.0)), np.float32(1.0))
        row[index] = scaled if np.int32(index) < written else np.float32(0.0)


@inlined
def _write_quantities(
    row: Array[float], neighbours: Array[int], slot: int, sight: Sight, track: Track, space: Workspace
) -> np.int32:
    """Write a vehicle's quantities, unscaled, and return how many there are."""
    vehicle, summary, limits = (
        space.vehicles[slot],
        space.summaries[slot],
        limits_on(leg_of(space.vehicles[slot], track), track.limits),
    )
    now = sight.step * track.step_length
    store_all(row, 0, _own(vehicle, summary, track))
    if vehicle.status != DRIVING:
        return np.int32(_BOUNDARY_START)
    store_all(row, _BOUNDARY_START, _boundary(vehicle, summary, now, sight, track))
    if summary.first_window == summary.end_window:
        store_all(row, _WINDOW_START, _NO_WINDOW)
    else:
        store_all(row, _WINDOW_START, _window(plain_int(summary.first_window), track, space))
    legs, lead = track.legs[vehicle.first_leg :], _FAR
    leader, position = leader_of(slot, legs, space.vehicles, space.lanes)
    neighbours[0] = leader
    if leader == NOBODY:
        store_all(row, _LEADER_START, _NO_LEADER)
    else:
        theirs = space.summaries[leader]
        gap = position - theirs.overhang_to_come - vehicle.position
        lead = lead_on(summary, theirs, legs[vehicle.leg].end - position, limits)
        store_all(row, _LEADER_START, _leader(vehicle, space.vehicles[leader], theirs, gap, lead, track))
    nearest, earlier, later = _look_at_rivals(summary, track, space)
    store_all(row, _CONFLICTS_START, _conflict(min(earlier, lead), limits) + _conflict(later, limits))
    written = RIVALS_START
    for rank, rival in enumerate(nearest[:3]):
        if rival == NO_RIVAL:
            break
        own, other = approaches_of(rival, summary, track, space)
        neighbours[1 + rank] = space.approaches[other].slot
        store_all(row, written, _rival(space.approaches[own], space.approaches[other], track, space))
        written += RIVAL_WIDTH
    return np.int32(written)


@inlined
def _look_at_rivals(summary: Summary, track: Track, space: Workspace) -> tuple[Nearest, float, float]:
    """Return the rivals nearest by expected arrival, and the least times to one that entered earlier and one later."""
    nearest, earlier, later = NO_RIVALS, _FAR, _FAR
    for own in range(plain_int(summary.end_approach) - plain_int(summary.first_approach)):
        mine = space.approaches[summary.first_approach + own]
        index = space.last_arriving[mine.crossing_lane]
        farther = _LATER_JUNCTION * (space.windows[mine.window].junction == LATER)
        while index != NOBODY:
            other = space.approaches[np.uint32(index)]
            if other.slot != mine.slot:
                difference, entered_first = other.time - mine.time, other.order < mine.order
                apart = abs(difference) - (mine.extra_headway if difference >= 0.0 else other.extra_headway)
                earlier, later = (
                    min(earlier, apart if entered_first else _FAR),
                    min(later, _FAR if entered_first else apart),
                )
                expected = abs(difference + space.windows[other.window].wait)
                held_for = max(track.limits.headway + other.extra_headway, other.held_at_worst)
                if other.is_committed and difference + held_for > 0.0:
                    expected = _NEXT_CONFLICT * own
                nearest = inserted(nearest, tick_of(expected + farther) + (other.tag + own_bits(own)))
            index = other.next
    return nearest, earlier, later


@inlined
def _window(index: int, track: Track, space: Workspace) -> tuple:
    window = space.windows[index]
    in_queue, in_storage = queue_margin(window, track, space), storage_margin(index, space)
    in_storage = max(in_storage, _LEAST_STORAGE_MARGIN if track.has_stops else -math.inf)
    return window.wait + window.red, window.room, min(in_queue, _FAR), min(in_storage, _FAR)


@inlined
def _conflict(apart: float, limits: Limits) -> tuple[float, float]:
    inside = limits.headway - apart
    return max(inside + CONFLICT_MARGIN, 0.0), max(inside + _FINE_CONFLICT_MARGIN, 0.0)


@inlined
def merge_speed_shortfall(vehicle: Vehicle, track: Track) -> float:
    leg = track.legs[vehicle.first_leg + vehicle.leg]
    distance = max(min(leg.end, leg.path_length) - vehicle.position, 0.0)
    return max(leg.end_speed - math.sqrt(vehicle.speed**2 + 2.0 * rules_on(leg, track).push * distance), 0.0)


@inlined
def _own(vehicle: Vehicle, summary: Summary, track: Track) -> tuple:
    leg = leg_of(vehicle, track)
    limits, rules = limits_on(leg, track.limits), rules_on(leg, track)
    distance = min(leg.end, leg.path_length) - vehicle.position
    has_a_line = track.has_stops and vehicle.status == DRIVING
    # Among drivers the waiting margin starts as the light's, and room_beyond.py lowers it to the next gate's.
    has_a_gate = has_a_line and not track.keeps_schedules
    return (
        1.0,
        vehicle.speed,
        vehicle.speed - limits.merge_speed,
        summary.acceleration,
        leg.kind == ENTRY,
        in_junction(leg),
        leg.kind == LINK,
        leg.kind == EXIT,
        distance,
        distance,
        leg.path_length - vehicle.position,
        leg.cells_ahead,
        leg.turn,
        leg.later_turn,
        distance - (limits.merge_speed**2 - vehicle.speed**2) * (0.5 / rules.push),
        summary.line_margin if has_a_line else distance - stopping_distance(vehicle.speed, limits),
        summary.light_margin if has_a_gate else distance - waiting_distance(vehicle.speed, limits),
        merge_speed_shortfall(vehicle, track),
        vehicle.headway_breach,
        vehicle.gap_breach,
        leg.max_speed,
        limits.merge_speed,
        limits.headway,
        rules.push,
        rules.brake,
        track.automated_share,
    )


@inlined
def _boundary(vehicle: Vehicle, summary: Summary, now: float, sight: Sight, track: Track) -> tuple:
    onward, earliest = track.legs[vehicle.first_leg + (vehicle.leg + 1)], summary.earliest
    latest = slowest_over(onward.start - vehicle.position, vehicle.speed, limits_on(onward, track.limits))
    last = sight.passages[onward.boundary]
    after_the_last = now + earliest - last.time - last.extra_headway * (last.lane != onward.lane)
    return earliest, latest, latest - earliest, summary.spare_time, after_the_last - track.limits.headway


@inlined
def _leader(vehicle: Vehicle, leader: Vehicle, summary: Summary, gap: float, lead: float, track: Track) -> tuple:
    limits, leaders = limits_on(leg_of(vehicle, track), track.limits), limits_on(leg_of(leader, track), track.limits)
    headway_margin = lead - limits.headway - leg_of(leader, track).queue_headway
    stopping = stopping_margin(gap, vehicle.speed, leader.speed, limits, leaders)
    return (
        1.0,
        leader.human,
        leader.speed - leaders.merge_speed,
        vehicle.speed - leader.speed,
        summary.acceleration,
        gap,
        gap,
        headway_margin,
        headway_margin,
        stopping,
        stopping,
        slowing_margin(gap, vehicle.speed, leader.speed, summary.lowest_speed, limits, leaders),
    )


@inlined
def _rival(own: Approach, other: Approach, track: Track, space: Workspace) -> tuple:
    mine, theirs, limits = space.windows[own.window], space.windows[other.window], track.limits
    difference, ahead, behind = (
        other.time - own.time,
        limits.headway + own.extra_headway,
        limits.headway + other.extra_headway,
    )
    conflict, _fine = _conflict(
        abs(difference) - (own.extra_headway if difference >= 0.0 else other.extra_headway), limits
    )
    entered_first = other.order < own.order
    priority = mine.priority - (theirs.priority + theirs.wait)
    own_room = mine.earlier_wait + mine.room - (difference + theirs.wait + behind)
    room = _time_to_brake(other) if other.is_committed else theirs.earlier_wait + theirs.room - (ahead - difference)
    if own.is_committed:
        priority, own_room = -difference if other.is_committed else -_FAR, _time_to_brake(own)
    elif other.is_committed:
        priority = _FAR
    return (
        1.0,
        other.human,
        other.age,
        track.legs[other.leg].priority - track.legs[own.leg].priority,
        entered_first,
        other.onward == own.onward,
        other.speed * SPEED_SCALE,
        other.speed * SPEED_SCALE - track.legs[other.leg].speed,
        other.acceleration,
        difference,
        mine.junction,
        theirs.wait,
        min(-(difference + theirs.wait) - behind, -difference - other.held_at_worst),
        difference + theirs.wait - ahead,
        priority,
        own_room,
        room,
        other.line_margin if track.has_stops else other.stopping_margin,
        conflict * entered_first,
        conflict * (1.0 - entered_first),
    )


@inlined
def _time_to_brake(approach: Approach) -> float:
    """Return for how long a vehicle can keep its speed, and still stop before the conflict."""
    return approach.stopping_margin / max(approach.speed * SPEED_SCALE, _SLOWEST)


WINDOWS = Observation(
    "windows",
    FEATURES,
    RIVALS_START,
    RIVAL_WIDTH,
    plan_features({"plan_slack": 2, "plan_slack_fine": 0.2}, 60, 60),
    writer_of(Parts("windows", list_vehicle, allow_for_stops, settle_all, settle_alone, write)),
    gate_features=("storage_margin", "waiting_margin"),
)
