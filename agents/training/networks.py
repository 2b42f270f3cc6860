"""The network of saved_policy.py in torch, for training."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from cav_env.agents.saved_policy import Layer, Network, own_features, present_rivals
from cav_env.agents.training.feature_scaling import new_scaling
from cav_env.world.limits import Limits

ENCODER_SIZES = (48, 32)
TRUNK_SIZES = (96, 64)
_FIRST_ACTION = 0.5  # so that an untrained policy keeps the traffic moving


class Inputs(NamedTuple):
    """Observations as seen through the scaling."""

    own: torch.Tensor
    rivals: torch.Tensor  # a row for each that is present
    owners: torch.Tensor  # whose rival each is


def new_network(feature_names: Sequence[str], limits: Limits, random: np.random.Generator) -> Network:
    network = untrained_behind(new_scaling(feature_names, limits), random)
    network.trunk[-1][1][:] = _FIRST_ACTION
    return network


def untrained_behind(scaling: list[Layer], random: np.random.Generator) -> Network:
    """Random weights, with an output near zero."""

    def layers(*sizes: int) -> list[Layer]:
        shapes = itertools.pairwise(sizes)
        return [(random.normal(0, shape[0] ** -0.5, shape).astype("f4"), np.zeros(shape[1], "f4")) for shape in shapes]

    own_width, rival_width = (len(biases) for _, biases in scaling)
    encoder, trunk = layers(rival_width, *ENCODER_SIZES), layers(own_width + ENCODER_SIZES[-1], *TRUNK_SIZES, 1)
    trunk[-1][0][:] *= 0.01
    return Network(scaling, encoder, trunk)


def scaled_inputs(scaling: list[Layer], observations: np.ndarray) -> Inputs:
    owners, rivals = present_rivals(observations)
    own, seen = (
        torch.addmm(torch.from_numpy(biases), torch.from_numpy(features), torch.from_numpy(weights)).clamp_(-1.0, 1.0)
        for features, (weights, biases) in zip((own_features(observations), rivals), scaling, strict=True)
    )
    return Inputs(own, seen, torch.from_numpy(owners))


class TorchNetwork(nn.Module):
    """A trainable copy of a network. Its output is (n, 1), and not clipped."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.scaling = network.scaling
        self.encoder = nn.ModuleList(map(_linear, network.encoder))
        self.trunk = nn.ModuleList(map(_linear, network.trunk))

    def forward(self, inputs: Inputs) -> torch.Tensor:
        encoded = inputs.rivals
        for layer in self.encoder:
            encoded = layer(encoded).relu_()
        pooled = encoded.new_zeros((len(inputs.own), encoded.shape[1])).index_add_(0, inputs.owners, encoded)
        hidden = torch.cat((inputs.own, pooled), dim=1)
        *layers, head = self.trunk
        for layer in layers:
            hidden = layer(hidden).relu_()
        return head(hidden)

    def export(self) -> Network:
        return Network(self.scaling, _layers(self.encoder), _layers(self.trunk))


def new_optimizer(module: nn.Module) -> torch.optim.Optimizer:
    return torch.optim.Adam(module.parameters(), eps=1e-5, fused=True)


def optimizer_arrays(optimizer: torch.optim.Optimizer) -> dict[str, np.ndarray]:
    states = optimizer.state_dict()["state"].items()
    return {f"adam_{index}_{key}": value.numpy() for index, state in states for key, value in state.items()}


def restore_optimizer(optimizer: torch.optim.Optimizer, arrays: Mapping[str, np.ndarray]) -> None:
    for index, parameter in enumerate(optimizer.param_groups[0]["params"]):
        if f"adam_{index}_step" in arrays:  # or else it has not been trained yet
            shapes = {"step": (), "exp_avg": parameter.shape, "exp_avg_sq": parameter.shape}
            optimizer.state[parameter] = {
                key: torch.tensor(arrays[f"adam_{index}_{key}"], dtype=torch.float32).reshape(shape)
                for key, shape in shapes.items()
            }


def _linear(layer: Layer) -> nn.Linear:
    weights, biases = layer
    linear = nn.Linear(*weights.shape)
    linear.load_state_dict({"weight": torch.tensor(weights.T), "bias": torch.tensor(biases)})
    return linear


def _layers(linears: nn.ModuleList) -> list[Layer]:
    states = (linear.state_dict() for linear in linears)
    return [(state["weight"].numpy().T.copy(), state["bias"].numpy().copy()) for state in states]
