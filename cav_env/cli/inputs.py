"""The files that a command reads, none of which its outputs may replace."""

import contextlib
import functools
import itertools
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from cav_env.agents.training.run_files import RunFiles
from cav_env.policies.names import OBSERVING, POLICIES
from cav_env.utils.errors import InputError
from cav_env.utils.files import check_writable

_listeners: list[set[Path]] = []


@contextlib.contextmanager
def files_read() -> Iterator[set[Path]]:
    """Those opened for reading meanwhile. No argument names a scenario's counts, or the weights of a user's module."""
    _listen()
    files: set[Path] = set()
    _listeners.append(files)
    try:
        yield files
    finally:
        _listeners.pop()


@functools.cache
def _listen() -> None:
    def hear(event: str, arguments: tuple) -> None:
        if event == "open" and _listeners:
            file, _, flags = arguments
            if not isinstance(file, int) and not flags & (os.O_WRONLY | os.O_CREAT):
                _listeners[-1].add(Path(os.fsdecode(file)).absolute())

    sys.addaudithook(hear)


def files_of_policies(policies: Iterable[str]) -> Iterator[Path]:
    """What belongs to loaded policies but need not be opened: the rest of a training run, and modules' source."""
    for policy in policies:
        if policy not in (*POLICIES, *OBSERVING) and os.path.exists(policy):
            run = RunFiles.at(Path(policy))
            yield from (*run, *run.logs.glob("*"))
    for module in list(sys.modules.values()):
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str):
            yield Path(file)


def check_outputs(outputs: Sequence[Path], inputs: Iterable[Path]) -> None:
    """Each can be written, and replaces neither an input nor another output, even through a link."""
    inputs = list(inputs)
    for file in outputs:
        check_writable(file, inputs)
    for one, other in itertools.permutations(outputs, 2):
        if other.resolve().is_relative_to(one.resolve()):
            raise InputError(f"{other}: cannot be written: another output is {one}")
