"""Count the incidents of reckless policies under the shield, and measure what a shielded step costs."""

import functools
import sys
from collections.abc import Callable

import numpy as np
import tyro

from benchmarks.safety_sweep import INCIDENTS, OVERLOADS
from cav_env import Scenario
from cav_env.observations.windows import WINDOWS
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant, batches, play


def full_braking(observations: np.ndarray) -> np.ndarray:
    return -np.ones((len(observations), 1))


def rammer(observations: np.ndarray) -> np.ndarray:
    """Times its arrival to meet its nearest rival's; with none, chases its leader; with neither, dawdles."""
    seen = functools.partial(WINDOWS.quantity, rows=observations)
    alone = np.where((seen("leader_present") > 0) | (seen("speed") < 6.0), 1.0, -1.0)
    meeting = np.clip(1.0 - 10.0 * seen("rival_0_time_difference"), -1.0, 1.0)
    return np.where(seen("rival_0_present") > 0, meeting, alone)[:, None]


RECKLESS: tuple[str | Callable, ...] = ("random", "full-throttle", full_braking, rammer)
OTHER_SETTINGS = tuple(
    Scenario("all-paths-30", name=str(changes), **changes)
    for changes in (
        {"step_length": 0.1},
        {"road": {"junctions": 1}},
        {"road": {"junctions": 5, "link_length": [15, 400, 100, 40]}},
        {"limits": {"max_acceleration": 2.0, "min_acceleration": -3.0, "max_speed": 18.0}},
        {"limits": {"max_acceleration": 2.6, "min_acceleration": -4.5}},
        {"limits": {"merge_speed": 10.0, "headway": 2.1}},
        {"limits": {"standstill_gap": 10.0, "reaction_time": 0.6, "max_speed": 16.0}},
        {"limits": {"standstill_gap": 20.0, "reaction_time": 1.5, "headway": 4.0}},
    )
)
_MAIN = tuple(map(Scenario, ("light", "medium", "heavy", "four-paths-1200")))


def main(episodes: int = 550, other_episodes: int = 25, seed: int = 0) -> None:
    """`episodes` of four named scenarios, and `other_episodes` of each overload and of other roads and limits."""
    vehicles = incidents = 0
    for scenario in (*_MAIN, *OVERLOADS, *OTHER_SETTINGS):
        for contestant in map(Contestant.of, (*RECKLESS, "expert")):
            count = episodes if scenario in _MAIN and contestant.name != "expert" else other_episodes
            played = (
                play(contestant, scenario, seed, each, {"shield": True}) for each in batches(range(count), scenario)
            )
            result = summarise(*(trips for batch in played for trips in batch))
            found = sum(result[kind] for kind in INCIDENTS)
            vehicles, incidents = vehicles + result["total"] * (contestant.name != "expert"), incidents + found
            print(
                f"{scenario.name[-40:]:<42}{contestant.name:<15}{result['total']:>7} vehicles  {found} incidents  "
                f"delay {result['mean_delay']:6.1f} s  changed {result['shield_share']:6.2%}",
                flush=True,
            )
    print(f"{incidents} incidents; {vehicles:,} vehicles under the reckless policies")
    sys.exit(incidents > 0)


if __name__ == "__main__":
    tyro.cli(main)
