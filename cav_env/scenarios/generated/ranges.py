"""The keywords of `random_scenario` become the checked ranges from which a scenario is drawn."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

from cav_env.utils.errors import InputError, finite_number, unknown_name, whole_number

ROUNDABOUT = "roundabout"


class Control(NamedTuple):
    """A control is one way to run a junction."""

    weight: float  # This is how often it is drawn, beside the other controls that are allowed.
    node_type: str  # These two are SUMO's names.
    program_type: str | None = None


CONTROLS = {
    "priority": Control(4, "priority"),
    "stop": Control(2, "priority_stop"),
    "all-way-stop": Control(1, "allway_stop"),
    "right-before-left": Control(1, "right_before_left"),
    "lights": Control(4, "traffic_light", "static"),
    "actuated-lights": Control(2, "traffic_light", "actuated"),
    ROUNDABOUT: Control(4, "priority"),
}


class Range(NamedTuple):
    """A range includes both its ends. It draws with `random()` alone, which Python keeps the same in every version."""

    low: float
    high: float

    def uniform(self, chance: random.Random) -> float:
        return self.low + (self.high - self.low) * chance.random()

    def log_uniform(self, chance: random.Random) -> float:
        return self.low * (self.high / self.low) ** chance.random()

    def whole(self, chance: random.Random) -> int:
        return int(self.low) + math.floor((self.high - self.low + 1) * chance.random())


class RoadRanges(NamedTuple):
    """These are the ranges that decide the layout of a road, in the units of `random_scenario`."""

    junctions: Range
    arms: Range
    skew: Range
    lanes: Range
    turning_lanes: Range
    control: tuple[str, ...]
    link_length: Range
    speed_limit: Range


class Recipe(NamedTuple):
    """A recipe holds everything that decides a generated scenario."""

    seed: int
    road: RoadRanges
    left_hand: bool | None
    load: Range
    local_trips: Range
    duration: float


def checked_range(name: str, given: object, lowest: float, highest: float, whole: bool = False) -> Range:
    """Return the range that one number or a pair of numbers stands for."""
    ends = given if isinstance(given, list | tuple) else (given, given)
    if len(ends) != 2:
        raise InputError(f"{name} must be a number or a pair (lowest, highest), not {given!r:.80}")
    low, high = (whole_number(name, end, int(lowest), highest) if whole else finite_number(name, end) for end in ends)
    if low > high:
        raise InputError(f"{name} must have its lower end first, not {given!r}")
    if low < lowest or high > highest:
        raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {given!r}")
    return Range(low, high)


def checked_controls(given: object) -> tuple[str, ...]:
    """Return the controls that a name or a list of names allows, in an order that does not depend on the list's."""
    names = [given] if isinstance(given, str) else list(CONTROLS) if given is None else given
    if not isinstance(names, list | tuple | set) or not names:
        raise InputError(f"control must be one or more of {', '.join(CONTROLS)}, not {given!r:.80}")
    for name in names:
        if not isinstance(name, str) or name not in CONTROLS:
            raise InputError(unknown_name("control", name, CONTROLS))
    return tuple(name for name in CONTROLS if name in names)


def weighted_index(weights: Sequence[float], chance: random.Random) -> int:
    """Draw an index, each with a probability in proportion to its weight."""
    left = chance.random() * sum(weights)
    return next((index for index, weight in enumerate(weights) if (left := left - weight) < 0), len(weights) - 1)
