"""Whole commands, timed in this checkout and in the first release's, which git unpacks."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent.parent
_FIRST_RELEASE = "88f71ad14b7b9654bb8948766c9d2fe81f55feb3"
_TRAINING_STEPS = 3_000_000


def unpack_first_release(folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", _FIRST_RELEASE], cwd=HERE, check=True, stdout=subprocess.PIPE)
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def python(*arguments: object, checkout: Path = HERE, **variables: str) -> tuple[float, str]:
    """The seconds that it took, and what it printed. `-c` and `-m` take the package from the working directory."""
    line, started = [sys.executable, *map(str, arguments)], time.perf_counter()
    done = subprocess.run(line, cwd=checkout, env=os.environ | variables, check=True, capture_output=True, text=True)
    return time.perf_counter() - started, done.stdout


def cold_start(checkout: Path) -> float:
    """Seconds from an empty cache to the first scores."""
    evaluate = "-m", "cav_env", "evaluate", "--policy", "expert", "ppo", "--episodes", 1
    with tempfile.TemporaryDirectory() as cache:
        return python(*evaluate, checkout=checkout, NUMBA_CACHE_DIR=cache)[0]


def training_speed(checkout: Path, steps: int = _TRAINING_STEPS) -> float:
    """Agent-steps a second of PPO on `light`, by the run's own clock."""
    train = "-m", "cav_env", "train", "--scenario", "light", "--steps", steps, "--episodes", 1
    with tempfile.TemporaryDirectory() as folder:
        python(*train, "--out", run := Path(folder, "run"), checkout=checkout)
        with np.load(run / "policy.npz") as policy:
            effort = json.loads(str(policy["header"]))["provenance"]
    return effort["agent_steps"] / effort["seconds"]
