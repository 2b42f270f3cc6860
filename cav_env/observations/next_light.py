"""What a vehicle knows of the next light on its path. These features are zero where there is none, or it is off."""

import numpy as np

from cav_env.observations.direct import Sensors, sensors_of
from cav_env.observations.features import LIGHT_DISTANCE_SCALE, LIGHT_TIME_SCALE, unsigned
from cav_env.sim.arrays import is_on_the_road
from cav_env.sim.noise import measure
from cav_env.sim.track import leg_of
from cav_env.sim.view import View
from cav_env.utils.jit import plain_int, threaded_kernel
from cav_env.utils.records import Array
from cav_env.world.lights import NO_LIGHT, Light, colour_at, time_to_change
from cav_env.world.path_table import light_ahead


def observe_lights(view: View, worlds: np.ndarray, rows: np.ndarray, start: int) -> None:
    """Write the `LIGHT_FEATURES` of these worlds' agents into the batch's rows, from the column `start` on.

    Those columns must be zero beforehand.
    """
    if view.lights.are_on:
        _observe(sensors_of(view), view.lights.states, np.array(worlds, np.intp), rows, start)


@threaded_kernel
def _observe(sensors: Sensors, lights: Array[Array[Light]], worlds: np.ndarray, rows: np.ndarray, start: int) -> None:
    traffic, track = sensors.traffic, sensors.track
    for world in worlds:
        clock = traffic.clocks[world]
        for slot in traffic.order[world][: clock.shown]:
            vehicle = traffic.vehicles[world][slot]
            if vehicle.human or not is_on_the_road(vehicle):
                continue
            line = track.signs[light_ahead(track.signs, leg_of(vehicle, track), vehicle.position)]
            if line.light == NO_LIGHT:
                continue
            light, now = lights[world][line.light], clock.step * track.step_length
            position, _ = measure(vehicle, plain_int(world), clock.step, sensors.noise, track)
            row = rows[sensors.rows[world]][slot]
            row[start + colour_at(light, now)] = 1.0
            row[start + 3] = unsigned(line.position - position, LIGHT_DISTANCE_SCALE)
            row[start + 4] = unsigned(time_to_change(light, now), LIGHT_TIME_SCALE)
