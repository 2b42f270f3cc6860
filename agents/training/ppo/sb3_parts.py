"""A policy and a rollout buffer with which Stable-Baselines3's PPO trains our networks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from torch import nn

from cav_env.agents.saved_policy import NeuralNetwork
from cav_env.agents.training.networks import TorchNetwork, new_optimizer


class ActorAndCritic(nn.Module):
    latent_dim_pi = latent_dim_vf = 1

    def __init__(self, actor: NeuralNetwork, critic: NeuralNetwork) -> None:
        super().__init__()
        self.forward_actor, self.forward_critic = TorchNetwork(actor), TorchNetwork(critic)

    def forward(self, inputs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(inputs), self.forward_critic(inputs)


class RivalPolicy(ActorCriticPolicy):
    """Starts from the networks that it is given, which have the same scaling. The noise is set, not learned."""

    def __init__(self, *spaces_and_schedule: Any, actor: NeuralNetwork, critic: NeuralNetwork, **options: Any) -> None:
        self._networks = actor, critic
        super().__init__(*spaces_and_schedule, **{**options, "ortho_init": False})
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        self.log_std.requires_grad_(False)
        self.optimizer = new_optimizer(self.mlp_extractor)

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = ActorAndCritic(*self._networks)  # type: ignore[assignment]

    def extract_features(self, obs: Any, features_extractor: Any = None) -> Any:
        return obs  # they were scaled as they were gathered


class Decisions:
    """In place of a RolloutBuffer, which has a row for every slot at every step: only the rows to learn from."""

    def __init__(self, inputs: np.ndarray, *numbers: np.ndarray) -> None:
        """The columns are those of RolloutBufferSamples. Rows whose returns are NaN are left out."""
        self._columns, self._rows = (inputs, *numbers), np.flatnonzero(~np.isnan(numbers[4]))
        self.values, self.returns = numbers[1][self._rows], numbers[4][self._rows]

    def get(self, batch_size: int) -> Iterator[RolloutBufferSamples]:
        rows = np.random.permutation(self._rows)  # Stable-Baselines3 seeds this generator
        for first in range(0, max(len(rows) - batch_size, 0) + 1, batch_size):
            batch = rows[first : first + batch_size]
            yield RolloutBufferSamples(*(torch.from_numpy(column.take(batch, 0)) for column in self._columns))
