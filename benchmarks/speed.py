"""Speed on `heavy`, against libsumo and highway-env in the same run. docs/speed.md has the method and the figures."""

import functools
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
import tyro
from speed_peers import Libsumo, highway_env_speed

import cav_env
from cav_env import Scenario
from cav_env.agents.training.environments import Environments
from cav_env.agents.training.run_files import Checkpoint, RunFiles
from cav_env.agents.training.settings import Settings
from cav_env.agents.training.trainer import Trainer
from cav_env.intersections_v0 import parallel_env, vector_env
from cav_env.planning.episode import Episode
from cav_env.reports.paper.all_paths import solve_times
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName

HEAVY = Scenario("heavy")
STEPS = 300  # an episode of `heavy`, and the start of the next
Measurement = Callable[[], float]  # gives agent-steps a second

_FIRST_STEP = """
from cav_env import intersections_v0
env = intersections_v0.parallel_env("heavy")
env.reset(seed=0)
env.step({agent: [0.0] for agent in env.agents})
"""
_PEAK_MEMORY = f"""
import os, re, cav_env
env = cav_env.intersections_v0.vector_env("heavy", num_worlds=4096)
policy, (observations, _) = cav_env.make_policy(os.environ["POLICY"], env), env.reset(seed=0)
for _ in range({STEPS}):
    observations, *rest = env.step(policy(observations))
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e9)
"""


@functools.cache
def _expert_actions(scenario: Scenario, worlds: int, steps: int) -> list[np.ndarray]:
    env = vector_env(scenario, num_worlds=worlds)
    expert, (observations, _), actions = cav_env.make_policy("expert", env), env.reset(seed=0), []
    for _ in range(steps):
        actions.append(expert(observations))
        observations = env.step(actions[-1])[0]
    return actions


def batch(worlds: int, scenario: Scenario = HEAVY, steps: int = STEPS, live: bool = False) -> Measurement:
    """Replaying the expert's actions, or with the expert `live`. The automatic resets are timed too."""
    env = vector_env(scenario, num_worlds=worlds)
    expert, recorded = cav_env.make_policy("expert", env), [] if live else _expert_actions(scenario, worlds, steps)

    def measure() -> float:
        observations, info = env.reset(seed=0)
        started, count = time.perf_counter(), 0
        for step in range(steps):
            count += np.count_nonzero(info["active"])
            observations, _, _, _, info = env.step(expert(observations) if live else recorded[step])
        return count / (time.perf_counter() - started)

    return measure


def thread_gain(worlds: int, rounds: int) -> list[float]:
    """Two threads' speed over one's. They take turns every ten steps, because a shared machine's speed drifts."""
    envs = [vector_env(HEAVY, num_worlds=worlds, num_threads=threads) for threads in (1, 2)]
    recorded, gains = _expert_actions(HEAVY, worlds, STEPS), []
    for _ in range(rounds):
        seconds = [0.0, 0.0]
        for env in envs:
            env.reset(seed=0)
        for first, (index, env) in itertools.product(range(0, STEPS, 10), enumerate(envs)):
            started = time.perf_counter()
            for actions in recorded[first : first + 10]:
                env.step(actions)
            seconds[index] += time.perf_counter() - started
        gains.append(seconds[0] / seconds[1])
    return gains


def pettingzoo(episodes: int) -> Measurement:
    env, recorded = parallel_env(HEAVY), []
    expert = cav_env.make_policy("expert", env)
    for number in range(episodes):
        observations, _ = env.reset(seed=0, options={"episode": number})
        recorded.append([])
        while env.agents:
            recorded[-1].append(expert(observations))
            observations = env.step(recorded[-1][-1])[0]

    def measure() -> float:
        started = time.perf_counter()
        for number, episode in enumerate(recorded):
            env.reset(seed=0, options={"episode": number})
            for actions in episode:
                env.step(actions)
        return sum(len(actions) for episode in recorded for actions in episode) / (time.perf_counter() - started)

    return measure


