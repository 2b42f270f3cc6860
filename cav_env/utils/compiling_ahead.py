"""Compiling on a second core: while one kernel is compiled here, a process fills the cache with the next ones."""

import atexit
import contextlib
import importlib
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numba

_expected: dict[Callable, tuple] = {}  # signatures, by each kernel's Python function
_under_way: dict[Callable, subprocess.Popen] = {}
_needed: set[Callable] = set()


def expect(kernel: Any, arguments: Callable[[], tuple]) -> None:
    """Say that a kernel will soon be called with arguments of these types. With a full cache, nothing comes of it."""
    if kernel.py_func not in _needed and kernel.py_func not in _expected:
        _expected[kernel.py_func] = tuple(map(numba.typeof, arguments()))


def wait_for(function: Callable) -> None:
    """Before the cache is read. If the other process has failed, the kernel is simply not there."""
    _needed.add(function)
    _expected.pop(function, None)
    if process := _under_way.pop(function, None):
        process.wait()


def start() -> None:
    """When a kernel was not in the cache. numba counts the cores that we may use; a pool's workers fill them all."""
    if _expected and numba.config.NUMBA_NUM_THREADS > 1 and multiprocessing.parent_process() is None:
        jobs = [(function.__module__, function.__name__, signature) for function, signature in _expected.items()]
        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        with contextlib.suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import _work; _work()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": os.fspath(numba.config.CACHE_DIR)},
            )
            atexit.register(_stop, process)
            _under_way.update(dict.fromkeys(_expected, process))
            assert process.stdin is not None
            with process.stdin:
                pickle.dump(jobs, process.stdin)
    _expected.clear()


def _stop(process: subprocess.Popen) -> None:
    process.kill()
    process.wait()


def _work() -> None:
    for module, name, signature in pickle.load(sys.stdin.buffer):
        getattr(importlib.import_module(module), name).compile(signature)
    os._exit(0)  # clearing up after the compiler would take another second
