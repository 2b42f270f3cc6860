"""The decorators that compile our kernels with numba, and say so when they do."""

import contextlib
import functools
import gc
import pickle
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.extending import models, register_model, typeof_impl

from cav_env.utils.kernel_cache import CacheEntry, entries_in_source

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a function anew for each kind of integer that it is passed; this makes them all one type.
plain_int: Callable[[Any], int] = cast(Any, np.intp)

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_IN_FULL = {"OPT": numba.config.OPT, "SLP_VECTORIZE": 1}
# An inlined function never runs on its own, and its copies are optimised in full with their callers.
_LIGHTLY = {"OPT": 1, "SLP_VECTORIZE": 0}
_entries: dict[Callable[..., Any], CacheEntry] = {}  # These are the kernels imported so far, by their functions.
_compiled_here: set[CacheEntry] = set()


def all_kernels() -> set[CacheEntry]:
    return {*entries_in_source(), *_entries.values()}


def kernels_left() -> set[CacheEntry]:
    """Return the kernels that are neither in the cache nor compiled by this process."""
    return {each for each in all_kernels() - _compiled_here if not each.files()}


class _Progress(event.Listener):
    """numba tells this of each function that it has not found in a cache."""

    def on_start(self, started: Any) -> None:
        if (entry := _entries.get(started.data["dispatcher"].py_func)) is not None:
            entry.drop_older_source()
            _compiled_here.add(entry)
            left = f"{len(kernels_left())} of {len(all_kernels())} kernels left for `cav-env compile`"
            print(f"cav-env: compiling {entry.name} ({left})", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Progress())


@contextlib.contextmanager
def _configured(**settings: object) -> Iterator[None]:
    """Change some of numba's settings for our own functions only."""
    before = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(before)


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects that last, which the collector would go through again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled and not gc.get_freeze_count():
            gc.freeze()  # This and the next make them old at once.
            gc.unfreeze()
        if was_enabled:
            gc.enable()


def _compile(function: Function, **options: bool) -> Function:
    """NUMBA_DISABLE_JIT is left to the user's own functions: ours read records in a way that plain Python cannot."""
    entry = _entries[function] = CacheEntry.from_function(function, function.__code__.co_filename)
    with _configured(DISABLE_JIT=0, CACHE_LOCATOR_CLASSES=f"{CacheEntry.__module__}.{CacheEntry.__name__}"):
        dispatcher = numba.njit(cache=entry.can_be_kept(), **_OPTIONS, **options)(function)
    load_or_compile = dispatcher.compile

    def despite_the_disk(signature: Any) -> Any:
        with _configured(DISABLE_JIT=0, **_IN_FULL), _no_collection():
            try:
                return load_or_compile(signature)
            except (OSError, EOFError, pickle.UnpicklingError):
                if signature not in dispatcher.signatures:  # It is not the saving that failed, so a file is damaged.
                    for file in entry.files():
                        file.unlink(missing_ok=True)
                return load_or_compile(signature)

    dispatcher.compile = despite_the_disk
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that fills the arrays it is given. It cannot allocate, and so counts no references."""
    return _compile(function)


def threaded_kernel(function: Function) -> Function:
    """A `kernel` that lets other threads run meanwhile; for short ones, that handover costs more than it gives.

    Its arguments must always have the types of its first call, because working those out costs more than a small step.
    """
    dispatcher: Any = _compile(function, nogil=True)
    entry_point = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal entry_point
        if entry_point is None:
            entry_point = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return entry_point(*arguments)

    return cast(Function, call)


def named(name: str) -> Callable[[Function], Function]:
    """Name a kernel that a function makes. numba tells kernels apart by their names, in its cache and in memory."""

    def rename(function: Function) -> Function:
        function.__qualname__ = name
        return function

    return rename


class _Helper(functools.partial):
    """Python calls the plain function, and kernels call the `compiled` one.

    numba's `register_jitable` does that too, but compiles the function again for each kind of caller.
    """

    compiled: Any
    __qualname__: str

    def __reduce__(self) -> str:
        return self.__qualname__


class _HelperType(types.Dispatcher):
    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        """Return the signature of a call. A constant is passed as any other number, or each would get a copy."""
        if keywords:
            raise numba.TypingError("kernels pass their arguments by position")
        kinds = tuple(map(types.unliteral, arguments))
        with _configured(**(_LIGHTLY if self.dispatcher.targetoptions["forceinline"] else _IN_FULL)):
            self.dispatcher.compile(kinds)
        return next(each for each in self.dispatcher.nopython_signatures if each.args == kinds)


register_model(_HelperType)(models.OpaqueModel)
typeof_impl.register(_Helper, lambda helper, _: _HelperType(helper.compiled))


def _helper(function: Function, **options: bool) -> Function:
    helper = _Helper(function)
    with _configured(DISABLE_JIT=0):
        helper.compiled = numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function)
    return cast(Function, functools.update_wrapper(helper, function))


def inlined(function: Function) -> Function:
    """A plain Python function that kernels may call too, at no cost."""
    return _helper(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Like `inlined`, for large or rarely called functions, where copies would only slow the compiler."""
    return _helper(function, forceinline=False)


def pasted(function: Function) -> Function:
    """Paste a function's code into its caller, so that it is never compiled alone. Python cannot call it.

    This is for a function that makes a reference, and for one with a single caller and much below it, since numba
    optimises all that a function calls again with each function on the way up.
    """
    with _configured(DISABLE_JIT=0):
        return cast(Function, numba.njit(inline="always")(function))
