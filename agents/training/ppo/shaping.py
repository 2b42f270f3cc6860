"""What PPO is paid. Conflicts are read from the windows observation, whatever the policy reads."""

from collections.abc import Mapping

import numpy as np

from cav_env.agents.training.difficulty import LEAD, quantity, stakes_in
from cav_env.agents.training.environments import Environments
from cav_env.envs.policy_link import PolicyLink
from cav_env.observations.windows import CONFLICT_MARGIN, WINDOWS, merge_speed_shortfall
from cav_env.scenarios.shares import has_humans
from cav_env.sim.arrays import DRIVING
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, threaded_kernel

REWARD_SCALE = 0.1  # for the critic's sake
# In seconds of delay. A collision at its full cost would drown the rest of the gradient.
_WEIGHTS = {"delay": 1.0, "collision": 40.0, "unfinished": 40.0} | dict.fromkeys(
    ("headway_breach", "gap_breach", "forced_braking"), 25.0
)
# A breach comes some 15 s after the choice that caused it, so its causes are charged for each second that they last.
_CONFLICT = 0.8  # with a rival due within the headway, and again with the leader
_SHARE_OF_THE_FIRST = 0.3  # of that, for the one who entered first, so that it is clear who yields
_MARGIN, _RAMP = 0.1, 0.3  # s outside the headway at which the charge begins, and how much later it is whole
_SLOWNESS = 2.0  # for each m/s by which v_merge at the next boundary is out of reach
_MOST_SHORTFALL = 3.0  # m/s; more than its feature shows
_CORRECTION = 3.0  # for each action that a shield changes

_WITH_EARLIER, _WITH_LATER = map(WINDOWS.feature_names.index, ("conflict_with_earlier", "conflict_with_later"))
_AS_EARLIER = tuple(WINDOWS.feature_names.index(f"rival_{rank}_conflict_as_earlier") for rank in range(WINDOWS.rivals))
_ROUNDING = 1e-5  # s, between two features of one quantity


class Shaping:
    """`chosen` weights of the reward's terms are in seconds of delay, and replace ours."""

    def __init__(self, envs: Environments, chosen: Mapping[str, float]) -> None:
        self._envs, weights = envs, _WEIGHTS | dict(chosen)
        # Among humans a vehicle must often stop and wait, which would soon cost more than a collision.
        self._slowness = [_SLOWNESS * (not has_humans(env.scenario)) for env in envs.batches]
        for env in envs.batches:
            env.reward_weights = weights
        self.stakes = np.zeros(envs.size, np.int8)  # for the coming step
        self.rewards()

    def rewards(self) -> np.ndarray:
        """By slot, for the step just made. It also sets `stakes`."""
        envs = self._envs
        rewards = envs.rewards.copy()
        for env, span, slowness in zip(envs.batches, envs.spans, self._slowness, strict=True):
            rows = PolicyLink(env).observations_in(WINDOWS)
            _charge(env.view.traffic(), env.view.track, rows, slowness, rewards[span], self.stakes[span])
        return REWARD_SCALE * rewards


@threaded_kernel
def _charge(
    traffic: Traffic, track: Track, rows: np.ndarray, slowness: float, rewards: np.ndarray, stakes: np.ndarray
) -> None:
    for world in range(len(rows)):
        for slot in traffic.order[world, : traffic.clocks[world].shown]:
            vehicle, row, place = traffic.vehicles[world, slot], rows[world, slot], world * rows.shape[1] + slot
            if vehicle.status == DRIVING and not vehicle.human:
                stakes[place] = stakes_in(row, track.step_length)
                if not vehicle.joined:
                    shortfall = min(merge_speed_shortfall(vehicle, track), _MOST_SHORTFALL)
                    rate = _CONFLICT * _conflicts(row) + slowness * shortfall
                    rewards[place] -= track.step_length * rate + _CORRECTION * vehicle.shielded


@inlined
def _conflicts(row: np.ndarray) -> float:
    lead, behind = quantity(row, LEAD), CONFLICT_MARGIN - quantity(row, _WITH_EARLIER)
    if lead <= behind + _ROUNDING:  # that feature counts the leader, which may hide a rival
        behind = CONFLICT_MARGIN
        for column in _AS_EARLIER:
            behind = min(behind, CONFLICT_MARGIN - quantity(row, column))
    ahead = CONFLICT_MARGIN - quantity(row, _WITH_LATER)
    return max(_ramp(behind), _SHARE_OF_THE_FIRST * _ramp(ahead)) + _ramp(lead)


@inlined
def _ramp(margin: float) -> float:
    return min(max((_MARGIN - margin) / _RAMP, 0.0), 1.0)
