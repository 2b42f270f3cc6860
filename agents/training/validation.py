"""The learning curve scores a policy without exploration, on episodes of the training seed that it never trains on."""

import math
from typing import Any

import numpy as np

from cav_env.agents.training.environments import varied
from cav_env.agents.training.settings import Settings
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant, play

FIRST_EPISODE = 2**62
_VEHICLES = 1200  # A scenario is scored on as many episodes as it takes to reach this count.
_MOST_EPISODES = 20
SCORES = ("mean_cost", "mean_delay", "clean_share")
Scores = list[dict[str, float | None]]  # There is one summary for each scenario.


def validate(policy: Any, settings: Settings) -> Scores:
    scores = []
    for scenario in map(varied, settings.scenarios()):
        count = min(math.ceil(_VEHICLES / scenario.demand.most_vehicles), _MOST_EPISODES)
        episodes = range(FIRST_EPISODE, FIRST_EPISODE + count)
        trips = play(Contestant.of(policy), scenario, settings.seed, episodes, settings.options)
        summary = summarise(np.concatenate(trips))
        scores.append({name: summary[name] for name in SCORES})
    return scores


def yardsticks(settings: Settings) -> dict[str, Scores]:
    """Return the scores of the policies that the learning curve is drawn beside."""
    trial = Trial(Contestant.of("expert"), settings.scenarios()[0], 1, settings.seed, settings.options)
    return {name: validate(name, settings) for name in trial.yardsticks()}