def scheduling_times(episodes: int) -> list[float]:
    """Mean milliseconds for one vehicle's Problem 1, called from Python: fast, then by the MILP."""
    played = [Episode(HEAVY, draw_arrivals(HEAVY, EpisodeName(0, number))) for number in range(episodes)]
    return [float(np.mean([solve_times(episode, solver) for episode in played])) for solver in ("fast", "milp")]


def environment_share(seconds: float) -> float:
    """Of the time of `train.py`'s training loop."""
    spent, step = 0.0, Environments.step

    def timed(envs: Environments, actions: np.ndarray) -> tuple:
        nonlocal spent
        started = time.perf_counter()
        result = step(envs, actions)
        spent += time.perf_counter() - started
        return result

    run = Checkpoint(Settings("ppo", [HEAVY.to_dict()], seed=0, minutes=seconds / 60))
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Environments, "step", timed):
        Trainer(run, RunFiles.at(Path(folder)), "").train(lambda: None, lambda: False)
    return spent / run.effort.seconds


def _spread(*rates: np.ndarray) -> float:
    medians = np.median(rates, axis=1)
    return medians.max() / medians.min()


def _python(code: str, **variables: str) -> tuple[float, str]:
    started = time.perf_counter()
    result = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, check=True, capture_output=True, text=True
    )
    return time.perf_counter() - started, result.stdout


def main(rounds: int = 7) -> None:
    """Print each figure beside its target. The measurements take turns, and a figure is the median over the rounds."""
    long_episodes = Scenario("heavy", demand={"vehicles": 6000})
    measurements = {
        "libsumo": Libsumo(HEAVY, episodes=10),
        "highway-env": functools.partial(highway_env_speed, steps=20),
        "batch, 64 worlds": batch(64),
        "batch, 4,096 worlds": batch(4096),
        "batch, 1,024 worlds": batch(1024),
        "batch, 64 worlds of 6,000 vehicles": batch(64, scenario=long_episodes, steps=1000),
        "batch, 64 worlds, live expert": batch(64, live=True),
        "PettingZoo": pettingzoo(episodes=10),
    }
    rates = np.array([[measure() for measure in measurements.values()] for _ in range(rounds)]).T
    for name, rate in zip(measurements, rates, strict=True):
        print(f"{name:<44}{np.median(rate):>12,.0f} agent-steps/s")
    sumo, highway, few, many, some, long, live, dicts = rates
    fast, milp = scheduling_times(episodes=3)
    print(f"{'scheduling a vehicle':<44}{1e3 * fast:>12.1f} µs, or {milp:.1f} ms by the MILP\n")
    print(f"{'memory with the expert as well, GB':<44}{float(_python(_PEAK_MEMORY, POLICY='expert')[1]):>12.2f}")
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (_python(_FIRST_STEP, NUMBA_CACHE_DIR=cache)[0] for _ in range(4))

    at_least = {
        "batch over libsumo": (some / sumo, 10),
        "batch over highway-env": (some / highway, 10_000),
        "two threads over one": (thread_gain(1024, rounds), 1.7),
        "PettingZoo over libsumo": (dicts / sumo, 1),
        "live expert over libsumo": (live / sumo, 2),
        "fast scheduler over the MILP": (milp / fast, 200),
    }
    under = {
        "environment's share of training, %": (100 * environment_share(seconds=20), 20),
        "start to first step, s": (min(warm), 2),
        "the very first time, s": (cold, 30),
        "spread of cost, 64 to 4,096 worlds": (_spread(few, some, many), 1.5),
        "spread of cost, 60 to 6,000 vehicles": (_spread(few, long), 1.5),
        "memory for 4,096 worlds, GB": (float(_python(_PEAK_MEMORY, POLICY="random")[1]), 1),
    }
    missed = 0
    for name, (by_round, target) in (at_least | under).items():
        value = np.median(by_round)
        met = value >= target if name in at_least else value < target
        missed += not met
        wanted = f"{'at least' if name in at_least else 'under'} {target:,}"
        print(f"{name:<44}{value:>12,.2f}  {wanted}{'' if met else '  MISSED'}")
    sys.exit(missed > 0)


if __name__ == "__main__":
    tyro.cli(main)
