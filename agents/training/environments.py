"""A policy trains in the worlds of several scenarios, which are stepped as one flat array of slots."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cav_env.agents.training.rotation import Part, Rotation
from cav_env.agents.training.settings import Settings
from cav_env.envs.batch import new_batch
from cav_env.envs.policy_link import PolicyLink
from cav_env.observations.windows import WINDOWS
from cav_env.policies.fitting import Policy, make_policy
from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.sim.simulator import slots_for_all
from cav_env.utils.seeding import EpisodeName
from cav_env.world.limits import LONGEST_STEP

SLOTS = 3840  # There are about this many in all, shared equally among the scenarios.
# Each batch has episodes of its own, or else two with the same road would send the same vehicles along the same paths.
_EPISODES_APART = 2**24
# The jitter is this share of the demand's span, within these seconds, so that a short list keeps its conflicts.
_JITTER_SHARE, _LEAST_JITTER, _MOST_JITTER = 0.05, 1.0, 30.0
_SAMPLED_STEPS = 200


def environments_of(settings: Settings, first: EpisodeName) -> "Environments":
    """Return what a run trains on, which is its scenarios and the training roads of its tracks."""
    parts = equal_parts(list(map(varied, settings.scenarios())))
    return Environments(parts, first, settings.options, settings.tracks)


def varied(scenario: Scenario) -> Scenario:
    """Jitter a demand whose episodes are all alike, so that no policy is scored on the very traffic that it learnt."""
    if scenario.demand.varies:
        return scenario
    span = float(np.ptp(draw_arrivals(scenario, EpisodeName(0, 0)).due))
    jitter = min(max(_JITTER_SHARE * span, _LEAST_JITTER), _MOST_JITTER)
    return Scenario(scenario, name=scenario.name, demand={"jitter": jitter})


def equal_parts(scenarios: Sequence[Scenario]) -> list[Part]:
    return [Part(each, max(SLOTS // (len(scenarios) * slots_for_all(each)), 1), {}) for each in scenarios]


class _Playing:
    """This is one batch, with what it last returned and the count of episodes that it has finished."""

    def __init__(self, parts: Sequence[Part], first: EpisodeName, options: Mapping[str, Any]) -> None:
        scenarios, self._wanted = [part.scenario for part in parts], np.array([part.worlds for part in parts])
        self.env = new_batch(scenarios, self._wanted.sum(), **{**parts[0].options, **options})
        self.env.scenario_weights, self.finished = self._wanted, 0
        self._see(*self.env.reset(seed=first.seed, options={"episode": first.number}))

    @functools.cached_property
    def expert(self) -> Policy:
        return make_policy("expert", self.env)

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rewards, and whether each slot's trip has ended."""
        observations, rewards, terminated, _, info = self.env.step(actions.reshape(-1, self.env.slots, 1))
        self._see(observations, info)
        return rewards, terminated

    def _see(self, observations: np.ndarray, info: dict) -> None:
        """Weigh each scenario by the worlds that it lacks, for the episodes that the next step starts.

        Weights are shares of episodes, whose lengths depend on the policy, so no fixed ones would share the worlds.
        """
        self.observations, self.active = observations.astype(np.float32, copy=False), info["active"]
        if (over := info["episode_over"]).any():
            playing = np.bincount(info["scenario_index"][~over], minlength=len(self._wanted))
            self.env.scenario_weights = np.maximum(self._wanted - playing, 0)
            self.finished += int(over.sum())


