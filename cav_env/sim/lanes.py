"""The lane index says which vehicles are in each lane and in what order, and so who leads whom.

The step, the observations and the drivers each fill an index of their own, one world at a time.
"""

from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.utils.jit import inlined, plain_int
from cav_env.utils.records import Array, Int32, Record, UInt32, thread_private, writable_when_unpickled
from cav_env.utils.references import passed_by_reference
from cav_env.world.legs import CONFLICT, OUTSIDE, Leg, cleared_at


class Occupant(Record):
    """An occupant is one vehicle's part in one lane. A lane's occupants form a chain, from the rearmost forwards."""

    front: float  # When the index was filled, the vehicle's front was this far past the start of the lane.
    rank: float  # The chain is in ascending order of this.
    start: float  # The lane starts at this position along the vehicle's own path.
    cleared_at: float  # The vehicle holds the lane until its front passes this position.
    overhang: float
    slot: UInt32
    leg: UInt32  # The lane is that of this leg of the vehicle's path.
    lane: UInt32
    ahead: Int32  # This is the next occupant in the chain, or NOBODY.


@writable_when_unpickled
@passed_by_reference
class LaneIndex(NamedTuple):
    occupants: Array[Occupant]  # A vehicle's occupants are consecutive, in the order of its legs.
    size: Array[int]  # Its one element is the number of occupants in use.
    rearmost: Array[int]  # By lane, this is the first occupant of the chain, or NOBODY.
    offsets: Array[int]  # By slot, adding this to one of the vehicle's legs gives its occupant there.


class Leader(NamedTuple):
    slot: int  # This is NOBODY if the way ahead is clear.
    position: float  # Its front would be at this position of the follower's path if it were a car on a straight road.


def new_lane_index(slots: int, lanes: int, lanes_of_a_vehicle: int) -> LaneIndex:
    rearmost = thread_private(lanes, np.int32)
    rearmost[:] = NOBODY
    occupants = thread_private(slots * lanes_of_a_vehicle, Occupant.dtype)
    return LaneIndex(occupants, thread_private(1, np.int64), rearmost, thread_private(slots, np.int64))


@inlined
def clear_lanes(lanes: LaneIndex) -> None:
    """Empty the index. A town has thousands of lanes, so only those that were in use are visited."""
    for index in range(lanes.size[0]):
        lanes.rearmost[lanes.occupants[index].lane] = NOBODY
    lanes.size[0] = 0


@inlined
def add_occupant(lanes: LaneIndex, slot: int, index: int, leg: Leg, position: float) -> int:
    """Add a vehicle's occupant for the leg `index` of its path, and return it. It is not yet in the lane's chain."""
    added = lanes.size[0]
    occupant = lanes.occupants[added]
    occupant.slot, occupant.leg, occupant.lane, occupant.ahead = slot, index, leg.lane, NOBODY
    occupant.start, occupant.cleared_at, occupant.front = leg.start, cleared_at(leg), position - leg.start
    occupant.overhang = leg.overhang
    lanes.size[0], lanes.offsets[slot] = added + 1, added - index
    return added


@inlined
def chain(lanes: LaneIndex, added: int, rank: float) -> None:
    """Put an occupant into its lane's chain. Vehicles come in order of entry, so it is nearly always the rearmost."""
    occupants, occupant = lanes.occupants, lanes.occupants[added]
    behind, ahead = NOBODY, lanes.rearmost[occupant.lane]
    while ahead != NOBODY and occupants[ahead].rank < rank:
        behind, ahead = ahead, occupants[ahead].ahead
    occupant.rank, occupant.ahead = rank, ahead
    if behind == NOBODY:
        lanes.rearmost[occupant.lane] = added
    else:
        occupants[behind].ahead = added


@inlined
def next_ahead(lanes: LaneIndex, slot: int, leg: int) -> int:
    """Return the occupant just ahead of a vehicle in a leg of its path that it occupies itself, or NOBODY."""
    return plain_int(lanes.occupants[lanes.offsets[slot] + leg].ahead)


@inlined
def rear_leg(vehicle: Vehicle, legs: Array[Leg]) -> int:
    """Return the first leg whose lane the vehicle still holds, or else the leg of its front."""
    leg = plain_int(vehicle.leg)
    while leg > 0 and vehicle.position - legs[leg].vehicle_length < legs[leg - 1].any_held_to:
        leg -= 1
    return leg


@inlined
def follows_in(leg: Leg, position: float) -> bool:
    """Return whether a vehicle whose front has left a leg must still keep its gap in that leg's lane."""
    return leg.held_to > leg.end and leg.kind != CONFLICT and position < cleared_at(leg)


@inlined
def sort_into_lanes(lanes: LaneIndex, vehicles: Array[Vehicle], shown: Array[int], all_legs: Array[Leg]) -> None:
    """Fill the index with each driving vehicle among the slots `shown`, in every lane that its latest step touches.

    Nobody overtakes without a collision, so an order that was found before the step still holds after it.
    """
    clear_lanes(lanes)
    for slot in shown:
        vehicle = vehicles[slot]
        if vehicle.status != DRIVING:
            continue
        legs, leg = all_legs[vehicle.first_leg :], plain_int(vehicle.rear_leg)
        while True:
            added = add_occupant(lanes, slot, leg, legs[leg], vehicle.position)
            chain(lanes, added, lanes.occupants[added].front)
            leg += 1
            if legs[leg].start > vehicle.end_position or legs[leg].kind == OUTSIDE:
                break


@inlined
def _first_in_lane(index: int, leg: Leg, vehicles: Array[Vehicle], lanes: LaneIndex) -> Leader:
    """Return the first vehicle that is still in a leg's lane, from the occupant `index` forwards."""
    while index != NOBODY:
        occupant = lanes.occupants[index]
        other = vehicles[occupant.slot]
        if other.status == DRIVING and other.position < occupant.cleared_at:
            front = other.position - occupant.start  # What lies before the lane's start may be on another path.
            return Leader(plain_int(occupant.slot), leg.start + (front - min(occupant.overhang, max(front, 0.0))))
        index = occupant.ahead
    return Leader(plain_int(NOBODY), 0.0)


@inlined
def first_on_path(index: int, leg: int, legs: Array[Leg], vehicles: Array[Vehicle], lanes: LaneIndex) -> Leader:
    """Return the first vehicle along a path, starting from the occupant `index` in the lane of `legs[leg]`."""
    while True:
        if legs[leg].kind != CONFLICT:
            first = _first_in_lane(index, legs[leg], vehicles, lanes)
            if first.slot != NOBODY:
                return first
        leg += 1
        if legs[leg].kind == OUTSIDE:
            return Leader(plain_int(NOBODY), 0.0)
        index = lanes.rearmost[legs[leg].lane]


@inlined
def leader_of(slot: int, legs: Array[Leg], vehicles: Array[Vehicle], lanes: LaneIndex) -> Leader:
    """Return the nearest vehicle ahead on a vehicle's own path, or in a lane that its rear has yet to leave."""
    vehicle = vehicles[slot]
    front = plain_int(vehicle.leg)
    leader = first_on_path(next_ahead(lanes, slot, front), front, legs, vehicles, lanes)
    for leg in range(plain_int(vehicle.rear_leg), front):
        if follows_in(legs[leg], vehicle.position):
            other = _first_in_lane(next_ahead(lanes, slot, leg), legs[leg], vehicles, lanes)
            if other.slot != NOBODY and (leader.slot == NOBODY or other.position < leader.position):
                leader = other
    return leader
