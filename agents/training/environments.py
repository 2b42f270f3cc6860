"""The worlds that a policy trains in: those of several scenarios, stepped as one flat array of slots."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cav_env.envs.batch import new_batch
from cav_env.policies.fitting import make_policy
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.observing.versions import V0
from cav_env.sim.simulator import slots_for_all
from cav_env.utils.seeding import EpisodeName

SLOTS = 2880  # about as many in all, shared equally among the scenarios
# Each scenario has episodes of its own. Two that differ only in rate would send the same vehicles along the same paths.
_EPISODES_APART = 2**24


class Environments:
    """`observations` has a row for each vehicle that acts next, and `slots` says in which of all `size` it is."""

    observations: np.ndarray
    slots: np.ndarray

    def __init__(self, scenarios: Sequence[Scenario], first: EpisodeName, options: Mapping[str, Any]) -> None:
        self._batches = [
            new_batch(scenario, max(SLOTS // (len(scenarios) * slots_for_all(scenario)), 1), **options)
            for scenario in scenarios
        ]
        self._sizes = [env.num_worlds * env.slots for env in self._batches]
        self._starts = np.cumsum(self._sizes)[:-1]
        self._experts: list[Any] = []
        self.size = sum(self._sizes)
        resets = (
            env.reset(seed=first.seed, options={"episode": first.number + index * _EPISODES_APART})
            for index, env in enumerate(self._batches)
        )
        self._see(list(resets))

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Takes an action for each row. Returns, by slot, the reward and whether the trip ended."""
        by_slot = np.zeros(self.size, np.float32)
        by_slot[self.slots] = actions
        parts = zip(self._batches, np.split(by_slot, self._starts), strict=True)
        steps = [env.step(part.reshape(env.num_worlds, -1, 1)) for env, part in parts]
        self._see([(step[0], step[4]) for step in steps])
        return _flat([step[1] for step in steps]), _flat([step[2] for step in steps])

    @functools.cached_property
    def measurements(self) -> np.ndarray:
        """The same rows with -v0's features, which reach further before they are clipped."""
        return np.concatenate([env._core.observations_in(V0)[env._core.acting()] for env in self._batches])

    def by_slot(self, setting: Callable[[Scenario], float]) -> np.ndarray:
        return np.repeat([setting(env.scenario) for env in self._batches], self._sizes).astype(np.float32)

    def expert_actions(self) -> np.ndarray:
        """What the expert would do in each row."""
        self._experts = self._experts or [make_policy("expert", env) for env in self._batches]
        return _flat([expert(None) for expert in self._experts])[self.slots].astype(np.float32)

    def _see(self, seen: list[tuple[np.ndarray, dict]]) -> None:
        vars(self).pop("measurements", None)
        self.slots = np.flatnonzero(_flat([info["active"] for _, info in seen]))
        self.observations = np.concatenate([observations[info["active"]] for observations, info in seen])


def _flat(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(arrays, axis=None)
