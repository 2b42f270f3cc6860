"""What each vehicle sees, in the layout of features.py."""

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, Scratch, World
from cav_env.sim.arrival_times import list_approaches, slowest_over
from cav_env.sim.features import (
    ARRIVAL_SCALE,
    CELLS_SCALE,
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
    SPEED_SCALE,
)
from cav_env.sim.lanes import leader_of
from cav_env.sim.motion import delay_so_far, to_action
from cav_env.sim.track import Track
from cav_env.world.jit import Record, inlined
from cav_env.world.kinematics import safe_gap, stopping_distance
from cav_env.world.road import CELL, ENTRY, EXIT, LEFT, LINK, RIGHT


@inlined
def observe(world: World, track: Track, scratch: Scratch, observations: np.ndarray) -> None:
    """Needs the lanes as they are now. A vehicle that has gone sees its own last state and nothing else."""
    list_approaches(world, track, scratch)
    now = world.clock.step * track.step_length
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        vehicle, row = world.vehicles[slot], observations[slot]
        for feature in range(FEATURE_COUNT):
            row[feature] = 0.0
        _write_own(row, vehicle, now, track)
        if vehicle.status == DRIVING:
            _write_boundary(row, vehicle, scratch.outlooks[slot].earliest, now, world, track)
            _write_leader(row, slot, world, track, scratch)
            for rival in range(_choose_rivals(scratch.outlooks[slot], scratch)):
                _write_rival(row, RIVALS_START + rival * RIVAL_WIDTH, scratch.rivals[rival], world, track, scratch)


@inlined
def _unsigned(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), 0.0), 1.0)


@inlined
def _signed(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), -1.0), 1.0)


@inlined
def _write_own(row: np.ndarray, vehicle: Record, now: float, track: Track) -> None:
    legs = track.legs[vehicle.path]
    leg = legs[vehicle.leg]
    delay = delay_so_far(vehicle, legs, now, track.limits) if vehicle.joined else vehicle.delay_paid
    row[0] = 1.0
    row[1] = _unsigned(vehicle.speed, SPEED_SCALE)
    row[2] = to_action(vehicle.acceleration, track.rules)
    row[3] = leg.kind == ENTRY
    row[4] = leg.kind == CELL
    row[5] = leg.kind == LINK
    row[6] = leg.kind == EXIT
    row[7] = _unsigned(min(leg.end, leg.path_length) - vehicle.position, DISTANCE_SCALE)
    row[8] = _unsigned(leg.path_length - vehicle.position, PATH_SCALE)
    row[12] = _unsigned(float(leg.cells_ahead), CELLS_SCALE)
    row[13] = leg.turn == LEFT
    row[14] = leg.turn == RIGHT
    row[15] = leg.later_turn == LEFT
    row[16] = leg.later_turn == RIGHT
    row[17] = _signed(delay, DELAY_SCALE)
    row[18] = vehicle.headway_breach
    row[19] = vehicle.gap_breach


@inlined
def _write_boundary(row: np.ndarray, vehicle: Record, earliest: float, now: float, world: World, track: Track) -> None:
    onward = track.legs[vehicle.path, vehicle.leg + 1]
    row[9] = _unsigned(earliest, ARRIVAL_SCALE)
    row[10] = _unsigned(slowest_over(onward.start - vehicle.position, vehicle.speed, track.limits), ARRIVAL_SCALE)
    row[11] = _unsigned(now - world.passages[onward.boundary].time, DIFFERENCE_SCALE)


@inlined
def _write_leader(row: np.ndarray, slot: int, world: World, track: Track, scratch: Scratch) -> None:
    vehicle, limits = world.vehicles[slot], track.limits
    legs = track.legs[vehicle.path]
    leader_slot, position = leader_of(vehicle, slot, legs, scratch)
    if leader_slot == NOBODY:
        return
    leader = world.vehicles[leader_slot]
    gap = position - vehicle.position
    to_boundary = legs[vehicle.leg].end - position
    arrival = scratch.outlooks[leader_slot].earliest if to_boundary > 0.0 else to_boundary / limits.merge_speed
    extra_braking = stopping_distance(vehicle.speed, limits) - stopping_distance(leader.speed, limits)
    row[LEADER_START] = 1.0
    row[LEADER_START + 1] = _unsigned(gap, GAP_SCALE)
    row[LEADER_START + 2] = _unsigned(leader.speed, SPEED_SCALE)
    row[LEADER_START + 3] = to_action(leader.acceleration, track.rules)
    row[LEADER_START + 4] = _signed(arrival - scratch.outlooks[slot].earliest, DIFFERENCE_SCALE)
    row[LEADER_START + 5] = _signed(gap - extra_braking - safe_gap(vehicle.speed, limits), GAP_SCALE)


@inlined
def _choose_rivals(outlook: Record, scratch: Scratch) -> int:
    """Fill `scratch.rivals` with the approaches nearest in time that come into the same cells the other way."""
    approaches, rivals = scratch.approaches, scratch.rivals
    count = 0
    for own in range(outlook.first_approach, outlook.first_approach + outlook.approaches):
        other = scratch.first_approach[approaches[own].lane ^ 1]
        while other != NOBODY:
            distance = abs(approaches[other].earliest - approaches[own].earliest)
            if count < RIVALS or distance < rivals[RIVALS - 1].distance:
                place = min(count, RIVALS - 1)
                while place > 0 and rivals[place - 1].distance > distance:
                    rivals[place] = rivals[place - 1]
                    place -= 1
                rival = rivals[place]
                rival.distance, rival.own, rival.other = distance, own, other
                count = min(count + 1, RIVALS)
            other = approaches[other].next
    return count


@inlined
def _write_rival(row: np.ndarray, start: int, rival: Record, world: World, track: Track, scratch: Scratch) -> None:
    own, other = scratch.approaches[rival.own], scratch.approaches[rival.other]
    vehicle = world.vehicles[other.slot]
    row[start] = 1.0
    row[start + 1] = _signed(other.earliest - own.earliest, DIFFERENCE_SCALE)
    row[start + 2] = _signed(own.earliest, ARRIVAL_SCALE)
    row[start + 3] = _signed(own.latest, ARRIVAL_SCALE)
    row[start + 4] = _signed(other.earliest, ARRIVAL_SCALE)
    row[start + 5] = _signed(other.latest, ARRIVAL_SCALE)
    row[start + 6] = other.rank < own.rank
    row[start + 7] = to_action(vehicle.acceleration, track.rules)
    row[start + 8] = _unsigned(vehicle.speed, SPEED_SCALE)
    row[start + 9] = other.onward == own.onward
