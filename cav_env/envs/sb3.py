"""The Stable-Baselines3 environment."""

import collections
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from cav_env.envs.batch import IntersectionsBatch
from cav_env.envs.core import action_space, are_equal, as_actions
from cav_env.envs.options import parse_options
from cav_env.sim.outputs import INFO_NAMES
from cav_env.sim.simulator import slots_for_all
from cav_env.world.errors import whole_number
from cav_env.world.scenario import ScenarioLike, as_scenario

_INFO_KEYS = ("world", "vehicle_id", *INFO_NAMES)


class IntersectionsVecEnv(VecEnv):
    """Each vehicle holds a row for its trip, which is an episode of that row.

    There are as many worlds as can never need more than `num_envs` rows. An empty row has a zero observation and
    reward, its action is ignored, and it is never done. Rows are handed out in turn, because `evaluate_policy` waits
    for an episode in particular ones.
    """

    def __init__(self, scenario: ScenarioLike, num_envs: int, num_threads: int = 1, **options: Any) -> None:
        self.scenario = as_scenario(scenario)
        slots = parse_options(options, "num_envs", "num_threads").slots or slots_for_all(self.scenario)
        if whole_number("num_envs", num_envs, 1) < slots:
            warnings.warn(f"num_envs={num_envs} is raised to {slots}, the rows of one world", stacklevel=3)
            num_envs = slots
        self._batch = IntersectionsBatch(self.scenario, num_envs // slots, num_threads, **options)
        self._core, self.feature_names = self._batch._core, self._batch.feature_names
        self._actions = np.zeros((self._batch.num_worlds, slots, 1))
        self._row_of = np.zeros(self._actions.shape[:2], np.int64)
        self._active = np.zeros(self._actions.shape[:2], bool)
        self._free_rows: collections.deque[int] = collections.deque()
        self._returns, self._lengths = np.zeros(num_envs), np.zeros(num_envs, np.int64)
        self._started = time.time()
        self.render_mode = self._batch.render_mode
        super().__init__(int(num_envs), self._core.observation_space(), action_space())
        self.metadata = self._core.metadata(autoreset_mode=AutoresetMode.SAME_STEP)

    def reset(self) -> np.ndarray:
        observations, info = self._batch.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        self._free_rows = collections.deque(reversed(range(self.num_envs)))
        return self._seat(observations, info)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions[self._active] = as_actions(actions, (self.num_envs, 1), "the actions")[self._row_of[self._active]]

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict]]:
        observations, rewards, terminated, truncated, info = self._batch.step(self._actions)
        acted, rows = np.nonzero(self._active), self._row_of[self._active]
        rewards, dones = self._by_row(rewards), self._by_row(terminated | truncated)
        self._returns += rewards
        self._lengths[rows] += 1
        infos: list[dict] = [{} for _ in range(self.num_envs)]
        columns = (acted[0].tolist(), *(info[key][acted].tolist() for key in _INFO_KEYS[1:]))
        for row, values in zip(rows.tolist(), zip(*columns, strict=True), strict=True):
            infos[row] = dict(zip(_INFO_KEYS, values, strict=True))
        for place in zip(*np.nonzero(terminated | truncated), strict=True):
            row, elapsed = self._row_of[place], round(time.time() - self._started, 6)
            infos[row]["terminal_observation"] = observations[place].copy()
            infos[row]["TimeLimit.truncated"] = bool(truncated[place])
            infos[row]["episode"] = {"r": float(self._returns[row]), "l": int(self._lengths[row]), "t": elapsed}
            self._returns[row] = self._lengths[row] = 0
        seated = self._seat(observations, info)
        self._free_rows.extend(np.flatnonzero(dones).tolist())
        return seated, rewards.astype(np.float32), dones, infos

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

    def _seat(self, observations: np.ndarray, info: dict) -> np.ndarray:
        """Give rows to those that joined, and return the observations by row."""
        self._active = info["active"]
        self._row_of[info["joined"]] = [self._free_rows.popleft() for _ in range(np.count_nonzero(info["joined"]))]
        return self._by_row(observations)

    def _by_row(self, by_slot: np.ndarray) -> np.ndarray:
        by_row = np.zeros((self.num_envs, *by_slot.shape[2:]), by_slot.dtype)
        by_row[self._row_of[self._active]] = by_slot[self._active]
        return by_row

    def _are_latest(self, observations: np.ndarray) -> bool:
        return are_equal(observations, self._by_row(self._core.observations))

    def _actions_from_slots(self, actions: np.ndarray) -> np.ndarray:
        return self._by_row(actions)[:, None]

    def _actions_from_rows(self, function: Callable, observations: np.ndarray) -> np.ndarray:
        rows, actions = self._row_of[self._active], np.zeros((self.num_envs, 1), np.float32)
        if len(rows):
            actions[rows] = function(observations[rows])
        return actions
