"""What the expert would do at each step, whoever drives, and the schedule that it is following."""

from typing import Any

import numpy as np

from cav_env.datasets.rows import Rows
from cav_env.envs.batch import IntersectionsBatch
from cav_env.envs.policies import make_policy
from cav_env.scoring.runner import Step


class Labeller:
    def __init__(self, env: IntersectionsBatch, expert: Any = None) -> None:
        self._expert = expert or make_policy("expert", env)
        self._width = max(len(path.starts) for path in env.scenario.road.paths)
        self._table = Rows()
        self._rows = np.zeros((env.num_worlds, env.slots), np.int64)
        self._actions = np.zeros(0)

    @property
    def schedules(self) -> np.ndarray:
        """Every schedule so far, padded with NaN."""
        return self._table["times"]

    def labels(self, step: Step, acting: tuple[np.ndarray, ...]) -> dict[str, np.ndarray]:
        self._actions = self._expert(step.observations, step.info)
        for world, slot in np.argwhere(step.info["joined"] & step.info["active"]).tolist():
            times = self._expert._driver.schedules(world)[step.info["vehicle_id"][world, slot]]
            self._rows[world, slot] = len(self._table)
            padded = np.full((1, self._width), np.nan)
            padded[0, : len(times)] = times
            self._table.append(times=padded)
        return {"expert_actions": self._actions[acting].astype(np.float32), "schedule_rows": self._rows[acting]}

    def repeat(self, observations: np.ndarray, info: dict) -> np.ndarray:
        """As a policy: the actions just labelled, which spares a second expert."""
        return self._actions
