"""The network of saved_policy.py in torch, for training."""

import copy
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from cav_env.agents.saved_policy import Layer, NeuralNetwork, own_features
from cav_env.agents.training import passes
from cav_env.agents.training.feature_scaling import new_scaling
from cav_env.agents.training.recipe import RECIPE, Recipe
from cav_env.observations.features import Observation
from cav_env.utils.jit import kernel
from cav_env.world.limits import Limits

_FIRST_ACTION = 0.5  # so that an untrained policy keeps the traffic moving
_BLOCK = 1024  # rows whose pass fits into the cache


class Sizes(NamedTuple):
    encoder: tuple[int, ...]
    trunk: tuple[int, ...]


SMALL, LARGE = Sizes((48, 32), (96, 64)), Sizes((80, 64), (192, 128, 64))


def new_network(
    reads: Observation,
    feature_names: Sequence[str],
    limits: Limits,
    random: np.random.Generator,
    sizes: Sizes = SMALL,
    recipe: Recipe = RECIPE,
) -> NeuralNetwork:
    network = _untrained(reads, new_scaling(reads, feature_names, limits, recipe), sizes, random)
    network.trunk[-1][1][:] = _FIRST_ACTION
    return network


def new_critic(actor: NeuralNetwork, random: np.random.Generator) -> NeuralNetwork:
    """Half as wide as the actor."""
    encoder, trunk = (tuple(len(biases) // 2 for _, biases in layers) for layers in (actor.encoder, actor.trunk[:-1]))
    return _untrained(actor.reads, actor.scaling, Sizes(encoder[:1], trunk), random)


def _untrained(reads: Observation, scaling: list[Layer], sizes: Sizes, random: np.random.Generator) -> NeuralNetwork:
    """Random weights, with an output near zero."""

    def layers(*widths: int) -> list[Layer]:
        shapes = itertools.pairwise(widths)
        return [(random.normal(0, shape[0] ** -0.5, shape).astype("f4"), np.zeros(shape[1], "f4")) for shape in shapes]

    own_width, rival_width = (len(biases) for _, biases in scaling)
    encoder, trunk = layers(rival_width, *sizes.encoder), layers(own_width + sizes.encoder[-1], *sizes.trunk, 1)
    trunk[-1][0][:] *= 0.01
    return NeuralNetwork(scaling, encoder, trunk, reads)


class Scaler:
    """Observations as a network's input: the own features scaled, then each rival's, and then which are present."""

    def __init__(self, network: NeuralNetwork, features: int) -> None:
        scaling, reads, columns = network.scaling, network.reads, np.arange(features)
        rivals = columns[reads.rivals_start : len(reads.features)].reshape(reads.rivals, -1)
        present = np.eye(reads.rivals, dtype=np.float32), np.zeros(reads.rivals, np.float32)
        parts = [
            (own_features(columns[None], reads)[0], scaling[0]),
            *((each, scaling[1]) for each in rivals),
            (rivals[:, 0], present),
        ]
        terms = [(sources, weights) for sources, (matrix, _) in parts for weights in matrix.T]
        most = max(np.count_nonzero(weights) for _, weights in terms)
        places = [np.argsort(weights == 0, kind="stable")[:most] for _, weights in terms]
        self._sources, self._weights = (
            np.array([term[part][chosen] for term, chosen in zip(terms, places, strict=True)], kind).T.copy()
            for part, kind in enumerate((np.uint32, np.float32))
        )
        self._biases = np.concatenate([biases for _, (_, biases) in parts])
        self.width = len(terms)

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        inputs = np.empty((len(observations), self.width), np.float32)
        _scale(np.ascontiguousarray(observations), self._sources, self._weights, self._biases, inputs)
        return inputs


@kernel
def _scale(rows: np.ndarray, sources: np.ndarray, weights: np.ndarray, biases: np.ndarray, inputs: np.ndarray) -> None:
    """Each input is a sum of so few features that a product of whole matrices would be mostly zeros."""
    for index in range(len(rows)):
        row, scaled = rows[index], inputs[index]
        for column in range(len(biases)):
            scaled[column] = biases[column]
        for term in range(len(sources)):
            for column in range(len(biases)):
                scaled[column] += weights[term, column] * row[sources[term, column]]
        for column in range(len(biases)):
            scaled[column] = min(max(scaled[column], np.float32(-1.0)), np.float32(1.0))


class TorchNetwork(nn.Module):
    """A trainable copy of a network, which takes a `Scaler`'s inputs. Its output is (n, 1), and not clipped.

    All its weights are one parameter, since an optimizer spends more on each parameter than on its numbers.
    The passes read views of that, which `deepcopy` would cut off: copy one through `export`.
    """

    def __init__(self, network: NeuralNetwork) -> None:
        super().__init__()
        layers, self.scaling = (*network.encoder, *network.trunk), network.scaling
        self.weights, self.shapes = nn.Parameter(_flat(layers)), [part.T.shape for layer in layers for part in layer]
        views = _parts(self.weights, self.shapes)  # optimizers work in place
        shared = [(weights.T, biases) for weights, biases in zip(views[::2], views[1::2], strict=True)]
        self._shared = NeuralNetwork(
            self.scaling, shared[: len(network.encoder)], shared[len(network.encoder) :], network.reads
        )

    def forward(self, inputs: np.ndarray | torch.Tensor) -> torch.Tensor:
        return _Passes.apply(self._shared, np.asarray(inputs), self.weights)

    def outputs(self, inputs: np.ndarray) -> np.ndarray:
        """(n,), with no gradient."""
        blocks = (inputs[first : first + _BLOCK] for first in range(0, max(len(inputs), 1), _BLOCK))
        return np.concatenate([passes.forward(self._shared, block).trunk[-1] for block in blocks], axis=None)

    def export(self) -> NeuralNetwork:
        return copy.deepcopy(self._shared)


class _Passes(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, network: NeuralNetwork, inputs: np.ndarray, weights: torch.Tensor) -> torch.Tensor:
        context.network, context.trace = network, passes.forward(network, inputs)
        return torch.from_numpy(context.trace.trunk[-1])

    @staticmethod
    def backward(context: Any, gradient: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        return None, None, _flat(passes.backward(context.network, context.trace, gradient.numpy()))


def new_optimizer(module: nn.Module) -> torch.optim.Optimizer:
    return torch.optim.Adam(module.parameters(), eps=1e-5, fused=True)


def optimizer_arrays(optimizer: torch.optim.Optimizer, networks: Iterable[TorchNetwork]) -> dict[str, np.ndarray]:
    """A checkpoint has Adam's state for each layer's weights, and for its biases."""
    arrays: dict[str, np.ndarray] = {}
    for network, names in _with_names(networks):
        for key, value in optimizer.state.get(network.weights, {}).items():
            parts = [value.numpy()] * len(names) if key == "step" else _parts(value, network.shapes)
            arrays |= {f"{name}_{key}": part for name, part in zip(names, parts, strict=True)}
    return arrays


def restore_optimizer(
    optimizer: torch.optim.Optimizer, networks: Iterable[TorchNetwork], arrays: Mapping[str, np.ndarray]
) -> None:
    for network, names in _with_names(networks):
        if (steps := arrays.get(f"{names[0]}_step")) is not None:  # or else it has not been trained yet
            state = optimizer.state[network.weights] = {"step": torch.tensor(steps, dtype=torch.float32).reshape(())}
            for key in ("exp_avg", "exp_avg_sq"):
                joined = np.concatenate([arrays[f"{name}_{key}"] for name in names], axis=None)
                state[key] = torch.tensor(joined, dtype=torch.float32).reshape(network.weights.shape)


def _with_names(networks: Iterable[TorchNetwork]) -> list[tuple[TorchNetwork, list[str]]]:
    numbers = itertools.count()
    return [(network, [f"adam_{next(numbers)}" for _ in network.shapes]) for network in networks]


def _flat(layers: Iterable[Layer]) -> torch.Tensor:
    """Each layer's weights by output, as torch has them, and then its biases."""
    return torch.from_numpy(np.concatenate([part.T for layer in layers for part in layer], axis=None, dtype=np.float32))


def _parts(flat: torch.Tensor, shapes: list[tuple[int, ...]]) -> list[np.ndarray]:
    pieces = flat.detach().split([math.prod(shape) for shape in shapes])
    return [piece.numpy().reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
