"""What a traffic light shows at any time, and the fixed timings of the corridor's lights."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.utils.jit import inlined
from cav_env.utils.records import Record
from cav_env.world.limits import TIME_TOLERANCE

YELLOW_TIME = 4.0  # s
ALL_RED_TIME = 1.0  # s
CHANGE_TIME = YELLOW_TIME + ALL_RED_TIME
SHORTEST_GREEN = 5  # s
WARNING = 3.0  # Where a yellow is shorter than these seconds, a person takes the end of the green for part of it.

NO_LIGHT = -1
GREEN, YELLOW, RED = range(3)
MAIN, SIDE = range(2)  # The corridor's phases are east–west and north–south. A heading's phase is heading % 2.


class Light(Record):
    """A light is one phase of a junction of the corridor, or one link of a network's program. Times are in seconds.

    Where the next green is not planned ahead, the cycle is infinite, and so is a green until something ends it.
    """

    start: float  # A green starts at this time.
    green: float
    yellow: float
    cycle: float
    next_green: float  # Without a cycle, the next green is expected at this time. It is infinite if nobody knows.
    is_major: bool  # Its traffic goes before that of a light which is not major, as SUMO's `G` goes before `g`.
    is_a_stop: bool  # A driver has to come to a stop before going on, as at SUMO's `s`.


class Timing(NamedTuple):
    """A plan in whole seconds, with a green and an offset for each junction from west to east."""

    cycle: int
    main_greens: tuple[int, ...]
    offsets: tuple[int, ...]  # from the start of the cycle to that of the main green
    yellow: int = round(YELLOW_TIME)

    @property
    def side_greens(self) -> tuple[int, ...]:
        return tuple(self.cycle - round(2 * (self.yellow + ALL_RED_TIME)) - green for green in self.main_greens)


def fixed_lights(timing: Timing, start: float) -> np.ndarray:
    """Return the (junctions, phases) lights of a timing, for a cycle that begins at `start`."""
    lights = Light.zeros((len(timing.offsets), 2))
    lights["cycle"], lights["yellow"], lights["is_major"] = timing.cycle, timing.yellow, True
    lights["green"] = np.transpose([timing.main_greens, timing.side_greens])
    lights["start"][:, MAIN] = np.add(timing.offsets, start)
    lights["start"][:, SIDE] = lights["start"][:, MAIN] + timing.main_greens + (timing.yellow + ALL_RED_TIME)
    return lights


@inlined
def since_green(light: Light, time: float) -> float:
    """Return how long ago the latest green began. It is infinite if none has."""
    since = time - light["start"] + TIME_TOLERANCE
    if light["cycle"] < math.inf:
        return since % light["cycle"]
    return since if since >= 0.0 else math.inf


@inlined
def colour_at(light: Light, time: float) -> int:
    since = since_green(light, time)
    if since < light["green"]:
        return GREEN
    return YELLOW if since < light["green"] + light["yellow"] else RED


@inlined
def time_to_red(light: Light, time: float) -> float:
    """Return how long a light that is green or yellow has until it turns red."""
    return light["green"] + light["yellow"] - since_green(light, time)


@inlined
def earliest_red(light: Light, now: float, time: float) -> float:
    """Return the earliest that a red can begin after a time at which the light is not red, as far as is known `now`."""
    if light["green"] == math.inf:
        return now + max(light["yellow"], WARNING)
    return time + time_to_red(light, time)


@inlined
def next_green_after(light: Light, time: float) -> float:
    """Return when the green is expected that ends a red at this time, or just after it."""
    if light["cycle"] < math.inf:
        return time + light["cycle"] - since_green(light, time) + TIME_TOLERANCE
    return light["next_green"]


@inlined
def time_to_change(light: Light, time: float) -> float:
    """Return how long a light is expected to keep its colour. That is infinite if it depends on traffic yet to come."""
    colour = colour_at(light, time)
    if colour == GREEN:
        return light["green"] - since_green(light, time)
    if colour == YELLOW:
        return time_to_red(light, time)
    if light["cycle"] == math.inf and time < light["start"] < math.inf:
        return light["start"] - time
    return max(next_green_after(light, time) - time, 0.0)


@inlined
def take_as_certain(light: Light, now: float, lasting: float) -> None:
    """Have a light do what is expected of it, with any green of unknown length `lasting` so many seconds."""
    if light.cycle == math.inf and light.start == math.inf:
        light.start, light.green, light.yellow = light.next_green, lasting, YELLOW_TIME
    elif light.cycle == math.inf and light.next_green == math.inf and colour_at(light, now) == GREEN:
        light.green += lasting