class Environments:
    """The parts that have the same options are one batch's list of scenarios. All slots are in one row, of `size`.

    With `tracks` there are further batches, each on one of the benchmark's training roads, which `rotate` replaces.

    Attributes:
        slots: These are the slots whose vehicles act next.
        spans: Each batch has this range of the slots.
        rewards: By slot, this was the reward of the last step.
    """

    def __init__(
        self, parts: Sequence[Part], first: EpisodeName, options: Mapping[str, Any], tracks: Sequence[str] = ()
    ) -> None:
        self._next_first, self._options = first, options
        self._rotation = Rotation(tracks, np.random.default_rng(first))
        self._playing = [self._started([self._rotation.next_part(seat)]) for seat in self._rotation.seats]
        self._playing += map(self._started, _by_options(parts))
        self.longest_step = LONGEST_STEP if tracks else max(part.scenario.step_length for part in parts)
        self._lay_out()

    def rotate(self) -> bool:
        """Replace each of the benchmark's roads that has had its turn, and return whether the slots have moved."""
        seats = zip(self._rotation.seats, self._playing, strict=False)
        done = [(index, seat) for index, (seat, each) in enumerate(seats) if each.finished >= seat.worlds]
        for index, seat in done:
            self._playing[index] = self._started([self._rotation.next_part(seat)])
        if done:
            self._lay_out()
        return bool(done)

    def step(self, actions: np.ndarray) -> np.ndarray:
        """Take an action for each of `slots`. Return, for every slot, whether its trip has ended."""
        by_slot = np.zeros(self.size, np.float32)
        by_slot[self.slots] = actions
        results = [each.step(by_slot[span]) for each, span in zip(self._playing, self.spans, strict=True)]
        self.rewards, terminated = map(_flat, zip(*results, strict=True))
        self._look()
        return terminated

    @functools.cached_property
    def observations(self) -> np.ndarray:
        """This has a row for each of `slots`."""
        return self.observations_of(self.slots)

    def observations_of(self, slots: np.ndarray) -> np.ndarray:
        """Return the rows of some slots, which must be in ascending order."""
        return self._rows([each.observations for each in self._playing], self._width, slots)

    def windows(self) -> np.ndarray:
        """Return the rows of `slots` in the windows observation, whichever the policy reads."""
        links = list(map(PolicyLink, self.batches))
        if links[0].observation is WINDOWS:
            return self.observations
        arrays = [link.observations_in(WINDOWS) for link in links]
        return self._rows(arrays, max(each.shape[-1] for each in arrays), self.slots)

    def in_share(self, share: float) -> np.ndarray:
        """Return, for each of `slots`, whether it is in this share of them, which is spread evenly over every world."""
        return self.slots * np.e % 1.0 < share

    def expert_actions(self) -> np.ndarray:
        """Return what the expert would do in each of `slots`."""
        return _flat([each.expert(None) for each in self._playing])[self.slots].astype(np.float32)

    def _started(self, parts: Sequence[Part]) -> _Playing:
        first = self._next_first
        self._next_first = first._replace(number=first.number + _EPISODES_APART)
        return _Playing(parts, first, self._options)

    def _lay_out(self) -> None:
        self.batches = [each.env for each in self._playing]
        self._starts = list(itertools.accumulate((env.num_worlds * env.slots for env in self.batches), initial=0))
        self.spans = list(itertools.starmap(slice, itertools.pairwise(self._starts)))
        self.size, self.rewards = self._starts[-1], np.zeros(self._starts[-1])
        self._width = max(len(env.feature_names) for env in self.batches)
        self._look()

    def _look(self) -> None:
        vars(self).pop("observations", None)
        self.slots = np.flatnonzero(_flat([each.active for each in self._playing]))

    def _rows(self, arrays: Sequence[np.ndarray], width: int, slots: np.ndarray) -> np.ndarray:
        """Gather rows from each batch's array. A batch with no lights on lacks the last features, which are then 0."""
        rows = np.zeros((len(slots), width), np.float32)
        cuts = itertools.pairwise(slots.searchsorted(self._starts).tolist())
        for array, span, (first, end) in zip(arrays, self.spans, cuts, strict=True):
            by_slot = array.reshape(span.stop - span.start, -1)
            rows[first:end, : by_slot.shape[1]] = by_slot.take(slots[first:end] - span.start, 0)
        return rows


def sample_observations(settings: Settings) -> np.ndarray:
    """Return the least and the greatest value of each feature, as two rows, while the expert drives for a while."""
    envs = environments_of(settings, EpisodeName(settings.seed, 0))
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


def _flat(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(arrays, axis=None)
