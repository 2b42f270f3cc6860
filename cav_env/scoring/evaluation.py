"""Scoring a policy over many episodes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cav_env.envs.options import parse_options
from cav_env.envs.policies import policy_name
from cav_env.scoring.report import Report
from cav_env.scoring.runner import Contestant, PolicyFactory, batches, play
from cav_env.world.errors import InputError, whole_number
from cav_env.world.scenario import DEFAULT_SCENARIO, Scenario, ScenarioLike, as_scenario
from cav_env.world.seeding import EVALUATION_SEED


def evaluate(
    policy: Any = None,
    scenario: ScenarioLike = DEFAULT_SCENARIO,
    episodes: int = 100,
    seed: int = EVALUATION_SEED,
    *,
    policy_factory: PolicyFactory | None = None,
    bound: bool = False,
    **options: Any,
) -> Report:
    """Play episodes 0 to `episodes` − 1 of a seed. Every policy meets the same arrivals for the same seed.

    `policy` is a name, a saved policy's path, a Stable-Baselines3 model, or a function from an (n, features) array
    to (n, 1) actions. For a policy with memory or messages give `policy_factory` instead: it is called with each
    batched environment, and returns `policy(obs, info)`. `bound` adds the gap to a mean travel time that no clean
    episode can beat. Other options go to the environment.
    """
    if (policy is None) == (policy_factory is None):
        raise InputError("evaluate needs either a policy or a policy_factory")
    common = {key: value for key, value in options.items() if key != "num_threads"}
    parse_options(common, "episodes", "seed", "policy_factory", "bound", "num_threads")
    contestant = (
        Contestant.of(policy) if policy_factory is None else Contestant(policy_name(policy_factory), policy_factory)
    )
    return score(contestant, as_scenario(scenario), episodes, seed, options, bound)


def score(
    contestant: Contestant,
    scenario: Scenario,
    episodes: int,
    seed: int,
    options: Mapping[str, Any],
    bound: bool = False,
    advance: Callable[[int], None] = lambda played: None,
) -> Report:
    """`advance` is told how many more episodes have been played."""
    episodes, seed = whole_number("episodes", episodes, 1), whole_number("seed", seed, 0)
    trips: list[np.ndarray] = []
    for batch in batches(range(episodes), scenario):
        trips += play(contestant, scenario, seed, batch, options)
        advance(len(batch))
    return Report(contestant.name, options.get("rules", contestant.rules), scenario, seed, trips, bound)
