"""Where compiled kernels are kept, so that they cannot go stale.

numba watches only a function's own file, and misses changes in the functions that it calls. So each layer's kernels lie
in a folder that is named after all the source that they may call, and other source has another folder.
"""

import contextlib
import functools
import hashlib
import os
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

import llvmlite.binding
import numba
import platformdirs

from cav_env.utils.installation import IN_CHECKOUT, PACKAGE

_BASE_LAYERS = ("utils", "world")  # No kernel outside `scenarios` calls into that, or reads a constant of it.
_KERNEL_LAYERS = (*_BASE_LAYERS, "sim", "observations", "planning", "control")
_LAYERS_BELOW: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*_BASE_LAYERS, "scenarios", "sim", "planning"), _BASE_LAYERS),
    "observations": (*_BASE_LAYERS, "sim"),
}
_DEFINITION = re.compile(r"^@\w*kernel\ndef (\w+)", re.MULTILINE)


class CacheEntry(NamedTuple):
    """This is one kernel's place in the cache. It has the methods that numba asks of a cache locator."""

    layer: Path
    name: str

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        return cls._at(Path(source), function.__qualname__)

    @classmethod
    def _at(cls, source: Path, function: str) -> Self:
        layer = next((each for each in source.parents if each.parent in (PACKAGE, PACKAGE.parent)), source.parent)
        return cls(layer, ".".join((*source.relative_to(layer.parent).with_suffix("").parts, function)))

    def get_cache_path(self) -> str:
        """Each processor has a folder, since machines that share a home would race to number their files."""
        processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
        return str(_folder_of(self.layer) / f"{processor}-{numba.__version__}")

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_disambiguator(self) -> str:
        return self.name

    def get_source_stamp(self) -> str:
        return _folder_of(self.layer).name

    def files(self) -> list[Path]:
        return list(Path(self.get_cache_path()).glob(f"*-{self.name}.py*.nb[ic]"))

    def drop_older_source(self) -> None:
        """Delete the kernels that this layer had before its source changed."""
        folder = _folder_of(self.layer)
        for other in set(folder.parent.glob(f"{self.layer.name}-*")) - {folder}:
            shutil.rmtree(other, ignore_errors=True)

    def can_be_kept(self) -> bool:
        """Return whether the folder is there now. One that is read-only serves too, as in a container."""
        with contextlib.suppress(OSError):
            self.ensure_cache_path()
        return os.access(self.get_cache_path(), os.R_OK | os.X_OK)


@functools.cache
def cache_folder() -> Path:
    """Return the folder of this installation's kernels.

    It is never inside an installed package, where pip would leave it behind to hide a later editable install.
    """
    own = f"cav-env-{hashlib.sha256(os.fsencode(PACKAGE)).hexdigest()[:16]}"
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR, own).absolute()
    if IN_CHECKOUT and os.access(PACKAGE, os.W_OK):
        return PACKAGE / "__pycache__" / "kernels"
    return platformdirs.user_cache_path("cav-env", appauthor=False) / "kernels" / own


@functools.cache
def entries_in_source() -> frozenset[CacheEntry]:
    """Return the kernels at the top level of every module, without importing any."""
    folders = (PACKAGE, PACKAGE.parent / "agents", PACKAGE.parent / "baselines") if IN_CHECKOUT else (PACKAGE,)
    sources = (source for folder in folders for source in folder.rglob("*.py"))
    return frozenset(
        CacheEntry._at(source, name) for source in sources for name in _DEFINITION.findall(source.read_text("utf-8"))
    )


@functools.cache
def _folder_of(layer: Path) -> Path:
    callable_layers = (layer, *(PACKAGE / name for name in _LAYERS_BELOW.get(layer.name, _KERNEL_LAYERS)))
    return cache_folder() / f"{layer.name}-{hashlib.sha256(b''.join(map(_digest, callable_layers))).hexdigest()[:16]}"


@functools.cache
def _digest(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(source.read_bytes() for source in sorted(folder.rglob("*.py")))).digest()
