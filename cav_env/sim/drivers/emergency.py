"""Braking for a vehicle that is in the way, because it took a junction that was not free."""

import math

from cav_env.sim.arrays import NOBODY
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import acceleration_to_stop_within, braking_distance, time_to_cover
from cav_env.sim.drivers.giving_way import latest_over, to_clear
from cav_env.sim.drivers.survey import Scene, earliest_at
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.path_table import NO_LANE

_MISS_BY = 0.3  # m, and s
_CREEPING = 1.0  # m/s that one who stands would soon have


@subroutine
def brake_for_crossing(slot: int, scene: Scene, driver: Driver) -> tuple[float, int]:
    """The acceleration, or infinity; and whom it is for."""
    vehicle, span, lowest, cause = scene.vehicles[slot], scene.spans[slot], math.inf, plain_int(NOBODY)
    for cell in range(plain_int(vehicle.leg) + 1, span.last):
        leg = scene.legs[vehicle.first_leg + cell]
        ahead = NOBODY if leg.crossing_lane == NO_LANE else scene.lanes[leg.crossing_lane].rearmost
        while ahead != NOBODY:
            holder = scene.holders[ahead]
            if holder.slot != slot and _in_the_way(holder, vehicle, cell, scene, driver):
                acceleration = _to_stop_within(leg.start - vehicle.position - _MISS_BY, vehicle.speed, driver)
                if acceleration < lowest:
                    lowest, cause = acceleration, plain_int(holder.slot)
            ahead = holder.ahead
    return lowest, cause


@inlined
def _in_the_way(holder: Record, vehicle: Record, cell: int, scene: Scene, driver: Driver) -> bool:
    other, leg = scene.vehicles[holder.slot], scene.legs[vehicle.first_leg + cell]
    to_enter, to_leave = leg.start - vehicle.position, leg.held_to + VEHICLE_LENGTH - vehicle.position
    if latest_over(to_clear(holder, scene), other, scene) <= earliest_at(vehicle, cell, scene, driver):
        return False
    if latest_over(to_leave, vehicle, scene) <= earliest_at(other, plain_int(holder.index), scene, driver):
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
    # One who is there first goes on: between people as a rule, and else if it is too late to stop.
    can_stop = braking_distance(vehicle.speed, driver.emergency_brake, driver.step_length) < to_enter
    return arrives <= to_enter / speed or (can_stop and not other.human)


@subroutine
def brake_for_leader(
    holder: Record, start: float, overhang: float, vehicle: Record, scene: Scene, driver: Driver
) -> float:
    """Behind one that is nearer than the driver would ever have let it come. `start` is the distance to its lane."""
    apart, brake = VEHICLE_LENGTH + overhang + _MISS_BY, driver.emergency_brake
    at_worst = start + holder.front + braking_distance(scene.vehicles[holder.slot].speed, brake, driver.step_length)
    return min(
        _to_stop_within(start + holder.reach - apart, vehicle.speed, driver),
        acceleration_to_stop_within(at_worst - apart, vehicle.speed, brake, driver.step_length),
    )


@inlined
def _to_stop_within(distance: float, speed: float, driver: Driver) -> float:
    """Evenly, so as gently as it can be done."""
    latest = acceleration_to_stop_within(distance, speed, driver.emergency_brake, driver.step_length)
    return min(-speed * speed / (2.0 * distance), latest) if distance > 0.0 and speed > _CREEPING else latest
