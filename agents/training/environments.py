"""A policy trains in the worlds of several scenarios, which are stepped as one flat array of slots."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cav_env.agents.training.mixture import Part, mixture
from cav_env.agents.training.settings import Settings
from cav_env.envs.batch import Batch, new_batch
from cav_env.policies.fitting import make_policy
from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.scenarios.shares import with_lights
from cav_env.sim.simulator import slots_for_all
from cav_env.utils.seeding import EpisodeName

SLOTS = 3840  # There are about this many in all, shared equally among the scenarios.
# Each batch has episodes of its own, or else two with the same road would send the same vehicles along the same paths.
_EPISODES_APART = 2**24
# The jitter is this share of the demand's span, within these seconds, so that a short list keeps its conflicts.
_JITTER_SHARE, _LEAST_JITTER, _MOST_JITTER = 0.05, 1.0, 30.0
_SAMPLED_STEPS = 200


def parts_of(settings: Settings) -> list[Part]:
    """Return what a run trains on. The mixture has its lights on if the run is scored under any."""
    scenarios = settings.scenarios()
    if not settings.mixture:
        return equal_parts(list(map(varied, scenarios)))
    lights = any(each.lights for each in scenarios)
    return [part._replace(scenario=with_lights(part.scenario, lights)) for part in mixture()]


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
    """The parts that have the same options are one batch's list of scenarios. All slots are in one row, of `size`.

    Attributes:
        slots: These are the slots whose vehicles act next.
        spans: Each batch has this range of the slots.
        rewards: By slot, this was the reward of the last step.
    """

    def __init__(self, parts: Sequence[Part], first: EpisodeName, options: Mapping[str, Any]) -> None:
        self.batches, self._wanted = list[Batch](), list[np.ndarray]()
        for alike in _by_options(parts):
            scenarios, worlds = [part.scenario for part in alike], np.array([part.worlds for part in alike])
            self.batches.append(new_batch(scenarios, worlds.sum(), **{**alike[0].options, **options}))
            self.batches[-1].scenario_weights = worlds
            self._wanted.append(worlds)
        self.longest_step = max(part.scenario.step_length for part in parts)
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
        for env, wanted, info in zip(self.batches, self._wanted, infos, strict=True):
            _keep_shares(env, wanted, info)
        self._latest = [each.astype(np.float32, copy=False) for each in observations]
        vars(self).pop("observations", None)
        self.slots = np.flatnonzero(_flat([info["active"] for info in infos]))


def sample_observations(settings: Settings) -> np.ndarray:
    """Return the least and the greatest value of each feature, as two rows, while the expert drives for a while."""
    envs = Environments(parts_of(settings), EpisodeName(settings.seed, 0), settings.options)
    extremes: list[tuple[np.ndarray, np.ndarray]] = []
    while len(extremes) < _SAMPLED_STEPS:
        if len(envs.slots):
            extremes.append((envs.observations.min(axis=0), envs.observations.max(axis=0)))
        envs.step(envs.expert_actions())
    return np.array([np.min(extremes, axis=(0, 1)), np.max(extremes, axis=(0, 1))])


def _by_options(parts: Sequence[Part]) -> Iterator[list[Part]]:
    for _, alike in itertools.groupby(sorted(parts, key=_options_of), _options_of):
        yield list(alike)


def _options_of(part: Part) -> list[tuple[str, Any]]:
    return sorted(part.options.items())


def _keep_shares(env: Batch, wanted: np.ndarray, info: dict) -> None:
    """Weigh each scenario by the worlds that it lacks, for the episodes that the next step starts.

    Weights are shares of episodes, whose lengths depend on the policy, so no fixed ones would keep shares of worlds.
    """
    if (over := info["episode_over"]).any():
        playing = np.bincount(info["scenario_index"][~over], minlength=len(wanted))
        env.scenario_weights = np.maximum(wanted - playing, 0)


def _flat(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(arrays, axis=None)
