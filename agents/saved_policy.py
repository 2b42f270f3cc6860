"""A trained policy: a small network that NumPy runs, and its file. Nothing here needs torch or unpickles."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cav_env.sim.features import FEATURE_NAMES, RIVAL_WIDTH, RIVALS, RIVALS_START
from cav_env.world.errors import InputError
from cav_env.world.files import written_whole

FORMAT = "cav-env policy"
FORMAT_VERSION = 1
ENVIRONMENT = "intersections_v0"

Layer = tuple[np.ndarray, np.ndarray]  # weights of (inputs, outputs), and biases


class Network(NamedTuple):
    """One encoder for every rival, pooled by the maximum; then a trunk over that and the other features."""

    encoder: list[Layer]
    trunk: list[Layer]

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        """(n, features) to (n, 1)."""
        rivals = observations[:, RIVALS_START:].reshape(-1, RIVAL_WIDTH)
        encoded = (_through(self.encoder, rivals) * rivals[:, :1]).reshape(len(observations), RIVALS, -1)
        hidden = _through(self.trunk[:-1], np.hstack((observations[:, :RIVALS_START], encoded.max(axis=1))))
        weights, biases = self.trunk[-1]
        return np.clip(hidden @ weights + biases, -1.0, 1.0)


def _through(layers: list[Layer], values: np.ndarray) -> np.ndarray:
    for weights, biases in layers:
        values = np.maximum(values @ weights + biases, 0.0)
    return values


def policy_file(path: Path) -> Path:
    """A policy is named by its file, or by the folder that holds policy.npz."""
    return path if path.is_file() or (path.suffix == ".npz" and not path.is_dir()) else path / "policy.npz"


def save_policy(file: Path, network: Network, provenance: dict[str, Any]) -> None:
    header = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "environment": ENVIRONMENT,
        "feature_names": FEATURE_NAMES,
        "layers": {part: len(layers) for part, layers in network._asdict().items()},
        "provenance": provenance,
    }
    arrays: dict[str, Any] = {"header": np.array(json.dumps(header))}
    for part, layers in network._asdict().items():
        for index, (weights, biases) in enumerate(layers):
            arrays[f"{part}_{index}_weights"], arrays[f"{part}_{index}_biases"] = weights, biases
    with written_whole(file) as stream:
        np.savez_compressed(stream, **arrays)


def load_policy(path: Path) -> Network:
    file = policy_file(path)
    if not file.is_file():
        raise InputError(f"{path}: {'this folder has no policy.npz' if path.is_dir() else 'no such file'}")
    try:
        with file.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
            return _read(archive)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except (OSError, ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{file}: not a policy saved by cav-env, or damaged") from None


def _read(archive: Any) -> Network:
    if "policy.pth" in archive:
        raise InputError(
            "loading a Stable-Baselines3 file runs its pickles; load it yourself and call cav_env.evaluate"
        )
    header = json.loads(str(archive["header"]))
    if header["format"] != FORMAT:
        raise ValueError(header["format"])
    if header["version"] > FORMAT_VERSION:
        raise InputError(f"format version {header['version']} is newer than this cav-env reads ({FORMAT_VERSION})")
    if header["environment"] != ENVIRONMENT or tuple(header["feature_names"]) != FEATURE_NAMES:
        raise InputError(f"it was trained on other observations than those of {ENVIRONMENT}")
    parts = {
        part: [(archive[f"{part}_{index}_weights"], archive[f"{part}_{index}_biases"]) for index in range(count)]
        for part, count in header["layers"].items()
    }
    network = Network(**parts)
    if not all(np.isfinite(array).all() for layers in network for layer in layers for array in layer):
        raise InputError("some of its weights are NaN or infinite")
    if network(np.ones((2, len(FEATURE_NAMES)), np.float32)).shape != (2, 1):
        raise ValueError("the layers do not fit together")
    return network
