"""PPO is paid this shaped reward. Conflicts are read from the windows observation, whatever the policy reads."""

from collections.abc import Mapping

import numpy as np

from cav_env.agents.training.difficulty import LEAD, difficulty_of, quantity
from cav_env.agents.training.environments import Environments
from cav_env.envs.policy_link import PolicyLink
from cav_env.observations.windows import CONFLICT_MARGIN, WINDOWS, merge_speed_shortfall
from cav_env.scenarios.shares import keeps_schedules
from cav_env.sim.arrays import DRIVING
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, threaded_kernel

REWARD_SCALE = 0.1  # This keeps the critic's targets small.
# These are in seconds of delay. A collision at its full cost would drown the rest of the gradient.
_WEIGHTS = {"delay": 1.0, "collision": 40.0, "unfinished": 40.0} | dict.fromkeys(
    ("headway_breach", "gap_breach", "forced_braking"), 25.0
)
# A breach comes some 15 s after the choice that caused it, so its causes are charged for each second that they last.
_CONFLICT = 0.8  # This is charged for a rival that is due within the headway, and again for the leader.
_SHARE_OF_THE_FIRST = 0.3  # The vehicle that entered first pays only this share, so that it is clear who yields.
_MARGIN, _RAMP = 0.1, 0.3  # The charge begins `_MARGIN` seconds outside the headway, and is whole `_RAMP` further in.
_SLOWNESS = 2.0  # This is charged for each m/s by which v_merge at the next boundary is out of reach.
_MOST_SHORTFALL = 3.0  # m/s
_CORRECTION = 3.0  # This is charged for each action that the shield changes.

_WITH_EARLIER, _WITH_LATER = map(WINDOWS.feature_names.index, ("conflict_with_earlier", "conflict_with_later"))
_AS_EARLIER = tuple(WINDOWS.feature_names.index(f"rival_{rank}_conflict_as_earlier") for rank in range(WINDOWS.rivals))
_ROUNDING = 1e-5  # Two features of one quantity differ by up to this many seconds.


class Shaping:
    """The `chosen` weights of the reward's terms are in seconds of delay, and replace the trainer's own."""

    def __init__(self, envs: Environments, chosen: Mapping[str, float]) -> None:
        self._envs, self._weights = envs, _WEIGHTS | dict(chosen)
        self.fit()

    def fit(self) -> None:
        """Set the weights and the `difficulties` for the batches that are now played."""
        for env in self._envs.batches:
            env.reward_weights = self._weights
        self.difficulties = np.zeros(self._envs.size, np.int8)  # These are by slot, for the coming step.
        self.rewards()

    def rewards(self) -> np.ndarray:
        """Return each slot's reward for the step just made, and set `difficulties` for the next."""
        envs = self._envs
        rewards = envs.rewards.copy()
        for link, span in zip(map(PolicyLink, envs.batches), envs.spans, strict=True):
            rows, outputs = link.observations_in(WINDOWS), (rewards[span], self.difficulties[span])
            for group in link.placement.in_play:
                # Among humans or at lights a vehicle must often wait, which would soon cost more than a collision.
                slowness = _SLOWNESS if keeps_schedules(group.view.scenario) else 0.0
                _charge(group.view.traffic(), group.view.track, group.simulator.rows, rows, slowness, *outputs)
        return REWARD_SCALE * rewards


@threaded_kernel
def _charge(
    traffic: Traffic,
    track: Track,
    worlds: np.ndarray,
    rows: np.ndarray,
    slowness: float,
    rewards: np.ndarray,
    difficulties: np.ndarray,
) -> None:
    """`traffic` is a group's, whose worlds are these `worlds` of the batch. A vacant world shows no vehicle."""
    for world, in_batch in enumerate(worlds):
        for slot in traffic.order[world, : traffic.clocks[world].shown]:
            vehicle, row, place = traffic.vehicles[world, slot], rows[in_batch, slot], in_batch * rows.shape[1] + slot
            if vehicle.status == DRIVING and not vehicle.human:
                difficulties[place] = difficulty_of(row, track.step_length)
                if not vehicle.joined:
                    shortfall = min(merge_speed_shortfall(vehicle, track), _MOST_SHORTFALL)
                    rate = _CONFLICT * _conflicts(row) + slowness * shortfall
                    rewards[place] -= track.step_length * rate + _CORRECTION * vehicle.shielded


@inlined
def _conflicts(row: np.ndarray) -> float:
    lead, behind = quantity(row, LEAD), CONFLICT_MARGIN - quantity(row, _WITH_EARLIER)
    if lead <= behind + _ROUNDING:  # That feature counts the leader, which may hide a rival.
        behind = CONFLICT_MARGIN
        for column in _AS_EARLIER:
            behind = min(behind, CONFLICT_MARGIN - quantity(row, column))
    ahead = CONFLICT_MARGIN - quantity(row, _WITH_LATER)
    return max(_ramp(behind), _SHARE_OF_THE_FIRST * _ramp(ahead)) + _ramp(lead)


@inlined
def _ramp(margin: float) -> float:
    return min(max((_MARGIN - margin) / _RAMP, 0.0), 1.0)
