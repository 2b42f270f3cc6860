"""What each light shows, as the view gives it to a user."""

import numpy as np

from cav_env.sim.arrays import NOBODY
from cav_env.utils.jit import kernel, plain_int
from cav_env.utils.records import Array, Record
from cav_env.world.lights import GREEN, RED, YELLOW, Light, colour_at, time_to_change


class LightState(Record):
    """A light that is off has every field false or zero."""

    green: bool
    yellow: bool
    red: bool
    gives_way: bool  # A person who has this green must still give way, as at SUMO's `g`.
    changes_in: float  # The colour is expected to last for these seconds. They are infinite if nobody knows.


@kernel
def write_light_states(
    lights: Array[Array[Light]], times: np.ndarray, rows: np.ndarray, states: Array[Array[LightState]]
) -> None:
    """Write the lights of each world at its time into its row of `states`, unless that row is NOBODY."""
    for world in range(len(rows)):
        if rows[world] == NOBODY:
            continue
        for index in range(len(lights[world])):
            light, state = lights[world][index], states[plain_int(rows[world])][index]
            colour = colour_at(light, times[world])
            state.green, state.yellow, state.red = colour == GREEN, colour == YELLOW, colour == RED
            state.gives_way, state.changes_in = state.green and not light.is_major, time_to_change(light, times[world])
