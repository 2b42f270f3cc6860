"""Workers run tasks in this process or in others, and the results come back in the order of the tasks.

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
from concurrent.futures import BrokenExecutor, Future
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import loky
import threadpoolctl

from cav_env.utils.errors import InputError

Result = TypeVar("Result")
ATTEMPTS = 4  # A task is tried this many times if its workers keep dying.
# loky restarts a worker that grows by 300 MB, and warns of a leak. Loading a torch policy can take that much.
_WORKERS_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


class WorkersDiedError(RuntimeError):
    """A task could not be finished because its workers died. The message is one line."""


class Outcome(NamedTuple):
    """A worker sends this back for each task."""

    result: Any
    warnings: list[Warning]


class Workers:
    """This base class runs the tasks in this process. Its subclasses run them elsewhere."""

    share_files = True  # This says whether tasks see this machine's folders.

    def map(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        return map(on_one_thread, tasks)

    def close(self) -> None:
        pass


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and torch to one thread. With more they round otherwise, and actions would depend on where they ran."""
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
    """Return a task as bytes. cloudpickle, unlike pickle, takes lambdas and what a script or a notebook defines."""
    try:
        return cloudpickle.dumps(task)
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        raise InputError(f"the policy or an option cannot be sent to other processes: {error}") from None


def run_packed(task: bytes) -> Outcome:
    """Run a task on a worker. Its warnings travel back with the result, so that the caller's filters decide on them."""
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(sys.stderr):
        result = on_one_thread(pickle.loads(task))
    builtin = [each.category(str(each.message)) for each in caught if each.category.__module__ == "builtins"]
    return Outcome(result, builtin)


def unpacked(outcome: Outcome) -> Any:
    for warning in outcome.warnings:
        warnings.warn(warning, stacklevel=1)
    return outcome.result


class _Submitted(NamedTuple):
    task: bytes
    future: Future

    def is_lost(self) -> bool:
        """Wait for the task to end, and return whether a worker's death ended it."""
        return isinstance(self.future.exception(), BrokenExecutor)


class Processes(Workers):
    """These workers are loky's. Each is a new interpreter, since a fork would copy the threads of torch and BLAS."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool: loky.ProcessPoolExecutor | None = None
        # Only this process holds the writing end, so the workers see the pipe close when it ends, even if it is killed.
        self._reading_end, self._writing_end = multiprocessing.Pipe(duplex=False)

    def map(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        waiting, failures = map(packed, tasks), 0
        ahead: collections.deque[_Submitted] = collections.deque()
        while True:
            ahead.extend(map(self._submit, itertools.islice(waiting, 8 * self._jobs - len(ahead))))
            if not ahead:
                return
            if not ahead[0].is_lost():
                failures = 0
                yield unpacked(ahead.popleft().future.result())
            elif (failures := failures + 1) == ATTEMPTS:
                raise WorkersDiedError(
                    f"a worker process died {ATTEMPTS} times running; memory may be short, or the policy may crash"
                )
            else:
                self.close()
                ahead = collections.deque(self._submit(each.task) if each.is_lost() else each for each in ahead)

    def _submit(self, task: bytes) -> _Submitted:
        if self._pool is None:
            self._pool = loky.ProcessPoolExecutor(
                self._jobs, initializer=_serve_parent, initargs=(self._reading_end,), env=_WORKERS_ENVIRONMENT
            )
        try:
            future = self._pool.submit(run_packed, task)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        return _Submitted(task, future)

    def close(self) -> None:
        """End the workers, without waiting for tasks whose results nobody wants."""
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def _serve_parent(from_parent: Connection) -> None:
    """Make a worker leave Ctrl-C to its parent, and end as soon as the parent's end of the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            from_parent.recv_bytes()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
