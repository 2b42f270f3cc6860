"""Stable-Baselines3's PPO trains our networks through this policy and this rollout buffer."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from torch import nn

from cav_env.agents.saved_policy import NeuralNetwork
from cav_env.agents.training.networks import TorchNetwork, new_optimizer


class ActorAndCritic(nn.Module):
    """This takes the place of the `MlpExtractor`. Its outputs are the mean action and the value themselves."""

    latent_dim_pi = latent_dim_vf = 1

    def __init__(self, actor: NeuralNetwork, critic: NeuralNetwork) -> None:
        super().__init__()
        self.actor, self.critic = TorchNetwork(actor), TorchNetwork(critic)

    def forward(self, observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.actor(observations), self.critic(observations)


class RivalPolicy(ActorCriticPolicy):
    """This policy starts from the networks that it is given. Its noise is set by the learner, and is not trained."""

    def __init__(self, *spaces_and_schedule: Any, actor: NeuralNetwork, critic: NeuralNetwork, **options: Any) -> None:
        self._networks = actor, critic
        super().__init__(*spaces_and_schedule, **{**options, "ortho_init": False})
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        self.log_std.requires_grad_(False)
        self.optimizer = new_optimizer(self.mlp_extractor)

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = ActorAndCritic(*self._networks)  # type: ignore[assignment]


class Decisions(NamedTuple):
    """This takes the place of a `RolloutBuffer`, and has only the rows to learn from, not every slot at every step.

    The fields are in the order of `RolloutBufferSamples`.
    """

    observations: np.ndarray
    actions: np.ndarray
    values: np.ndarray
    log_probabilities: np.ndarray
    advantages: np.ndarray
    returns: np.ndarray

    def get(self, batch_size: int) -> Iterator[RolloutBufferSamples]:
        rows = np.random.permutation(len(self.values))  # Stable-Baselines3 seeds this generator.
        for first in range(0, max(len(rows) - batch_size, 0) + 1, batch_size):
            batch = rows[first : first + batch_size]
            yield RolloutBufferSamples(*(torch.from_numpy(column.take(batch, 0)) for column in self))
