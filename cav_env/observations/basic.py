"""The basic observation has 86 plainly scaled features and no time windows. docs/environment.md defines them."""

import numpy as np

from cav_env.observations.direct import Parts
from cav_env.observations.features import (
    ARRIVAL_SCALE,
    DELAY_SCALE,
    SIGNED,
    SPEED_SCALE,
    Feature,
    Observation,
    plan_features,
    signed,
    unsigned,
)
from cav_env.observations.observer import writer_of
from cav_env.observations.rivals import (
    NO_RIVAL,
    NO_RIVALS,
    Nearest,
    add_approaches,
    approaches_of,
    inserted,
    lead_on,
    own_bits,
    stopping_margin,
    tick_of,
)
from cav_env.observations.workspace import Ahead, Approach, Sight, Summary, Workspace
from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.lanes import leader_of
from cav_env.sim.stepping.motion import delay_so_far
from cav_env.sim.track import Track, leg_of
from cav_env.utils.intrinsics import store_all
from cav_env.utils.jit import inlined, plain_int
from cav_env.utils.records import Array
from cav_env.world.legs import ENTRY, EXIT, LEFT, LINK, RIGHT, in_junction, limits_on
from cav_env.world.lights import Light
from cav_env.world.zone_times import slowest_over

RIVALS = 6
DISTANCE_SCALE = 300.0  # m
PATH_SCALE = 1000.0  # m
GAP_SCALE = 100.0  # m
DIFFERENCE_SCALE = 10.0  # s
CELLS_SCALE = 6.0

_OWN = (
    Feature("present"),
    Feature("speed", 0, SPEED_SCALE),
    Feature("acceleration", 0, 1, SIGNED),
    *map(Feature, ("on_entry_road", "in_cell", "on_link", "on_exit_road")),
    Feature("distance_to_boundary", 0, DISTANCE_SCALE),
    Feature("distance_to_exit", 0, PATH_SCALE),
    Feature("earliest_at_boundary", 0, ARRIVAL_SCALE),
    Feature("latest_at_boundary", 0, ARRIVAL_SCALE),
    Feature("time_since_boundary_passed", 0, DIFFERENCE_SCALE),
    Feature("cells_ahead", 0, CELLS_SCALE),
    *map(Feature, ("turns_left", "turns_right", "later_turns_left", "later_turns_right")),
    Feature("delay", 0, DELAY_SCALE, SIGNED),
    Feature("headway_breach"),
    Feature("gap_breach"),
)
_LEADER = (
    Feature("present"),
    Feature("gap", 0, GAP_SCALE),
    Feature("speed", 0, SPEED_SCALE),
    Feature("acceleration", 0, 1, SIGNED),
    Feature("time_difference", 0, DIFFERENCE_SCALE, SIGNED),
    Feature("stopping_margin", 0, GAP_SCALE, SIGNED),
)
_RIVAL = (
    Feature("present"),
    Feature("time_difference", 0, DIFFERENCE_SCALE, SIGNED),
    *(Feature(name, 0, ARRIVAL_SCALE, SIGNED) for name in ("own_earliest", "own_latest", "earliest", "latest")),
    Feature("entered_first"),
    Feature("acceleration", 0, 1, SIGNED),
    Feature("speed", 0, SPEED_SCALE),
    Feature("merges"),
)
FEATURES = (
    *_OWN,
    *(each._replace(name=f"leader_{each.name}") for each in _LEADER),
    *(each._replace(name=f"rival_{rank}_{each.name}") for rank in range(RIVALS) for each in _RIVAL),
)
LEADER_START = len(_OWN)
RIVALS_START = LEADER_START + len(_LEADER)
RIVAL_WIDTH = len(_RIVAL)


@inlined
def list_vehicle(slot: int, vehicle: Vehicle, summary: Summary, track: Track, space: Workspace) -> None:
    add_approaches(slot, vehicle, summary, track, space, plain_int(0))
    for index in range(summary.first_approach, summary.end_approach):
        approach = space.approaches[index]
        latest = approach.time
        if approach.leg > vehicle.first_leg + vehicle.leg:
            cell = track.legs[approach.leg]
            latest = slowest_over(cell.start - vehicle.position, vehicle.speed, limits_on(cell, track.limits))
        approach.earliest, approach.latest = signed(approach.time, ARRIVAL_SCALE), signed(latest, ARRIVAL_SCALE)
        approach.tick = tick_of(approach.time)


@inlined
def revise_nothing(
    vehicle: Vehicle, ahead: Ahead, summary: Summary, lights: Array[Light], now: float, track: Track, space: Workspace
) -> None:
    """This observation has plain earliest arrivals."""


@inlined
def settle_nothing(first: int, end: int, track: Track, space: Workspace) -> None:
    """This observation has no time windows to work out."""


@inlined
def write(row: Array[float], neighbours: Array[int], slot: int, sight: Sight, track: Track, space: Workspace) -> None:
    vehicle, summary, now = space.vehicles[slot], space.summaries[slot], sight.step * track.step_length
    _write_own(row, vehicle, summary, now, track)
    if vehicle.status == DRIVING:
        _write_boundary(row, vehicle, summary.earliest, now, sight, track)
        neighbours[0] = _write_leader(row, slot, track, space)
        _write_rivals(row, neighbours, summary, track, space)


