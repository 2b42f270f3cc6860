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


def _command(checkout: Path, *arguments: object, **variables: str) -> None:
    """`python -m` takes the package from the working directory."""
    line = [sys.executable, "-m", "cav_env", *map(str, arguments)]
    subprocess.run(line, cwd=checkout, env=os.environ | variables, check=True, capture_output=True)


def cold_start(checkout: Path) -> float:
    """Seconds from an empty cache to the first scores."""
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        _command(checkout, "evaluate", "--policy", "expert", "ppo", "--episodes", 1, NUMBA_CACHE_DIR=cache)
        return time.perf_counter() - started


def training_speed(checkout: Path) -> float:
    """Agent-steps a second of PPO on `light`, by the run's own clock. The first run only fills the cache."""
    for steps in (1, _TRAINING_STEPS):
        with tempfile.TemporaryDirectory() as folder:
            run = Path(folder, "run")
            _command(checkout, "train", "--scenario", "light", "--steps", steps, "--episodes", 1, "--out", run)
            with np.load(run / "policy.npz") as policy:
                effort = json.loads(str(policy["header"]))["provenance"]
    return effort["agent_steps"] / effort["seconds"]
