"""A file that a scenario carries with it, so that its copies need no disk."""

import base64
import functools
import gzip
import hashlib
import io
import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cav_env.utils.errors import InputError
from cav_env.utils.files import LARGEST_FILE

_GZIP_MARK = b"\x1f\x8b"


@dataclass(frozen=True)
class SourceFile:
    name: str  # without its folder, which is nobody else's business
    data: bytes = field(repr=False)  # unpacked

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "SourceFile":
        """Plain or gzipped, whatever its suffix."""
        file = Path(path)
        try:
            with file.open("rb") as stream:
                data = stream.read(LARGEST_FILE + 1)
        except FileNotFoundError:
            raise InputError(f"{file}: no such file") from None
        except OSError as error:
            raise InputError(f"{file}: cannot be read: {error.strerror}") from None
        except ValueError:
            raise InputError(f"{str(file)!r}: a path cannot hold such a character") from None
        return _unpacked(file.name, data)

    @functools.cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @functools.cached_property
    def packed(self) -> bytes:
        buffer = io.BytesIO()
        with gzip.GzipFile(fileobj=buffer, mode="wb", compresslevel=6, mtime=0) as stream:  # names no system either
            stream.write(self.data)
        return buffer.getvalue()

    def embedded(self) -> dict[str, str]:
        """As plain data, which `as_source` takes."""
        return {"name": self.name, "gzip": base64.b64encode(self.packed).decode()}

    def __reduce__(self) -> tuple:
        return _unpacked, (self.name, self.packed)


def as_source(key: str, value: object) -> SourceFile:
    """The file that a setting names or embeds."""
    if isinstance(value, SourceFile):
        return value
    if isinstance(value, str | os.PathLike):
        return SourceFile.read(value)
    if not isinstance(value, Mapping) or set(value) != {"name", "gzip"}:
        raise InputError(f"{key} must be a file's path, not {value!r:.80}")
    try:
        packed = base64.b64decode(value["gzip"], validate=True)
    except (TypeError, ValueError):
        raise InputError(f"{key}: the embedded copy of {value['name']} is damaged") from None
    return _unpacked(str(value["name"]), packed)


def _unpacked(name: str, data: bytes) -> SourceFile:
    if len(data) <= LARGEST_FILE and data.startswith(_GZIP_MARK):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_FILE + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{name}: damaged gzip file: {error}") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{name}: larger than the limit of {LARGEST_FILE // 2**20} MB, unpacked")
    return SourceFile(name, data)
