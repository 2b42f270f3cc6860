"""A policy's or a checkpoint's file holds NumPy arrays and a JSON header. Nothing is ever unpickled."""

import contextlib
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cav_env.utils.errors import InputError
from cav_env.utils.files import written_whole

_DAMAGE = (OSError, ValueError, KeyError, TypeError, IndexError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Format(NamedTuple):
    """A format writes files of its `version`, and reads those of that version and of every earlier one."""

    kind: str
    version: int

    def write(self, file: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
        text = json.dumps({"format": f"cav-env {self.kind}", "version": self.version, **header})
        with written_whole(file) as stream:
            np.savez_compressed(stream, header=np.array(text), **arrays)

    @contextlib.contextmanager
    def read(self, file: Path) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
        """Yield the header and the arrays.

        If the caller's block cannot make sense of them, the error names the file.
        """
        try:
            with file.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
                header = self._header(archive)
                arrays = {name: archive[name] for name in archive if name != "header"}
            if not all(np.isfinite(array).all() for array in arrays.values()):
                raise InputError("some of its weights are NaN or infinite")
            yield header, arrays
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        except _DAMAGE:
            raise InputError(f"{file}: not a {self.kind} saved by cav-env, or damaged") from None

    def _header(self, archive: Any) -> dict[str, Any]:
        if "policy.pth" in archive:
            raise InputError(
                "loading a Stable-Baselines3 file runs its pickles; load it yourself and call cav_env.evaluate"
            )
        header = json.loads(str(archive["header"]))
        if header["format"] != f"cav-env {self.kind}":
            raise ValueError(header["format"])
        if header["version"] > self.version:
            raise InputError(f"format version {header['version']} is newer than this cav-env reads ({self.version})")
        return header
