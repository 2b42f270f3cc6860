"""PPO's experience has a row for each step on which a vehicle explores.

The rewards of a vehicle's other steps go to its latest row.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_env.agents.training.difficulty import CONTESTED, EASY, NO_CHOICE
from cav_env.agents.training.environments import Environments
from cav_env.agents.training.ppo.sb3_parts import ActorAndCritic, Decisions
from cav_env.agents.training.ppo.shaping import Shaping
from cav_env.utils.jit import kernel

STEPS = 64
DISCOUNT = 0.997  # This is for each step. With less, putting off the braking seems to pay.
TRACE_DECAY = 0.9  # This is GAE's λ, for each row.
_EASY_ROWS_KEPT = 0.1


class Played(NamedTuple):
    """This is one step. `slots` and `values` are by row, and `rewards` and `ended` are by slot."""

    slots: np.ndarray
    values: np.ndarray
    rewards: np.ndarray
    ended: np.ndarray


class Collector:
    """A collector plays rollouts. Without `exact_sensors`, a vehicle that seems to have no choice may have one."""

    def __init__(self, envs: Environments, shaping: Shaping, exact_sensors: bool, random: np.random.Generator) -> None:
        self._envs, self._shaping, self._random = envs, shaping, random
        self._least_difficulty = NO_CHOICE if exact_sensors else EASY

    def collect(self, networks: ActorAndCritic, noise: float) -> tuple[Decisions, int]:
        """Return the rows to learn from, and the count of agent-steps played."""
        envs, played, rows, agent_steps = self._envs, [], [], 0
        if envs.rotate():
            self._shaping.fit()
        for _ in range(STEPS):
            difficulties = np.maximum(self._shaping.difficulties[envs.slots], self._least_difficulty)
            choosing = np.flatnonzero(difficulties)
            exploring = np.flatnonzero(
                (difficulties[choosing] == CONTESTED) | (self._random.random(len(choosing)) < _EASY_ROWS_KEPT)
            )
            observations, actions = envs.observations_of(envs.slots[choosing]), np.ones(len(envs.slots), np.float32)
            actions[choosing] = networks.actor.outputs(observations)
            explorers, draws = choosing[exploring], self._random.standard_normal(len(exploring), np.float32)
            actions[explorers] += noise * draws
            observations = observations.take(exploring, 0)
            values = networks.critic.outputs(observations)
            rows.append((observations, actions[explorers, None], values, draws))
            slots, ended = envs.slots[explorers], envs.step(actions)
            played.append(Played(slots, values, self._shaping.rewards(), ended))
            agent_steps += len(actions)

        returns = lambda_returns(played, DISCOUNT, TRACE_DECAY)
        known = ~np.isnan(returns)
        observations, actions, values, draws = (np.concatenate(column)[known] for column in zip(*rows, strict=True))
        log_probabilities, returns = -0.5 * draws**2 - math.log(noise * math.sqrt(math.tau)), returns[known]
        return Decisions(observations, actions, values, log_probabilities, returns - values, returns), agent_steps


def lambda_returns(played: Sequence[Played], discount: float, decay: float) -> np.ndarray:
    """Return each row's λ-return, in order. The last row of a trip that goes on only lends its value, and gets NaN."""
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
