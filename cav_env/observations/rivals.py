"""How soon each vehicle can reach the cells ahead of it, and who else arrives there then."""

import math

import numpy as np

from cav_env.sim.arrays import NOBODY
from cav_env.sim.lanes import rear_leg
from cav_env.sim.motion import to_action
from cav_env.observations.features import SPEED_SCALE, unsigned
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined
from cav_env.world.gap import safe_gap
from cav_env.world.kinematics import stopping_distance
from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.path_table import NO_LANE, limits_on
from cav_env.world.zone_times import fastest_over

# A candidate rival is one whole number: its time difference, then its approach, then which of mine that meets. So the
# nearest are simply the smallest. It is held in a float, because only those are sure to be compared without a branch.
_OWN_BITS, _APPROACH_BITS = 4, 21
_TICKS_PER_SECOND, _HORIZON = 2.0**18, 2.0**10  # s; together with the bits above, these fill a float's 53
_OWN_MASK, _APPROACH_MASK, _TICK = 2**_OWN_BITS - 1, 2**_APPROACH_BITS - 1, 2.0 ** (_APPROACH_BITS + _OWN_BITS)
NO_RIVAL = math.inf
Nearest = tuple[float, float, float, float, float, float]
NO_RIVALS: Nearest = (NO_RIVAL, NO_RIVAL, NO_RIVAL, NO_RIVAL, NO_RIVAL, NO_RIVAL)


@inlined
def lead_on(own: Record, leader: Record, to_boundary: float, limits: Limits) -> float:
    """From two outlooks: by how long the leader is earlier at my next boundary, which is this far ahead of it."""
    return own.earliest - (leader.earliest if to_boundary > 0.0 else to_boundary * (1.0 / limits.merge_speed))


@inlined
def stopping_margin(gap: float, speed: float, leader_speed: float, limits: Limits) -> float:
    """The gap left if both braked to a stop, less the safe one."""
    return gap - (stopping_distance(speed, limits) - stopping_distance(leader_speed, limits)) - safe_gap(speed, limits)


@inlined
def slowing_margin(gap: float, speed: float, leader_speed: float, lowest_speed: float, limits: Limits) -> float:
    """The same if the leader brakes only as far as its lowest speed, and holds that."""
    gained = lowest_speed * max(speed - leader_speed, 0.0) * (-1.0 / limits.min_acceleration)
    return stopping_margin(gap, speed, leader_speed, limits) + gained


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
    slot: int, vehicle: Record, outlook: Record, track: Track, scratch: Scratch, count: int, out_of_sight: int
) -> int:
    """List its arrivals under the cells' lanes, after the `count` that there are, and return the new count.

    The last so many cells of its path are `out_of_sight`.
    """
    legs, limits = track.legs[vehicle.first_leg :], track.limits
    here = legs[vehicle.leg]
    earliest, speed = fastest_over(here.end - vehicle.position, vehicle.speed, limits_on(here, limits))
    outlook.earliest, outlook.first_approach = earliest, count
    leg, last = rear_leg(vehicle, legs), count + track.conflicts_in_sight
    while legs[leg].cells_ahead > out_of_sight and count < last:
        if legs[leg].crossing_lane != NO_LANE and vehicle.position - VEHICLE_LENGTH < legs[leg].held_to:
            # One that is in the cell is dated by distance, not by the clock, so that it stays near if it stalls.
            inside = (legs[leg].start - vehicle.position) * (1.0 / limits.merge_speed)
            approach, lane = scratch.approaches[count], legs[leg].lane
            approach.time, approach.leg = earliest if leg > vehicle.leg else inside, vehicle.first_leg + leg
            approach.speed, approach.acceleration, approach.slot = outlook.speed, outlook.acceleration, slot
            approach.crossing_lane, approach.onward = legs[leg].crossing_lane, legs[leg].onward
            approach.order, approach.tag = count, count << _OWN_BITS
            approach.next, scratch.last_arriving[lane] = scratch.last_arriving[lane], count
            count += 1
        if leg > vehicle.leg:
            if speed == limits.merge_speed:
                earliest += legs[leg].release
            else:
                time, speed = fastest_over(legs[leg].end - legs[leg].start, speed, limits_on(legs[leg], limits))
                earliest += time
        leg += 1
    outlook.end_approach = count
    return count


@inlined
def tick_of(time: float) -> float:
    return np.trunc(min(time, _HORIZON) * _TICKS_PER_SECOND) * _TICK


@inlined
def inserted(nearest: Nearest, new: float) -> Nearest:
    """The compiler drops the work for those of the six that are never read."""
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
    return outlook.first_approach + (bits & _OWN_MASK), (bits >> _OWN_BITS) & _APPROACH_MASK
