"""What a vehicle sees in -v0. docs/v0.md defines each feature."""

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, World
from cav_env.sim.lanes import leader_of
from cav_env.sim.motion import delay_so_far
from cav_env.observations.rivals import (
    NO_RIVAL,
    NO_RIVALS,
    Nearest,
    add_approaches,
    approaches_of,
    inserted,
    lead_on,
    stopping_margin,
    tick_of,
)
from cav_env.observations.features import ARRIVAL_SCALE, SIGNED, SPEED_SCALE, Feature, signed, unsigned
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.intrinsics import store_all
from cav_env.utils.jit import Record, inlined, plain_int
from cav_env.world.path_table import ENTRY, EXIT, LEFT, LINK, RIGHT, in_junction
from cav_env.world.zone_times import slowest_over

RIVALS = 6
DISTANCE_SCALE = 300.0  # m
PATH_SCALE = 1000.0  # m
GAP_SCALE = 100.0  # m
DIFFERENCE_SCALE = 10.0  # s
DELAY_SCALE = 60.0  # s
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

FEATURE_NAMES = tuple(each.name for each in FEATURES)
LEADER_START = len(_OWN)
RIVALS_START = LEADER_START + len(_LEADER)
RIVAL_WIDTH = len(_RIVAL)
FEATURE_COUNT = len(FEATURES)


@inlined
def list_for_v0(slot: int, vehicle: Record, outlook: Record, track: Track, scratch: Scratch, count: int) -> int:
    """A driving vehicle's approaches, after the `count` that there are. Returns the new count."""
    end = add_approaches(slot, vehicle, outlook, track, scratch, count, plain_int(0))
    for index in range(outlook.first_approach, outlook.end_approach):
        approach = scratch.approaches[index]
        latest = approach.time
        if approach.leg > vehicle.first_leg + vehicle.leg:
            latest = slowest_over(track.legs[approach.leg].start - vehicle.position, vehicle.speed, track.limits)
        approach.earliest, approach.latest = signed(approach.time, ARRIVAL_SCALE), signed(latest, ARRIVAL_SCALE)
        approach.tick = tick_of(approach.time)
    return end


@inlined
def write_v0(row: np.ndarray, slot: int, world: World, track: Track, scratch: Scratch) -> None:
    vehicle, outlook, now = world.vehicles[slot], scratch.outlooks[slot], world.clock.step * track.step_length
    _write_own(row, vehicle, outlook, now, track)
    if vehicle.status == DRIVING:
        _write_boundary(row, vehicle, outlook.earliest, now, world, track)
        _write_leader(row, slot, world, track, scratch)
        _write_rivals(row, outlook, scratch)


@inlined
def _write_own(row: np.ndarray, vehicle: Record, outlook: Record, now: float, track: Track) -> None:
    legs = track.legs[vehicle.first_leg :]
    leg = legs[vehicle.leg]
    delay = delay_so_far(vehicle, legs, now, track.limits) if vehicle.joined else vehicle.delay_paid
    store_all(
        row,
        0,
        (
            1.0,
            outlook.speed,
            outlook.acceleration,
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
def _write_boundary(row: np.ndarray, vehicle: Record, earliest: float, now: float, world: World, track: Track) -> None:
    onward = track.legs[vehicle.first_leg + (vehicle.leg + 1)]
    store_all(
        row,
        9,
        (
            unsigned(earliest, ARRIVAL_SCALE),
            unsigned(slowest_over(onward.start - vehicle.position, vehicle.speed, track.limits), ARRIVAL_SCALE),
            unsigned(now - world.passages[onward.boundary].time, DIFFERENCE_SCALE),
        ),
    )


@inlined
def _write_leader(row: np.ndarray, slot: int, world: World, track: Track, scratch: Scratch) -> None:
    vehicle, limits = world.vehicles[slot], track.limits
    legs = track.legs[vehicle.first_leg :]
    leader_slot, position = leader_of(slot, legs, world, scratch)
    if leader_slot == NOBODY:
        return
    leader = world.vehicles[leader_slot]
    gap = position - vehicle.position
    lead = lead_on(scratch.outlooks[slot], scratch.outlooks[leader_slot], legs[vehicle.leg].end - position, limits)
    store_all(
        row,
        LEADER_START,
        (
            1.0,
            unsigned(gap, GAP_SCALE),
            scratch.outlooks[leader_slot].speed,
            scratch.outlooks[leader_slot].acceleration,
            signed(0.0 - lead, DIFFERENCE_SCALE),
            signed(stopping_margin(gap, vehicle.speed, leader.speed, limits), GAP_SCALE),
        ),
    )


@inlined
def _nearest_rivals(outlook: Record, scratch: Scratch) -> Nearest:
    """Those nearest in time that come into the same cells the other way, nearest first, and then NO_RIVAL."""
    nearest = NO_RIVALS
    for own in range(plain_int(outlook.end_approach) - plain_int(outlook.first_approach)):
        mine = scratch.approaches[outlook.first_approach + own]
        index = scratch.last_arriving[mine.crossing_lane]
        while index != NOBODY:
            other = scratch.approaches[np.uint32(index)]
            if other.slot != mine.slot:
                nearest = inserted(nearest, abs(other.tick - mine.tick) + (other.tag + own))
            index = other.next
    return nearest


@inlined
def _write_rivals(row: np.ndarray, outlook: Record, scratch: Scratch) -> None:
    nearest = _nearest_rivals(outlook, scratch)
    for rank in range(RIVALS):
        if nearest[rank] == NO_RIVAL:
            return
        own, other = approaches_of(nearest[rank], outlook)
        store_all(row, RIVALS_START + rank * RIVAL_WIDTH, _rival(scratch.approaches[own], scratch.approaches[other]))


@inlined
def _rival(own: Record, other: Record) -> tuple:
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
