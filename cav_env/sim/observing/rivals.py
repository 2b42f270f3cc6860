"""How soon and how late each vehicle can reach the cells ahead of it, and who else arrives there then."""

import math

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, World
from cav_env.sim.lanes import rear_leg
from cav_env.sim.motion import to_action
from cav_env.sim.observing.scaling import ARRIVAL_SCALE, SPEED_SCALE, signed, unsigned
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined, plain_int
from cav_env.world.gap import safe_gap
from cav_env.world.kinematics import stopping_distance
from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.network import NO_LANE, limits_on
from cav_env.world.zone_times import fastest_over, slowest_over, spare_time

# A candidate rival is one whole number: its time difference, then its approach, then which of mine that meets. So the
# nearest are simply the smallest. It is held in a float, because only those are sure to be compared without a branch.
_OWN_BITS, _APPROACH_BITS = 4, 21
_TICKS_PER_SECOND, _HORIZON = 2.0**18, 2.0**10  # s; together with the bits above, these fill a float's 53
NO_RIVAL = math.inf
Nearest = tuple[float, float, float, float, float, float]


@inlined
def lead_on(own: Record, leader: Record, to_boundary: float, limits: Limits) -> float:
    """From two outlooks: by how long the leader is earlier at my next boundary, which is this far ahead of it."""
    return own.earliest - (leader.earliest if to_boundary > 0.0 else to_boundary * (1.0 / limits.merge_speed))


@inlined
def stopping_margin(gap: float, speed: float, leader_speed: float, limits: Limits) -> float:
    """The gap left if both braked to a stop, less the safe one."""
    return gap - (stopping_distance(speed, limits) - stopping_distance(leader_speed, limits)) - safe_gap(speed, limits)


@inlined
def list_approaches(world: World, track: Track, scratch: Scratch, for_v0: bool) -> int:
    """Fill in each vehicle's outlook, and list its arrivals at the cells in its sight under those cells' lanes."""
    clear_approaches(scratch)
    count = plain_int(0)
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        vehicle, outlook = world.vehicles[slot], scratch.outlooks[slot]
        note_motion(vehicle, outlook, track)
        outlook.wait = 0.0
        if vehicle.status == DRIVING:
            count = add_approaches(slot, vehicle, outlook, track, scratch, count, for_v0)
    return count


@inlined
def clear_approaches(scratch: Scratch) -> None:
    for lane in range(len(scratch.last_arriving)):
        scratch.last_arriving[lane] = NOBODY


@inlined
def note_motion(vehicle: Record, outlook: Record, track: Track) -> None:
    outlook.speed = unsigned(vehicle.speed, SPEED_SCALE)
    outlook.acceleration = to_action(vehicle.acceleration, track.rules)


@inlined
def add_approaches(
    slot: int, vehicle: Record, outlook: Record, track: Track, scratch: Scratch, count: int, for_v0: bool
) -> int:
    """They follow the `count` that there are. Returns the new count."""
    legs, limits = track.legs[vehicle.first_leg :], track.limits
    here = legs[vehicle.leg]
    earliest, speed = fastest_over(here.end - vehicle.position, vehicle.speed, limits_on(here, limits))
    outlook.earliest, outlook.first_approach = earliest, count
    outlook.spare_time = spare = (
        0.0 if for_v0 else spare_time(here.end - vehicle.position, vehicle.speed, limits_on(here, limits))
    )
    leg, last = rear_leg(vehicle, legs), count + track.conflicts_in_sight
    while legs[leg].cells_ahead > 0 and count < last:
        distance = legs[leg].start - vehicle.position
        if legs[leg].crossing_lane != NO_LANE and vehicle.position - VEHICLE_LENGTH < legs[leg].held_to:
            # One that is in the cell is dated by distance, not by the clock, so that it stays near if it stalls.
            inside = distance * (1.0 / limits.merge_speed)
            approach = scratch.approaches[count]
            approach.time = earliest if leg > vehicle.leg else inside
            latest = slowest_over(distance, vehicle.speed, limits) if leg > vehicle.leg else inside
            approach.speed, approach.acceleration, approach.slot = outlook.speed, outlook.acceleration, slot
            approach.crossing_lane, approach.onward = legs[leg].crossing_lane, legs[leg].onward
            if for_v0:
                approach.earliest, approach.latest = signed(approach.time, ARRIVAL_SCALE), signed(latest, ARRIVAL_SCALE)
            else:
                approach.slack, approach.spare_time = latest - approach.time, spare if leg > vehicle.leg else 0.0
                approach.stopping_margin = distance - stopping_distance(vehicle.speed, limits)
                approach.extra_headway, approach.human = legs[leg].extra_headway, vehicle.human
                approach.priority = legs[leg].priority
            _list(approach, count, legs[leg].lane, scratch)
            count += 1
        if leg > vehicle.leg:
            spare += legs[leg].spare_time
            if speed == limits.merge_speed:
                earliest += legs[leg].release
            else:
                time, speed = fastest_over(legs[leg].end - legs[leg].start, speed, limits_on(legs[leg], limits))
                earliest += time
        leg += 1
    outlook.end_approach = count
    return count


@inlined
def _list(approach: Record, index: int, lane: int, scratch: Scratch) -> None:
    approach.tick = int(min(approach.time, _HORIZON) * _TICKS_PER_SECOND) << (_APPROACH_BITS + _OWN_BITS)
    entry = scratch.arriving[index]
    entry.tick, entry.tag, entry.slot = approach.tick, index << _OWN_BITS, approach.slot
    entry.next, scratch.last_arriving[lane] = scratch.last_arriving[lane], index
    approach.order = index


@inlined
def nearest_rivals(outlook: Record, scratch: Scratch) -> Nearest:
    """Those nearest in time that come into the same cells the other way, nearest first, and then NO_RIVAL."""
    nearest = (NO_RIVAL, NO_RIVAL, NO_RIVAL, NO_RIVAL, NO_RIVAL, NO_RIVAL)
    for own in range(plain_int(outlook.end_approach) - plain_int(outlook.first_approach)):
        mine = scratch.approaches[outlook.first_approach + own]
        index = scratch.last_arriving[mine.crossing_lane]
        while index != NOBODY:
            other = scratch.arriving[np.uint32(index)]
            if other.slot != mine.slot:
                nearest = _inserted(nearest, abs(other.tick - mine.tick) + (other.tag + own))
            index = other.next
    return nearest


@inlined
def _inserted(nearest: Nearest, new: float) -> Nearest:
    a, b, c, d, e, f = nearest
    return (
        min(a, new),
        max(a, min(b, new)),
        max(b, min(c, new)),
        max(c, min(d, new)),
        max(d, min(e, new)),
        max(e, min(f, new)),
    )


@inlined
def approaches_of(rival: float, outlook: Record) -> tuple[int, int]:
    """The indices of my approach and of the rival's."""
    bits = int(rival)
    return outlook.first_approach + (bits & (2**_OWN_BITS - 1)), (bits >> _OWN_BITS) & (2**_APPROACH_BITS - 1)
