"""Every planner and the shield, on random roads under random limits."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
import tyro

import cav_env

DRIVERS = {
    **{name: (name, {}) for name in ("expert", "replan", "centralised", "fifo")},
    **{f"{name}, shielded": (name, {"shield": True}) for name in ("full-throttle", "random")},
}


def random_scenarios(seed: int) -> Iterator[cav_env.Scenario]:
    """Only those that are accepted with no warning."""
    chance = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return round(float(np.exp(chance.uniform(np.log(low), np.log(high)))), 2)

    while True:
        merge_speed = between(8, 20)
        limits = {
            "headway": between(1.2, 4),
            "min_speed": between(2, 7),
            "merge_speed": merge_speed,
            "max_speed": merge_speed * between(1.1, 2),
            "min_acceleration": -between(0.7, 5),
            "max_acceleration": between(0.5, 3),
            "standstill_gap": between(4.5, 9),
            "reaction_time": between(0.1, 0.8),
        }
        links = [between(15, 250) for _ in range(chance.integers(4))]
        road = {"link_length": links, "approach_length": between(120, 500)}
        demand = {"vehicles": 30, "rate": between(0.4, 1.5), "entry_speed": [0.88 * merge_speed, 1.06 * merge_speed]}
        try:
            with warnings.catch_warnings(action="error"):
                scenario = cav_env.Scenario(
                    limits=limits, road=road, demand=demand, step_length=chance.choice([0.5, 0.5, 0.3])
                )
        except (ValueError, UserWarning):
            continue
        yield scenario


def main(scenarios: int = 100, episodes: int = 3, seed: int = 0, drivers: tuple[str, ...] = tuple(DRIVERS)) -> None:
    incidents = dict.fromkeys(drivers, 0)
    for number, scenario in enumerate(itertools.islice(random_scenarios(seed), scenarios)):
        for driver in drivers:
            policy, options = DRIVERS[driver]
            found = cav_env.evaluate(policy, scenario, episodes, seed, **options).incidents
            incidents[driver] += len(found)
            if found:
                print(f"scenario {number}, {driver}: {found[0]}\n  {scenario.to_dict()}", flush=True)
    print(f"Incidents in {scenarios * episodes} episodes each: {incidents}")


if __name__ == "__main__":
    tyro.cli(main)
