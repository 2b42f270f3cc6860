"""A trained policy is a small network that NumPy runs. Nothing here needs torch, and loading never unpickles."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cav_env.agents.archives import Format
from cav_env.observations.catalogue import ENVIRONMENT, AnyObservation, stored_observation
from cav_env.observations.features import Observation
from cav_env.observations.users import UsersObservation
from cav_env.utils.errors import InputError
from cav_env.utils.jit import inlined, kernel

# Version 1 names its observation only by its environment, and version 3 is the first that may have attention.
POLICY_FILES = Format("policy", version=3)
MOST_SCORE = 15.0  # The scores of attention are clipped to this either way.
_CLIPPED, _RELU, _SCORES = (-1.0, 1.0), (0.0, math.inf), (-MOST_SCORE, MOST_SCORE)
_SCALING = "lenses"  # Files have this name for the two scaling layers.


class Layer(NamedTuple):
    weights: np.ndarray  # The shape is (inputs, outputs).
    biases: np.ndarray

    @property
    def width(self) -> int:
        return len(self.biases)


class Scaling(NamedTuple):
    """These first layers are never trained, and their outputs are clipped to [−1, 1]."""

    own: Layer  # This takes every feature but the rivals'.
    rival: Layer  # This takes one rival's features.


class Attention(NamedTuple):
    """With attention the encoder reads each rival beside a query, and the heads weigh equal slices of its output.

    A head's weights are the softmax of its scores and of one more score of 0, so that it may attend to nobody.
    """

    query: Layer  # This takes the vehicle's own features.
    scores: Layer  # This takes one encoded rival, and gives a score for each head.


@dataclasses.dataclass(frozen=True)
class UsersRow:
    """A network reads a user's observation as one flat row, with no rivals in it.

    A file keeps only the names, and never has anything imported. So the observation itself must be `given` again.
    """

    name: str
    features: tuple[str, ...]
    given: UsersObservation | None = None

    rivals, rival_width = 0, 1

    @property
    def rivals_start(self) -> int:
        return len(self.features)

    def check(self, offered: AnyObservation | None, whose: str) -> None:
        """Refuse all but a user's observation with these features. One object has several names, which may differ."""
        if not isinstance(offered, UsersObservation):
            raise InputError(
                f"{whose} has your own observation {self.name}, which a file never imports; "
                "give it again with --observation or observation="
            )
        if offered.feature_names != self.features:
            raise InputError(
                f"{whose} has your own observation {self.name}, with other features than {offered.name} has"
            )


Row = Observation | UsersRow


def row_of(observation: AnyObservation) -> Row:
    if isinstance(observation, Observation):
        return observation
    return UsersRow(observation.name, observation.feature_names)


def stored_row(header: Mapping[str, Any]) -> Row:
    """Return what the header of a policy or a checkpoint, or a dataset's manifest, says of its observation."""
    if header.get("observation_is_built_in", True):
        return stored_observation(header)
    return UsersRow(str(header["observation"]), tuple(header["feature_names"]))


def row_header(row: Row) -> dict[str, Any]:
    return {"observation": row.name, "observation_is_built_in": isinstance(row, Observation)}


class NeuralNetwork(NamedTuple):
    """The encoder reads each rival in turn. The trunk reads the sum of its outputs and the vehicle's own features."""

    scaling: Scaling
    encoder: list[Layer]
    trunk: list[Layer]
    reads: Row
    attention: Attention | None = None

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        """Return (n, 1) actions for (n, features) observations."""
        owners, rivals = present_rivals(observations, self.reads)
        rivals = _applied(self.scaling.rival, rivals, _CLIPPED)
        own = _applied(self.scaling.own, own_features(observations, self.reads), _CLIPPED)
        if self.attention is None:
            encoded = _through(self.encoder, rivals)
        else:
            encoded = _through(self.encoder, np.hstack((rivals, _applied(self.attention.query, own, _RELU)[owners])))
            _weigh(_applied(self.attention.scores, encoded, _SCORES), owners, encoded)
        joined = np.zeros((len(own), own.shape[1] + encoded.shape[1]), np.float32)
        _join(own, encoded, owners, joined)
        return _applied(self.trunk[-1], _through(self.trunk[:-1], joined), _CLIPPED)


