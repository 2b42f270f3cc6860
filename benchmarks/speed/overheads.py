"""Speed, beside libsumo and highway-env in the same run. docs/speed.md has the method."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import tyro

from benchmarks.speed.cases import (
    HEAVY,
    STEPS,
    Measurement,
    batch,
    memory_limit,
    pettingzoo,
    sb3_rows,
    shield_cost,
    thread_gain,
)
from benchmarks.speed.peers import Libsumo, highway_env_speed, libsumo_on
from cav_env import Scenario, intersections_v1
from cav_env.planning.episode import Episode
from cav_env.reports.paper.all_paths import solve_times
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName

_CHECKOUT = Path(__file__).resolve().parents[2]
_TRAINING_STEPS = 3_000_000
_TOWN_WORLDS, _TOWN_STEPS = 32, 1200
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
    """Run Python in the checkout, and return the seconds that it took and what it printed."""
    line, started = [sys.executable, *map(str, arguments)], time.perf_counter()
    done = subprocess.run(line, cwd=_CHECKOUT, env=os.environ | variables, check=True, capture_output=True, text=True)
    return time.perf_counter() - started, done.stdout


def cold_start() -> float:
    """Return the seconds from an empty cache to the first scores."""
    with tempfile.TemporaryDirectory() as cache:
        return python("-m", "cav_env", "evaluate", "--policy", "expert", "ppo", "--episodes", 1, NUMBA_CACHE_DIR=cache)[
            0
        ]


def training_speed(steps: int) -> float:
    """Return the agent-steps a second of PPO on `light`, by the run's own clock."""
    train = "-m", "cav_env", "train", "--scenario", "light", "--steps", steps, "--episodes", 1
    with tempfile.TemporaryDirectory() as folder:
        python(*train, "--out", run := Path(folder, "run"))
        with np.load(run / "policy.npz") as policy:
            effort = json.loads(str(policy["header"]))["provenance"]
    return effort["agent_steps"] / effort["seconds"]


def _between(peer: Measurement, measure: Measurement) -> tuple[float, float]:
    """A rate, and the peer's just before and after it: a shared machine's speed changes within seconds."""
    before, rate, after = peer(), measure(), peer()
    return rate, (before + after) / 2


def _spread(*rates: np.ndarray) -> float:
    medians = np.median(rates, axis=1)
    return medians.max() / medians.min()


def _peak_memory(policy: str) -> float:
    return float(python("-c", _PEAK_MEMORY, POLICY=policy)[1])


def main(rounds: int = 5, towns: tuple[Path, ...] = ()) -> None:
    """Print each figure. The measurements take turns, and a figure is the median over the rounds.

    `towns` are .sumocfg files.
    """
    measurements = {
        "highway-env": functools.partial(highway_env_speed, steps=10),
        "batch": batch(1024),
        "batch, basic observation": batch(1024, observation="basic"),
        "batch, neighbours": batch(256, observation="neighbours"),
        "256 worlds": batch(256),
        "64 worlds": batch(64),
        "4,096 worlds": batch(4096),
        "64 worlds of 6,000 vehicles": batch(64, Scenario("heavy", demand={"vehicles": 6000}), steps=1000),
        "live expert": batch(64, policy="expert"),
        "PettingZoo": pettingzoo(intersections_v1.parallel_env(HEAVY), episodes=10),
        "PettingZoo, basic observation": pettingzoo(
            intersections_v1.parallel_env(HEAVY, observation="basic"), episodes=10
        ),
        "sb3_env, rows": sb3_rows(512),
        "writing the observations alone": memory_limit(1024, "windows"),
    }
    libsumo: dict[str, Measurement] = dict.fromkeys(measurements, Libsumo(HEAVY, episodes=10))
    for town in towns:
        measurements[town.stem] = batch(_TOWN_WORLDS, scenario := Scenario(town), _TOWN_STEPS)
        libsumo[town.stem] = functools.partial(libsumo_on, town, scenario.step_length, _TOWN_STEPS)
    others = {
        "two threads over one": thread_gain(1024),
        "a shielded step, in unshielded ones": shield_cost(64, "windows"),
        "the same with the basic observation": shield_cost(64, "basic"),
        "start to first step, s": lambda: python("-c", _FIRST_STEP)[0],
        "empty cache to first scores, s": cold_start,
        "PPO's training, agent-steps a second": functools.partial(training_speed, _TRAINING_STEPS),
    }
    taken = np.array([[_between(libsumo[name], each) for name, each in measurements.items()] for _ in range(rounds)])
    found, sumo = (dict(zip(measurements, rates, strict=True)) for rates in taken.T)
    print(f"{'agent-steps a second':>56}{'libsumo':>10}{'ratio':>8}")
    for name in measurements:
        ours, theirs = found[name], sumo[name]
        print(f"{name:<44}{np.median(ours):>12,.0f}{np.median(theirs):>10,.0f}{np.median(ours / theirs):>8.2f}")
    fast, milp = scheduling_times(episodes=3)
    print(f"\n{'scheduling a vehicle':<44}{1e3 * fast:>12.1f} µs, or {milp:.1f} ms by the MILP")
    training_speed(steps=1)  # This fills the kernels' cache.
    figures = {
        "batch over highway-env": found["batch"] / found["highway-env"],
        "spread of cost, 64 to 4,096 worlds": _spread(found["64 worlds"], found["4,096 worlds"]),
        "spread of cost, 60 to 6,000 vehicles": _spread(found["64 worlds"], found["64 worlds of 6,000 vehicles"]),
        "memory for 4,096 worlds, GB": _peak_memory("random"),
        "memory with the expert as well, GB": _peak_memory("expert"),
        **{name: [measure() for _ in range(rounds)] for name, measure in others.items()},
    }
    for name, by_round in figures.items():
        print(f"{name:<44}{np.median(by_round):>12,.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tyro.cli(main)
