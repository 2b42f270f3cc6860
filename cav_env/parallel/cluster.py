"""`Cluster` runs tasks on Ray. It joins a running cluster, and never starts one of its own."""

import collections
import functools
import hashlib
import importlib.resources
import itertools
import logging
import socket
import urllib.parse
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import ray

from cav_env.parallel.workers import ATTEMPTS, Result, Workers, WorkersDiedError, packed, run_packed, unpacked
from cav_env.utils.errors import InputError

_CONNECTION_TIMEOUT = 10.0  # s


class Cluster(Workers):
    share_files = False

    def __init__(self, address: str) -> None:
        self._owns_connection = not ray.is_initialized()
        if self._owns_connection:
            _connect(address)
        self._ahead: collections.deque = collections.deque()
        self._run = ray.remote(num_cpus=1, max_retries=ATTEMPTS - 1)(_run_on_node)

    def map(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        waiting = map(packed, tasks)
        ahead = self._ahead = collections.deque()
        while True:
            room = 4 * max(int(ray.cluster_resources().get("CPU", 0)), 2) - len(ahead)
            ahead.extend(self._run.remote(task, _installation()) for task in itertools.islice(waiting, max(room, 0)))
            if not ahead:
                return
            yield unpacked(_fetched(ahead.popleft()))

    def close(self) -> None:
        if self._owns_connection:
            ray.shutdown()
        else:
            for unwanted in self._ahead:
                ray.cancel(unwanted)


def _connect(address: str) -> None:
    if address != "auto":
        _check_listening(address)
    try:
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
    except (OSError, ValueError, RuntimeError, ImportError, ray.exceptions.RayError) as error:
        cause = str(error.__cause__ or error).strip().partition("\n")[0]
        raise InputError(f"cannot join the Ray cluster at {address}: {cause}") from None


def _check_listening(address: str) -> None:
    """Refuse an address at which nothing listens, since Ray would go on trying it for minutes."""
    try:
        parts = urllib.parse.urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except (ValueError, TypeError):
        host = port = None
    if not (host and port):
        raise InputError(f"a Ray cluster's address is HOST:PORT, ray://HOST:PORT or auto, not {address!r}")
    try:
        socket.create_connection((host, port), _CONNECTION_TIMEOUT).close()
    except OSError as error:
        raise InputError(f"no Ray cluster answers at {address}: {error.strerror or error}") from None


def _fetched(reference: Any) -> Any:
    try:
        return ray.get(reference)
    except ray.exceptions.RayTaskError as error:
        if "No module named 'cav_env" in str(error.cause):
            raise InputError("a node of the Ray cluster lacks cav-env; install it on every one") from None
        raise error.cause from error
    except ray.exceptions.RayError as error:
        cause = str(error).strip().partition("\n")[0]
        raise WorkersDiedError(f"the Ray cluster could not finish a task: {cause}") from None


def _run_on_node(task: bytes, installation: str) -> Any:
    if installation != _installation():
        raise InputError("a node of the Ray cluster has another version of cav-env; install the same on every one")
    return run_packed(task)


@functools.cache
def _installation() -> str:
    """Return a digest of our code, weights and roads. A version number would not tell two checkouts apart."""
    packages = ("cav_env", "cav_env.agents", "cav_env.baselines")
    folders = [Path(str(importlib.resources.files(package))) for package in packages]
    files = {
        file for folder in folders for pattern in ("*.py", "*.npz", "roads.json") for file in folder.rglob(pattern)
    }
    digests = sorted(hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest() for file in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()
