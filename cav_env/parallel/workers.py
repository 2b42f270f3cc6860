"""The one ordered map: tasks run here, in processes or on Ray, and their results come back in order.

A task depends on nothing but its arguments, so one whose worker dies is simply run again.
"""

import collections
import contextlib
import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

import cloudpickle
import threadpoolctl

from cav_env.utils.errors import InputError

Result = TypeVar("Result")
ATTEMPTS = 4  # at one task, if its workers keep dying


class WorkersDiedError(RuntimeError):
    """The message is one line."""


class Workers:
    """Runs the tasks in this process. The other kinds run them elsewhere."""

    share_files = True  # whether tasks see this machine's folders

    def map(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        return map(on_one_thread, tasks)

    def close(self) -> None:
        pass


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """BLAS and torch round differently with more threads, and a policy's actions would then depend on where it ran."""
    with contextlib.ExitStack() as restore:
        if (torch := sys.modules.get("torch")) is not None:
            restore.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        restore.enter_context(threadpoolctl.threadpool_limits(1))
        yield


def on_one_thread(task: Callable[[], Result]) -> Result:
    with one_thread():
        return task()


def packed(task: Callable[[], Any]) -> bytes:
    """cloudpickle, unlike pickle, takes lambdas and what a script or a notebook defines."""
    try:
        return cloudpickle.dumps(task)
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        raise InputError(f"the policy or an option cannot be sent to other processes: {error}") from None


def run_packed(task: bytes) -> tuple[Any, list[Warning]]:
    """On a worker. Warnings travel back with the result, so that the caller's filters decide on them."""
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(sys.stderr):
        result = on_one_thread(pickle.loads(task))
    return result, [each.category(str(each.message)) for each in caught if each.category.__module__ == "builtins"]


def unpacked(outcome: tuple[Result, list[Warning]]) -> Result:
    for warning in outcome[1]:
        warnings.warn(warning, stacklevel=1)
    return outcome[0]


class Processes(Workers):
    """Spawned, since a fork would copy the threads of torch and BLAS in whatever state they are."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool: ProcessPoolExecutor | None = None

    def map(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        waiting, failures = map(packed, tasks), 0
        ahead: collections.deque[tuple[bytes, Future]] = collections.deque()
        while True:
            ahead.extend((task, self._submit(task)) for task in itertools.islice(waiting, 8 * self._jobs - len(ahead)))
            if not ahead:
                return
            if not _lost(ahead[0][1]):
                failures = 0
                yield unpacked(ahead.popleft()[1].result())
            elif (failures := failures + 1) == ATTEMPTS:
                raise WorkersDiedError(
                    f"a worker process died {ATTEMPTS} times running; memory may be short, the policy may crash, or "
                    'a script may lack `if __name__ == "__main__":`'
                )
            else:
                self.close()
                ahead = collections.deque((task, self._submit(task) if _lost(old) else old) for task, old in ahead)

    def _submit(self, task: bytes) -> Future:
        if self._pool is None:
            self._pool = ProcessPoolExecutor(self._jobs, multiprocessing.get_context("spawn"), _serve_parent)
        try:
            return self._pool.submit(run_packed, task)
        except BrokenProcessPool as error:
            future: Future = Future()
            future.set_exception(error)
            return future

    def close(self) -> None:
        """Without waiting for tasks whose results nobody wants."""
        if self._pool is not None:
            for process in list(self._pool._processes.values()):
                process.terminate()
            self._pool.shutdown()
            self._pool = None


def _lost(future: Future) -> bool:
    return isinstance(future.exception(), BrokenProcessPool)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def end_with_parent() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
