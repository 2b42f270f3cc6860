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

    def all(self, job: Callable[[int, Any], bool], tasks: list[Any]) -> bool:
        """Whether `job(member, task)` is true of every task. Each member takes the next task when it is free."""
        if len(tasks) == 1:
            return job(0, tasks[0])
        if self._pool is None or self._process != os.getpid():  # a forked child has none of its parent's threads
            self._pool, self._process = ThreadPoolExecutor(self.size - 1, "cav-env"), os.getpid()
        waiting = iter(tasks)

        def work(member: int) -> list[bool]:
            return [job(member, task) for task in waiting]

        others = [self._pool.submit(work, member) for member in range(1, self.size)]
        try:
            results = work(0)
        finally:
            wait(others)
        return all(results + [result for other in others for result in other.result()])
