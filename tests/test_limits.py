"""What is too large is refused before any work: each of these would otherwise fill the memory or never end."""

import subprocess
import sys

import gymnasium
import pytest

import cav_env
from cav_env import intersections_v1
from cav_env.datasets import load, record
from cav_env.utils.errors import InputError
from tests.helpers import ROOT, cli

BILLION = 10**9
LONG = cav_env.Scenario(demand={"vehicles": 500_000})
UNLOADABLE = "no_such_module:policy"  # so that a limit must be found before the policy is loaded


@pytest.fixture(autouse=True)
def nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cav_env.evaluate(UNLOADABLE, episodes=BILLION), "episodes must be .* to 1,000,000"),
        (lambda: cav_env.evaluate(UNLOADABLE, LONG, 201), "limit of 100,000,000 vehicles in all"),
        (lambda: cav_env.evaluate(UNLOADABLE, slots=BILLION), "slots must be .* to 1,000,000"),
        (lambda: cav_env.evaluate(UNLOADABLE, num_threads=BILLION), "num_threads must be .* to 1,024"),
        (lambda: cav_env.evaluate("expert", jobs=BILLION), "jobs must be .* to 1,024"),
        (lambda: record(UNLOADABLE, episodes=BILLION, out="out"), "episodes must be"),
        (lambda: record(UNLOADABLE, action_noise=1e308, out="out"), "action_noise must be no larger than 100"),
        (lambda: record(UNLOADABLE, action_noise=-1, out="out"), "action_noise is a standard deviation"),
        (lambda: intersections_v1.vector_env(num_worlds=BILLION), "num_worlds must be .* to 1,000,000"),
        (lambda: intersections_v1.vector_env(num_worlds=10**6), "limit of 50,000,000 slots in all"),
        (lambda: intersections_v1.vector_env(LONG, num_worlds=201, slots=9), "limit of 100,000,000 vehicles"),
        (lambda: intersections_v1.vector_env(num_threads=BILLION), "num_threads must be"),
        (lambda: intersections_v1.parallel_env(slots=BILLION), "slots must be"),
        (lambda: intersections_v1.parallel_env(reward_weights={"delay": 1e308}), "no larger than 1e\\+12"),
        (lambda: intersections_v1.sb3_env(num_envs=BILLION), "num_envs must be .* to 1,000,000"),
        (lambda: gymnasium.make_vec("cav_env/IntersectionsSB3-v1", BILLION), "num_envs must be"),
        (lambda: gymnasium.make_vec("cav_env/IntersectionsBatch-v1", BILLION), "num_worlds must be"),
        (lambda: record("expert", out="a\0b"), "NUL"),
        (lambda: record("expert", out="a\0b", format="minari"), "NUL"),
        (lambda: record("expert", out=None), "out must be a folder's path"),
        (lambda: load("a\0b"), "NUL"),
        (lambda: cav_env.evaluate("runs/a\0b.npz"), "NUL"),
    ],
)
def test_python_refuses(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"evaluate --policy {UNLOADABLE} --episodes {BILLION}", "to 1,000,000"),
        ("evaluate --scenario light steady-heavy --episodes 1000000", "vehicles in all"),
        (f"dataset --policy {UNLOADABLE} --episodes {BILLION} --out out", "to 1,000,000"),
        (f"dataset --policy {UNLOADABLE} --action-noise 1e308 --out out", "no larger than 100"),
        (f"train --episodes {BILLION}", "--episodes must be"),
        ("train --scenario steady-heavy --episodes 1000000", "vehicles in all"),
        (f"train --steps {10**400}", "--steps must be"),
        ("train --minutes 1e308", "--minutes must be no larger"),
        (f"reproduce --jobs {BILLION} --out out", "jobs must be"),
        *((f"{name} --out a\0b", "NUL") for name in ("dataset", "train", "reproduce")),
        *((f"train {flag} a\0b", "NUL") for flag in ("--resume", "--init", "--dataset")),
        *((f"run {flag} a\0b", "NUL") for flag in ("--policy", "--trajectories", "--report", "--video")),
    ],
    ids=lambda value: repr(value)[:50],
)
def test_the_commands_refuse(command, message):
    status, out, err = cli(*command.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_too_many_rows_are_refused_without_importing_torch():
    call = "cav_env.intersections_v1.sb3_env(num_envs=10**9)"
    code = f"import sys, cav_env\ntry: {call}\nfinally: print('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout == "False\n"


def test_running_out_of_memory_within_the_limits_is_one_line(monkeypatch):
    def exhausted(*_):
        raise MemoryError("Unable to allocate 9 GiB")

    monkeypatch.setattr("cav_env.cli.evaluate.scoreboard", exhausted)
    assert cli("evaluate") == (2, "", "cav-env: error: out of memory: Unable to allocate 9 GiB\n")
