"""The network of saved_policy.py in torch, for training."""

import itertools
from collections.abc import Sequence

import torch
from torch import nn

from cav_env.agents.saved_policy import Layer, Network
from cav_env.sim.features import FEATURE_NAMES, RIVAL_WIDTH, RIVALS, RIVALS_START

# A headway is a small part of a time difference's range, and everything hangs on it.
_GAINS = torch.tensor([5.0 if name.endswith("time_difference") else 1.0 for name in FEATURE_NAMES])


class RivalNetwork(nn.Module):
    """From observations to the trunk's last hidden layer."""

    def __init__(self, encoder_sizes: Sequence[int], trunk_sizes: Sequence[int]) -> None:
        super().__init__()
        self.encoder = _stack([RIVAL_WIDTH, *encoder_sizes])
        self.trunk = _stack([RIVALS_START + encoder_sizes[-1], *trunk_sizes])

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        observations = observations * _GAINS
        rivals = observations[:, RIVALS_START:].reshape(-1, RIVALS, RIVAL_WIDTH)
        # Half of all vehicles have no rival at all, so only the others are encoded.
        contested = rivals[:, 0, 0].nonzero()[:, 0]
        rivals = rivals[contested]
        pooled = (self.encoder(rivals) * rivals[:, :, :1]).max(dim=1).values
        pooled = pooled.new_zeros((len(observations), pooled.shape[1])).index_copy(0, contested, pooled)
        return self.trunk(torch.cat((observations[:, :RIVALS_START], pooled), dim=1))

    def export(self, head: nn.Linear) -> Network:
        """With the gains folded into the first layers."""
        encoder, trunk = _layers(self.encoder), _layers(nn.Sequential(*self.trunk, head))
        encoder[0][0][:] *= _GAINS[RIVALS_START : RIVALS_START + RIVAL_WIDTH, None].numpy()
        trunk[0][0][:RIVALS_START] *= _GAINS[:RIVALS_START, None].numpy()
        return Network(encoder, trunk)


def _stack(sizes: Sequence[int]) -> nn.Sequential:
    pairs = itertools.pairwise(sizes)
    return nn.Sequential(*(module for pair in pairs for module in (nn.Linear(*pair), nn.ReLU(inplace=True))))


def _layers(stack: nn.Sequential) -> list[Layer]:
    linear = (module for module in stack if isinstance(module, nn.Linear))
    return [(module.weight.detach().numpy().T.copy(), module.bias.detach().numpy().copy()) for module in linear]
