"""How a driver brakes for a vehicle that is in its way, because that vehicle took a junction that was not free."""

import math

from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import acceleration_to_stop_within, braking_distance, time_to_cover
from cav_env.sim.drivers.giving_way import latest_over, to_clear
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.drivers.survey import earliest_at, followed_at, reach_in_lane
from cav_env.sim.lanes import Occupant
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.legs import NO_LANE, cleared_at
from cav_env.world.limits import REFERENCE_LENGTH

_MISS_BY = 0.3  # A driver aims to miss the other vehicle by this many metres, and by this many seconds.
_CREEPING = 1.0  # A standing vehicle would soon have this speed, in m/s.


@subroutine
def brake_for_crossing(slot: int, scene: Scene, driver: Driver) -> tuple[float, int]:
    """Return the acceleration that avoids any crossing vehicle, and that vehicle's slot, or infinity and NOBODY."""
    vehicle, span, lowest, cause = scene.vehicles[slot], scene.spans[slot], math.inf, plain_int(NOBODY)
    for cell in range(plain_int(vehicle.leg) + 1, span.last):
        leg = scene.legs[vehicle.first_leg + cell]
        ahead = NOBODY if leg.crossing_lane == NO_LANE else scene.holders.rearmost[leg.crossing_lane]
        while ahead != NOBODY:
            holder = scene.holders.occupants[ahead]
            if holder.slot != slot and _in_the_way(holder, vehicle, cell, scene, driver):
                acceleration = _to_stop_within(leg.start - vehicle.position - _MISS_BY, vehicle.speed, driver)
                if acceleration < lowest:
                    lowest, cause = acceleration, plain_int(holder.slot)
            ahead = holder.ahead
    return lowest, cause


@inlined
def _in_the_way(holder: Occupant, vehicle: Vehicle, cell: int, scene: Scene, driver: Driver) -> bool:
    """Return whether a vehicle must brake for one that holds the other lane of the conflict at its leg `cell`."""
    other, leg = scene.vehicles[holder.slot], scene.legs[vehicle.first_leg + cell]
    to_enter, to_leave = leg.start - vehicle.position, cleared_at(leg) - vehicle.position
    if latest_over(to_clear(holder, scene), other, scene) <= earliest_at(vehicle, cell, scene):
        return False
    if latest_over(to_leave, vehicle, scene) <= earliest_at(other, plain_int(holder.leg), scene):
        return False
    speed = max(vehicle.speed, _CREEPING)
    arrives = time_to_cover(max(-holder.front, 0.0), other.speed, other.acceleration) if holder.front < 0.0 else 0.0
    leaves = time_to_cover(to_clear(holder, scene), other.speed, other.acceleration) if other.speed > 0.0 else math.inf
    if holder.front < 0.0 and other.speed == 0.0:
        return False
    if (
        leaves + _MISS_BY < time_to_cover(to_enter, speed, max(vehicle.acceleration, 0.0))
        or arrives > to_leave / speed + _MISS_BY
    ):
        return False
    # A driver who is there first goes on if the other is a person too, or if it is too late to stop.
    can_stop = braking_distance(vehicle.speed, driver.emergency_brake, driver.step_length) < to_enter
    return arrives <= to_enter / speed or (can_stop and not other.human)


@subroutine
def brake_for_leader(holder: Occupant, start: float, vehicle: Vehicle, scene: Scene, driver: Driver) -> float:
    """Return the acceleration that avoids a leader who has cut in too near. Its lane starts `start` metres ahead."""
    apart, brake = REFERENCE_LENGTH + _MISS_BY, driver.emergency_brake
    at_worst = holder.front + braking_distance(scene.vehicles[holder.slot].speed, brake, driver.step_length)
    return min(
        _to_stop_within(
            start + followed_at(holder, reach_in_lane(holder, scene), scene) - apart, vehicle.speed, driver
        ),
        acceleration_to_stop_within(
            start + followed_at(holder, at_worst, scene) - apart, vehicle.speed, brake, driver.step_length
        ),
    )


@inlined
def _to_stop_within(distance: float, speed: float, driver: Driver) -> float:
    """Return the acceleration that stops within a distance by braking evenly, which is the gentlest way."""
    latest = acceleration_to_stop_within(distance, speed, driver.emergency_brake, driver.step_length)
    return min(-speed * speed / (2.0 * distance), latest) if distance > 0.0 and speed > _CREEPING else latest
