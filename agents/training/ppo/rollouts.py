"""PPO's experience. Only the steps on which a vehicle explores are rows; the others' rewards go to its last row."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_env.agents.training.difficulty import CONTESTED, EASY, NO_CHOICE
from cav_env.agents.training.environments import Environments
from cav_env.agents.training.networks import Scaler
from cav_env.agents.training.ppo.sb3_parts import ActorAndCritic, Decisions
from cav_env.agents.training.ppo.shaping import Shaping
from cav_env.utils.jit import kernel

STEPS = 64
DISCOUNT = 0.997  # for each step; with less, putting off the braking seems to pay
TRACE_DECAY = 0.9  # GAE's λ, for each choice
_EASY_ROWS_KEPT = 0.1


class Played(NamedTuple):
    """One step. The first two are by row, and the others by slot."""

    slots: np.ndarray
    values: np.ndarray
    rewards: np.ndarray
    ended: np.ndarray


class Collector:
    """Without `exact_sensors`, a vehicle that seems to have no choice may have one."""

    def __init__(
        self, envs: Environments, shaping: Shaping, scaler: Scaler, exact_sensors: bool, random: np.random.Generator
    ) -> None:
        self._envs, self._shaping, self._scaler = envs, shaping, scaler
        self._least_stakes, self._random = NO_CHOICE if exact_sensors else EASY, random

    def collect(self, networks: ActorAndCritic, noise: float) -> tuple[Decisions, int]:
        """The rows to learn from, and the count of agent-steps played."""
        envs, scaler, steps, rows, agent_steps = self._envs, self._scaler, [], [], 0
        for _ in range(STEPS):
            stakes = np.maximum(self._shaping.stakes[envs.slots], self._least_stakes)
            choosing = np.flatnonzero(stakes)
            exploring = np.flatnonzero(
                (stakes[choosing] == CONTESTED) | (self._random.random(len(choosing)) < _EASY_ROWS_KEPT)
            )
            inputs, actions = scaler(envs.observations_of(envs.slots[choosing])), np.ones(len(stakes), np.float32)
            actions[choosing] = networks.forward_actor.outputs(inputs)
            explorers, draws = choosing[exploring], self._random.standard_normal(len(exploring), np.float32)
            actions[explorers] += noise * draws
            rows.append((inputs.take(exploring, 0), actions[explorers], draws))
            slots, ended = envs.slots[explorers], envs.step(actions)
            steps.append((slots, self._shaping.rewards(), ended))
            agent_steps += len(actions)

        inputs, actions, draws = map(np.concatenate, zip(*rows, strict=True))
        values = networks.forward_critic.outputs(inputs)
        by_step = np.split(values, np.cumsum([len(slots) for slots, _, _ in steps[:-1]]))
        played = [Played(slots, own, *rest) for (slots, *rest), own in zip(steps, by_step, strict=True)]
        returns = lambda_returns(played, DISCOUNT, TRACE_DECAY)
        log_probabilities = -0.5 * draws**2 - math.log(noise * math.sqrt(math.tau))
        numbers = (actions[:, None], values, log_probabilities, returns - values, returns)
        return Decisions(inputs, *numbers), agent_steps


def lambda_returns(played: Sequence[Played], discount: float, decay: float) -> np.ndarray:
    """For all steps' rows, in order. The last row of a trip that goes on only lends its value, and gets NaN."""
    future, returns = np.full(len(played[0].rewards), np.nan), []
    for step in reversed(played):
        returns.append(np.empty(len(step.slots), np.float32))
        _step_back(step, discount, decay, future, returns[-1])
    return np.concatenate(returns[::-1])


@kernel
def _step_back(step: Played, discount: float, decay: float, future: np.ndarray, returns: np.ndarray) -> None:
    for slot in range(len(future)):
        future[slot] = step.rewards[slot] + discount * (0.0 if step.ended[slot] else future[slot])
    for row, slot in enumerate(step.slots):
        known, value = future[slot], step.values[row]
        returns[row], future[slot] = known, value if math.isnan(known) else value + decay * (known - value)
