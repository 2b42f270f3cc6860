"""Reading a dataset. Nothing is unpickled, and each shard is checked against the manifest before it is used."""

import json
import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cav_env.datasets.shards import (
    FORMAT,
    FORMAT_VERSION,
    MANIFEST,
    UNFINISHED,
    as_folder,
    check_shard,
    length_key,
    read_array,
)
from cav_env.observations.catalogue import stored_observation
from cav_env.utils.errors import InputError, unknown_name, whole_number


class Dataset(Mapping[str, np.ndarray]):
    """Arrays by name, with a row for each transition. Each is read when it is first asked for, and then kept.

    Attributes:
        manifest: How it was made.

    Examples:
        >>> data = cav_env.datasets.record("expert", "light", episodes=1, out="demos")
        >>> sum(len(shard["rewards"]) for shard in data.shards(["rewards"])) == len(data["observations"])
        True
    """

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder, self.manifest = folder.absolute(), manifest  # arrays are read later, perhaps after a chdir
        self._arrays: dict[str, np.ndarray] = {}
        self._checked: set[str] = set()

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            self._require(name)
            self._arrays[name] = self._joined(name)
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.manifest["arrays"])

    def __len__(self) -> int:
        return len(self.manifest["arrays"])

    def __contains__(self, name: object) -> bool:
        return name in self.manifest["arrays"]

    def __repr__(self) -> str:
        return f"<Dataset of {self.manifest['transitions']:,} transitions in {self.folder}: {', '.join(self)}>"

    def shards(self, names: Iterable[str] | None = None) -> Iterator[dict[str, np.ndarray]]:
        """The arrays, a shard at a time. `state_rows` counts within the shard.

        Args:
            names: Which arrays; by default, all.
        """
        wanted = list(self if names is None else [names] if isinstance(names, str) else names)
        for name in wanted:
            self._require(name)
        return (self._read(entry, wanted) for entry in self.manifest["shards"])

    def _require(self, name: str) -> None:
        if name in self:
            return
        if name in ("states", "state_rows"):
            raise KeyError(f"{self.folder} has no {name}: it was recorded without states")
        if name in ("expert_actions", "expert_flagged", "schedules"):
            raise KeyError(f"{self.folder} has no {name}: the expert cannot drive under {self.manifest['rules']} rules")
        raise KeyError(unknown_name("array", name, self))

    def _joined(self, name: str) -> np.ndarray:
        """Filled in place, since joining the shards at the end would take twice the memory."""
        entries, whole, start, earlier_states = self.manifest["shards"], None, 0, 0
        for entry in entries:
            part = self._read(entry, [name])[name]
            if whole is None:
                whole = np.empty((sum(each[length_key(name)] for each in entries), *part.shape[1:]), part.dtype)
            if name == "state_rows":
                part, earlier_states = part + earlier_states, earlier_states + entry["states"]
            whole[start : (start := start + len(part))] = part
        assert whole is not None
        return whole

    def _read(self, entry: dict[str, Any], names: list[str]) -> dict[str, np.ndarray]:
        file = self.folder / entry["file"]
        self._check(entry)
        try:
            with file.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as shard:
                arrays = {name: read_array(shard, name) for name in names}
            if any(len(array) != entry[length_key(name)] for name, array in arrays.items()):
                raise ValueError("its length is not that in the manifest")
        except (OSError, ValueError, TypeError, KeyError, IndexError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{file}: this shard is damaged: {error}") from None
        return arrays

    def _check(self, entry: dict[str, Any]) -> None:
        if entry["file"] not in self._checked:
            check_shard(self.folder / entry["file"], entry)
            self._checked.add(entry["file"])


def load(folder: str | os.PathLike[str]) -> Dataset:
    """Open a dataset, once every shard has passed its checksum.

    Args:
        folder: That which `record` or `cav-env dataset` wrote.

    Examples:
        >>> recorded = cav_env.datasets.record("expert", "light", episodes=1, out="demos")
        >>> cav_env.datasets.load("demos")["expert_actions"].shape[1:]
        (1,)
    """
    folder = as_folder("the dataset", folder)
    dataset = Dataset(folder, read_manifest(folder))
    for entry in dataset.manifest["shards"]:
        dataset._check(entry)
    return dataset


def read_manifest(folder: Path) -> dict[str, Any]:
    file = folder / MANIFEST
    if not file.is_file():
        raise InputError(f"{folder}: {_why_no_dataset(folder)}")
    try:
        manifest = json.loads(file.read_bytes())
        if manifest["format"] != FORMAT:
            raise ValueError("it is another program's")
        if (version := whole_number("its version", manifest["version"], 1)) <= FORMAT_VERSION:
            _check_contents(manifest)
            return manifest | {"observation": stored_observation(manifest).name}
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{file}: damaged, or not a cav-env dataset's manifest: {cause}") from None
    raise InputError(
        f"{file}: format version {version} is newer than this cav-env reads ({FORMAT_VERSION}); upgrade it"
    )


def _check_contents(manifest: dict[str, Any]) -> None:
    for key, kind in (("seed", int), ("rules", str), ("scenario", dict), ("feature_names", list), ("arrays", list)):
        if not isinstance(manifest[key], kind):
            raise TypeError(f"{key} is {manifest[key]!r:.40}")
    counts = {"transitions", *map(length_key, manifest["arrays"])}
    for entry in manifest["shards"]:
        if Path(entry["file"]).name != entry["file"] or not isinstance(entry["sha256"], str):
            raise ValueError(f"{entry['file']!r:.60} is not a shard in its folder")
        if not all(isinstance(entry[count], int) and entry[count] >= 0 for count in counts):
            raise ValueError(f"the lengths of {entry['file']} are not whole numbers")
    if not manifest["shards"] or sum(entry["transitions"] for entry in manifest["shards"]) != manifest["transitions"]:
        raise ValueError("its shards do not add up to its transitions")


def _why_no_dataset(folder: Path) -> str:
    if not folder.is_dir():
        return "a dataset is a folder, not a file" if folder.exists() else "no such folder"
    if (folder / UNFINISHED).is_dir():
        return "its recording is unfinished; run the same command again to resume it"
    if any(any(folder.glob(f"{within}data/metadata.json")) for within in ("", "*/")):
        return "this is in Minari's format; open it with minari.load_dataset"
    return f"not a dataset: it has no {MANIFEST}"
