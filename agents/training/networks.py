"""The networks that are trained are plain `torch.nn` modules, and `export` turns one into NumPy's for saving."""

import copy
import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from cav_env.agents.saved_policy import MOST_SCORE, Attention, Layer, NeuralNetwork, Row, Scaling

_FIRST_ACTION = 0.5  # With this, an untrained policy keeps the traffic moving.
_ROWS_AT_A_TIME = 256
_NARROWEST_HIDDEN = 16  # The layers that give the action and the scores of attention are narrower than this.
_ROUNDING = 1e-3  # This is as far as an action in NumPy may be from the same one in torch.


class Sizes(NamedTuple):
    """These are the widths of the hidden layers. A network with `heads` has attention, with a `query` this wide."""

    encoder: tuple[int, ...]
    trunk: tuple[int, ...]
    heads: int = 0
    query: int = 0


SMALL, LARGE = Sizes((48, 32), (96, 64)), Sizes((80, 64), (192, 128, 64))
ATTENDING = Sizes((64, 48), (128, 96, 64), heads=4, query=24)


class TorchNetwork(nn.Module):
    """This is a trainable copy of a `NeuralNetwork`. It maps (n, features) to (n, 1), and does not clip its output.

    With `bfloat16` it multiplies in that type, but for the scaling and the last layer, which need their precision.
    """

    def __init__(self, network: NeuralNetwork, bfloat16: bool = False) -> None:
        super().__init__()
        self.in_bfloat16 = bfloat16
        self.reads, self.scaling = network.reads, network.scaling
        self.scale_own, self.scale_rival = FixedScaling(network.scaling.own), FixedScaling(network.scaling.rival)
        self.encoder = nn.Sequential(*_hidden(network.encoder))
        self.trunk = nn.Sequential(*_hidden(network.trunk[:-1]), _linear(network.trunk[-1]))
        self.attention = nn.Sequential(*map(_linear, network.attention or ()))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        start, end = self.reads.rivals_start, len(self.reads.features)
        own = self.scale_own(torch.cat((observations[:, :start], observations[:, end:]), dim=1))
        rivals = observations[:, start:end].reshape(-1, self.reads.rival_width)
        present = torch.nonzero(rivals[:, 0] > 0.0).flatten()
        # The padding belongs to one more row than there are, whose sums are dropped.
        owners = _padded(present // self.reads.rivals, len(own))
        rivals = self.scale_rival(rivals.index_select(0, _padded(present)))
        *hidden, last = self.trunk
        with torch.autocast("cpu", torch.bfloat16, enabled=self.in_bfloat16):
            if self.in_bfloat16:
                own, rivals = own.bfloat16(), rivals.bfloat16()
            if self.attention:
                values = torch.cat((own, self._attended(own, rivals, owners)), dim=1)
            else:
                values = torch.cat((own, _sums(self.encoder(rivals), owners, len(own))[:-1]), dim=1)
            for layer in hidden:
                values = layer(values)
        return last(values.float())

    def _attended(self, own: torch.Tensor, rivals: torch.Tensor, owners: torch.Tensor) -> torch.Tensor:
        query, score = self.attention
        encoded = self.encoder(torch.cat((rivals, query(own).relu().index_select(0, owners % len(own))), dim=1))
        weights = score(encoded).clamp(-MOST_SCORE, MOST_SCORE).exp()
        weights = weights / (1.0 + _sums(weights, owners, len(own))).index_select(0, owners)
        by_head = encoded.unflatten(1, (weights.shape[1], -1)) * weights[:, :, None]
        return _sums(by_head.flatten(1), owners, len(own))[:-1]

    @torch.inference_mode()
    def outputs(self, observations: np.ndarray) -> np.ndarray:
        """Return the (n,) outputs for NumPy's rows, without a gradient."""
        return self(_padded(torch.from_numpy(observations))).numpy()[: len(observations), 0]

    def export(self) -> NeuralNetwork:
        attention = Attention(*_exported(self.attention)) if self.attention else None
        return NeuralNetwork(self.scaling, _exported(self.encoder), _exported(self.trunk), self.reads, attention)

    def check_export(self, features: int) -> None:
        """Refuse a module that was changed in a way that NumPy's network does not follow."""
        rows = np.random.default_rng(0).uniform(-1.0, 1.0, (64, features)).astype(np.float32)
        exact = copy.copy(self)
        exact.in_bfloat16 = False
        if not np.allclose(self.export()(rows)[:, 0], exact.outputs(rows).clip(-1.0, 1.0), atol=_ROUNDING):
            raise NotImplementedError("the saved policy would act otherwise; change NeuralNetwork as TorchNetwork was")


class FixedScaling(nn.Module):
    """This layer is never trained, and its output is clipped to [−1, 1]."""

    def __init__(self, layer: Layer) -> None:
        super().__init__()
        self.weights, self.biases = nn.Buffer(torch.tensor(layer.weights)), nn.Buffer(torch.tensor(layer.biases))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return torch.addmm(self.biases, features, self.weights).clamp_(-1.0, 1.0)


def _padded(rows: torch.Tensor, value: int = 0) -> torch.Tensor:
    """Return the rows with padding, because torch compiles a product anew for each count of rows that it meets."""
    return torch.cat((rows, rows.new_full((-len(rows) % _ROWS_AT_A_TIME, *rows.shape[1:]), value)))


def _sums(values: torch.Tensor, owners: torch.Tensor, rows: int) -> torch.Tensor:
    return values.new_zeros(rows + 1, values.shape[1]).index_add_(0, owners, values)


def _hidden(layers: Iterable[Layer]) -> list[nn.Module]:
    return [module for layer in layers for module in (_linear(layer), nn.ReLU(inplace=True))]


def _linear(layer: Layer) -> nn.Linear:
    linear = nn.Linear(*layer.weights.shape)
    linear.load_state_dict({"weight": torch.tensor(layer.weights.T), "bias": torch.tensor(layer.biases)})
    return linear


def _exported(modules: nn.Sequential) -> list[Layer]:
    linears = (each for each in modules if isinstance(each, nn.Linear))
    return [Layer(each.weight.detach().numpy().T.copy(), each.bias.detach().numpy().copy()) for each in linears]


def new_actor(reads: Row, scaling: Scaling, sizes: Sizes, random: np.random.Generator) -> NeuralNetwork:
    network = _untrained(reads, scaling, sizes, random)
    network.trunk[-1].biases[:] = _FIRST_ACTION
    return network


def new_critic(actor: NeuralNetwork, random: np.random.Generator) -> NeuralNetwork:
    """Return a network that is half as wide as the actor, and has one layer in its encoder."""
    encoder, trunk = (tuple(each.width // 2 for each in layers) for layers in (actor.encoder[:1], actor.trunk[:-1]))
    return _untrained(actor.reads, actor.scaling, Sizes(encoder, trunk), random)


def _untrained(reads: Row, scaling: Scaling, sizes: Sizes, random: np.random.Generator) -> NeuralNetwork:
    """Return a network with random weights and an output near zero."""

    def layers(*widths: int) -> list[Layer]:
        return [
            Layer(random.normal(0, inputs**-0.5, (inputs, outputs)).astype(np.float32), np.zeros(outputs, np.float32))
            for inputs, outputs in itertools.pairwise(widths)
        ]

    encoder = layers(scaling.rival.width + sizes.query, *sizes.encoder) if reads.rivals else []
    trunk = layers(scaling.own.width + (scaling.rival, *encoder)[-1].width, *sizes.trunk, 1)
    trunk[-1].weights[:] *= 0.01
    if not sizes.heads:
        return NeuralNetwork(scaling, encoder, trunk, reads)
    attention = Attention(*layers(scaling.own.width, sizes.query), *layers(sizes.encoder[-1], sizes.heads))
    return NeuralNetwork(scaling, encoder, trunk, reads, attention)


def new_optimizer(module: nn.Module) -> torch.optim.Optimizer:
    return torch.optim.Adam(module.parameters(), eps=1e-5, fused=True)


def new_muon(module: nn.Module) -> torch.optim.Optimizer:
    """Return Muon for the hidden layers' weights. It keeps only a short momentum, so no checkpoint stores its state."""
    weights = [each for each in module.parameters() if each.ndim == 2 and min(each.shape) >= _NARROWEST_HIDDEN]
    return torch.optim.Muon(weights, weight_decay=0.01, adjust_lr_fn="match_rms_adamw")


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
