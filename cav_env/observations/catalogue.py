"""The versions of the environment. In the simulator they differ in what a vehicle sees, and in `expected_noise`."""

import dataclasses
import functools

import numpy as np

from cav_env.observations import features_v0, features_v1
from cav_env.observations.features import SIGNED, Feature
from cav_env.utils.errors import InputError, unknown_name

PLANNED_BOUNDARIES = 9  # all of any path over two junctions


@dataclasses.dataclass(frozen=True, eq=False)
class Version:
    number: int
    features: tuple[Feature, ...] = dataclasses.field(repr=False)
    rivals_start: int  # the rivals are the last features
    rival_width: int
    plan_features: tuple[Feature, ...]  # what `observe_plan` appends: the slack at some scales, then the times

    def __reduce__(self) -> tuple:
        return named_version, (self.label,)

    @functools.cached_property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.features)

    @property
    def label(self) -> str:
        return f"v{self.number}"

    @property
    def name(self) -> str:
        return f"intersections_{self.label}"

    @property
    def rivals(self) -> int:
        return (len(self.features) - self.rivals_start) // self.rival_width

    def quantity(self, name: str, rows: np.ndarray) -> np.ndarray:
        """One of the features of (n, features), in SI units again."""
        column = self.feature_names.index(name)
        return rows[:, column] * self.features[column].reach + self.features[column].centre

    def names(self, observe_plan: bool) -> tuple[str, ...]:
        return self.feature_names + tuple(each.name for each in self.plan_features) * observe_plan


def _plan_features(slack_reaches: dict[str, float], centre: float, reach: float) -> tuple[Feature, ...]:
    slacks = (Feature(name, 0, each, SIGNED) for name, each in slack_reaches.items())
    return (*slacks, *(Feature(f"plan_time_{index}", centre, reach) for index in range(PLANNED_BOUNDARIES)))


V0 = Version(
    0,
    features_v0.FEATURES,
    features_v0.RIVALS_START,
    features_v0.RIVAL_WIDTH,
    _plan_features({"plan_slack": features_v0.DIFFERENCE_SCALE}, 0, 120),
)
V1 = Version(
    1,
    features_v1.FEATURES,
    features_v1.RIVALS_START,
    features_v1.RIVAL_WIDTH,
    _plan_features({"plan_slack": 2, "plan_slack_fine": 0.2}, 60, 60),
)
VERSIONS = (V0, V1)
VERSION_BY_WIDTH = {len(version.names(plan)): version for version in VERSIONS for plan in (False, True)}


def named_version(name: object) -> Version:
    """From "v1" or "intersections_v1"."""
    for version in VERSIONS:
        if name in (version.label, version.name):
            return version
    raise InputError(unknown_name("env", name, (version.label for version in VERSIONS)))
