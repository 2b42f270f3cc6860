"""A dataset's folder while it is being recorded: claiming it, and what a killed run left there."""

import contextlib
import json
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cav_env.datasets.shards import MANIFEST, UNFINISHED, check_shard, write_json
from cav_env.utils.errors import InputError
from cav_env.utils.files import check_writable, written_whole

_SETTINGS = "settings.json"
_LOCK = ".recording.lock"


class Receipt(NamedTuple):
    """A batch of episodes whose shards are all written."""

    shards: list[dict[str, Any]]  # their entries in the manifest
    arrays: list[str]
    opening: str
    lights_on: bool
    trips: list[np.ndarray]


@contextlib.contextmanager
def claimed(folder: Path, settings: dict[str, Any]) -> Iterator[None]:
    """For a new recording, or to resume one with the same settings. Nothing else in the folder is ever touched."""
    work = folder / UNFINISHED
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a dataset is a folder, but this is a file")
    check_writable(work / _SETTINGS)
    with _made(folder), _locked(folder):
        if (folder / MANIFEST).exists() or (folder / "data" / "metadata.json").exists():
            raise InputError(f"{folder} already holds a dataset, which is never overwritten; choose another folder")
        if (work / _SETTINGS).exists():
            _check_same(folder, settings)
            for draft in folder.glob(".*.part"):
                draft.unlink()
        elif any(entry.name not in (UNFINISHED, _LOCK) for entry in folder.iterdir()):
            raise InputError(f"{folder} is not empty; a dataset needs a folder of its own")
        else:
            write_json(work / _SETTINGS, settings)
        try:
            yield
        except BaseException:
            if not any(work.glob("*.npz")):  # with nothing to resume, a corrected command must not be refused
                _clear(folder)
            raise
        shutil.rmtree(work)


def _clear(folder: Path) -> None:
    for file in (*folder.glob("shard-*.npz"), *folder.glob(".shard-*.part")):
        file.unlink(missing_ok=True)
    shutil.rmtree(folder / UNFINISHED, ignore_errors=True)


@contextlib.contextmanager
def _made(folder: Path) -> Iterator[None]:
    """The folders that this makes go again if they are left empty."""
    new = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        for each in new:
            with contextlib.suppress(OSError):
                each.rmdir()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    import filelock  # slow, and only recording needs it

    lock = filelock.FileLock(folder / _LOCK)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"{folder}: another run is recording into it") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be locked against other runs: {error.strerror}") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            (folder / _LOCK).unlink()  # while it is held: filelock tries again if it gets a file that is gone
        lock.release()


def _check_same(folder: Path, settings: dict[str, Any]) -> None:
    file = folder / UNFINISHED / _SETTINGS
    try:
        earlier = dict(json.loads(file.read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{file}: damaged, so the recording cannot be resumed; choose another folder") from None
    for key, value in json.loads(json.dumps(settings)).items():
        if earlier.get(key) != value:
            values = f" ({earlier.get(key)}, not {value})" if len(f"{earlier.get(key)}{value}") < 100 else ""
            raise InputError(
                f"{folder} holds an unfinished recording that differs in {key}{values}; "
                "repeat its command to resume it, or choose another folder"
            )


def _receipt_file(folder: Path, batch: range) -> Path:
    return folder / UNFINISHED / f"{batch.start}.npz"


def save_receipt(folder: Path, batch: range, receipt: Receipt) -> None:
    with written_whole(_receipt_file(folder, batch)) as stream:
        lengths = [len(trips) for trips in receipt.trips]
        np.savez(stream, header=json.dumps(receipt[:-1]), trips=np.concatenate(receipt.trips), lengths=lengths)


def discard_receipts(folder: Path) -> None:
    """So that nothing is left to resume."""
    for file in (folder / UNFINISHED).glob("*.npz"):
        file.unlink()


def earlier_receipt(folder: Path, batch: range, shard_folder: Path) -> Receipt | None:
    """None if the batch is still to be played, or if a crash damaged any of its files."""
    try:
        with _receipt_file(folder, batch).open("rb") as stream, np.lib.npyio.NpzFile(stream) as saved:
            trips = np.split(saved["trips"], saved["lengths"].cumsum()[:-1])
            receipt = Receipt._make((*json.loads(str(saved["header"])), trips))
        for entry in receipt.shards:
            check_shard(shard_folder / entry["file"], entry)
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    return receipt
