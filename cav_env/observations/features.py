"""A feature is a quantity in SI units that is scaled to lie within ±1. An observation is a row of features."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box

from cav_env.sim.view import View
from cav_env.utils.errors import InputError
from cav_env.utils.jit import inlined
from cav_env.utils.records import Array, writable_when_unpickled
from cav_env.utils.threads import WorkQueue

# The scales are fixed, so that an observation's space is the same in every scenario.
SPEED_SCALE = 30.0  # m/s
ARRIVAL_SCALE = 30.0  # s
DELAY_SCALE = 60.0  # s
LIGHT_DISTANCE_SCALE = 500.0  # m
LIGHT_TIME_SCALE = 120.0  # s
SIGNED = -math.inf
PLANNED_BOUNDARIES = 9  # These cover any path over two of the corridor's junctions.


class Feature(NamedTuple):
    """A feature's value is (quantity − centre) / reach, clipped to the range from `low` to 1."""

    name: str
    centre: float = 0.0
    reach: float = 1.0
    least: float = 0.0  # The quantity is never below this.

    @property
    def low(self) -> float:
        return max((self.least - self.centre) / self.reach, -1.0)


# The colours come first, in the order of their numbers.
LIGHT_FEATURES = (
    *map(Feature, ("light_green", "light_yellow", "light_red")),
    Feature("light_distance", 0, LIGHT_DISTANCE_SCALE),
    Feature("light_changes_in", 0, LIGHT_TIME_SCALE),
)


class Appended(NamedTuple):
    """An environment appends these groups of features to an observation that can take them, in this order."""

    plan: bool = False
    lights: bool = False


NOTHING_APPENDED = Appended()


@writable_when_unpickled
class Observed(NamedTuple):
    """A vehicle that left or crashed in the last step sees only its own last state. A human's row is zero."""

    rows: Array[Array[Array[float]]]  # (worlds, slots, features)
    rows_written: Array[int]  # By world, the rows are known to be zero from this slot on.
    neighbours: Array[Array[Array[int]]]  # (worlds, slots, 1 + rivals): the leader's slot and the rivals', or NOBODY


RowWriter = Callable[[WorkQueue, Observed], bool]  # It observes the worlds that it can take from the queue.


@dataclasses.dataclass(frozen=True, eq=False)
class Observation:
    """An observation has a vehicle's own features first, and then a block of the same features for each rival.

    Attributes:
        plan_features: `observe_plan` appends these: the slack at one or more scales, and then the planned times.
        writer: This makes one thread's writer for the worlds of a view.
        gate_features: Among humans and under lights, these two say whether there is room beyond the next gate, and how
            far short of it the vehicle could stop.
    """

    name: str
    features: tuple[Feature, ...] = dataclasses.field(repr=False)
    rivals_start: int
    rival_width: int
    plan_features: tuple[Feature, ...] = dataclasses.field(repr=False)
    writer: Callable[[View], RowWriter] = dataclasses.field(repr=False)
    gate_features: tuple[str, str] | None = dataclasses.field(default=None, repr=False)

    @functools.cached_property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.features)

    @property
    def rivals(self) -> int:
        return (len(self.features) - self.rivals_start) // self.rival_width

    @functools.cached_property
    def lights_start(self) -> int | None:
        """The light's features start at this column, if the observation always has them."""
        return self.features.index(LIGHT_FEATURES[0]) if LIGHT_FEATURES[0] in self.features else None

    @functools.cached_property
    def layouts(self) -> dict[int, Appended]:
        """A row of each of these widths has those groups appended. A network is given rows, and nothing else."""
        choices = itertools.product({False, bool(self.plan_features)}, {False, self.lights_start is None})
        return {len(self.features_with(each)): each for each in itertools.starmap(Appended, choices)}

    def features_with(self, appended: Appended) -> tuple[Feature, ...]:
        gains_lights = appended.lights and self.lights_start is None
        return self.features + self.plan_features * appended.plan + LIGHT_FEATURES * gains_lights

    def names(self, appended: Appended = NOTHING_APPENDED) -> tuple[str, ...]:
        return tuple(each.name for each in self.features_with(appended))

    def space(self, appended: Appended = NOTHING_APPENDED) -> Box:
        lows = np.array([each.low for each in self.features_with(appended)], np.float32)
        return Box(lows, np.ones_like(lows))

    def as_trained(self, rows: np.ndarray, width: int) -> np.ndarray:
        """Return (n, features) rows as a policy that takes `width` features saw them in training.

        What it never saw is left out. Where no lights are on, their features are zero.
        """
        if rows.shape[1] == width:
            return rows
        if (given := self.layouts.get(rows.shape[1])) is None:
            raise InputError(f"the observation {self.name} never has {rows.shape[1]} features")
        wanted = self.layouts[width]
        if wanted.plan and not given.plan:
            raise InputError("this policy was trained to observe the plan: add --observe-plan, or observe_plan=True")
        count = len(LIGHT_FEATURES)
        if not wanted.lights:
            return rows[:, :width]
        lights = rows[:, -count:] if given.lights else np.zeros((len(rows), count), rows.dtype)
        return np.hstack((rows[:, : width - count], lights))

    def quantity(self, name: str, rows: np.ndarray) -> np.ndarray:
        """Return one feature of some (n, features) rows, in SI units again."""
        column = self.feature_names.index(name)
        return rows[:, column] * self.features[column].reach + self.features[column].centre


def plan_features(slack_reaches: dict[str, float], centre: float, reach: float) -> tuple[Feature, ...]:
    """Return the features of a plan: its slack under each of these names and reaches, and then its times."""
    slacks = (Feature(name, 0, each, SIGNED) for name, each in slack_reaches.items())
    return (*slacks, *(Feature(f"plan_time_{index}", centre, reach) for index in range(PLANNED_BOUNDARIES)))


@inlined
def unsigned(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), 0.0), 1.0)


@inlined
def signed(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), -1.0), 1.0)