def own_features(observations: np.ndarray, reads: Row) -> np.ndarray:
    """Return every column but the rivals'."""
    return np.hstack((observations[:, : reads.rivals_start], observations[:, len(reads.features) :]))


def present_rivals(observations: np.ndarray, reads: Row) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each rival that is present, the row that it is in and its features."""
    rivals = observations[:, reads.rivals_start : len(reads.features)].reshape(-1, reads.rival_width)
    present = np.flatnonzero(rivals[:, 0] > 0.0)
    return present // reads.rivals, rivals.take(present, axis=0)


@kernel
def _weigh(scores: np.ndarray, owners: np.ndarray, encoded: np.ndarray) -> None:
    """Multiply each head's slice of each encoded rival by that head's weight for the rival."""
    first, heads = 0, scores.shape[1]
    width = encoded.shape[1] // heads
    while first < len(owners):
        end = first
        while end < len(owners) and owners[end] == owners[first]:
            end += 1
        for head in range(heads):
            total = 1.0
            for rival in range(first, end):
                total += math.exp(np.float64(scores[rival, head]))
            for rival in range(first, end):
                weight = np.float32(math.exp(np.float64(scores[rival, head])) / total)
                for column in range(head * width, (head + 1) * width):
                    encoded[rival, column] *= weight
        first = end


@kernel
def _join(own: np.ndarray, encoded: np.ndarray, owners: np.ndarray, joined: np.ndarray) -> None:
    """Fill each row of `joined` with its own inputs, and then with the sum of its encoded rivals.

    A row's first rival is added last, as `np.add.reduceat` does. Another order would change published scores.
    """
    first, width = 0, own.shape[1]
    for row in range(len(own)):
        for column in range(width):
            joined[row, column] = own[row, column]
        end, sums = first, joined[row, width:]
        while end < len(owners) and owners[end] == row:
            end += 1
        for rival in range(first + 1, end + 1):
            terms = encoded[rival if rival < end else first]
            for column in range(len(sums)):
                sums[column] += terms[column]
        first = end


def _through(layers: list[Layer], values: np.ndarray) -> np.ndarray:
    for layer in layers:
        values = _applied(layer, values, _RELU)
    return values


def _width_after(layers: list[Layer], width: int) -> int:
    for weights, biases in layers:
        if biases.ndim != 1 or weights.shape != (width, len(biases)):
            raise ValueError("the layers do not fit together")
        width = len(biases)
    return width


def _applied(layer: Layer, values: np.ndarray, bounds: tuple[float, float]) -> np.ndarray:
    """Return a layer's outputs, clipped to the bounds."""
    values, weights, biases = (np.require(each, np.float32, ["C", "W"]) for each in (values, *layer))
    rows, width = values.shape
    outputs, used = np.empty((rows, _width_after([layer], width)), np.float32), np.empty(width, np.uint32)
    _apply(values, weights, biases, bounds, used, outputs)
    return outputs


@kernel
def _apply(
    values: np.ndarray, weights: np.ndarray, biases: np.ndarray, bounds: tuple, used: np.ndarray, outputs: np.ndarray
) -> None:
    low, high = np.float32(bounds[0]), np.float32(bounds[1])
    for row in range(len(values)):
        sums = outputs[row]
        for column in range(len(sums)):
            sums[column] = biases[column]
        _add_products(values[row], weights, used, sums)
        for column in range(len(sums)):
            sums[column] = min(max(sums[column], low), high)


