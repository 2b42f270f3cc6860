"""The learning curve's scores: without exploration, on episodes of the training seed that are never trained on."""

import math
from typing import Any

import numpy as np

from cav_env.agents.training.settings import Settings
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant, play

FIRST_EPISODE = 2**62
_VEHICLES = 1200  # at most, in each scenario, unless one episode has more
_MOST_EPISODES = 20
SCORES = ("mean_cost", "mean_delay", "clean_share")
Scores = list[dict[str, float | None]]  # for each scenario


def validate(policy: Any, settings: Settings) -> Scores:
    scores = []
    for scenario in settings.scenarios():
        count = min(math.ceil(_VEHICLES / scenario.demand.most_vehicles), _MOST_EPISODES)
        episodes = range(FIRST_EPISODE, FIRST_EPISODE + count)
        trips = play(Contestant.of(policy), scenario, settings.seed, episodes, settings.options)
        summary = summarise(np.concatenate(trips))
        scores.append({name: summary[name] for name in SCORES})
    return scores


def yardsticks(settings: Settings) -> dict[str, Scores]:
    """The scores of the policies that any score is shown beside."""
    trial = Trial(Contestant.of("expert"), settings.scenarios()[0], 1, settings.seed, settings.options)
    return {name: validate(name, settings) for name in trial.yardsticks()}
