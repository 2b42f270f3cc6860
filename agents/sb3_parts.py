"""A policy and a rollout buffer for Stable-Baselines3 that spend nothing on empty rows."""

from collections.abc import Generator

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from torch import nn

from cav_env.agents.networks import RivalNetwork
from cav_env.agents.saved_policy import Network

ENCODER_SIZES = (32, 32)
TRUNK_SIZES = (64, 64)


class _ActorAndCritic(nn.Module):
    latent_dim_pi = latent_dim_vf = TRUNK_SIZES[-1]

    def __init__(self) -> None:
        super().__init__()
        self.forward_actor = RivalNetwork(ENCODER_SIZES, TRUNK_SIZES)
        self.forward_critic = RivalNetwork(ENCODER_SIZES, TRUNK_SIZES)

    def forward(self, observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)


class RivalPolicy(ActorCriticPolicy):
    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _ActorAndCritic()  # type: ignore[assignment]

    def forward(
        self, obs: torch.Tensor, deterministic: bool = False
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        rows = obs[:, 0].nonzero()[:, 0]
        if len(rows) == 0:
            rows = rows.new_zeros(1)
        actions, values, log_probabilities = (
            part.new_zeros((len(obs), *part.shape[1:])).index_copy(0, rows, part)
            for part in super().forward(obs[rows], deterministic)
        )
        return actions, values, log_probabilities

    def export(self) -> Network:
        return self.mlp_extractor.forward_actor.export(self.action_net)  # type: ignore[attr-defined]


class OccupiedRowsBuffer(RolloutBuffer):
    """Trains only on rows that held a vehicle, which the first feature marks."""

    def get(self, batch_size: int | None = None) -> Generator[RolloutBufferSamples, None, None]:
        if not self.generator_ready:
            occupied = self.observations[:, :, 0] > 0
            for name in ("observations", "actions", "values", "log_probs", "advantages", "returns"):
                setattr(self, name, getattr(self, name)[occupied])
            self.generator_ready = True
        rows = np.random.permutation(len(self.observations))  # Stable-Baselines3 seeds this generator
        for batch in np.array_split(rows, max(len(rows) // (batch_size or len(rows)), 1)):
            yield self._get_samples(batch)
