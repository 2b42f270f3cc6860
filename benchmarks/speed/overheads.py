"""What surrounds a step: compiling, starting, memory, the shield, the scheduler, training, and the size of a batch."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import tyro

from benchmarks.speed.cases import HEAVY, STEPS, batch, memory_limit, shield_cost
from benchmarks.speed.peers import highway_env_speed
from cav_env import Scenario
from cav_env.planning.episode import Episode
from cav_env.reports.paper.all_paths import solve_times
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName

_CHECKOUT = Path(__file__).resolve().parents[2]
_TRAINING_STEPS = 3_000_000
_FIRST_STEP = """
from cav_env import intersections_v1
env = intersections_v1.parallel_env("heavy")
env.reset(seed=0)
env.step({agent: [0.0] for agent in env.agents})
"""
_PEAK_MEMORY = f"""
import os, re, cav_env
env = cav_env.intersections_v1.vector_env("heavy", num_worlds=4096)
policy, (observations, _) = cav_env.make_policy(os.environ["POLICY"], env), env.reset(seed=0)
for _ in range({STEPS}):
    observations, *rest = env.step(policy(observations))
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e9)
"""


def scheduling_times(episodes: int) -> list[float]:
    """Mean milliseconds for one vehicle's Problem 1, called from Python: fast, then by the MILP."""
    played = [Episode(HEAVY, draw_arrivals(HEAVY, EpisodeName(0, number))) for number in range(episodes)]
    return [float(np.mean([solve_times(episode, solver) for episode in played])) for solver in ("fast", "milp")]


def python(*arguments: object, **variables: str) -> tuple[float, str]:
    """Run Python in the checkout, and return the CPU-seconds that it took and what it printed."""
    line, started = [sys.executable, *map(str, arguments)], sum(os.times()[2:4])
    done = subprocess.run(line, cwd=_CHECKOUT, env=os.environ | variables, check=True, capture_output=True, text=True)
    return sum(os.times()[2:4]) - started, done.stdout


def from_an_empty_cache(command: str) -> float:
    """Return the CPU-seconds that a command takes."""
    with tempfile.TemporaryDirectory() as cache:
        return python("-m", "cav_env", *command.split(), NUMBA_CACHE_DIR=cache)[0]


def training_speed(steps: int) -> float:
    """Return the agent-steps a second of PPO on `light`, by the run's own clock."""
    train = "-m", "cav_env", "train", "--scenario", "light", "--steps", steps, "--episodes", 1
    with tempfile.TemporaryDirectory() as folder:
        python(*train, "--out", run := Path(folder, "run"))
        with np.load(run / "policy.npz") as policy:
            effort = json.loads(str(policy["header"]))["provenance"]
    return effort["agent_steps"] / effort["seconds"]


def _spread(*rates: np.ndarray) -> float:
    medians = np.median(rates, axis=1)
    return medians.max() / medians.min()


def _peak_memory(policy: str) -> float:
    return float(python("-c", _PEAK_MEMORY, POLICY=policy)[1])


def main(rounds: int = 3) -> None:
    """Print each figure. The measurements take turns, and a figure is the median over the rounds."""
    python("-m", "cav_env", "compile")
    measurements = {
        "highway-env": functools.partial(highway_env_speed, steps=10),
        "64 worlds": batch(64),
        "4,096 worlds": batch(4096),
        "64 worlds of 6,000 vehicles": batch(64, Scenario("heavy", demand={"vehicles": 6000}), steps=1000),
        "writing the observations alone": memory_limit(1024, "windows"),
        "PPO's training": functools.partial(training_speed, _TRAINING_STEPS),
    }
    taken = np.array([[each() for each in measurements.values()] for _ in range(rounds)])
    found = dict(zip(measurements, taken.T, strict=True))
    for name, rates in found.items():
        print(f"{name:<44}{np.median(rates):>12,.0f} agent-steps a second")
    fast, milp = scheduling_times(episodes=3)
    print(f"\n{'scheduling a vehicle':<44}{1e3 * fast:>12.1f} µs, or {milp:.1f} ms by the MILP")
    others = {
        "a shielded step, in unshielded ones": shield_cost(64, "windows"),
        "the same with the basic observation": shield_cost(64, "basic"),
        "start to first step, CPU s": lambda: python("-c", _FIRST_STEP)[0],
        "empty cache to first score, CPU s": lambda: from_an_empty_cache("evaluate --policy expert --episodes 1"),
    }
    figures = {
        "spread of cost, 64 to 4,096 worlds": _spread(found["64 worlds"], found["4,096 worlds"]),
        "spread of cost, 60 to 6,000 vehicles": _spread(found["64 worlds"], found["64 worlds of 6,000 vehicles"]),
        "memory for 4,096 worlds, GB": _peak_memory("random"),
        "memory with the expert as well, GB": _peak_memory("expert"),
        **{name: [measure() for _ in range(rounds)] for name, measure in others.items()},
        "every kernel, CPU s": from_an_empty_cache("compile --jobs 1"),
    }
    for name, by_round in figures.items():
        print(f"{name:<44}{np.median(by_round):>12,.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tyro.cli(main)
