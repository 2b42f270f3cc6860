"""What PPO is paid, and which steps it need not look at. All of it is read from the observations."""

from collections.abc import Mapping

import numpy as np

from cav_env.agents.training.environments import Environments
from cav_env.envs.terms import FORCED_BRAKING, terms_of
from cav_env.scenarios.shares import has_humans
from cav_env.sim.observing.features_v0 import DIFFERENCE_SCALE, FEATURE_NAMES, RIVALS
from cav_env.sim.observing.scaling import ARRIVAL_SCALE, SPEED_SCALE
from cav_env.sim.observing.versions import Version

REWARD_SCALE = 0.1  # for the critic's sake
# In seconds of delay. A collision at its full cost would drown the rest of the gradient.
_COSTS = {"delay": 1.0, "collision": 40.0, "unfinished": 40.0}
_COSTS |= dict.fromkeys(("headway_breach", "gap_breach", FORCED_BRAKING), 25.0)
# A breach comes some 15 s after the choice that caused it, so its two causes are charged as they arise.
_CONFLICT_COST = 0.8  # for each second with a rival due within the headway, and again for the leader
_SHARE_OF_THE_FIRST = 0.3  # what the one who entered first pays of that, so that it is clear who yields
_CONFLICT_MARGIN, _CONFLICT_RAMP = 0.1, 0.3  # s; it starts this far outside the headway, and is whole this much later
_SLOWNESS_COST = 2.0  # for each second, and each m/s by which v_merge at the next boundary is out of reach
_MOST_SLOWNESS = 3.0  # m/s
_NO_SLACK = 1e-3  # s
_NEAR = 2.0  # headways

_SPEED, _EARLIEST, _LATEST, _LEADER, _LEAD = map(
    FEATURE_NAMES.index,
    ("speed", "earliest_at_boundary", "latest_at_boundary", "leader_present", "leader_time_difference"),
)
_RIVALS, _DIFFERENCES, _ENTERED_FIRST = (
    [FEATURE_NAMES.index(f"rival_{rival}_{name}") for rival in range(RIVALS)]
    for name in ("present", "time_difference", "entered_first")
)


def reward_weights(version: Version, chosen: Mapping[str, float]) -> dict[str, float]:
    """For the environment. The user's `chosen` ones are in seconds of delay too, and replace ours."""
    costs = {**_COSTS, **chosen}
    return {name: REWARD_SCALE * cost for name, cost in costs.items() if name in terms_of(version).names}


class Shaping:
    """Each method gives a value for each of the environments' present rows."""

    def __init__(self, envs: Environments) -> None:
        self._envs = envs
        self._step_length = envs.by_slot(lambda scenario: scenario.step_length)
        self._headway = envs.by_slot(lambda scenario: scenario.limits.headway)
        self._merge_speed = envs.by_slot(lambda scenario: scenario.limits.merge_speed)
        self._push = envs.by_slot(lambda scenario: scenario.limits.max_acceleration)
        # Among humans a vehicle must often stop and wait, and a few seconds of that would cost more than a collision.
        self._slowness_cost = envs.by_slot(lambda scenario: 0.0 if has_humans(scenario) else _SLOWNESS_COST)

    def penalties(self) -> np.ndarray:
        rows, slots = self._envs.measurements, self._envs.slots
        clear = self._headway[slots] + _CONFLICT_MARGIN
        shares = np.where(rows.T[_ENTERED_FIRST] > 0.0, 1.0, _SHARE_OF_THE_FIRST)
        conflict = (shares * _ramp(clear - _times_to_rivals(rows))).max(axis=0) + _ramp(clear - _time_to_leader(rows))
        reachable = SPEED_SCALE * rows[:, _SPEED] + self._push[slots] * ARRIVAL_SCALE * rows[:, _EARLIEST]
        slowness = np.clip(self._merge_speed[slots] - reachable, 0.0, _MOST_SLOWNESS)
        # A feature at its bound was clipped, and says too little.
        slowness *= np.maximum(rows[:, _SPEED], rows[:, _EARLIEST]) < 1.0
        rate = _CONFLICT_COST * conflict + self._slowness_cost[slots] * slowness
        return REWARD_SCALE * self._step_length[slots] * rate

    def has_choice(self) -> np.ndarray:
        """False where the speed envelope brakes the vehicle so hard that no action can delay its arrival."""
        rows, slots = self._envs.measurements, self._envs.slots
        earliest, latest = ARRIVAL_SCALE * rows[:, _EARLIEST], ARRIVAL_SCALE * rows[:, _LATEST]
        return (latest - earliest > _NO_SLACK) | (earliest <= self._step_length[slots]) | (rows[:, _LATEST] >= 1.0)

    def is_contested(self) -> np.ndarray:
        """Whether a rival or the leader is near in time."""
        rows = self._envs.measurements
        nearest = np.minimum(_times_to_rivals(rows).min(axis=0), _time_to_leader(rows))
        return nearest < _NEAR * self._headway[self._envs.slots]


def _times_to_rivals(rows: np.ndarray) -> np.ndarray:
    """(rivals, rows)."""
    return np.where(rows.T[_RIVALS] > 0.0, DIFFERENCE_SCALE * np.abs(rows.T[_DIFFERENCES]), np.inf)


def _time_to_leader(rows: np.ndarray) -> np.ndarray:
    return np.where(rows[:, _LEADER] > 0.0, -DIFFERENCE_SCALE * rows[:, _LEAD], np.inf)


def _ramp(overlap: np.ndarray) -> np.ndarray:
    return np.clip(overlap / _CONFLICT_RAMP, 0.0, 1.0)
