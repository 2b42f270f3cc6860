"""The worlds that a policy trains in: those of several scenarios, stepped as one flat array of slots."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cav_env.agents.training.mixture import Part, mixture
from cav_env.agents.training.settings import Settings
from cav_env.envs.batch import new_batch
from cav_env.policies.fitting import make_policy
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.outputs import ACTIVE, TERMINATED
from cav_env.sim.simulator import slots_for_all
from cav_env.utils.seeding import EpisodeName

SLOTS = 3840  # about as many in all, shared equally among the scenarios
# Each scenario has episodes of its own. Two that differ only in rate would send the same vehicles along the same paths.
_EPISODES_APART = 2**24


def parts_of(settings: Settings) -> list[Part]:
    return mixture() if settings.mixture else equal_parts(settings.scenarios())


def equal_parts(scenarios: Sequence[Scenario]) -> list[Part]:
    return [Part(each, max(SLOTS // (len(scenarios) * slots_for_all(each)), 1), {}) for each in scenarios]


class Environments:
    """`slots` says which of all `size` have a vehicle that acts next. `outputs` are overwritten by each step."""

    def __init__(self, parts: Sequence[Part], first: EpisodeName, options: Mapping[str, Any]) -> None:
        self._batches = [new_batch(part.scenario, part.worlds, **{**part.options, **options}) for part in parts]
        self.cores = [env._core for env in self._batches]
        self.outputs = [core.simulator.new_outputs() for core in self.cores]
        self._starts = list(itertools.accumulate((core.simulator.actions.size for core in self.cores), initial=0))
        self.spans = list(itertools.starmap(slice, itertools.pairwise(self._starts)))  # of each part's slots
        self.size, self._experts = self._starts[-1], list[Any]()
        for index, (core, outputs) in enumerate(zip(self.cores, self.outputs, strict=True)):
            core.reset(first.seed, {"episode": first.number + index * _EPISODES_APART}, outputs)
        self._see()

    def step(self, actions: np.ndarray) -> np.ndarray:
        """Takes an action for each of `slots`. Returns, for all, whether the trip ended."""
        by_slot = np.zeros(self.size, np.float32)
        by_slot[self.slots] = actions
        for env, core, outputs, span in zip(self._batches, self.cores, self.outputs, self.spans, strict=True):
            core.simulator.actions = by_slot[span].reshape(core.simulator.actions.shape)
            core.step(outputs, np.flatnonzero(env._episodes_over()).tolist())
        self._see()
        return _flat([outputs.flags[TERMINATED] for outputs in self.outputs])

    @functools.cached_property
    def observations(self) -> np.ndarray:
        """A row for each of `slots`."""
        return self.observations_of(self.slots)

    def observations_of(self, slots: np.ndarray) -> np.ndarray:
        """The slots are in ascending order."""
        rows = np.empty((len(slots), len(self.cores[0].feature_names)), np.float32)
        cuts = itertools.pairwise(slots.searchsorted(self._starts).tolist())
        for core, span, (first, end) in zip(self.cores, self.spans, cuts, strict=True):
            core.observations.reshape(-1, rows.shape[1]).take(slots[first:end] - span.start, 0, rows[first:end], "clip")
        return rows

    def in_share(self, share: float) -> np.ndarray:
        """For each of `slots`: whether it is among this share of them, which is spread evenly over every world."""
        return self.slots * np.e % 1.0 < share

    def expert_actions(self) -> np.ndarray:
        """What it would do in each row."""
        self._experts = self._experts or [make_policy("expert", env) for env in self._batches]
        return _flat([expert(None) for expert in self._experts])[self.slots].astype(np.float32)

    def _see(self) -> None:
        vars(self).pop("observations", None)
        self.slots = np.flatnonzero(_flat([outputs.flags[ACTIVE] for outputs in self.outputs]))


def _flat(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(arrays, axis=None)
