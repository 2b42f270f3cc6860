import functools
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from pathlib import Path

import psutil
import pytest
import threadpoolctl

import cav_env
from cav_env.agents.saved_policy import NeuralNetwork
from cav_env.parallel import workers
from cav_env.parallel.start import start_workers
from tests.helpers import ROOT, cli, cli_json
from tests.parallel import mortal

PLAY = ("--policy", "tests.parallel.mortal:act", "--scenario", "tiny.toml", "--episodes", 110)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    Path("tiny.toml").write_text("[demand]\nvehicles = 3")


def test_processes_give_the_same_scores_though_one_is_killed():
    def policy(rows):  # which plain pickle could not send
        return mortal.act(rows)

    alone = cav_env.evaluate(policy, "tiny.toml", 110)
    Path("fatal").touch()
    shared = cav_env.evaluate(policy, "tiny.toml", 110, jobs=2)
    assert not Path("fatal").exists()
    assert (shared.to_dict(), shared.vehicles) == (alone.to_dict(), alone.vehicles)


@pytest.mark.parametrize("command", ["evaluate", "run", "train"])
def test_a_policy_gets_one_thread_whatever_the_caller_has(command, monkeypatch):
    import torch

    def threads():
        return {
            torch.get_num_threads(),
            *(pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"),
        }

    def policy(network, rows):
        seen.update(threads())
        return act(network, rows)

    seen, before, act = set(), torch.get_num_threads(), NeuralNetwork.__call__
    monkeypatch.setattr(NeuralNetwork, "__call__", policy)
    arguments = ("--steps", 1, "--episodes", 1) if command == "train" else ("--policy", "ppo")
    torch.set_num_threads(2)
    try:
        with threadpoolctl.threadpool_limits(2):
            cli_json(command, "--scenario", "tiny.toml", *arguments)
            assert seen == {1}
            assert threads() == {2}
    finally:
        torch.set_num_threads(before)


def test_processes_record_the_same_files():
    cli_json("dataset", *PLAY, "--action-noise", 0.1, "--out", "alone")
    cli_json("dataset", *PLAY, "--action-noise", 0.1, "--out", "shared", "--jobs", 2)
    assert mortal.contents("shared") == mortal.contents("alone")


def test_warnings_and_errors_come_back_and_endless_deaths_end(monkeypatch):
    monkeypatch.setattr(workers, "ATTEMPTS", 2)
    with start_workers(2) as pool:
        with pytest.warns(UserWarning, match="careful"):
            list(pool.map([functools.partial(warnings.warn, "careful")]))
        with pytest.raises(ZeroDivisionError):
            list(pool.map([lambda: 1 / 0]))
        with pytest.raises(ValueError, match="cannot be sent to other processes"):
            list(pool.map([functools.partial(print, threading.Lock())]))
        with pytest.raises(workers.WorkersDiedError, match="died 2 times"):
            list(pool.map([lambda: os._exit(1)]))


def test_results_keep_the_order_of_their_tasks():
    def slow_if_even(number):
        time.sleep(0.05 * (number % 2 == 0))
        return number

    with start_workers(2) as pool:
        assert list(pool.map(functools.partial(slow_if_even, number) for number in range(40))) == list(range(40))


def test_a_worker_that_grows_is_kept():
    def grow():
        time.sleep(1.2)  # loky looks at a worker's memory once a second.
        sys.ballast = b"x" * 400_000_000

    with start_workers(2) as pool:
        first = set(pool.map([lambda: time.sleep(0.2) or os.getpid()] * 30))
        list(pool.map([grow]))
        assert set(pool.map([lambda: time.sleep(0.2) or os.getpid()] * 10)) == first


# The script has no `if __name__ == "__main__":`, since the workers do not import it.
BUSY_SCRIPT = """
import os, pathlib, sys, time
from cav_env.parallel.start import start_workers

def busy():
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(600)

try:
    with start_workers(2) as pool:
        next(pool.map([int, busy, busy, busy]))
        sys.stdin.read()
except KeyboardInterrupt:
    pass
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("ending", ["early exit", "Ctrl-C", "killed"])
def test_busy_workers_end_with_their_parent(ending):
    Path("script.py").write_text(BUSY_SCRIPT)
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen([sys.executable, "script.py"], **pipes, env=environment, start_new_session=True) as parent:
        wait_until(lambda: len(list(Path().glob("*.pid"))) == 2)
        children = psutil.Process(parent.pid).children(recursive=True)
        if ending == "Ctrl-C":
            os.killpg(parent.pid, signal.SIGINT)
        elif ending == "killed":
            parent.kill()
        _, errors = parent.communicate(timeout=60)
    wait_until(lambda: all(map(has_ended, children)))
    assert ending == "killed" or (parent.returncode, errors) == (0, b"")


def test_a_wrong_address_gets_one_line_at_once():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and does not listen
        silent = f"127.0.0.1:{ours.getsockname()[1]}"
        for arguments, message in (
            ([silent], "no Ray cluster answers"),
            (["local"], "HOST:PORT"),
            (["auto", "--jobs", 2], "not both"),
        ):
            status, _, error = cli("evaluate", "--ray", *arguments)
            assert (status, error.count("\n")) == (2, 1)
            assert message in error


def only_loopback():
    """What to put before a command to run it in a network namespace of its own, if this machine can make one."""
    prefix = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    return (
        prefix
        if shutil.which("unshare") and not subprocess.run([*prefix, "true"], capture_output=True).returncode
        else []
    )


def test_ray_gives_the_same_results_though_a_worker_is_killed():
    cli_json("dataset", *PLAY, "--out", "alone")
    scores = cli_json("evaluate", *PLAY)["results"]
    commands = (["dataset", *PLAY, "--out", "shared"], ["evaluate", *PLAY, "--json"])
    with tempfile.TemporaryDirectory() as sockets:  # pytest's folders have too long a name for them
        script = [sys.executable, "-m", "tests.parallel.loopback_cluster", sockets]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        lines = [" ".join(map(str, command)) for command in commands]
        subprocess.run([*only_loopback(), *script, *lines], env=environment, check=True, timeout=600)
    assert mortal.contents("shared") == mortal.contents("alone")
    assert json.loads(Path("evaluate.out").read_text())["results"] == scores
