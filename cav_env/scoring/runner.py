"""The one episode runner."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from cav_env.envs.batch import IntersectionsBatch
from cav_env.envs.policies import make_policy, policy_name, rules_of
from cav_env.world.rules import STANDARD
from cav_env.world.scenario import Scenario

PolicyFactory = Callable[[IntersectionsBatch], Callable[[np.ndarray, dict], Any]]
Watcher = Callable[[IntersectionsBatch, dict], None]

_MOST_WORLDS = 50
_MOST_TRIPS = 500_000  # in one batch


class Contestant(NamedTuple):
    name: str
    factory: PolicyFactory
    rules: str = STANDARD

    @classmethod
    def of(cls, policy: Any) -> "Contestant":
        """From anything that `make_policy` takes."""
        return cls(policy_name(policy), functools.partial(make_policy, policy), rules_of(policy))


def batches(episodes: range, scenario: Scenario) -> Iterator[range]:
    """The episodes that are played together. They never depend on the machine, so neither do the results."""
    size = min(max(_MOST_TRIPS // scenario.demand.most_vehicles, 1), _MOST_WORLDS)
    return (episodes[start : start + size] for start in range(0, len(episodes), size))


def play(
    contestant: Contestant,
    scenario: Scenario,
    seed: int,
    episodes: range,
    options: Mapping[str, Any],
    watch: Watcher | None = None,
) -> list[np.ndarray]:
    """Play consecutive episodes side by side, and return each one's TRIP records.

    `watch` sees the environment and its info after the reset and after each step.
    """
    env = IntersectionsBatch(scenario, len(episodes), **{"rules": contestant.rules, **options})
    env._autoreset = False
    policy = contestant.factory(env)
    observations, info = env.reset(seed=seed, options={"episode": episodes.start})
    while True:
        if watch is not None:
            watch(env, info)
        if info["episode_over"].all():
            return [env._core.simulator.trips(world) for world in range(len(episodes))]
        observations, _, _, _, info = env.step(policy(observations, info))
