"""Whatever is slow to build is kept in the user's cache folder, which may be deleted or be read-only."""

import contextlib
import gzip
import hashlib
import zlib
from collections.abc import Callable
from pathlib import Path

import platformdirs

from cav_env.utils.errors import InputError
from cav_env.utils.files import written_whole

LARGEST_CACHE = 2**30  # bytes


def cached(recipe: str, build: Callable[[], bytes]) -> bytes:
    """Return what `build` returns. The `recipe` must name everything on which that depends."""
    folder = platformdirs.user_cache_path("cav-env", appauthor=False) / "roads"
    file = folder / f"{hashlib.sha256(recipe.encode()).hexdigest()}.gz"
    with contextlib.suppress(OSError, EOFError, zlib.error):  # A copy that is missing or damaged is built again.
        if data := gzip.decompress(file.read_bytes()):
            return data
    data = build()
    with contextlib.suppress(InputError, OSError):
        with written_whole(file) as stream:
            stream.write(gzip.compress(data, compresslevel=1))
        _drop_the_oldest(folder)
    return data


def _drop_the_oldest(folder: Path) -> None:
    found, size = {file: file.stat() for file in folder.glob("*.gz")}, 0
    for file in sorted(found, key=lambda file: found[file].st_mtime_ns, reverse=True):
        if (size := size + found[file].st_size) > LARGEST_CACHE:
            file.unlink(missing_ok=True)
