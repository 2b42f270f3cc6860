"""Search for the signal timings of the named scenarios, and store them in baselines/signals/stored_timings.py."""

import functools
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tyro

from benchmarks.signals.sweep import travel_times
from cav_env import Scenario
from cav_env.baselines.signals import stored_timings
from cav_env.baselines.signals.policies import SIGNAL_POLICIES, searched_timing, timing_for
from cav_env.baselines.signals.timing_search import episode_costs
from cav_env.policies.names import rules_of
from cav_env.scenarios.scenario import NAMED_DEMANDS
from cav_env.world.lights import Timing

_EXCHANGE_EPISODES = range(200, 320)  # beyond any that the search plays
_HEADING = '''"""What the search finds for the named scenarios. Written by benchmarks/signals/timings.py."""

# By policy and scenario: the cycle, the main road's greens and the offsets, in seconds.
TIMINGS: dict[str, dict[str, tuple[int, tuple[int, ...], tuple[int, ...]]]] = {'''


def compare_neighbours(policy: str, episodes: int) -> None:
    """Print what each scenario would gain by the timing of the next lighter or heavier one, with its 95% interval."""

    @functools.cache
    def played(name: str, timed_for: str) -> tuple[np.ndarray, np.ndarray]:
        return travel_times(policy, Scenario(name), timing_for(policy, Scenario(timed_for)), episodes)

    for name, neighbour in _neighbours():
        (own, counts), (borrowed, _) = played(name, name), played(name, neighbour)
        gain = (own - borrowed).sum() / counts.sum()
        error = np.std(own - borrowed - gain * counts, ddof=1) * np.sqrt(episodes) / counts.sum()
        print(
            f"{policy:<17}{name:<17}{own.sum() / counts.sum():6.1f} s  "
            f"gains {gain:+5.1f} ± {1.96 * error:.1f} s by the timing of {neighbour}",
            flush=True,
        )


def _neighbours() -> Iterator[tuple[str, str]]:
    for _, family in itertools.groupby(NAMED_DEMANDS, lambda name: name.rpartition("-")[0]):
        for pair in itertools.pairwise(family):
            yield from (pair, pair[::-1])


def _first_name(name: str) -> str:
    """Two names can share a demand, and then share its timing."""
    return next(other for other, demand in NAMED_DEMANDS.items() if demand == NAMED_DEMANDS[name])


def searched(policy: str) -> dict[str, Timing]:
    found = {}
    for name in dict.fromkeys(map(_first_name, NAMED_DEMANDS)):
        found[name] = searched_timing(policy, Scenario(name))
        print(f"{policy:<17}{name:<17}{found[name]}", flush=True)
    return found


def exchanged(policy: str, found: dict[str, Timing]) -> dict[str, Timing]:
    """A scenario takes a neighbour's fixed timing if that is better by a standard error on new tuning episodes."""
    if policy == "signal-actuated":
        return found

    @functools.cache
    def costs(name: str, timing: Timing) -> np.ndarray:
        return episode_costs(timing, Scenario(name), rules_of(policy), False, _EXCHANGE_EPISODES)

    kept = dict(found)
    for name, neighbour in (map(_first_name, pair) for pair in _neighbours()):
        gains = costs(name, kept[name]) - costs(name, found[neighbour])
        if gains.mean() > gains.std(ddof=1) / np.sqrt(len(gains)):
            kept[name] = found[neighbour]
            print(f"{policy:<17}{name:<17}takes the timing of {neighbour}", flush=True)
    return kept


def main(check: bool = False, neighbours: bool = False, episodes: int = 100) -> None:
    """With --check, write nothing, and fail if the stored table is not what the search finds.

    With --neighbours, only compare the stored timings with each other, on that many episodes of the evaluation's seed.
    """
    if neighbours:
        for policy in SIGNAL_POLICIES:
            compare_neighbours(policy, episodes)
        return
    lines = [_HEADING]
    for policy in SIGNAL_POLICIES:
        lines.append(f'    "{policy}": {{')
        timings = exchanged(policy, searched(policy))
        lines += [f'        "{name}": {timings[_first_name(name)][:3]},' for name in NAMED_DEMANDS]
        lines.append("    },")
    text, file = "\n".join([*lines, "}\n"]), Path(stored_timings.__file__)
    if not check:
        file.write_text(text)
    elif file.read_text() != text:
        sys.exit(f"{file} is out of date")


if __name__ == "__main__":
    tyro.cli(main)
