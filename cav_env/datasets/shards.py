"""The stored format: a manifest, and shards of whole trajectories."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cav_env.datasets.states import SparseStates
from cav_env.utils.errors import InputError
from cav_env.utils.files import written_whole

FORMAT = "cav-env dataset"
FORMAT_VERSION = 3  # Version 2 began to leave the empty slots out of `states`, and 3 to name the observation.
MANIFEST = "manifest.json"
UNFINISHED = ".unfinished"  # a folder with what a killed run needs to carry on

# A trajectory's next observations are its later ones and then this, so nothing is stored twice.
LAST_OBSERVATIONS = "last_observations"


def as_folder(name: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{name} must be a folder's path, not {given!r:.60}")
    if "\0" in str(folder := Path(given)):
        raise InputError(f"{name} cannot be {str(folder)!r}: a path holds no NUL")
    return folder


def write_shard(stream: BinaryIO, arrays: dict[str, Any]) -> None:
    """Uncompressed: zlib would take longer than all the rest of recording."""
    stored = dict(arrays)
    if (states := stored.pop("states", None)) is not None:
        stored |= states.stored()
    if (schedules := stored.pop("schedules", None)) is not None:
        bits = schedules.view(np.int64)  # in which NaN equals itself
        changed = np.append(True, (bits[1:] != bits[:-1]).any(axis=1))
        stored |= {"schedule_table": schedules[changed], "schedule_rows": changed.cumsum(dtype=np.int32) - 1}
    np.savez(stream, **stored)


def read_array(shard: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    if name == "schedules":
        return shard["schedule_table"][shard["schedule_rows"]]
    if name == "states" and name not in shard:
        return SparseStates.read(shard).dense()
    if name == "next_observations":
        following = np.roll(shard["observations"], -1, axis=0)
        following[shard["terminations"] | shard["truncations"]] = shard[LAST_OBSERVATIONS]
        return following
    return shard[name]


def length_key(name: str) -> str:
    """Which count in a shard's entry in the manifest is this array's length."""
    return "states" if name == "states" else "transitions"


def shard_name(first_episode: int, part: int) -> str:
    return f"shard-{first_episode:07d}-{part:03d}.npz"


def checksum(stream: BinaryIO) -> str:
    stream.seek(0)
    return hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]


def check_shard(file: Path, entry: dict[str, Any]) -> None:
    """`entry` is what the manifest says of it."""
    try:
        with file.open("rb") as stream:
            intact = checksum(stream) == entry["sha256"]
    except FileNotFoundError:
        raise InputError(f"{file}: this shard is missing") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    if not intact:
        raise InputError(f"{file}: this shard is damaged: its checksum is not that in the manifest")


def write_json(file: Path, value: object) -> None:
    with written_whole(file) as stream:
        stream.write(f"{json.dumps(value, indent=1, allow_nan=False)}\n".encode())
