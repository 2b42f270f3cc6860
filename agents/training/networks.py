"""The network of saved_policy.py in torch, for training."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from cav_env.agents.saved_policy import Layer, Network, own_features
from cav_env.agents.training.feature_scaling import new_scaling
from cav_env.agents.training.recipe import RECIPE, Recipe
from cav_env.sim.observing.versions import VERSION_BY_WIDTH
from cav_env.utils.jit import kernel
from cav_env.world.limits import Limits

_FIRST_ACTION = 0.5  # so that an untrained policy keeps the traffic moving
_BLOCK = 128  # rows; torch prepares its products anew for each shape that it has not seen
# Where the processor multiplies bfloat16 itself, that is three times as fast, and far finer than the exploration.
PRECISION = torch.bfloat16 if any(map(torch.cpu.get_capabilities().get, ("avx512_bf16", "amx_bf16"))) else torch.float32


class Sizes(NamedTuple):
    encoder: tuple[int, ...]
    trunk: tuple[int, ...]


SMALL, LARGE = Sizes((48, 32), (96, 64)), Sizes((80, 64), (192, 128, 64))


def new_network(
    feature_names: Sequence[str],
    limits: Limits,
    random: np.random.Generator,
    sizes: Sizes = SMALL,
    recipe: Recipe = RECIPE,
) -> Network:
    network = _untrained(new_scaling(feature_names, limits, recipe), sizes, random)
    network.trunk[-1][1][:] = _FIRST_ACTION
    return network


def new_critic(actor: Network, random: np.random.Generator) -> Network:
    """Half as wide as the actor."""
    encoder, trunk = (tuple(len(biases) // 2 for _, biases in layers) for layers in (actor.encoder, actor.trunk[:-1]))
    return _untrained(actor.scaling, Sizes(encoder[:1], trunk), random)


def _untrained(scaling: list[Layer], sizes: Sizes, random: np.random.Generator) -> Network:
    """Random weights, with an output near zero."""

    def layers(*widths: int) -> list[Layer]:
        shapes = itertools.pairwise(widths)
        return [(random.normal(0, shape[0] ** -0.5, shape).astype("f4"), np.zeros(shape[1], "f4")) for shape in shapes]

    own_width, rival_width = (len(biases) for _, biases in scaling)
    encoder, trunk = layers(rival_width, *sizes.encoder), layers(own_width + sizes.encoder[-1], *sizes.trunk, 1)
    trunk[-1][0][:] *= 0.01
    return Network(scaling, encoder, trunk)


class Scaler:
    """Observations as a network's input: the own features scaled, then each rival's, and then which are present."""

    def __init__(self, scaling: list[Layer], features: int) -> None:
        version, columns = VERSION_BY_WIDTH[features], np.arange(features)
        rivals = columns[version.rivals_start : len(version.features)].reshape(version.rivals, -1)
        present = np.eye(version.rivals, dtype=np.float32), np.zeros(version.rivals, np.float32)
        parts = [
            (own_features(columns[None])[0], scaling[0]),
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

    def __call__(self, observations: np.ndarray) -> torch.Tensor:
        inputs = np.empty((len(observations), self.width), np.float32)
        _scale(np.ascontiguousarray(observations), self._sources, self._weights, self._biases, inputs)
        return torch.from_numpy(inputs).to(PRECISION)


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
    """A trainable copy of a network, which takes a `Scaler`'s inputs. Its output is (n, 1), and not clipped."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.scaling = network.scaling
        self.encoder = nn.ModuleList(map(_linear, network.encoder))
        self.trunk = nn.ModuleList(map(_linear, network.trunk))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        own, width = (len(biases) for _, biases in self.scaling)
        rivals = (inputs.shape[1] - own) // (width + 1)
        encoded = inputs[:, own:-rivals].unflatten(1, (rivals, width)).transpose(0, 1).reshape(-1, width)
        for layer in self.encoder:
            encoded = _applied(layer, encoded).relu_()
        pooled, *others = (encoded.unflatten(0, (rivals, -1)) * inputs[:, -rivals:].T[:, :, None]).unbind()
        hidden = torch.cat((inputs[:, :own], sum(others, pooled)), dim=1)
        *layers, head = self.trunk
        for layer in layers:
            hidden = _applied(layer, hidden).relu_()
        return head(hidden.float())

    def in_blocks(self, inputs: torch.Tensor) -> np.ndarray:
        """(n,), for any n."""
        padded = nn.functional.pad(inputs, (0, 0, 0, _BLOCK - len(inputs) % _BLOCK))
        return torch.cat([self(block) for block in padded.split(8 * _BLOCK)]).numpy()[: len(inputs), 0]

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


def _applied(layer: Any, values: torch.Tensor) -> torch.Tensor:
    return nn.functional.linear(values, layer.weight.to(values.dtype), layer.bias.to(values.dtype))


def _linear(layer: Layer) -> nn.Linear:
    weights, biases = layer
    linear = nn.Linear(*weights.shape)
    linear.load_state_dict({"weight": torch.tensor(weights.T), "bias": torch.tensor(biases)})
    return linear


def _layers(linears: nn.ModuleList) -> list[Layer]:
    states = (linear.state_dict() for linear in linears)
    return [(state["weight"].numpy().T.copy(), state["bias"].numpy().copy()) for state in states]
