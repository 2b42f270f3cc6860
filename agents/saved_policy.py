"""A trained policy: a small network that NumPy runs, and its file. Nothing here needs torch or unpickles."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cav_env.agents.archives import Format
from cav_env.observations.catalogue import ENVIRONMENT, stored_observation
from cav_env.observations.features import Observation
from cav_env.utils.errors import InputError
from cav_env.utils.jit import inlined, kernel

POLICY_FILES = Format("policy", version=2)  # Version 1 names its observation only by its environment.
_STORED_PARTS = ("lenses", "encoder", "trunk")  # Files have these names for the scaling, the encoder and the trunk.

Layer = tuple[np.ndarray, np.ndarray]  # weights of (inputs, outputs), and biases


class NeuralNetwork(NamedTuple):
    """One encoder for every rival, summed over them; then a trunk over that sum and the vehicle's other features."""

    scaling: list[Layer]  # for those other features and for a rival; fixed, and clipped to [−1, 1]
    encoder: list[Layer]
    trunk: list[Layer]
    reads: Observation

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        """(n, features) to (n, 1)."""
        owners, rivals = present_rivals(observations, self.reads)
        encoded = _through(self.encoder, _clipped(self.scaling[1], rivals))
        own = _clipped(self.scaling[0], own_features(observations, self.reads))
        return _clipped(self.trunk[-1], _through(self.trunk[:-1], trunk_inputs(own, own.shape[1], encoded, owners)))


def own_features(observations: np.ndarray, reads: Observation) -> np.ndarray:
    """All but the rivals'."""
    return np.hstack((observations[:, : reads.rivals_start], observations[:, len(reads.features) :]))


def present_rivals(observations: np.ndarray, reads: Observation) -> tuple[np.ndarray, np.ndarray]:
    """For each rival that is there, the row that it is in, and its features."""
    rivals = observations[:, reads.rivals_start : len(reads.features)].reshape(-1, reads.rival_width)
    present = np.flatnonzero(rivals[:, 0] > 0.0)
    return present // reads.rivals, rivals.take(present, axis=0)


