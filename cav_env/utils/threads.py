"""Sharing worlds out among threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from cav_env.utils.intrinsics import fetch, fetch_and_add
from cav_env.utils.jit import inlined, threaded_kernel

_SHARES, _FEWEST_WORLDS = 8, 2
_SPINS = 3_000_000  # about a millisecond
_ROUND, _STARTED, _FINISHED = range(3)


class WorkQueue(NamedTuple):
    """Worlds that any thread may take from."""

    worlds: np.ndarray
    taken: np.ndarray  # (1,)


def work_queue(worlds: np.ndarray) -> WorkQueue:
    return WorkQueue(worlds, np.zeros(1, np.int64))


@inlined
def take_some(queue: WorkQueue) -> tuple[int, int]:
    """A range of places in the queue, which is empty once that is used up.

    Long ranges keep threads off each other's cache lines, and short last ones let them finish together.
    """
    size = max((len(queue.worlds) - fetch(queue.taken, 0)) // _SHARES, _FEWEST_WORLDS)
    first = fetch_and_add(queue.taken, 0, size)
    return first, min(first + size, len(queue.worlds))


class ThreadPool:
    """The calling thread and some helpers. Plain threads over serial kernels survive a fork; OpenMP's do not.

    Whoever waits spins for a moment before it sleeps: a core that has slept ran the next step a fifth slower.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._counters = np.zeros(3, np.int64)
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return ThreadPool, (self.size,)

    def all(self, job: Callable[[int], bool], own_job: Callable[[], bool] = lambda: True) -> bool:
        """Every member calls `job(member)`; the caller does `own_job` first. Returns whether all returned true."""
        if self.size == 1:
            return own_job() & job(0)
        if self._pool is None or self._process != os.getpid():  # a forked child has none of its parent's threads
            self._pool, self._process = ThreadPoolExecutor(self.size - 1, "cav-env"), os.getpid()
        counters, helpers, results = self._counters, self.size - 1, []
        counters[_STARTED] = counters[_FINISHED] = 0
        this_round = counters.item(_ROUND) + 1

        def assist(member: int) -> None:
            counters[_STARTED] += 1
            results.append(job(member))
            counters[_FINISHED] += 1
            _spin_until(counters, _ROUND, this_round + 1)

        assisting = [self._pool.submit(assist, member) for member in range(1, self.size)]
        counters[_ROUND] = this_round
        try:
            _spin_until(counters, _STARTED, helpers)  # they need the interpreter to start, and `own_job` keeps it
            results.append(own_job() & job(0))
        finally:
            _spin_until(counters, _FINISHED, helpers)
            if len(results) < self.size:
                for helper in assisting:
                    helper.result()
        return all(results)


@threaded_kernel
def _spin_until(counters: np.ndarray, index: int, value: int) -> None:
    for _ in range(_SPINS):
        if fetch(counters, index) >= value:
            return
