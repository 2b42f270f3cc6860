"""The networks that are trained are plain `torch.nn` modules, and `export` turns one into NumPy's for saving."""

import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from cav_env.agents.saved_policy import Layer, NeuralNetwork, Scaling
from cav_env.observations.features import Observation

_FIRST_ACTION = 0.5  # With this, an untrained policy keeps the traffic moving.
_ROUNDING = 1e-3  # This is as far as an action in NumPy may be from the same one in torch.


class Sizes(NamedTuple):
    """These are the widths of the hidden layers."""

    encoder: tuple[int, ...]
    trunk: tuple[int, ...]


SMALL, LARGE = Sizes((48, 32), (96, 64)), Sizes((80, 64), (192, 128, 64))


class TorchNetwork(nn.Module):
    """This is a trainable copy of a `NeuralNetwork`. It maps (n, features) to (n, 1), and does not clip its output."""

    def __init__(self, network: NeuralNetwork) -> None:
        super().__init__()
        self.reads, self.scaling = network.reads, network.scaling
        self.scale_own, self.scale_rival = FixedScaling(network.scaling.own), FixedScaling(network.scaling.rival)
        self.encoder = nn.Sequential(*_hidden(network.encoder))
        self.trunk = nn.Sequential(*_hidden(network.trunk[:-1]), _linear(network.trunk[-1]))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        start, end = self.reads.rivals_start, len(self.reads.features)
        own = self.scale_own(torch.cat((observations[:, :start], observations[:, end:]), dim=1))
        rivals = observations[:, start:end].reshape(-1, self.reads.rival_width)
        present = torch.nonzero(rivals[:, 0] > 0.0).flatten()
        encoded = self.encoder(self.scale_rival(rivals.index_select(0, present)))
        sums = encoded.new_zeros(len(own), encoded.shape[1]).index_add_(0, present // self.reads.rivals, encoded)
        return self.trunk(torch.cat((own, sums), dim=1))

    @torch.inference_mode()
    def outputs(self, observations: np.ndarray) -> np.ndarray:
        """Return the (n,) outputs for NumPy's rows, without a gradient."""
        return self(torch.from_numpy(observations)).numpy()[:, 0]

    def export(self) -> NeuralNetwork:
        return NeuralNetwork(self.scaling, _exported(self.encoder), _exported(self.trunk), self.reads)

    def check_export(self, features: int) -> None:
        """Refuse a module that was changed in a way that NumPy's network does not follow."""
        rows = np.random.default_rng(0).uniform(-1.0, 1.0, (64, features)).astype(np.float32)
        if not np.allclose(self.export()(rows)[:, 0], self.outputs(rows).clip(-1.0, 1.0), atol=_ROUNDING):
            raise NotImplementedError("the saved policy would act otherwise; change NeuralNetwork as TorchNetwork was")


class FixedScaling(nn.Module):
    """This layer is never trained, and its output is clipped to [−1, 1]."""

    def __init__(self, layer: Layer) -> None:
        super().__init__()
        self.weights, self.biases = nn.Buffer(torch.tensor(layer.weights)), nn.Buffer(torch.tensor(layer.biases))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return torch.addmm(self.biases, features, self.weights).clamp_(-1.0, 1.0)


def _hidden(layers: Iterable[Layer]) -> list[nn.Module]:
    return [module for layer in layers for module in (_linear(layer), nn.ReLU(inplace=True))]


def _linear(layer: Layer) -> nn.Linear:
    linear = nn.Linear(*layer.weights.shape)
    linear.load_state_dict({"weight": torch.tensor(layer.weights.T), "bias": torch.tensor(layer.biases)})
    return linear


def _exported(modules: nn.Sequential) -> list[Layer]:
    linears = (each for each in modules if isinstance(each, nn.Linear))
    return [Layer(each.weight.detach().numpy().T.copy(), each.bias.detach().numpy().copy()) for each in linears]


def new_actor(reads: Observation, scaling: Scaling, sizes: Sizes, random: np.random.Generator) -> NeuralNetwork:
    network = _untrained(reads, scaling, sizes, random)
    network.trunk[-1].biases[:] = _FIRST_ACTION
    return network


def new_critic(actor: NeuralNetwork, random: np.random.Generator) -> NeuralNetwork:
    """Return a network that is half as wide as the actor, and has one layer in its encoder."""
    encoder, trunk = (tuple(each.width // 2 for each in layers) for layers in (actor.encoder[:1], actor.trunk[:-1]))
    return _untrained(actor.reads, actor.scaling, Sizes(encoder, trunk), random)


def _untrained(reads: Observation, scaling: Scaling, sizes: Sizes, random: np.random.Generator) -> NeuralNetwork:
    """Return a network with random weights and an output near zero."""

    def layers(*widths: int) -> list[Layer]:
        return [
            Layer(random.normal(0, inputs**-0.5, (inputs, outputs)).astype(np.float32), np.zeros(outputs, np.float32))
            for inputs, outputs in itertools.pairwise(widths)
        ]

    encoder = layers(scaling.rival.width, *sizes.encoder)
    trunk = layers(scaling.own.width + encoder[-1].width, *sizes.trunk, 1)
    trunk[-1].weights[:] *= 0.01
    return NeuralNetwork(scaling, encoder, trunk, reads)


def new_optimizer(module: nn.Module) -> torch.optim.Optimizer:
    return torch.optim.Adam(module.parameters(), eps=1e-5, fused=True)


def optimizer_arrays(optimizer: torch.optim.Optimizer) -> dict[str, np.ndarray]:
    """Return Adam's state as a checkpoint stores it, under names such as `adam_0_exp_avg` for the first parameter."""
    states = optimizer.state_dict()["state"]
    return {f"adam_{index}_{key}": value.numpy() for index, state in states.items() for key, value in state.items()}


def restore_optimizer(optimizer: torch.optim.Optimizer, arrays: Mapping[str, np.ndarray]) -> None:
    states: dict[int, dict[str, torch.Tensor]] = {}
    for name, array in arrays.items():
        _, index, key = name.split("_", 2)
        states.setdefault(int(index), {})[key] = torch.tensor(array)
    optimizer.load_state_dict(optimizer.state_dict() | {"state": states})
