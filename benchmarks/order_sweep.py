"""Count the incidents under random crossing orders, on named roads, under overload and on generated roads."""

import sys
from collections import Counter
from collections.abc import Iterable
from typing import Any

import gymnasium
import numpy as np
import tyro

import cav_env
from benchmarks.safety_sweep import INCIDENTS, OVERLOADS
from cav_env import Scenario, intersections_v1

_NAMED = ("heavy", "four-paths-1200", "urban", "crossing", "t-junction", "roundabout", "grid")


def shuffled(request: Any) -> list[int]:
    """Return a random order of all the request's vehicles, in which nobody overtakes on an entry road."""
    origins, chance = request.vehicles.origin, np.random.default_rng([request.episode, request.newcomer])
    queues = {origin: iter(request.vehicles.id[origins == origin].tolist()) for origin in set(origins.tolist())}
    return [next(queues[origin]) for origin in chance.permutation(origins).tolist()]


def random_actions(scenario: Scenario, episodes: int) -> Counter:
    """Play Scheduling-v1 with actions that are drawn evenly from those allowed."""
    env, chance, counts = (
        gymnasium.make("cav_env/Scheduling-v1", scenario=scenario),
        np.random.default_rng(0),
        Counter(),
    )
    for episode in range(episodes):
        (_, info), over = env.reset(seed=0, options={"episode": episode}), False
        while not over:
            action = chance.choice(info["action_mask"].nonzero()[0])
            _, _, over, _, info = env.step(action)
            counts.update({"steps": 1, "not 0": int(action > 0), "not adopted": not info["adopted"]})
        counts.update({"incidents": info["incidents"], "fallbacks": int(info["fell_back"])})
    return counts


def random_orders(scenario: Scenario, episodes: int) -> Counter:
    policy = cav_env.make_policy("expert", intersections_v1.parallel_env(scenario), order=shuffled)
    score = cav_env.evaluate(policy, episodes=episodes, seed=0).to_dict()
    incidents = sum(score[kind] for kind in INCIDENTS)
    return Counter(vehicles=score["total"], incidents=incidents, fallbacks=score["fallbacks"])


def sweep(name: str, scenarios: Iterable[Scenario], episodes: int) -> int:
    """Print the counts over these scenarios, and a line for each that has an incident. Return the count of those."""
    totals: dict[Any, Counter] = {random_actions: Counter(), random_orders: Counter()}
    for scenario in scenarios:
        for play, total in totals.items():
            total.update(counts := play(scenario, episodes))
            if counts["incidents"]:
                print(f"{scenario.name}, {play.__name__}: {counts['incidents']} incidents", flush=True)
    for play, total in totals.items():
        print(f"{name:<11}{play.__name__:<16}{dict(total)}", flush=True)
    return sum(total["incidents"] for total in totals.values())


def main(episodes: int = 3, generated: int = 30) -> None:
    """Fail if there was any incident. Each generated road is played once, and needs the [sumo] extra."""
    incidents = sweep("named", map(Scenario, _NAMED), episodes) + sweep("overloads", OVERLOADS, episodes)
    incidents += sweep("generated", (cav_env.random_scenario(seed, duration=90) for seed in range(generated)), 1)
    sys.exit(incidents > 0)


if __name__ == "__main__":
    tyro.cli(main)
