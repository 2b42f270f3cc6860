"""The rewards that the simulator does not work out itself: a user's function, and the team's."""

import numpy as np

from cav_env.envs.actions import as_numbers
from cav_env.envs.options import Options
from cav_env.envs.terms import terms_of, weighted_rewards
from cav_env.sim.arrays import UNFINISHED
from cav_env.sim.observing.versions import V1
from cav_env.sim.outputs import (
    ACTIVE,
    DELAY,
    JOINED,
    NEVER_ENTERED,
    NOT_FINISHED,
    TERMINATED,
    TRUNCATED,
    Outputs,
)
from cav_env.sim.simulator import Simulator
from cav_env.utils.errors import InputError


def reshape_rewards(simulator: Simulator, options: Options, outputs: Outputs) -> None:
    if options.reward_fn is None and not options.team_reward:
        return
    flags, moved = outputs.flags, np.zeros((simulator.world_count, 1), bool)
    moved[simulator.moving] = True
    acted = (flags[ACTIVE] | flags[TERMINATED] | flags[TRUNCATED]) & ~flags[JOINED] & moved
    if options.reward_fn is not None and acted.any():
        outputs.rewards[acted] = _rewards_for(outputs.infos[acted], simulator, options)
    if options.team_reward:
        totals = outputs.rewards.sum(axis=1, where=acted)
        for world in np.flatnonzero((acted & (outputs.infos[:, :, NEVER_ENTERED] > 0.0)).any(axis=1)).tolist():
            totals[world] += _rewards_for(_never_entered_terms(simulator.trips(world)), simulator, options).sum()
        np.copyto(outputs.rewards, (totals / np.maximum(acted.sum(axis=1), 1))[:, None], where=acted)


def _rewards_for(terms: np.ndarray, simulator: Simulator, options: Options) -> np.ndarray:
    if options.reward_fn is None:
        return weighted_rewards(terms, simulator.weights)
    rewards = options.reward_fn(terms_of(simulator.version).by_name(terms))
    rewards = as_numbers(rewards, (len(terms),), "what reward_fn returns")
    if not np.isfinite(rewards).all():
        raise InputError("reward_fn returned NaN or infinity")
    return rewards


def _never_entered_terms(trips: np.ndarray) -> np.ndarray:
    outside = trips[np.isnan(trips["entered"]) & (trips["cost"] > 0.0)]
    terms = np.zeros((len(outside), len(terms_of(V1).info_names)))
    terms[:, DELAY], terms[:, NOT_FINISHED] = outside["delay"], outside["outcome"] == UNFINISHED
    return terms
