"""The decorators that compile our kernels, with a disk cache that cannot go stale."""

import contextlib
import functools
import gc
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile, InTreeCacheLocator, NullCache
from numba.extending import register_jitable

from cav_env.utils import compiling_ahead
from cav_env.utils.compiler import HelperCompiler, KernelCompiler, remembering_signatures
from cav_env.utils.installation import IN_CHECKOUT, PACKAGE

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a function anew for each literal or narrow integer that it is passed; this makes them all one type.
plain_int: Callable[[Any], int] = cast(Any, np.intp)

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": KernelCompiler}
_HELPER_OPTIONS = {**_OPTIONS, "pipeline_class": HelperCompiler}
_BASE_LAYERS = ("utils", "world")  # no kernel outside `scenarios` calls into that, or reads a constant of it
_KERNEL_LAYERS = (*_BASE_LAYERS, "sim", "observations", "planning", "control")
_LAYERS_BELOW: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*_BASE_LAYERS, "scenarios", "sim", "planning"), _BASE_LAYERS),
    "observations": (*_BASE_LAYERS, "sim"),
}


def _source_digest(function: Callable[..., Any]) -> bytes:
    """A hash of all the source that a kernel may call: its own layer's, and that of the layers below."""
    folder, *parents = Path(function.__code__.co_filename).parents
    layer = next((each for each in (folder, *parents) if each.parent in (PACKAGE, PACKAGE.parent)), folder)
    below = _LAYERS_BELOW.get(layer.name, _KERNEL_LAYERS)
    return hashlib.sha256(b"".join(map(_folder_digest, (layer, *(PACKAGE / name for name in below))))).digest()


@functools.cache
def _folder_digest(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(source.read_bytes() for source in sorted(folder.rglob("*.py")))).digest()


@functools.cache
def _announce_compiling() -> None:
    print("cav-env: compiling kernels; this happens once if they can be cached", file=sys.stderr, flush=True)


class _OutsideThePackage(CompileResultCacheImpl):
    """pip leaves files that it did not install, and the folder that they keep alive hides a later editable install."""

    _locator_classes = sorted(CompileResultCacheImpl._locator_classes, key=lambda kind: kind is InTreeCacheLocator)


class _StampedFiles(IndexDataCacheFile):
    """numba writes the index first, so after a failed write a new index names an old kernel. Each says what it is."""

    def __init__(self, folder: str, name: str, stamp: bytes) -> None:
        super().__init__(folder, name, stamp)
        # numba compares only this before it unpickles an index, and an old one may name classes that are gone.
        self._version = (numba.__version__, stamp)

    def save(self, key: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next run's time
            super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        with contextlib.suppress(EOFError, pickle.UnpicklingError, AttributeError, ImportError):
            if (stored := super().load(key)) is not None and stored[0] == self._source_stamp and stored[1] == key:
                return stored[2]
        return None


class _LayerCache(FunctionCache):
    """numba's own cache watches a function's file only, and misses changes in the functions that it calls."""

    _impl_class = CompileResultCacheImpl if IN_CHECKOUT else _OutsideThePackage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _source_digest(function)
        self._cache_file = _StampedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiling_ahead.wait_for(self._py_func)
        compiled = super().load_overload(signature, context)
        if compiled is None:
            _announce_compiling()
            compiling_ahead.start()
        return compiled


class _NoCache(NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce_compiling()


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is left to the user's own functions: ours read records in a way that plain Python cannot."""
    disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects that last, which the collector would go through again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled and not gc.get_freeze_count():
            gc.freeze()  # this and the next make them old at once
            gc.unfreeze()
        if was_enabled:
            gc.enable()


def _compile(function: Function, **options: bool) -> Function:
    with _jit_enabled():
        dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher.compile = _jit_enabled()(_no_collection()(dispatcher.compile))
    if options.get("_nrt") is False:  # or else code that counts references could be taken for code that does not
        dispatcher.compile = remembering_signatures()(dispatcher.compile)
    try:
        dispatcher._cache = _LayerCache(function)
    except RuntimeError:  # no cache folder can be written
        dispatcher._cache = _NoCache()
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that fills the arrays it is given. It cannot allocate, and so counts no references."""
    return _compile(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes new arrays."""
    return _compile(function)


def threaded_kernel(function: Function) -> Function:
    """A `kernel` that lets other threads run meanwhile; for short ones, that handover costs more than it gives.

    Its arguments must always have the types of its first call, because working those out costs more than a small step.
    """
    dispatcher: Any = _compile(function, _nrt=False, nogil=True)
    entry_point = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal entry_point
        if entry_point is None:
            entry_point = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return entry_point(*arguments)

    vars(call).update(py_func=function, compile=dispatcher.compile)
    return cast(Function, call)


def inlined(function: Function) -> Function:
    """A plain Python function that kernels may call too, at no cost."""
    return cast(Function, register_jitable(forceinline=True, **_HELPER_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Like `inlined`, for large or rarely called functions, where copies would only slow the compiler."""
    return cast(Function, register_jitable(forceinline=False, **_HELPER_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """Like `inlined`, for what numba cannot return from a call, such as a tuple that holds a record."""
    return cast(Function, register_jitable(inline="always", **_HELPER_OPTIONS)(function))
