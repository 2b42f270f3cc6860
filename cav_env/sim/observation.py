"""What each vehicle sees, in the layout of features.py."""

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, World, Worlds, world_at
from cav_env.sim.features import (
    ARRIVAL_SCALE,
    DELAY_SCALE,
    DIFFERENCE_SCALE,
    DISTANCE_SCALE,
    FEATURE_COUNT,
    GAP_SCALE,
    LEADER_START,
    PATH_SCALE,
    RIVAL_WIDTH,
    RIVALS,
    RIVALS_START,
    signed,
    unsigned,
)
from cav_env.sim.features_v1 import write_v1
from cav_env.sim.lanes import leader_of, sort_into_lanes
from cav_env.sim.motion import delay_so_far
from cav_env.sim.noise import Noise, blur, unblur
from cav_env.sim.rivals import (
    NO_RIVAL,
    approaches_of,
    lead_on,
    list_approaches,
    nearest_rivals,
    slowest_over,
    stopping_margin,
)
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.world.jit import Record, inlined, kernel, subroutine


@subroutine
def observe(
    world: World, index: int, track: Track, noise: Noise, scratch: Scratch, rows: np.ndarray, neighbours: np.ndarray
) -> None:
    """Needs the lanes as they are now, and zeroed rows, whose width tells the version.

    A vehicle that has gone sees only its own last state.
    """
    blurred = noise.position > 0.0 or noise.speed > 0.0
    if blurred:
        blur(world, index, track, noise)
    list_approaches(world, track, scratch)
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        if rows.shape[1] == FEATURE_COUNT:
            _write_v0(rows[slot], slot, world, track, scratch)
        else:
            write_v1(rows[slot], neighbours[slot], slot, world, track, scratch)
    if blurred:
        unblur(world, index, noise)


@kernel
def observe_anew(
    worlds: Worlds, track: Track, noise: Noise, scratch: Scratch, observations: np.ndarray, neighbours: np.ndarray
) -> None:
    """Between two steps: what the vehicles that act next would have been shown in another version."""
    for index in range(len(observations)):
        world = world_at(worlds, index)
        sort_into_lanes(world, track, scratch)
        observe(world, index, track, noise, scratch, observations[index], neighbours[index])


@inlined
def _write_v0(row: np.ndarray, slot: int, world: World, track: Track, scratch: Scratch) -> None:
    vehicle, outlook, now = world.vehicles[slot], scratch.outlooks[slot], world.clock.step * track.step_length
    _write_own(row, vehicle, outlook, now, track)
    if vehicle.status == DRIVING:
        _write_boundary(row, vehicle, outlook.earliest, now, world, track)
        _write_leader(row, slot, world, track, scratch)
        _write_rivals(row, outlook, scratch)


@inlined
def _write_own(row: np.ndarray, vehicle: Record, outlook: Record, now: float, track: Track) -> None:
    legs = track.legs[vehicle.path]
    leg = legs[vehicle.leg]
    delay = delay_so_far(vehicle, legs, now, track.limits) if vehicle.joined else vehicle.delay_paid
    row[0] = 1.0
    row[1] = outlook.speed
    row[2] = outlook.acceleration
    for feature in range(4):
        row[3 + feature] = leg.kind_features[feature]
    row[7] = unsigned(min(leg.end, leg.path_length) - vehicle.position, DISTANCE_SCALE)
    row[8] = unsigned(leg.path_length - vehicle.position, PATH_SCALE)
    for feature in range(5):
        row[12 + feature] = leg.route_features[feature]
    row[17] = signed(delay, DELAY_SCALE)
    row[18] = vehicle.headway_breach
    row[19] = vehicle.gap_breach


@inlined
def _write_boundary(row: np.ndarray, vehicle: Record, earliest: float, now: float, world: World, track: Track) -> None:
    onward = track.legs[vehicle.path, vehicle.leg + 1]
    row[9] = unsigned(earliest, ARRIVAL_SCALE)
    row[10] = unsigned(slowest_over(onward.start - vehicle.position, vehicle.speed, track.limits), ARRIVAL_SCALE)
    row[11] = unsigned(now - world.passages[onward.boundary].time, DIFFERENCE_SCALE)


@inlined
def _write_leader(row: np.ndarray, slot: int, world: World, track: Track, scratch: Scratch) -> None:
    vehicle, limits = world.vehicles[slot], track.limits
    legs = track.legs[vehicle.path]
    leader_slot, position = leader_of(slot, legs, world, scratch)
    if leader_slot == NOBODY:
        return
    leader = world.vehicles[leader_slot]
    gap = position - vehicle.position
    lead = lead_on(scratch.outlooks[slot], scratch.outlooks[leader_slot], legs[vehicle.leg].end - position, limits)
    row[LEADER_START] = 1.0
    row[LEADER_START + 1] = unsigned(gap, GAP_SCALE)
    row[LEADER_START + 2] = scratch.outlooks[leader_slot].speed
    row[LEADER_START + 3] = scratch.outlooks[leader_slot].acceleration
    row[LEADER_START + 4] = signed(0.0 - lead, DIFFERENCE_SCALE)
    row[LEADER_START + 5] = signed(stopping_margin(gap, vehicle.speed, leader.speed, limits), GAP_SCALE)


@inlined
def _write_rivals(row: np.ndarray, outlook: Record, scratch: Scratch) -> None:
    nearest = nearest_rivals(outlook, scratch)
    for rank in range(RIVALS):
        if nearest[rank] == NO_RIVAL:
            return
        own_index, other_index = approaches_of(nearest[rank], outlook)
        own, other, start = (
            scratch.approaches[own_index],
            scratch.approaches[other_index],
            RIVALS_START + rank * RIVAL_WIDTH,
        )
        row[start] = 1.0
        row[start + 1] = signed(other.time - own.time, DIFFERENCE_SCALE)
        row[start + 2] = own.earliest
        row[start + 3] = own.latest
        row[start + 4] = other.earliest
        row[start + 5] = other.latest
        row[start + 6] = other.order < own.order
        row[start + 7] = other.acceleration
        row[start + 8] = other.speed
        row[start + 9] = other.onward == own.onward
