"""A policy trains in the worlds of several scenarios, which are stepped as one flat array of slots."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cav_env.agents.training.mixture import Part, mixture
from cav_env.agents.training.settings import Settings
from cav_env.envs.batch import new_batch
from cav_env.policies.fitting import make_policy
from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.sim.simulator import slots_for_all
from cav_env.utils.seeding import EpisodeName

SLOTS = 3840  # There are about this many in all, shared equally among the scenarios.
# Each scenario has episodes of its own. Two that differ only in rate would send the same vehicles along the same paths.
_EPISODES_APART = 2**24
# The jitter is this share of the demand's span, within these seconds, so that a short list keeps its conflicts.
_JITTER_SHARE, _LEAST_JITTER, _MOST_JITTER = 0.05, 1.0, 30.0


def parts_of(settings: Settings) -> list[Part]:
    return mixture() if settings.mixture else equal_parts(list(map(varied, settings.scenarios())))


def varied(scenario: Scenario) -> Scenario:
    """Jitter a demand whose episodes are all alike, so that no policy is scored on the very traffic that it learnt."""
    if scenario.demand.varies:
        return scenario
    span = float(np.ptp(draw_arrivals(scenario, EpisodeName(0, 0)).due))
    jitter = min(max(_JITTER_SHARE * span, _LEAST_JITTER), _MOST_JITTER)
    return Scenario(scenario, name=scenario.name, demand={"jitter": jitter})


def equal_parts(scenarios: Sequence[Scenario]) -> list[Part]:
    return [Part(each, max(SLOTS // (len(scenarios) * slots_for_all(each)), 1), {}) for each in scenarios]


class Environments:
    """All the parts' slots are numbered in one row, of `size` in all.

    Attributes:
        slots: These are the slots whose vehicles act next.
        spans: Each part has this range of the slots.
        rewards: By slot, this was the reward of the last step.
    """

    def __init__(self, parts: Sequence[Part], first: EpisodeName, options: Mapping[str, Any]) -> None:
        self.batches = [new_batch(part.scenario, part.worlds, **{**part.options, **options}) for part in parts]
        self._starts = list(itertools.accumulate((env.num_worlds * env.slots for env in self.batches), initial=0))
        self.spans = list(itertools.starmap(slice, itertools.pairwise(self._starts)))
        self.size, self._experts, self.rewards = self._starts[-1], list[Any](), np.zeros(self._starts[-1])
        episodes = ({"episode": first.number + index * _EPISODES_APART} for index in itertools.count())
        self._see(*zip(*(env.reset(seed=first.seed, options=next(episodes)) for env in self.batches), strict=True))

    def step(self, actions: np.ndarray) -> np.ndarray:
        """Take an action for each of `slots`. Return, for every slot, whether its trip has ended."""
        by_slot = np.zeros(self.size, np.float32)
        by_slot[self.slots] = actions
        results = [
            env.step(by_slot[span].reshape(env.num_worlds, env.slots, 1))
            for env, span in zip(self.batches, self.spans, strict=True)
        ]
        observations, rewards, terminated, _, infos = zip(*results, strict=True)
        self.rewards = _flat(rewards)
        self._see(observations, infos)
        return _flat(terminated)

    @functools.cached_property
    def observations(self) -> np.ndarray:
        """This has a row for each of `slots`."""
        return self.observations_of(self.slots)

    def observations_of(self, slots: np.ndarray) -> np.ndarray:
        """Return the rows of some slots, which must be in ascending order."""
        rows = np.empty((len(slots), len(self.batches[0].feature_names)), np.float32)
        cuts = itertools.pairwise(slots.searchsorted(self._starts).tolist())
        for latest, span, (first, end) in zip(self._latest, self.spans, cuts, strict=True):
            latest.reshape(-1, rows.shape[1]).take(slots[first:end] - span.start, 0, rows[first:end], "clip")
        return rows

    def in_share(self, share: float) -> np.ndarray:
        """Return, for each of `slots`, whether it is in this share of them, which is spread evenly over every world."""
        return self.slots * np.e % 1.0 < share

    def expert_actions(self) -> np.ndarray:
        """Return what the expert would do in each of `slots`."""
        self._experts = self._experts or [make_policy("expert", env) for env in self.batches]
        return _flat([expert(None) for expert in self._experts])[self.slots].astype(np.float32)

    def _see(self, observations: Sequence[np.ndarray], infos: Sequence[dict]) -> None:
        self._latest = observations
        vars(self).pop("observations", None)
        self.slots = np.flatnonzero(_flat([info["active"] for info in infos]))


def _flat(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(arrays, axis=None)
