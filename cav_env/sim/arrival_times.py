"""How soon and how late each vehicle can reach the boundaries ahead of it."""

import math

from cav_env.sim.arrays import CELLS_IN_SIGHT, DRIVING, NOBODY, Scratch, World
from cav_env.sim.lanes import rear_leg
from cav_env.sim.track import Track
from cav_env.world.jit import Record, inlined, plain_int
from cav_env.world.kinematics import release_time
from cav_env.world.limits import Limits
from cav_env.world.road import CELL


@inlined
def fastest_over(distance: float, speed: float, limits: Limits) -> tuple[float, float]:
    """The least time to a boundary, and the speed there: v_merge, or less if that is out of reach."""
    reachable_squared = speed * speed + 2.0 * limits.max_acceleration * distance
    if reachable_squared < limits.merge_speed**2:
        reachable = math.sqrt(reachable_squared)
        return (reachable - speed) / limits.max_acceleration, reachable
    return release_time(distance, speed, limits.merge_speed, limits), limits.merge_speed


@inlined
def slowest_over(distance: float, speed: float, limits: Limits) -> float:
    """The time over a distance under full braking; infinite if the vehicle can stop short."""
    remaining_squared = speed * speed + 2.0 * limits.min_acceleration * distance
    if remaining_squared <= 0.0:
        return math.inf
    return (math.sqrt(remaining_squared) - speed) / limits.min_acceleration


@inlined
def list_approaches(world: World, track: Track, scratch: Scratch) -> None:
    """Chain every driving vehicle's arrivals at the cells in its sight into those cells' lanes."""
    for lane in range(len(scratch.first_approach)):
        scratch.first_approach[lane] = NOBODY
    count = plain_int(0)
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        vehicle, outlook = world.vehicles[slot], scratch.outlooks[slot]
        if vehicle.status == DRIVING:
            outlook.first_approach = count
            count = _add_approaches(vehicle, slot, rank, track, scratch, count)
            outlook.approaches = count - outlook.first_approach


@inlined
def _add_approaches(vehicle: Record, slot: int, rank: int, track: Track, scratch: Scratch, count: int) -> int:
    legs, limits = track.legs[vehicle.path], track.limits
    earliest, speed = fastest_over(legs[vehicle.leg].end - vehicle.position, vehicle.speed, limits)
    scratch.outlooks[slot].earliest = earliest
    leg, last = rear_leg(vehicle, legs), count + CELLS_IN_SIGHT
    while legs[leg].cells_ahead > 0 and count < last:
        distance = legs[leg].start - vehicle.position
        if legs[leg].kind == CELL:
            approach = scratch.approaches[count]
            if leg <= vehicle.leg:
                # Dated by distance, not by the clock, so that one who stalls in a cell stays a near rival.
                approach.earliest = approach.latest = distance / limits.merge_speed
            else:
                approach.earliest, approach.latest = earliest, slowest_over(distance, vehicle.speed, limits)
            approach.slot, approach.rank = slot, rank
            approach.lane, approach.onward = legs[leg].lane, legs[leg + 1].boundary
            approach.next = scratch.first_approach[approach.lane]
            scratch.first_approach[approach.lane] = count
            count += 1
        if leg > vehicle.leg:
            if speed == limits.merge_speed:
                earliest += legs[leg].release
            else:
                time, speed = fastest_over(legs[leg].end - legs[leg].start, speed, limits)
                earliest += time
        leg += 1
    return count
