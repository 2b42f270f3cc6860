"""The Stable-Baselines3 environment."""

import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from cav_env.envs.batch import IntersectionsBatch
from cav_env.envs.core import action_space, as_actions, observation_space
from cav_env.envs.options import parse_options
from cav_env.sim.arrays import INFO_NAMES
from cav_env.sim.features import FEATURE_NAMES
from cav_env.sim.simulator import slots_for_all
from cav_env.world.errors import whole_number
from cav_env.world.scenario import ScenarioLike, as_scenario


class IntersectionsVecEnv(VecEnv):
    """Each row is a slot of `IntersectionsBatch`, and each vehicle's trip an episode of that row.

    There are as many worlds as fit into `num_envs` rows. An empty row has a zero observation and reward, its action
    is ignored, and it is never done.
    """

    feature_names = FEATURE_NAMES

    def __init__(self, scenario: ScenarioLike, num_envs: int, **options: Any) -> None:
        self.scenario = as_scenario(scenario)
        slots = parse_options(options, "num_envs").slots or slots_for_all(self.scenario)
        if whole_number("num_envs", num_envs, 1) < slots:
            warnings.warn(f"num_envs={num_envs} is raised to {slots}, the rows of one world", stacklevel=3)
            num_envs = slots
        self._batch = IntersectionsBatch(self.scenario, num_envs // slots, **options)
        self._core = self._batch._core
        self._shape = (self._batch.num_worlds, slots)
        self._rows = self._batch.num_worlds * slots
        self._actions = np.zeros((*self._shape, 1))
        self._returns, self._lengths = np.zeros(self._rows), np.zeros(self._rows, np.int64)
        self._acting = np.zeros(self._rows, bool)
        self._started = time.time()
        self.render_mode = self._batch.render_mode
        super().__init__(int(num_envs), observation_space(), action_space())
        self.metadata = self._core.metadata(autoreset_mode=AutoresetMode.SAME_STEP)

    def reset(self) -> np.ndarray:
        observations, info = self._batch.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        self._acting = info["active"].ravel()
        return self._padded(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = as_actions(actions, (self.num_envs, 1), "the actions")[: self._rows].reshape(*self._shape, 1)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict]]:
        observations, rewards, terminated, truncated, info = self._batch.step(self._actions)
        observations, dones = self._padded(observations), self._padded(terminated | truncated)
        self._returns += rewards.ravel()
        self._lengths += self._acting
        infos: list[dict] = [{} for _ in range(self.num_envs)]
        shown = info["vehicle_id"] >= 0
        keys = ("vehicle_id", *INFO_NAMES)
        for row, *values in zip(
            np.flatnonzero(shown).tolist(), *(info[key][shown].tolist() for key in keys), strict=True
        ):
            infos[row] = dict(zip(keys, values, strict=True))
        for row in np.flatnonzero(dones).tolist():
            infos[row]["terminal_observation"] = observations[row].copy()
            infos[row]["TimeLimit.truncated"] = bool(truncated.flat[row])
            elapsed = round(time.time() - self._started, 6)
            infos[row]["episode"] = {"r": float(self._returns[row]), "l": int(self._lengths[row]), "t": elapsed}
            observations[row] = self._returns[row] = self._lengths[row] = 0
        self._acting = info["active"].ravel()
        return observations, self._padded(rewards).astype(np.float32), dones, infos

    def close(self) -> None:
        self._batch.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        """A frame for each world."""
        return self._batch.render() or ()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """The rows share one batch, so this sets it for all of them."""
        setattr(self._batch, attr_name, value)

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        """Called once, on the batch that the rows share."""
        result = getattr(self._batch, method_name)(*method_args, **method_kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """Like Monitor, this reports `info["episode"]` itself; `evaluate_policy` would count empty steps otherwise."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def _padded(self, by_slot: np.ndarray) -> np.ndarray:
        rows = by_slot.reshape(self._rows, *by_slot.shape[2:])
        if self._rows == self.num_envs:
            return rows
        return np.concatenate((rows, np.zeros((self.num_envs - self._rows, *rows.shape[1:]), rows.dtype)))

    def _actions_from_slots(self, actions: np.ndarray) -> np.ndarray:
        return self._padded(actions)[:, None]

    def _actions_from_rows(self, function: Callable, observations: np.ndarray) -> np.ndarray:
        by_slot = observations[: self._rows].reshape(*self._shape, -1)
        return self._padded(self._batch._actions_from_rows(function, by_slot))
