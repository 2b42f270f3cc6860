"""Turning a batch of episodes into shards of whole trajectories."""

import hashlib
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cav_env.datasets.labels import Labeller
from cav_env.datasets.rows import Rows
from cav_env.datasets.shards import LAST_OBSERVATIONS
from cav_env.datasets.states import HeldStates
from cav_env.envs.actions import Actions
from cav_env.envs.batch import Batch
from cav_env.observations.state import states
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.runner import Step, steps
from cav_env.sim.outputs import TERM_NAMES
from cav_env.utils.errors import as_numbers
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms
from cav_env.world.rules import STANDARD

SHARD_BYTES = 200 * 2**20  # as loaded; a batch that outgrows this writes out the trajectories that have ended
_OPENING_STEPS = 100
_WITHIN_BITS = 32


class Job(NamedTuple):
    """All that decides a dataset's contents."""

    trial: Trial
    action_noise: float
    states: bool

    def labelled(self) -> bool:
        return self.trial.rules() == STANDARD

    def term_names(self) -> list[str]:
        """Return the reward's terms that get a column. Two have none where they can play no part in the reward."""
        options = self.trial.options
        weighs_jerk = options.get("reward_fn") is not None or (options.get("reward_weights") or {}).get("jerk")
        used = {"red_light": self.trial.provenance().lights, "jerk": weighs_jerk}
        return [name for name in TERM_NAMES if used.get(name, True)]


