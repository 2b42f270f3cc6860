"""This rule keeps a vehicle from passing a red, whatever else it does, where it is under the standard rules.

After every step, for each light ahead, the vehicle can either still stop before the line, or is sure to pass while the
light is not red. It is sure if that holds from its earliest arrival to its arrival under the hardest braking. So it
never depends on anyone else, and braking is always open to it. That braking is ordinary, even for a person, since
those behind count on no more.
"""

import math

from cav_env.sim.arrays import Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import acceleration_to_stop_within, braking_distance, time_to_cover
from cav_env.sim.drivers.gates import STOP_SHORT
from cav_env.sim.drivers.scene import Scene
from cav_env.utils.jit import inlined, subroutine
from cav_env.world.lights import NO_LIGHT, RED, colour_at, earliest_red

_ROUNDING = 0.01  # These are both metres and seconds.


@subroutine
def to_stop_for_red(vehicle: Vehicle, sign: int, acceleration: float, scene: Scene, driver: Driver) -> float:
    """Return the acceleration that stops at the first light from the row `sign` on that needs it, or else infinity."""
    step_length, brake = driver.step_length, driver.brake
    speed = max(vehicle.speed + acceleration * step_length, 0.0)
    gone = 0.5 * (vehicle.speed + speed) * step_length
    reach = gone + braking_distance(speed, brake, step_length)
    while scene.signs[sign].position - vehicle.position < reach + STOP_SHORT:
        line = scene.signs[sign]
        distance = line.position - vehicle.position
        if line.light != NO_LIGHT:
            latest = min(time_to_cover(distance - gone, speed, -brake), speed / brake + step_length) + step_length
            if reach > distance - _ROUNDING and not _is_sure(vehicle, sign, max(latest, step_length), scene, driver):
                return acceleration_to_stop_within(distance - STOP_SHORT, vehicle.speed, brake, step_length)
        sign += 1
    return math.inf


@inlined
def _is_sure(vehicle: Vehicle, sign: int, latest: float, scene: Scene, driver: Driver) -> bool:
    line, light = scene.signs[sign], scene.lights[scene.signs[sign].light]
    earliest = time_to_cover(line.position - vehicle.position, vehicle.speed, driver.limits.max_acceleration)
    if colour_at(light, scene.time + earliest) == RED:
        return False
    return scene.time + latest + _ROUNDING < earliest_red(light, scene.time, scene.time + earliest)
