"""The batched environment."""

import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from cav_env.envs.attributes import Adapter
from cav_env.envs.core import Core
from cav_env.envs.options import check_environment, parse_options
from cav_env.envs.sizes import MOST_THREADS, MOST_WORLDS
from cav_env.envs.worlds.observing import are_equal
from cav_env.observations.state import state_names, state_space
from cav_env.scenarios.lists import Scenarios
from cav_env.scenarios.scenario import DEFAULT_SCENARIO
from cav_env.sim.outputs import ACTIVE, HUMAN, JOINED, TERMINATED, TRUNCATED
from cav_env.utils.errors import InputError, whole_number


class Batch(Adapter):
    """Many worlds of `IntersectionsEnv`'s decision process, in arrays.

    Observations are (worlds, slots, features) and actions (worlds, slots, 1). Rewards, flags and infos are
    (worlds, slots), except `episode_over` and `scenario_index`, which are (worlds,). A vehicle keeps its slot;
    `info["active"]` marks those that act next, and `info["human"]` those that people drive. A world whose episode is
    over starts its next one on the following step, unless `autoreset` is false.

    It is no Gymnasium `VectorEnv`, whose wrappers need one reward and one flag for each world.
    """

    spec: Any = None
    closed = False

    def __init__(
        self, scenario: Scenarios, num_worlds: int, num_threads: int = 1, autoreset: bool = True, /, **options: Any
    ) -> None:
        self.num_envs = self.num_worlds = whole_number("num_worlds", num_worlds, 1, MOST_WORLDS)
        threads = whole_number("num_threads", num_threads, 1, MOST_THREADS)
        parsed = parse_options(options, "num_worlds", "num_threads")
        self._core = core = Core(scenario, self.num_worlds, parsed, threads)
        self._autoreset = autoreset
        self.metadata = core.metadata(autoreset_mode=AutoresetMode.NEXT_STEP)
        self.single_observation_space = batch_space(core.observing.space, self.slots)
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
        return batch_space(state_space(self.slots, self._core.origins), self.num_worlds)

    @functools.cached_property
    def state_names(self) -> tuple[str, ...]:
        return state_names(self.slots, self._core.origins)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict]:
        """With `options={"reset_mask": mask}`, only those worlds start their next episodes."""
        options, worlds = dict(options or {}), None
        if (mask := options.pop("reset_mask", None)) is not None:
            if not isinstance(mask, np.ndarray) or mask.dtype != bool or mask.shape != (self.num_worlds,):
                raise InputError(f"reset_mask must be an array of {self.num_worlds} booleans, not {mask!r:.60}")
            worlds = np.flatnonzero(mask)
        core, is_partial = self._core, mask is not None and not mask.all()
        if is_partial:
            core.require_reset()
        with core.atomically(self):
            core.renew_buffers()
            if is_partial:
                core.show_again()
            core.reset(seed, options, worlds)
        return core.observing.latest, self._info()

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        core = self._core
        core.require_reset()
        acting = core.acting() if core.actions.discrete else True
        core.take_actions(core.actions.decoded(actions, core.shape, "the actions", acting))
        with core.atomically(self):
            restarting = core.outputs.over.nonzero()[0].tolist() if self._autoreset else ()
            core.renew_buffers()
            core.step(restarting)
        flags = core.outputs.flags
        return core.observing.latest, core.outputs.rewards, flags[TERMINATED], flags[TRUNCATED], self._info()

    def state(self) -> np.ndarray:
        return self._core.states()

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each world."""
        return self._core.frames(self.num_worlds)

    def close(self, **_: Any) -> None:
        if not self.closed:
            self._core.viewer.close()
        self.closed = True

    def _info(self) -> dict[str, np.ndarray]:
        core, outputs = self._core, self._core.outputs
        info = {
            "active": outputs.flags[ACTIVE],
            "joined": outputs.flags[JOINED],
            "vehicle_id": outputs.vehicle_ids,
            "episode_over": outputs.over.copy(),
            **{name: outputs.infos[:, :, column] for column, name in enumerate(core.info_names)},
        }
        if (observed := core.observing.observed) is not None:
            info["leader_slot"], info["rival_slots"] = observed.neighbours[:, :, 0], observed.neighbours[:, :, 1:]
        info["human"] = outputs.flags[HUMAN]
        if core.is_a_list:
            info["scenario_index"] = core.placement.scenario_indices.copy()
        return info

    def _are_latest(self, observations: np.ndarray) -> bool:
        return are_equal(observations, self._core.observing.latest)

    def _from_slots(self, values: np.ndarray) -> np.ndarray:
        return values

    def _from_rows(self, function: Callable, observations: np.ndarray) -> np.ndarray:
        active = self._core.acting()
        actions = self._core.actions.coasting(active.shape)
        if active.any():
            actions[active] = function(observations[active])
        return actions


def new_batch(scenario: Scenarios, worlds: int, /, num_threads: int = 1, **options: Any) -> Batch:
    return Batch(scenario, worlds, num_threads, **options)


def from_registry(num_envs: int, scenario: Scenarios = DEFAULT_SCENARIO, env: str = "v1", **options: Any) -> Batch:
    """Serve `gymnasium.make_vec`, whose word for a world is an env."""
    check_environment(env)
    return new_batch(scenario, options.pop("num_worlds", num_envs), **options)
