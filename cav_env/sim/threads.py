"""Running one job on several threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any


class Crew:
    """The calling thread and some others. Plain threads over serial kernels survive a fork; OpenMP's do not."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Crew, (self.size,)

    def run(self, job: Callable[[int], None]) -> None:
        """Call `job` with each member's number, and wait for them all."""
        if self.size == 1:
            job(0)
            return
        if self._pool is None or self._process != os.getpid():  # a forked child has none of its parent's threads
            self._pool, self._process = ThreadPoolExecutor(self.size - 1, "cav-env"), os.getpid()
        others = [self._pool.submit(job, member) for member in range(1, self.size)]
        try:
            job(0)
        finally:
            wait(others)
        for other in others:
            other.result()
