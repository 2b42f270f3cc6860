"""Who is in which lane, in order, and so who leads whom."""

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, Scratch, World
from cav_env.sim.track import Track
from cav_env.world.jit import Record, inlined
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.road import OUTSIDE


@inlined
def rear_leg(vehicle: Record, legs: np.ndarray) -> int:
    """No zone is shorter than a vehicle, so its rear is at most one leg behind its front."""
    straddles = vehicle.leg > 0 and vehicle.position - VEHICLE_LENGTH < legs[vehicle.leg].start
    return vehicle.leg - 1 if straddles else vehicle.leg


@inlined
def sort_into_lanes(world: World, track: Track, scratch: Scratch) -> int:
    """Chain each driving vehicle into every lane that it touches up to its `end_position`. Returns the count."""
    for lane in range(len(scratch.rearmost)):
        scratch.rearmost[lane] = NOBODY
    count = 0
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        if world.vehicles[slot].status == DRIVING:
            count = add_to_lanes(world.vehicles[slot], slot, track, scratch, count)
    return count


@inlined
def add_to_lanes(vehicle: Record, slot: int, track: Track, scratch: Scratch, count: int) -> int:
    legs = track.legs[vehicle.path]
    leg = rear_leg(vehicle, legs)
    while legs[leg].start <= vehicle.end_position and legs[leg].kind != OUTSIDE:
        occupant = scratch.occupants[count]
        occupant.offset = vehicle.position - legs[leg].start
        occupant.slot = slot
        occupant.leg = leg
        _chain(count, legs[leg].lane, scratch)
        if leg == vehicle.leg:
            scratch.outlooks[slot].occupant = count
        count += 1
        leg += 1
    return count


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
def first_from(leg: int, legs: np.ndarray, scratch: Scratch) -> tuple[int, float]:
    """The slot of the first vehicle on a path from the start of a leg on, and its position along that path."""
    while legs[leg].kind != OUTSIDE:
        index = scratch.rearmost[legs[leg].lane]
        if index != NOBODY:
            return scratch.occupants[index].slot, legs[leg].start + scratch.occupants[index].offset
        leg += 1
    return NOBODY, 0.0


@inlined
def leader_of(vehicle: Record, slot: int, legs: np.ndarray, scratch: Scratch) -> tuple[int, float]:
    """The leader's slot, and its position along the follower's path."""
    index = scratch.occupants[scratch.outlooks[slot].occupant].ahead
    if index != NOBODY:
        return scratch.occupants[index].slot, legs[vehicle.leg].start + scratch.occupants[index].offset
    return first_from(vehicle.leg + 1, legs, scratch)
