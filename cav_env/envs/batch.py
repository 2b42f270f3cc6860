"""The batched environment."""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from cav_env.envs.attributes import OptionAttributes
from cav_env.envs.core import Core, are_equal
from cav_env.envs.options import parse_options
from cav_env.envs.sizes import MOST_THREADS, MOST_WORLDS
from cav_env.scenarios.scenario import DEFAULT_SCENARIO, ScenarioLike
from cav_env.sim.arrays import OVER, are_agents
from cav_env.observations.catalogue import V0, Version, named_version
from cav_env.sim.outputs import ACTIVE, JOINED, TERMINATED, TRUNCATED, Outputs
from cav_env.observations.state import state_names
from cav_env.utils.errors import InputError, whole_number


class Batch(OptionAttributes):
    """Many worlds of `IntersectionsEnv`'s decision process, in arrays.

    Observations are (worlds, slots, features) and actions (worlds, slots, 1). Rewards, flags and infos are
    (worlds, slots), except `info["episode_over"]`, which is (worlds,). A vehicle keeps its slot; `info["active"]`
    marks those that act next, and in -v1 `info["human"]` those that people drive. A world whose episode
    is over starts its next one on the following step.

    It is no Gymnasium `VectorEnv`, whose wrappers need one reward and one flag for each world.
    """

    spec: Any = None
    closed = False

    def __init__(
        self, scenario: ScenarioLike, num_worlds: int, num_threads: int = 1, version: Version = V0, /, **options: Any
    ) -> None:
        self.num_envs = self.num_worlds = whole_number("num_worlds", num_worlds, 1, MOST_WORLDS)
        threads = whole_number("num_threads", num_threads, 1, MOST_THREADS)
        parsed = parse_options(options, "num_worlds", "num_threads")
        self._core = core = Core(scenario, self.num_worlds, version, parsed, threads)
        self._autoreset = True
        self.feature_names = core.feature_names
        self.metadata = core.metadata(autoreset_mode=AutoresetMode.NEXT_STEP)
        self.single_observation_space = batch_space(core.observation_space(), self.slots)
        self.single_action_space = batch_space(core.actions.space(), self.slots)

    @property
    def unwrapped(self) -> Self:
        return self

    # The bounds of a whole batch are as large as its observations, so they are made only when asked for.
    @functools.cached_property
    def observation_space(self) -> Any:
        return batch_space(self.single_observation_space, self.num_worlds)

    @functools.cached_property
    def action_space(self) -> Any:
        return batch_space(self.single_action_space, self.num_worlds)

    @functools.cached_property
    def state_space(self) -> Any:
        return batch_space(self._core.state_space(), self.num_worlds)

    @functools.cached_property
    def state_names(self) -> tuple[str, ...]:
        return state_names(self._core.simulator)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict]:
        """With `options={"reset_mask": mask}`, only those worlds start their next episodes."""
        outputs, options, worlds = self._core.simulator.new_outputs(), dict(options or {}), None
        if (mask := options.pop("reset_mask", None)) is not None:
            if not isinstance(mask, np.ndarray) or mask.dtype != bool or mask.shape != (self.num_worlds,):
                raise InputError(f"reset_mask must be an array of {self.num_worlds} booleans, not {mask!r:.60}")
            if not mask.all():
                self._core.require_reset()
                self._core.simulator.show_again(outputs)
            worlds = np.flatnonzero(mask)
        self._core.reset(seed, options, outputs, worlds)
        return self._core.observations, self._info(outputs)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        core = self._core
        core.require_reset()
        acting = core.acting() if core.actions.discrete else True
        core.simulator.take_actions(core.actions.decoded(actions, (self.num_worlds, self.slots), "the actions", acting))
        outputs = core.simulator.new_outputs()
        core.step(outputs, np.flatnonzero(self._episodes_over()).tolist() if self._autoreset else ())
        flags = outputs.flags
        return core.observations, outputs.rewards, flags[TERMINATED], flags[TRUNCATED], self._info(outputs)

    def state(self) -> np.ndarray:
        return self._core.states()

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each world."""
        return self._core.render_worlds(self.num_worlds)

    def close(self, **_: Any) -> None:
        if not self.closed:
            self._core.viewer.close()
        self.closed = True

    def _episodes_over(self) -> np.ndarray:
        return self._core.simulator.worlds.clocks["phase"] == OVER

    def _info(self, outputs: Outputs) -> dict[str, np.ndarray]:
        info = {
            "active": outputs.flags[ACTIVE],
            "joined": outputs.flags[JOINED],
            "vehicle_id": outputs.vehicle_ids,
            "episode_over": self._episodes_over(),
            **{name: outputs.infos[:, :, column] for column, name in enumerate(self._core.terms.info_names)},
        }
        if self._core.version != V0:
            info["leader_slot"], info["rival_slots"] = outputs.neighbours[:, :, 0], outputs.neighbours[:, :, 1:]
            info["human"] = self._core.humans_in(outputs)
        return info

    def _are_latest(self, observations: np.ndarray) -> bool:
        return are_equal(observations, self._core.observations)

    def _from_slots(self, values: np.ndarray) -> np.ndarray:
        return values

    def _from_rows(self, function: Callable, observations: np.ndarray) -> np.ndarray:
        active = are_agents(self._core.simulator.worlds.vehicles)
        actions = self._core.actions.coasting(active.shape)
        if active.any():
            actions[active] = function(observations[active])
        return actions


class IntersectionsBatch(Batch, VectorEnv):  # type: ignore[override]
    """-v0's batch, which was released as a `VectorEnv`."""


def new_batch(scenario: ScenarioLike, worlds: int, /, env: str = "v0", num_threads: int = 1, **options: Any) -> Batch:
    version = named_version(env)
    return (IntersectionsBatch if version == V0 else Batch)(scenario, worlds, num_threads, version, **options)


def from_registry(num_envs: int, scenario: ScenarioLike = DEFAULT_SCENARIO, **options: Any) -> Batch:
    """For `gymnasium.make_vec`, whose word for a world is an env."""
    return new_batch(scenario, options.pop("num_worlds", num_envs), **options)
