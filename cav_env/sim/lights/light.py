"""What a light shows. The corridor has two phases at each junction, with a yellow and an all-red after each green."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.utils.jit import Record, inlined, kernel
from cav_env.world.limits import TIME_TOLERANCE

YELLOW_TIME = 4.0  # s
ALL_RED_TIME = 1.0  # s
CHANGE_TIME = YELLOW_TIME + ALL_RED_TIME
SHORTEST_GREEN = 5  # s

GREEN, YELLOW, RED = range(3)
MAIN, SIDE = range(2)  # the phases: east and west, north and south. A heading's phase is heading % 2.

# One phase of the corridor's junctions, or one link of a network's. Where the next green is not planned ahead, the
# cycle is infinite, and so is the green until it is ended.
LIGHT = np.dtype([("start", "f8"), ("green", "f8"), ("yellow", "f8"), ("cycle", "f8")], align=True)


class Timing(NamedTuple):
    """A plan in whole seconds, with a green and an offset for each junction from west to east."""

    cycle: int
    main_greens: tuple[int, ...]
    offsets: tuple[int, ...]  # from the start of the cycle to that of the main green

    @property
    def side_greens(self) -> tuple[int, ...]:
        return tuple(self.cycle - round(2 * CHANGE_TIME) - green for green in self.main_greens)


def fixed_lights(timing: Timing, start: float) -> np.ndarray:
    """(junctions, phases), for a cycle that begins at `start`."""
    lights = np.zeros((len(timing.offsets), 2), LIGHT)
    lights["cycle"], lights["yellow"] = timing.cycle, YELLOW_TIME
    lights["green"] = np.transpose([timing.main_greens, timing.side_greens])
    lights["start"][:, MAIN] = np.add(timing.offsets, start)
    lights["start"][:, SIDE] = lights["start"][:, MAIN] + timing.main_greens + CHANGE_TIME
    return lights


@inlined
def since_green(light: Record, time: float) -> float:
    """How long ago the latest green began; infinite if none has."""
    since = time - light["start"] + TIME_TOLERANCE
    if light["cycle"] < math.inf:
        return since % light["cycle"]
    return since if since >= 0.0 else math.inf


@inlined
def colour_at(light: Record, time: float) -> int:
    since = since_green(light, time)
    if since < light["green"]:
        return GREEN
    return YELLOW if since < light["green"] + light["yellow"] else RED


@inlined
def time_to_red(light: Record, time: float) -> float:
    """Of a light that is green or yellow."""
    return light["green"] + light["yellow"] - since_green(light, time)


@kernel
def fill_colours(lights: np.ndarray, times: np.ndarray, colours: np.ndarray) -> None:
    """`colours` is (worlds, junctions, headings), each world's at its own time."""
    for world in range(colours.shape[0]):
        for junction in range(colours.shape[1]):
            for heading in range(4):
                colours[world, junction, heading] = colour_at(lights[world, junction, heading % 2], times[world])
