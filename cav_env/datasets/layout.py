"""The stored format: a manifest, and shards of whole trajectories."""

import hashlib
import json
from pathlib import Path
from typing import Any, BinaryIO

from cav_env.world.errors import InputError
from cav_env.world.files import written_whole

FORMAT = "cav-env dataset"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"
UNFINISHED = ".unfinished"  # a folder with what a killed run needs to carry on

# Tables with rows of their own, and the array that gives each transition's row in them.
TABLES = {"schedules": "schedule_rows", "states": "state_rows"}
# A trajectory's next observations are its later ones and then this, so nothing is stored twice.
LAST_OBSERVATIONS = "last_observations"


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