class Collector:
    """Plays one batch. Afterwards `trips` has its results, and `opening` a digest of its first actions and rewards."""

    def __init__(self, job: Job, episodes: range) -> None:
        self._job, self._episodes, self._term_names = job, episodes, job.term_names()
        self._labeller: Labeller | None = None
        self._transitions, self._endings, self._states = Rows(), Rows(), HeldStates()
        self._opening = hashlib.sha256()
        self.trips: list[np.ndarray] = []
        self.lights_on = False

    @property
    def opening(self) -> str:
        return self._opening.hexdigest()

    def play_opening(self) -> str:
        for _ in itertools.islice(self._collect(), _OPENING_STEPS):
            pass
        return self.opening

    def shards(self) -> Iterator[dict[str, Any]]:
        carried = 0
        for _ in self._collect():
            if self._held() >= carried + SHARD_BYTES and len(self._endings):
                yield self._cut_shard()
                carried = self._held()
        if len(self._endings):
            yield self._cut_shard()

    def _held(self) -> int:
        return self._transitions.nbytes + self._states.dense_bytes

    def _collect(self) -> Iterator[None]:
        """Pauses after each step."""
        trial = self._job.trial
        contestant = trial.contestant._replace(factory=self._driver)
        played = steps(contestant, trial.scenario, trial.seed, self._episodes, trial.options)
        step = next(played)
        self._note_states(step, np.ones(len(self._episodes), bool), 0)
        for number in itertools.count():
            if not (running := ~step.info["episode_over"]).any():
                break
            # Before the policy is asked, which may change its arguments.
            acting = np.nonzero(step.info["active"])
            before = self._before(step, acting, number)
            step = next(played)
            self._transitions.append(**before, **self._after(step, acting, number))
            ended = np.nonzero((step.terminations | step.truncations) & ~step.info["joined"])
            self._endings.append(keys=_keys(ended[0], step.info["vehicle_id"][ended]), seen=step.observations[ended])
            self._note_states(step, running, number + 1)
            yield
        self.trips, self.lights_on = step.trips(), step.env.view.lights.are_on

    def _note_states(self, step: Step, running: np.ndarray, number: int) -> None:
        if self._job.states:
            env, keys = step.env, _keys(np.flatnonzero(running), number)
            self._states.append(
                keys, states(env.view, len(env.scenario.road.ends))[running], env.slots, len(env.scenario.road.ends)
            )

    def _driver(self, env: Batch) -> Any:
        job = self._job
        policy = job.trial.contestant.factory(env)
        if job.labelled():
            self._labeller = Labeller(env, policy if job.trial.contestant.builtin == "expert" else None)
            policy = self._labeller.repeat if self._labeller.drives else policy
        if not job.action_noise:
            return policy
        noise = _ActionNoise(job.action_noise, [EpisodeName(job.trial.seed, number) for number in self._episodes])
        return lambda observations, info: noise.added(info["active"].copy(), policy(observations, info))

    def _before(self, step: Step, acting: tuple[np.ndarray, ...], number: int) -> dict[str, np.ndarray]:
        (worlds, _), traffic = acting, step.env.view.traffic()
        return {
            "observations": step.observations[acting],
            "episode_ids": worlds + self._episodes.start,
            "step_ids": np.full(len(worlds), number, np.int32),
            "vehicle_ids": step.info["vehicle_id"][acting],
            "path_ids": traffic.vehicles["path"][acting].astype(np.int32),
            "times": traffic.clocks["step"][worlds] * step.env.scenario.step_length,
            **({} if self._labeller is None else self._labeller.labels(acting)),
        }

    def _after(self, step: Step, acting: tuple[np.ndarray, ...], number: int) -> dict[str, np.ndarray]:
        space = Actions(step.env.discrete)
        with np.errstate(over="ignore"):
            actions = space.checked(step.actions, step.rewards.shape, "the actions")[acting].astype(space.dtype)
        if number < _OPENING_STEPS:
            self._opening.update(actions.tobytes() + step.rewards[acting].tobytes())
        info = step.info
        return {
            "actions": actions,
            "applied_actions": info["applied_action"][acting].astype(np.float32)[:, None],
            "shielded": info["shielded"][acting] != 0,
            "rewards": step.rewards[acting],
            "reward_terms": np.stack([info[name][acting] for name in self._term_names], axis=1),
            "terminations": step.terminations[acting],
            "truncations": step.truncations[acting],
        }

    def _cut_shard(self) -> dict[str, Any]:
        """Take out the trajectories that have ended, in order of episode, vehicle and step."""
        rows, endings = self._transitions, self._endings
        keys = _keys(rows["episode_ids"] - self._episodes.start, rows["vehicle_ids"])
        ended = np.isin(keys, endings["keys"])
        shard = rows.take(np.flatnonzero(ended)[keys[ended].argsort(kind="stable")])
        shard[LAST_OBSERVATIONS] = endings["seen"][endings["keys"].argsort()]
        rows.keep(~ended)
        endings.keep(np.zeros(len(endings), bool))
        return shard | self._cut_states(shard) if self._job.states else shard

    def _cut_states(self, shard: dict[str, np.ndarray]) -> dict[str, Any]:
        """The states before and after the shard's transitions."""
        first, keys = self._episodes.start, self._states.keys
        before = _keys(shard["episode_ids"] - first, shard["step_ids"])
        needed = np.union1d(before, before + 1)
        states = self._states.take(needed)
        oldest = self._transitions["step_ids"].min(initial=(keys % 2**_WITHIN_BITS).max())
        self._states.keep(keys % 2**_WITHIN_BITS >= oldest)
        return {"states": states, "state_rows": needed.searchsorted(before)}


def _keys(worlds: np.ndarray, within: np.ndarray | int) -> np.ndarray:
    """One number for a world and a vehicle or step of it, which sorts as the pair would."""
    return (worlds.astype(np.int64) << _WITHIN_BITS) + within


class _ActionNoise:
    """Gaussian, from a stream for each episode, so it does not depend on the batch."""

    def __init__(self, deviation: float, episodes: list[EpisodeName]) -> None:
        self._deviation = deviation
        self._streams = [Uniforms(episode, Stream.DATASET_ACTION_NOISE) for episode in episodes]

    def added(self, active: np.ndarray, clean: Any) -> np.ndarray:
        actions = np.clip(as_numbers(clean, (*active.shape, 1), "the actions"), -1.0, 1.0).astype(np.float32)
        counts = zip(self._streams, active.sum(axis=1).tolist(), strict=True)
        radii, angles = np.concatenate([stream.draw(2 * count) for stream, count in counts]).reshape(-1, 2).T
        normals = np.sqrt(-2.0 * np.log1p(-radii)) * np.cos(2.0 * np.pi * angles)  # Box–Muller
        actions[active, 0] = np.clip(actions[active, 0] + self._deviation * normals, -1.0, 1.0)
        return actions
