"""Who is in which lane, in order, and so who leads whom."""

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, World
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined, plain_int
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.path_table import CONFLICT, OUTSIDE


@inlined
def rear_leg(vehicle: Record, legs: np.ndarray) -> int:
    """The first whose lane it still holds, or else that of its front."""
    leg = plain_int(vehicle.leg)
    while leg > 0 and vehicle.position - VEHICLE_LENGTH < legs[leg - 1].any_held_to:
        leg -= 1
    return leg


@inlined
def follows_in(leg: Record, position: float) -> bool:
    """Whether a vehicle whose front has left a leg must still keep its gap in that leg's lane."""
    return leg.held_to > leg.end and leg.kind != CONFLICT and position - VEHICLE_LENGTH < leg.held_to


@inlined
def sort_into_lanes(world: World, track: Track, scratch: Scratch) -> int:
    """Chain each vehicle into every lane that it touches during the step, and return the count of occupants.

    Nobody overtakes without a collision, so the order serves at the end of the step as well.
    """
    for lane in range(len(scratch.rearmost)):
        scratch.rearmost[lane] = NOBODY
    count = 0
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        vehicle, outlook = world.vehicles[slot], scratch.outlooks[slot]
        if vehicle.status != DRIVING:
            continue
        legs = track.legs[vehicle.first_leg :]
        leg = plain_int(vehicle.rear_leg)
        outlook.occupant_before = count + (vehicle.leg - leg)
        while True:
            _occupy(scratch.occupants[count], slot, leg, legs[leg], vehicle.position)
            _chain(count, legs[leg].lane, scratch)
            count, leg = count + 1, leg + 1
            if legs[leg].start > vehicle.end_position or legs[leg].kind == OUTSIDE:
                break
        outlook.occupant_after = count - 1
    return count


@inlined
def add_entrant(slot: int, entry_road: Record, scratch: Scratch, count: int) -> None:
    occupant = scratch.occupants[count]
    _occupy(occupant, slot, plain_int(0), entry_road, 0.0)
    occupant.ahead, scratch.rearmost[entry_road.lane] = scratch.rearmost[entry_road.lane], count
    scratch.outlooks[slot].occupant_after = count


@inlined
def _occupy(occupant: Record, slot: int, index: int, leg: Record, position: float) -> None:
    occupant.slot, occupant.leg = slot, index
    occupant.start, occupant.end, occupant.offset = leg.start, leg.held_to, position - leg.start


@inlined
def _chain(index: int, lane: int, scratch: Scratch) -> None:
    """Vehicles come in order of entry, so the new one is nearly always the rearmost."""
    occupants = scratch.occupants
    behind, ahead = NOBODY, scratch.rearmost[lane]
    while ahead != NOBODY and occupants[ahead].offset < occupants[index].offset:
        behind, ahead = ahead, occupants[ahead].ahead
    occupants[index].ahead = ahead
    if behind == NOBODY:
        scratch.rearmost[lane] = index
    else:
        occupants[behind].ahead = index


@inlined
def _first_in_lane(index: int, leg: Record, world: World, scratch: Scratch) -> tuple[int, float]:
    while index != NOBODY:
        occupant = scratch.occupants[index]
        other = world.vehicles[occupant.slot]
        if other.status == DRIVING and other.position - VEHICLE_LENGTH < occupant.end:
            return plain_int(occupant.slot), leg.start + (other.position - occupant.start)
        index = occupant.ahead
    return NOBODY, 0.0


@inlined
def first_on_path(index: int, leg: int, legs: np.ndarray, world: World, scratch: Scratch) -> tuple[int, float]:
    """After the step: the slot of the first vehicle from an occupant of a leg on, and its position along that path."""
    while True:
        if legs[leg].kind != CONFLICT:
            first, position = _first_in_lane(index, legs[leg], world, scratch)
            if first != NOBODY:
                return first, position
        leg += 1
        if legs[leg].kind == OUTSIDE:
            return NOBODY, 0.0
        index = scratch.rearmost[legs[leg].lane]


@inlined
def leader_of(slot: int, legs: np.ndarray, world: World, scratch: Scratch) -> tuple[int, float]:
    vehicle, own = world.vehicles[slot], plain_int(scratch.outlooks[slot].occupant_after)
    front = plain_int(scratch.occupants[own].leg)
    leader, position = first_on_path(scratch.occupants[own].ahead, front, legs, world, scratch)
    for leg in range(plain_int(vehicle.rear_leg), front):
        if follows_in(legs[leg], vehicle.position):
            other, theirs = _first_in_lane(scratch.occupants[own - front + leg].ahead, legs[leg], world, scratch)
            if other != NOBODY and (leader == NOBODY or theirs < position):
                leader, position = other, theirs
    return leader, position
