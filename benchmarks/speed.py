"""Speed, beside libsumo, highway-env and the first release in the same run. docs/speed.md has the method."""

import functools
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import tyro
from speed_cases import HEAVY, STEPS, Measurement, batch, memory_limit, pettingzoo, sb3_rows, shield_cost, thread_gain
from speed_peers import Libsumo, highway_env_speed, libsumo_on
from speed_release import HERE, cold_start, python, training_speed, unpack_first_release

from cav_env import Scenario, intersections_v0, intersections_v1
from cav_env.planning.episode import Episode
from cav_env.reports.paper.all_paths import solve_times
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName

_TOWN_WORLDS, _TOWN_STEPS = 32, 1200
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


def scheduling_times(episodes: int) -> list[float]:
    """Mean milliseconds for one vehicle's Problem 1, called from Python: fast, then by the MILP."""
    played = [Episode(HEAVY, draw_arrivals(HEAVY, EpisodeName(0, number))) for number in range(episodes)]
    return [float(np.mean([solve_times(episode, solver) for episode in played])) for solver in ("fast", "milp")]


def _against_the_first_release(rounds: int) -> tuple[np.ndarray, np.ndarray]:
    """By round: the cold start's time and PPO's speed, as ratios to that release's."""
    with tempfile.TemporaryDirectory() as folder:
        both = HERE, unpack_first_release(Path(folder))
        for checkout in both:
            training_speed(checkout, steps=1)  # it fills the kernels' cache
        cold, training = (
            np.array([[measure(checkout) for checkout in both] for _ in range(rounds)]).T
            for measure in (cold_start, training_speed)
        )
    print(f"{'now':>56}{'released':>10}")
    print(f"{'empty cache to first scores, s':<44}{np.median(cold[0]):>12.1f}{np.median(cold[1]):>10.1f}")
    print(f"{'PPO, agent-steps a second':<44}{np.median(training[0]):>12,.0f}{np.median(training[1]):>10,.0f}\n")
    return cold[0] / cold[1], training[0] / training[1]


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
    """Print each figure beside its target. The measurements take turns, and a figure is the median over the rounds.

    `towns` are .sumocfg files.
    """
    measurements = {
        "highway-env": functools.partial(highway_env_speed, steps=10),
        "-v0's batch": batch(1024),
        "-v1's batch": batch(1024, env="v1"),
        "64 worlds": batch(64),
        "4,096 worlds": batch(4096),
        "64 worlds of 6,000 vehicles": batch(64, Scenario("heavy", demand={"vehicles": 6000}), steps=1000),
        "live expert": batch(64, policy="expert"),
        "-v0's PettingZoo": pettingzoo(intersections_v0.parallel_env(HEAVY), episodes=10),
        "-v1's PettingZoo": pettingzoo(intersections_v1.parallel_env(HEAVY), episodes=10),
        "-v1's sb3_env, rows": sb3_rows(512),
        "writing -v1's observations alone": memory_limit(1024, "v1"),
    }
    libsumo: dict[str, Measurement] = dict.fromkeys(measurements, Libsumo(HEAVY, episodes=10))
    for town in towns:
        measurements[town.stem] = batch(_TOWN_WORLDS, scenario := Scenario(town), _TOWN_STEPS, env="v1")
        libsumo[town.stem] = functools.partial(libsumo_on, town, scenario.step_length, _TOWN_STEPS)
    ratios = {"threads": thread_gain(1024), "v0": shield_cost(64, "v0"), "v1": shield_cost(64, "v1")}
    taken = np.array([[_between(libsumo[name], each) for name, each in measurements.items()] for _ in range(rounds)])
    found, sumo = (dict(zip(measurements, rates, strict=True)) for rates in taken.T)
    found |= {name: np.array([measure() for _ in range(rounds)]) for name, measure in ratios.items()}
    print(f"{'agent-steps a second':>56}{'libsumo':>10}{'ratio':>8}")
    for name in measurements:
        ours, theirs = found[name], sumo[name]
        print(f"{name:<44}{np.median(ours):>12,.0f}{np.median(theirs):>10,.0f}{np.median(ours / theirs):>8.2f}")
    fast, milp = scheduling_times(episodes=3)
    print(f"{'scheduling a vehicle':<44}{1e3 * fast:>12.1f} µs, or {milp:.1f} ms by the MILP")
    print(f"{'memory with the expert as well, GB':<44}{_peak_memory('expert'):>12.2f}\n")
    cold, training = _against_the_first_release(rounds)
    warm = min(python("-c", _FIRST_STEP)[0] for _ in range(3))

    over_libsumo = {
        "-v0's batch": 18,
        "-v1's batch": 18,
        "live expert": 8,
        "-v0's PettingZoo": 2,
        "-v1's PettingZoo": 2,
        "-v1's sb3_env, rows": 4,
        **dict.fromkeys((town.stem for town in towns), 10),
    }
    at_least = {
        **{f"{name} over libsumo": (found[name] / sumo[name], target) for name, target in over_libsumo.items()},
        "batch over highway-env": (found["-v0's batch"] / found["highway-env"], 10_000),
        "two threads over one": (found["threads"], 1.7),
        "fast scheduler over the MILP": (milp / fast, 200),
        "PPO's training over the first release's": (training, 2),
    }
    under = {
        **{f"-{env}'s shielded step, in unshielded ones": (found[env], 4) for env in ("v0", "v1")},
        "start to first step, s": (warm, 2),
        "cold start over the first release's": (cold, 0.5),
        "spread of cost, 64 to 4,096 worlds": (_spread(found["64 worlds"], found["4,096 worlds"]), 1.5),
        "spread of cost, 60 to 6,000 vehicles": (
            _spread(found["64 worlds"], found["64 worlds of 6,000 vehicles"]),
            1.5,
        ),
        "memory for 4,096 worlds, GB": (_peak_memory("random"), 1),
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
    warnings.simplefilter("ignore")
    tyro.cli(main)
