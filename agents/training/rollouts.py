"""PPO's experience. Only the steps on which a vehicle has a choice are rows; the others' rewards go to the last row."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from cav_env.agents.training.environments import Environments
from cav_env.agents.training.networks import scaled_inputs
from cav_env.agents.training.sb3_parts import ActorAndCritic, Decisions
from cav_env.agents.training.shaping import Shaping

STEPS = 64
DISCOUNT = 0.997  # for each step; with less, putting off the braking seems to pay
TRACE_DECAY = 0.9  # GAE's λ, for each choice
_EASY_ROWS_KEPT = 0.25


class Played(NamedTuple):
    """One step. The first two are by row, and the others by slot."""

    slots: np.ndarray
    values: np.ndarray
    rewards: np.ndarray
    ended: np.ndarray


class Collector:
    def __init__(self, envs: Environments, exact_sensors: bool, random: np.random.Generator) -> None:
        self._envs, self._shaping = envs, Shaping(envs)
        self._exact_sensors, self._random = exact_sensors, random

    @torch.no_grad()
    def collect(self, networks: ActorAndCritic, noise: float) -> tuple[Decisions, int]:
        """The rows to learn from, and the count of agent-steps played."""
        envs, shaping = self._envs, self._shaping
        played, rows, agent_steps = [], [], 0
        for _ in range(STEPS):
            choosing = np.flatnonzero(shaping.has_choice() | (not self._exact_sensors))
            observations, slots = envs.observations.take(choosing, axis=0), envs.slots[choosing]
            means, values = (
                part.numpy()[:, 0] for part in networks(scaled_inputs(networks.forward_actor.scaling, observations))
            )
            draws = self._random.standard_normal(len(means), np.float32)
            actions = np.ones(len(envs.slots), np.float32)
            actions[choosing] = means + noise * draws
            rows.append((observations, actions[choosing], values, draws, shaping.is_contested()[choosing]))
            rewards, ended = envs.step(actions)
            rewards[envs.slots] -= shaping.penalties()
            played.append(Played(slots, values, rewards, ended))
            agent_steps += len(actions)

        observations, actions, values, draws, contested = map(np.concatenate, zip(*rows, strict=True))
        returns = lambda_returns(played, DISCOUNT, TRACE_DECAY)
        log_probabilities = -0.5 * draws**2 - math.log(noise * math.sqrt(math.tau))
        kept = ~np.isnan(returns) & (contested | (self._random.random(len(returns)) < _EASY_ROWS_KEPT))
        columns = (observations, actions[:, None], values, log_probabilities, returns - values, returns)
        return Decisions(*(column[kept] for column in columns)), agent_steps


def lambda_returns(played: Sequence[Played], discount: float, decay: float) -> np.ndarray:
    """For all steps' rows, in order. The last row of a trip that goes on only lends its value, and gets NaN."""
    future, returns = np.full(len(played[0].rewards), np.nan), []
    for slots, values, rewards, ended in reversed(played):
        future = rewards + discount * np.where(ended, 0.0, future)
        returns.append(known := future[slots])
        future[slots] = np.where(np.isnan(known), values, values + decay * (known - values))
    return np.concatenate(returns[::-1]).astype(np.float32)
