"""How a driver decides whether a light or a stop sign lets it pass."""

import math

from cav_env.sim.arrays import Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import time_to_cover
from cav_env.sim.drivers.gates import STOP_SHORT
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.drivers.survey import earliest_at
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.lights import GREEN, NO_LIGHT, RED, WARNING, colour_at, time_to_red

_RED_MARGIN = 0.5  # An automated vehicle takes a light's gate only if it can pass this many seconds before the red.
# As in SUMO, a driver who has to give way sees the other roads only from 4.5 m before the line, and until then stays
# able to stop there at 4.5 m/s².
VISIBILITY, LOOKING_SPEED = 4.5, math.sqrt(2.0 * 4.5 * 4.5)


@subroutine
def light_admits(slot: int, index: int, not_before: float, scene: Scene, driver: Driver) -> bool:
    """Return whether the light of the gate at the leg `index` of a vehicle's path lets it pass.

    A person goes by the colour that shows now. An automated vehicle goes by the light's plan, at the time when it
    will come, which is taken to be at least `not_before` seconds from now.
    """
    vehicle = scene.vehicles[slot]
    line = scene.legs[vehicle.first_leg + index]
    light = scene.lights[line.light]
    if not driver.is_a_person:
        earliest = max(earliest_at(vehicle, index, scene), not_before)
        to_line = time_to_cover(scene.signs[line.sign].position - vehicle.position, vehicle.speed, driver.push)
        return colour_at(light, scene.time + earliest) != RED and max(
            to_line - earliest, 0.0
        ) + _RED_MARGIN < time_to_red(light, scene.time + earliest)
    return colour_admits(vehicle, plain_int(line.sign), scene, driver)


@subroutine
def colour_admits(vehicle: Vehicle, sign: int, scene: Scene, driver: Driver) -> bool:
    """Return whether a person passes a sign's light. On a yellow it does if it is in time, and too fast to stop."""
    line = scene.signs[sign]
    light = scene.lights[line.light]
    colour = colour_at(light, scene.time)
    if colour == RED or (colour == GREEN and time_to_red(light, scene.time) >= WARNING):
        return colour == GREEN
    room = line.line - vehicle.position - STOP_SHORT
    if vehicle.speed**2 <= 2.0 * driver.comfortable_brake * room or vehicle.speed == 0.0:
        return False
    arrival = time_to_cover(line.position - vehicle.position, vehicle.speed, min(vehicle.acceleration, 0.0))
    return arrival + driver.step_length < time_to_red(light, scene.time)


@inlined
def has_to_look(sign: int, scene: Scene) -> bool:
    """Return whether a sign or its light tells a person to give way, and so to slow down until it can see."""
    line = scene.signs[sign]
    if line.light == NO_LIGHT:
        return line.gives_way
    return colour_at(scene.lights[line.light], scene.time) == GREEN and not scene.lights[line.light].is_major


@inlined
def has_yet_to_stop(slot: int, sign: int, scene: Scene) -> bool:
    """Return whether a sign or its light asks for a stop that a person has not made yet."""
    line = scene.signs[sign]
    is_a_stop = line.is_a_stop or (line.light != NO_LIGHT and scene.lights[line.light].is_a_stop)
    return is_a_stop and scene.memories[slot].stopped_at < line.position
