"""At a zipper, a person falls in behind the vehicle that is next ahead in the other lane, well before the two merge."""

import math

from cav_env.sim.arrays import NOBODY
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import idm_held_back
from cav_env.sim.drivers.gates import GatedLeg
from cav_env.sim.drivers.queues import FLOWING
from cav_env.sim.drivers.right_of_way import own_time_gap
from cav_env.sim.drivers.scene import Scene
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.legs import NO_LANE

_ZIPPING_FROM = 100.0  # Drivers start to take turns this many metres before the merge, as in SUMO.
_EASING = 2.0  # A driver brakes no harder than this many m/s² to fall in behind another.


@subroutine
def to_fall_in(slot: int, free: float, scene: Scene, driver: Driver) -> float:
    """Return a person's highest acceleration for the zippers behind its next gate. `free` is that on an empty road.

    Only drivers who both move fall in. One who crawls goes up to the line, and takes its turn there.
    """
    vehicle, index, acceleration = scene.vehicles[slot], plain_int(scene.spans[slot].gate), math.inf
    legs = scene.legs[vehicle.first_leg :]
    for leg in legs[index : index + legs[index].cells * (legs[index].start - vehicle.position < _ZIPPING_FROM)]:
        if leg.rival_link == NO_LANE:
            continue
        for lane in (plain_int(leg.rival_link), plain_int(leg.crossing_lane)):
            ahead = scene.holders.rearmost[lane]
            while ahead != NOBODY:
                holder = scene.holders.occupants[ahead]
                other, ahead = scene.vehicles[holder.slot], holder.ahead
                to_go = _to_merge(plain_int(other.first_leg + holder.leg), leg, scene) - other.position
                gap = leg.held_to - vehicle.position - to_go
                if gap > 0.0 and min(other.speed, vehicle.speed) > FLOWING and holder.slot != slot:
                    time_gap = own_time_gap(vehicle, scene, driver)
                    held_back = idm_held_back(
                        vehicle.speed, gap - scene.legs[other.first_leg].vehicle_length, other.speed, time_gap, driver
                    )
                    acceleration = min(acceleration, max(free - held_back, -_EASING))
                    break
    return acceleration


@inlined
def _to_merge(row: int, conflict: GatedLeg, scene: Scene) -> float:
    """Return where a path leaves the other lane of a conflict, from the leg in a row on, or infinity if it does not."""
    legs = scene.legs[row:]
    for index in range(legs[1].cells + 1):
        if legs[index].lane == conflict.crossing_lane:
            return legs[index].held_to
    return math.inf
