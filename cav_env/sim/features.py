"""The layout of an observation. docs/environment.md defines each feature."""

import numpy as np

from cav_env.world.jit import inlined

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

# Each feature's name and lower bound. Every upper bound is 1.
_OWN = (
    ("present", 0),
    ("speed", 0),
    ("acceleration", -1),
    ("on_entry_road", 0),
    ("in_cell", 0),
    ("on_link", 0),
    ("on_exit_road", 0),
    ("distance_to_boundary", 0),
    ("distance_to_exit", 0),
    ("earliest_at_boundary", 0),
    ("latest_at_boundary", 0),
    ("time_since_boundary_passed", 0),
    ("cells_ahead", 0),
    ("turns_left", 0),
    ("turns_right", 0),
    ("later_turns_left", 0),
    ("later_turns_right", 0),
    ("delay", -1),
    ("headway_breach", 0),
    ("gap_breach", 0),
)
_LEADER = (
    ("present", 0),
    ("gap", 0),
    ("speed", 0),
    ("acceleration", -1),
    ("time_difference", -1),
    ("stopping_margin", -1),
)
_RIVAL = (
    ("present", 0),
    ("time_difference", -1),
    ("own_earliest", -1),
    ("own_latest", -1),
    ("earliest", -1),
    ("latest", -1),
    ("entered_first", 0),
    ("acceleration", -1),
    ("speed", 0),
    ("merges", 0),
)
_ALL = (
    *_OWN,
    *((f"leader_{name}", low) for name, low in _LEADER),
    *((f"rival_{rival}_{name}", low) for rival in range(RIVALS) for name, low in _RIVAL),
)

FEATURE_NAMES = tuple(name for name, _ in _ALL)
FEATURE_LOWS = np.array([low for _, low in _ALL], np.float32)
LEADER_START = len(_OWN)
RIVALS_START = LEADER_START + len(_LEADER)
RIVAL_WIDTH = len(_RIVAL)
FEATURE_COUNT = len(_ALL)


@inlined
def unsigned(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), 0.0), 1.0)


@inlined
def signed(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), -1.0), 1.0)
