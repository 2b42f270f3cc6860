"""No output replaces an input."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from cav_env.datasets import record
from tests.helpers import BASIC_POLICY, ROOT, cli

MODULES = {
    "own_package/__init__.py": "",
    "own_package/helper.py": "import numpy as np\ndef full(rows): return np.ones((len(rows), 1))",
    "own_package/policy.py": (
        "from pathlib import Path\n"
        "from own_package.helper import full\n"
        "gain = float(Path('gain.txt').read_text())\n"
        "def act(rows): return gain * float(Path('late.txt').read_text()) * full(rows)"
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    texts = {
        "one.csv": "time,origin,destination,speed\n0,EB,EB,15\n",
        "road.toml": '[demand]\narrivals = "one.csv"',
        "run/curve.png": "a curve",
        "run/logs/events.1": "a log",
        "gain.txt": "1",
        "late.txt": "1",
    }
    for name, text in (texts | MODULES).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    shutil.copy(BASIC_POLICY, "run/policy.npz")
    shutil.copy(ROOT / "tests/data/checkpoint-v1.npz", "run/checkpoint.npz")
    yield
    for name in [name for name in sys.modules if name.startswith("own_package")]:
        del sys.modules[name]


def assert_refused(*arguments, message="also an input"):
    def everything():
        return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}

    before = everything()
    status, _, error = cli(*arguments)
    assert (status, everything() == before) == (2, True)
    assert message in error


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    ("policy", "file"),
    [
        *(("run", f"run/{name}") for name in ("policy.npz", "checkpoint.npz", "curve.png", "logs/events.1")),
        ("run/policy.npz", "run/checkpoint.npz"),
        *(("own_package.policy:act", name) for name in (*MODULES, "gain.txt", "late.txt")),
        ("full-throttle", "road.toml"),
        ("full-throttle", "one.csv"),
    ],
)
def test_run_keeps_whatever_it_reads(policy, file, link):
    if link is not None:
        link(file, file := "link")
    flag = "--report" if link else "--trajectories"
    assert_refused("run", "--scenario", "road.toml", "--policy", policy, flag, file)


def test_run_keeps_a_shipped_policy(monkeypatch):
    Path("weights").mkdir()
    shutil.copy("run/policy.npz", "weights/bc.npz")
    monkeypatch.setattr("cav_env.agents.saved_policy.__file__", str(Path("saved_policy.py").absolute()))
    assert_refused("run", "--policy", "bc", "--trajectories", "weights/bc.npz")


def test_run_replaces_its_own_earlier_output_in_a_policys_folder():
    for _ in range(2):
        assert cli("run", "--arrivals", "one.csv", "--policy", "run", "--trajectories", "run/t.csv")[0] == 0


@pytest.mark.parametrize("file", ["road.toml", "one.csv", "start.npz", "data/manifest.json", "new/checkpoint.npz"])
def test_a_resumed_run_does_not_write_through_a_link(file, monkeypatch):
    record("expert", "road.toml", 1, out="data", observation="basic")
    shutil.copy("run/policy.npz", "start.npz")
    command = ("train", "--algorithm", "bc", "--scenario", "road.toml", "--dataset", "data", "--init", "start.npz")

    def interrupted(run, files, *_):
        run.save(files.checkpoint)
        raise KeyboardInterrupt

    monkeypatch.setattr("cav_env.cli.train._train", interrupted)
    assert cli(*command, "--out", "new")[0] == 130
    os.symlink(Path(file).absolute(), "new/curve.png")
    assert_refused(*command, "--resume", "new", message="cannot be written")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train --init run --out run", "never overwritten"),
        ("train --init run --out run/checkpoint.npz", "never overwritten"),
        ("train --scenario road.toml --out road.toml", "never overwritten"),
        ("dataset --policy run --out run", "not empty"),
        ("dataset --arrivals one.csv --out one.csv", "this is a file"),
    ],
)
def test_new_runs_and_datasets_replace_nothing(command, message):
    assert_refused(*command.split(), message=message)
