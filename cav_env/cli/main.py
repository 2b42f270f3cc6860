"""Choosing the subcommand, and turning mistakes into one line."""

import contextlib
import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import tyro

from cav_env.parallel.workers import WorkersDiedError
from cav_env.utils.errors import InputError, MissingExtraError, unknown_name
from cav_env.utils.installation import __version__

COMMANDS = {
    "run": "play one episode with a policy",
    "schedule": "plan one episode in continuous time, without the simulator",
    "evaluate": "score policies on the same arrivals",
    "benchmark": "score a policy on the benchmark's roads, or verify a result",
    "capacity": "sweep the demand, and plot throughput and delay against it",
    "reproduce": "make the paper's tables and figures, beside its own values",
    "dataset": "record a policy's episodes, labelled with the expert's actions",
    "train": "train a policy, and score it against the expert and FIFO",
    "compile": "build every kernel now, for a container or a cluster",
}
USER_MISTAKE, INTERRUPTED, BROKEN_PIPE = 2, 130, 141
_REPEATABLE = ("--reward-weight",)  # of any other flag, tyro would silently keep the last


def main(arguments: Sequence[str] | None = None) -> None:
    warnings.formatwarning = lambda message, *_, **__: f"cav-env: warning: {message}\n"
    try:
        _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except (InputError, MissingExtraError, WorkersDiedError) as error:
        _refuse(str(error))
    except KeyboardInterrupt:
        print("cav-env: interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains while it flushes at exit
        sys.exit(BROKEN_PIPE)
    except MemoryError as error:
        _refuse(f"out of memory: {error}" if str(error) else "out of memory")
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error) or type(error).__name__)


def _refuse(cause: str) -> None:
    print(f"cav-env: error: {' '.join(cause.splitlines())}", file=sys.stderr)
    sys.exit(USER_MISTAKE)


def _dispatch(arguments: list[str]) -> None:
    if not arguments:
        raise InputError(f"give a command: {', '.join(COMMANDS)} (or --help)")
    if holding_nul := [argument for argument in arguments if "\0" in argument]:
        raise InputError(f"an argument cannot hold a NUL, as {holding_nul[0]!r} does")
    name, *rest = arguments
    if name in ("-h", "--help"):
        listing = "\n".join(f"  {command:<10} {purpose}" for command, purpose in COMMANDS.items())
        print(f"usage: cav-env COMMAND [OPTIONS]\n\n{listing}\n")
        print("cav-env COMMAND --help lists a command's options, and cav-env --version names the release.")
    elif name == "--version":
        print("cav-env", __version__)
    elif name in COMMANDS:
        _parse(importlib.import_module(f"cav_env.cli.{name}").Command, name, rest).execute()
    else:
        raise InputError(unknown_name("command", name, COMMANDS))


def _parse(command: type, name: str, arguments: list[str]) -> Any:
    flags = [argument.split("=")[0].replace("_", "-") for argument in arguments if argument.startswith("--")]
    if repeated := [flag for flag in flags if flags.count(flag) > 1 and flag not in _REPEATABLE]:
        raise InputError(f"{repeated[0]} is given twice; give it once, followed by all its values")
    complaint = io.StringIO()
    try:
        with contextlib.redirect_stderr(complaint):
            return tyro.cli(command, prog=f"cav-env {name}", args=arguments, config=(tyro.conf.FlagCreatePairsOff,))
    except SystemExit as stop:
        if not stop.code:
            raise
    raise InputError(_first_sentence(complaint.getvalue()))


def _first_sentence(panel: str) -> str:
    """The cause out of the panel that tyro prints, and its suggestion if it has one."""
    _title, _, body = re.sub(r"\x1b\[[0-9;]*m|[│╰╯]", "", panel).strip().partition("\n")
    sections = (" ".join(section.split()) for section in re.split(r"[─-]{5,}", body))
    cause = next(filter(None, sections), "bad arguments; see --help")
    suggestion = re.search(r"Perhaps you meant:\s*(--[\w-]+)", body)
    return f"{cause}; did you mean {suggestion[1]}?" if suggestion else cause
