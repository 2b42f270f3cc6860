"""Fuel goes on gaining speed, so under lights a vehicle gains none that it would soon have to brake away."""

import math

from cav_env.sim.arrays import NOBODY
from cav_env.sim.drivers.queues import FLOWING
from cav_env.sim.drivers.scene import Scene, driver_of
from cav_env.sim.drivers.survey import followed_at, holder_ahead
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.legs import CONFLICT, NO_LANE

# A gain in speed v costs fuel in proportion to v, and saves time in proportion to 1 / v. So the speed must last for the
# first of these times v² seconds, which values a car's millilitre at 0.4 s, but never for longer than the second.
_WORTH_IT, _LONGEST = 0.05, 10.0
_CLOSING_TIME = 0.4  # A vehicle closes a spare gap over this many seconds for each m/s of its speed.
_SPARE_TIME = 0.5  # At a crawl, it keeps this many seconds on top of its standstill gap.


@subroutine
def to_spare_fuel(slot: int, scene: Scene) -> float:
    """Return the highest acceleration that is worth its fuel. It is never negative, so it makes nobody brake."""
    speed = scene.vehicles[slot].speed
    if speed < FLOWING:
        return math.inf
    return max(min(_for_boundaries(slot, scene), _for_leader(slot, scene)) - speed, 0.0) / scene.step_length


@inlined
def _for_boundaries(slot: int, scene: Scene) -> float:
    """Return the lowest speed of the boundaries for which a vehicle would have to brake too soon."""
    vehicle, lowest = scene.vehicles[slot], math.inf
    speed, brake = vehicle.speed, driver_of(vehicle, scene).counted_brake
    kept_until = vehicle.position + speed * min(_WORTH_IT * speed**2, _LONGEST)
    for leg in scene.legs[vehicle.first_leg + vehicle.leg :]:
        if leg.lane == NO_LANE or leg.end > kept_until + 0.5 * speed**2 / brake:
            break
        if leg.end - 0.5 * max(speed**2 - leg.end_speed**2, 0.0) / brake < kept_until:
            lowest = min(lowest, leg.end_speed)
    return lowest


@inlined
def _for_leader(slot: int, scene: Scene) -> float:
    """Return the speed at which a vehicle comes up to its gap behind its leader without overshooting."""
    vehicle, index = scene.vehicles[slot], plain_int(scene.vehicles[slot].leg)
    driver, legs, speed = driver_of(vehicle, scene), scene.legs[vehicle.first_leg :], vehicle.speed
    while legs[index].lane != NO_LANE and legs[index].start < vehicle.position + driver.sight:
        ahead = NOBODY if legs[index].kind == CONFLICT else holder_ahead(slot, index, scene)
        if ahead != NOBODY:
            holder = scene.holders.occupants[ahead]
            if holder.front >= 0.0 and holder.slot != slot:
                gap = legs[index].start + followed_at(holder, holder.front, scene) - vehicle.position
                spare = gap - max(driver.headway * speed, driver.limits.standstill_gap + _SPARE_TIME * speed)
                return scene.vehicles[holder.slot].speed + spare / (_CLOSING_TIME * speed)
        index += 1
    return math.inf