@inlined
def _add_products(values: np.ndarray, weights: np.ndarray, used: np.ndarray, sums: np.ndarray) -> None:
    """Add `values @ weights` to the sums in one fixed order. `used` is room for the indices of the nonzero values.

    BLAS rounds a row by its place in the batch, so a failure that was found in a batch could not be replayed alone.
    """
    count = 0
    for index in range(len(values)):  # About half are zero, and a branch could not foresee which.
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
    """A saved policy has a network, the names of the features that it takes, and a record of how it was made."""

    network: NeuralNetwork
    feature_names: tuple[str, ...]
    provenance: dict[str, Any]

    @property
    def reads(self) -> AnyObservation | None:
        """This is None for a user's observation, until that is `offered`."""
        row = self.network.reads
        return row.given if isinstance(row, UsersRow) else row

    def offered(self, observation: AnyObservation) -> "SavedPolicy":
        """Return the policy as it drives in an environment with this observation."""
        row = self.network.reads
        if not isinstance(row, UsersRow):
            return self
        row.check(observation, "this policy")
        assert isinstance(observation, UsersObservation)
        return self._replace(network=self.network._replace(reads=dataclasses.replace(row, given=observation)))

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        """Return (n, 1) actions. A policy that was trained without the plan's or the light's features ignores them."""
        if isinstance(self.network.reads, UsersRow):
            return self.network(observations.reshape(len(observations), len(self.feature_names)))
        return self.network(self.network.reads.as_trained(observations, len(self.feature_names)))


def policy_file(path: Path) -> Path:
    """A policy is named by its file, or by the folder that holds policy.npz."""
    return path if path.is_file() or (path.suffix == ".npz" and not path.is_dir()) else path / "policy.npz"


def save_policy(file: Path, policy: SavedPolicy) -> None:
    header = {"environment": ENVIRONMENT, **row_header(policy.network.reads)}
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
        names, reads = tuple(header["feature_names"]), stored_row(header)
        if isinstance(reads, Observation) and names not in map(reads.names, reads.layouts.values()):
            raise InputError(f"it was trained on other features than those of this cav-env's {reads.name} observation")
        return SavedPolicy(network_from(arrays, reads, len(names)), names, dict(header["provenance"]))


def shipped_file(name: str) -> Path:
    return Path(__file__).parent / "weights" / f"{name}.npz"


def load_shipped(name: str) -> SavedPolicy:
    return load_policy(shipped_file(name))


def network_arrays(network: NeuralNetwork, prefix: str = "") -> dict[str, np.ndarray]:
    arrays = {}
    parts = {_SCALING: network.scaling, "encoder": network.encoder, "trunk": network.trunk}
    for part, layers in (parts | {"attention": network.attention or ()}).items():
        for index, (weights, biases) in enumerate(layers):
            arrays[f"{prefix}{part}_{index}_weights"], arrays[f"{prefix}{part}_{index}_biases"] = weights, biases
    return arrays


def network_from(arrays: Mapping[str, np.ndarray], reads: Row, features: int, prefix: str = "") -> NeuralNetwork:
    def layers(part: str) -> list[Layer]:
        count = sum(name.startswith(prefix + part) for name in arrays) // 2
        names = (f"{prefix}{part}_{index}" for index in range(count))
        return [Layer(_floats(arrays[f"{name}_weights"]), _floats(arrays[f"{name}_biases"])) for name in names]

    attention = Attention(*layers("attention")) if layers("attention") else None
    network = NeuralNetwork(Scaling(*layers(_SCALING)), layers("encoder"), layers("trunk"), reads, attention)
    own = _width_after([network.scaling.own], features - reads.rivals * reads.rival_width)
    query = 0 if attention is None else _width_after([attention.query], own)
    encoded = _width_after(network.encoder, _width_after([network.scaling.rival], reads.rival_width) + query)
    heads = 1 if attention is None else _width_after([attention.scores], encoded)
    if not heads or encoded % heads:
        raise ValueError("the heads do not share the encoder's output equally")
    if not network.trunk or _width_after(network.trunk, own + encoded) != 1:
        raise ValueError("the layers do not end in one output")
    return network


def _floats(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float32, casting="same_kind")
