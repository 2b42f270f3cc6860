"""A feature is a quantity in SI units that is scaled to lie within ±1. An observation is a row of features."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box

from cav_env.utils.jit import inlined

# The scales are fixed, so that an observation's space is the same in every scenario.
SPEED_SCALE = 30.0  # m/s
ARRIVAL_SCALE = 30.0  # s
DELAY_SCALE = 60.0  # s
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


@dataclasses.dataclass(frozen=True, eq=False)
class Observation:
    """An observation has a vehicle's own features first, and then a block of the same features for each rival.

    Attributes:
        plan_features: `observe_plan` appends these: the slack at one or more scales, and then the planned times.
        observe_directly: This kernel fills the rows from the measured state.
        observe_by_messages: This kernel fills them from what has reached each vehicle.
    """

    name: str
    features: tuple[Feature, ...] = dataclasses.field(repr=False)
    rivals_start: int
    rival_width: int
    plan_features: tuple[Feature, ...] = dataclasses.field(repr=False)
    observe_directly: Callable[..., bool] = dataclasses.field(repr=False)
    observe_by_messages: Callable[..., bool] = dataclasses.field(repr=False)

    @functools.cached_property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.features)

    @property
    def rivals(self) -> int:
        return (len(self.features) - self.rivals_start) // self.rival_width

    def names(self, observe_plan: bool) -> tuple[str, ...]:
        return self.feature_names + tuple(each.name for each in self.plan_features) * observe_plan

    def space(self, observe_plan: bool) -> Box:
        lows = np.array([each.low for each in self.features + self.plan_features * observe_plan], np.float32)
        return Box(lows, np.ones_like(lows))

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
