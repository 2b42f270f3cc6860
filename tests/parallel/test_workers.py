import functools
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import warnings
from pathlib import Path

import pytest
import threadpoolctl

import cav_env
from cav_env.agents.saved_policy import PathTable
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

    def policy(_, rows):
        if not rows.all():  # loading tries the network on rows of ones
            seen.update(threads())
        return rows[:, :1]

    seen, before = set(), torch.get_num_threads()
    monkeypatch.setattr(PathTable, "__call__", policy)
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