def trunk_inputs(inputs: np.ndarray, own: int, encoded: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Each row's first `own` inputs, and then the sum over its rivals."""
    joined = np.zeros((len(inputs), own + encoded.shape[1]), np.float32)
    _join(inputs, own, encoded, owners, joined)
    return joined


@kernel
def _join(inputs: np.ndarray, own: int, encoded: np.ndarray, owners: np.ndarray, joined: np.ndarray) -> None:
    """A row's first rival is added last, as `np.add.reduceat` does: another order would change published scores."""
    first = 0
    for row in range(len(inputs)):
        for column in range(own):
            joined[row, column] = inputs[row, column]
        end, sums = first, joined[row, own:]
        while end < len(owners) and owners[end] == row:
            end += 1
        for rival in range(first + 1, end + 1):
            terms = encoded[rival if rival < end else first]
            for column in range(len(sums)):
                sums[column] += terms[column]
        first = end


def _clipped(layer: Layer, values: np.ndarray) -> np.ndarray:
    return _applied(layer, values, -1.0, 1.0)


def _through(layers: list[Layer], values: np.ndarray) -> np.ndarray:
    for layer in layers:
        values = _applied(layer, values, 0.0, math.inf)
    return values


def _width_after(layers: list[Layer], width: int) -> int:
    for weights, biases in layers:
        if biases.ndim != 1 or weights.shape != (width, len(biases)):
            raise ValueError("the layers do not fit together")
        width = len(biases)
    return width


def _applied(layer: Layer, values: np.ndarray, low: float, high: float) -> np.ndarray:
    values, weights, biases = (np.require(each, np.float32, ["C", "W"]) for each in (values, *layer))
    rows, width = values.shape
    outputs, used = np.empty((rows, _width_after([(weights, biases)], width)), np.float32), np.empty(width, np.uint32)
    _apply(values, weights, biases, np.float32(low), np.float32(high), used, outputs)
    return outputs


@kernel
def _apply(
    values: np.ndarray,
    weights: np.ndarray,
    biases: np.ndarray,
    low: np.float32,
    high: np.float32,
    used: np.ndarray,
    outputs: np.ndarray,
) -> None:
    for row in range(len(values)):
        sums = outputs[row]
        for column in range(len(sums)):
            sums[column] = biases[column]
        _add_products(values[row], weights, used, sums)
        for column in range(len(sums)):
            sums[column] = min(max(sums[column], low), high)


@inlined
def _add_products(values: np.ndarray, weights: np.ndarray, used: np.ndarray, sums: np.ndarray) -> None:
    """In one fixed order. BLAS rounds a row by its place in the batch, and a failure could then not be replayed."""
    count = 0
    for index in range(len(values)):  # about half are zero, and a branch could not foresee which
        used[count] = index
        count += values[index] != 0.0
    for first in range(0, count - 3, 4):
        i, j, k, m = used[first], used[first + 1], used[first + 2], used[first + 3]
        a, b, c, d = values[i], values[j], values[k], values[m]
        for column in range(len(sums)):
            half = sums[column] + a * weights[i, column] + b * weights[j, column]
            sums[column] = half + c * weights[k, column] + d * weights[m, column]
    for index in used[count - count % 4 : count]:
        value = values[index]
        for column in range(len(sums)):
            sums[column] += value * weights[index, column]


class SavedPolicy(NamedTuple):
    """A network, the features that it takes, and how it was made."""

    network: NeuralNetwork
    feature_names: tuple[str, ...]
    provenance: dict[str, Any]

    @property
    def reads(self) -> Observation:
        return self.network.reads

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        """One that was trained without the plan ignores it."""
        if observations.shape[1] < len(self.feature_names):
            raise InputError("this policy was trained to observe the plan: add --observe-plan, or observe_plan=True")
        return self.network(observations[:, : len(self.feature_names)])


def policy_file(path: Path) -> Path:
    """A policy is named by its file, or by the folder that holds policy.npz."""
    return path if path.is_file() or (path.suffix == ".npz" and not path.is_dir()) else path / "policy.npz"


def save_policy(file: Path, policy: SavedPolicy) -> None:
    header = {"environment": ENVIRONMENT, "observation": policy.reads.name}
    POLICY_FILES.write(
        file,
        header | {"feature_names": policy.feature_names, "provenance": policy.provenance},
        network_arrays(policy.network),
    )


def load_policy(path: Path) -> SavedPolicy:
    file = policy_file(path)
    if not file.is_file():
        raise InputError(f"{path}: {'this folder has no policy.npz' if path.is_dir() else 'no such file'}")
    with POLICY_FILES.read(file) as (header, arrays):
        names, reads = tuple(header["feature_names"]), stored_observation(header)
        if names not in (reads.names(False), reads.names(True)):
            raise InputError(f"it was trained on other features than those of this cav-env's {reads.name} observation")
        return SavedPolicy(network_from(arrays, reads, len(names)), names, dict(header["provenance"]))


def load_shipped(name: str) -> SavedPolicy:
    return load_policy(Path(__file__).parent / "weights" / f"{name}.npz")


def network_arrays(network: NeuralNetwork, prefix: str = "") -> dict[str, np.ndarray]:
    arrays = {}
    for part, layers in zip(_STORED_PARTS, (network.scaling, network.encoder, network.trunk), strict=True):
        for index, (weights, biases) in enumerate(layers):
            arrays[f"{prefix}{part}_{index}_weights"], arrays[f"{prefix}{part}_{index}_biases"] = weights, biases
    return arrays


def network_from(
    arrays: Mapping[str, np.ndarray], reads: Observation, features: int, prefix: str = ""
) -> NeuralNetwork:
    def layers(part: str) -> list[Layer]:
        count = sum(name.startswith(prefix + part) for name in arrays) // 2
        names = (f"{prefix}{part}_{index}" for index in range(count))
        return [(_floats(arrays[f"{name}_weights"]), _floats(arrays[f"{name}_biases"])) for name in names]

    scaling, encoder, trunk = map(layers, _STORED_PARTS)
    network = NeuralNetwork(scaling, encoder, trunk, reads)
    own, rival = network.scaling
    joined = _width_after([own], features - reads.rivals * reads.rival_width)
    joined += _width_after([rival, *network.encoder], reads.rival_width)
    if not network.trunk or _width_after(network.trunk, joined) != 1:
        raise ValueError("the layers do not end in one output")
    return network


def _floats(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float32, casting="same_kind")
