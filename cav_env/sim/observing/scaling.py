"""The layout of -v0's observation. docs/v0.md defines each feature."""

import math
from typing import NamedTuple

from cav_env.utils.jit import inlined

RIVALS = 6

# Fixed scales, so that the space is the same in every scenario. Scaled values are clipped to the bounds.
SPEED_SCALE = 30.0  # m/s
DISTANCE_SCALE = 300.0  # m
PATH_SCALE = 1000.0  # m
GAP_SCALE = 100.0  # m
ARRIVAL_SCALE = 30.0  # s
DIFFERENCE_SCALE = 10.0  # s
DELAY_SCALE = 60.0  # s
CELLS_SCALE = 6.0

SIGNED = -math.inf


class Feature(NamedTuple):
    """(quantity − centre) / reach, clipped to [`low`, 1]."""

    name: str
    centre: float = 0.0
    reach: float = 1.0
    least: float = 0.0  # that the quantity can be

    @property
    def low(self) -> float:
        return max((self.least - self.centre) / self.reach, -1.0)


_OWN = (
    Feature("present"),
    Feature("speed", 0, SPEED_SCALE),
    Feature("acceleration", 0, 1, SIGNED),
    *map(Feature, ("on_entry_road", "in_cell", "on_link", "on_exit_road")),
    Feature("distance_to_boundary", 0, DISTANCE_SCALE),
    Feature("distance_to_exit", 0, PATH_SCALE),
    Feature("earliest_at_boundary", 0, ARRIVAL_SCALE),
    Feature("latest_at_boundary", 0, ARRIVAL_SCALE),
    Feature("time_since_boundary_passed", 0, DIFFERENCE_SCALE),
    Feature("cells_ahead", 0, CELLS_SCALE),
    *map(Feature, ("turns_left", "turns_right", "later_turns_left", "later_turns_right")),
    Feature("delay", 0, DELAY_SCALE, SIGNED),
    Feature("headway_breach"),
    Feature("gap_breach"),
)
_LEADER = (
    Feature("present"),
    Feature("gap", 0, GAP_SCALE),
    Feature("speed", 0, SPEED_SCALE),
    Feature("acceleration", 0, 1, SIGNED),
    Feature("time_difference", 0, DIFFERENCE_SCALE, SIGNED),
    Feature("stopping_margin", 0, GAP_SCALE, SIGNED),
)
_RIVAL = (
    Feature("present"),
    Feature("time_difference", 0, DIFFERENCE_SCALE, SIGNED),
    *(Feature(name, 0, ARRIVAL_SCALE, SIGNED) for name in ("own_earliest", "own_latest", "earliest", "latest")),
    Feature("entered_first"),
    Feature("acceleration", 0, 1, SIGNED),
    Feature("speed", 0, SPEED_SCALE),
    Feature("merges"),
)
FEATURES = (
    *_OWN,
    *(each._replace(name=f"leader_{each.name}") for each in _LEADER),
    *(each._replace(name=f"rival_{rank}_{each.name}") for rank in range(RIVALS) for each in _RIVAL),
)

FEATURE_NAMES = tuple(each.name for each in FEATURES)
LEADER_START = len(_OWN)
RIVALS_START = LEADER_START + len(_LEADER)
RIVAL_WIDTH = len(_RIVAL)
FEATURE_COUNT = len(FEATURES)


@inlined
def unsigned(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), 0.0), 1.0)


@inlined
def signed(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), -1.0), 1.0)
