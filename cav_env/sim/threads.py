"""Sharing worlds out among threads."""

import contextlib
import itertools
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

Span = tuple[int, int]

_SMALLEST_SPAN = 16  # worlds; below this, taking a span up costs too much of its time


class Crew:
    """The calling thread and some others. Plain threads over serial kernels survive a fork; OpenMP's do not.

    Each member has its own worlds, which so stay in its core's cache. It takes them in shrinking spans, and when it
    has none left it takes the last of another's, so that all finish together even on unequal cores.
    """

    def __init__(self, size: int, worlds: int) -> None:
        self.size, self._worlds = min(size, worlds), worlds
        edges = [worlds * member // self.size for member in range(self.size + 1)]
        self._spans = [_shrinking(*own) for own in itertools.pairwise(edges)]
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Crew, (self.size, self._worlds)

    def all(self, job: Callable[[int, Span], bool]) -> bool:
        """Call `job(member, span)` so as to cover the worlds, and return whether it was true every time."""
        if self.size == 1:
            return job(0, (0, self._worlds))
        if self._pool is None or self._process != os.getpid():  # a forked child has none of its parent's threads
            self._pool, self._process = ThreadPoolExecutor(self.size - 1, "cav-env"), os.getpid()
        waiting = [deque(spans) for spans in self._spans]

        def work(member: int) -> bool:
            result = True
            for take in (waiting[member].popleft, *(spans.pop for spans in waiting)):
                while span := _next(take):
                    result &= job(member, span)
            return result

        others = [self._pool.submit(work, member) for member in range(1, self.size)]
        try:
            result = work(0)
        finally:
            wait(others)
        return all([result, *(other.result() for other in others)])


def _next(take: Callable[[], Span]) -> Span | None:
    with contextlib.suppress(IndexError):
        return take()
    return None


def _shrinking(first: int, end: int) -> list[Span]:
    cuts = [first]
    while end - cuts[-1] >= 2 * _SMALLEST_SPAN:
        cuts.append((cuts[-1] + end) // 2)
    return list(itertools.pairwise([*cuts, end]))