@inlined
def _write_own(row: Array[float], vehicle: Vehicle, summary: Summary, now: float, track: Track) -> None:
    legs = track.legs[vehicle.first_leg :]
    leg = legs[vehicle.leg]
    delay = delay_so_far(vehicle, legs, now, track.limits) if vehicle.joined else vehicle.delay_paid
    store_all(
        row,
        0,
        (
            1.0,
            summary.speed,
            summary.acceleration,
            leg.kind == ENTRY,
            in_junction(leg),
            leg.kind == LINK,
            leg.kind == EXIT,
            unsigned(min(leg.end, leg.path_length) - vehicle.position, DISTANCE_SCALE),
            unsigned(leg.path_length - vehicle.position, PATH_SCALE),
        ),
    )
    store_all(
        row,
        12,
        (
            unsigned(leg.cells_ahead, CELLS_SCALE),
            leg.turn == LEFT,
            leg.turn == RIGHT,
            leg.later_turn == LEFT,
            leg.later_turn == RIGHT,
            signed(delay, DELAY_SCALE),
            vehicle.headway_breach,
            vehicle.gap_breach,
        ),
    )


@inlined
def _write_boundary(
    row: Array[float], vehicle: Vehicle, earliest: float, now: float, sight: Sight, track: Track
) -> None:
    onward = track.legs[vehicle.first_leg + (vehicle.leg + 1)]
    store_all(
        row,
        9,
        (
            unsigned(earliest, ARRIVAL_SCALE),
            unsigned(
                slowest_over(onward.start - vehicle.position, vehicle.speed, limits_on(onward, track.limits)),
                ARRIVAL_SCALE,
            ),
            unsigned(now - sight.passages[onward.boundary].time, DIFFERENCE_SCALE),
        ),
    )


@inlined
def _write_leader(row: Array[float], slot: int, track: Track, space: Workspace) -> int:
    """Write the leader's features, and return its slot."""
    vehicle = space.vehicles[slot]
    legs, limits = track.legs[vehicle.first_leg :], limits_on(leg_of(vehicle, track), track.limits)
    leader_slot, position = leader_of(slot, legs, space.vehicles, space.lanes)
    if leader_slot == NOBODY:
        return leader_slot
    leader = space.vehicles[leader_slot]
    gap, leaders = position - vehicle.position, limits_on(leg_of(leader, track), track.limits)
    lead = lead_on(space.summaries[slot], space.summaries[leader_slot], legs[vehicle.leg].end - position, limits)
    store_all(
        row,
        LEADER_START,
        (
            1.0,
            unsigned(gap, GAP_SCALE),
            space.summaries[leader_slot].speed,
            space.summaries[leader_slot].acceleration,
            signed(0.0 - lead, DIFFERENCE_SCALE),
            signed(stopping_margin(gap, vehicle.speed, leader.speed, limits, leaders), GAP_SCALE),
        ),
    )
    return leader_slot


@inlined
def _nearest_rivals(summary: Summary, space: Workspace) -> Nearest:
    """Return the numbers of the rivals that are nearest in time, nearest first, and then NO_RIVAL."""
    nearest = NO_RIVALS
    for own in range(plain_int(summary.end_approach) - plain_int(summary.first_approach)):
        mine = space.approaches[summary.first_approach + own]
        index = space.last_arriving[mine.crossing_lane]
        while index != NOBODY:
            other = space.approaches[np.uint32(index)]
            if other.slot != mine.slot:
                nearest = inserted(nearest, abs(other.tick - mine.tick) + (other.tag + own_bits(own)))
            index = other.next
    return nearest


@inlined
def _write_rivals(row: Array[float], neighbours: Array[int], summary: Summary, track: Track, space: Workspace) -> None:
    nearest = _nearest_rivals(summary, space)
    for rank in range(RIVALS):
        if nearest[rank] == NO_RIVAL:
            return
        own, other = approaches_of(nearest[rank], summary, track, space)
        neighbours[1 + rank] = space.approaches[other].slot
        store_all(row, RIVALS_START + rank * RIVAL_WIDTH, _rival(space.approaches[own], space.approaches[other]))


@inlined
def _rival(own: Approach, other: Approach) -> tuple:
    return (
        1.0,
        signed(other.time - own.time, DIFFERENCE_SCALE),
        own.earliest,
        own.latest,
        other.earliest,
        other.latest,
        other.order < own.order,
        other.acceleration,
        other.speed,
        other.onward == own.onward,
    )


BASIC = Observation(
    "basic",
    FEATURES,
    RIVALS_START,
    RIVAL_WIDTH,
    plan_features({"plan_slack": DIFFERENCE_SCALE}, 0, 120),
    writer_of(Parts("basic", list_vehicle, revise_nothing, settle_nothing, settle_nothing, write)),
)
