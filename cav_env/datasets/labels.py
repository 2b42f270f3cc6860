"""What the expert would do at each step, whoever drives, and the schedule that it is following."""

from typing import Any, cast

import numpy as np

from cav_env.control.controller import Planner
from cav_env.envs.actions import Actions
from cav_env.envs.batch import Batch
from cav_env.policies.fitting import make_policy


class Labeller:
    def __init__(self, env: Batch, recorded: Any = None) -> None:
        """`recorded` is the policy, if that is the expert. It then labels itself, with whatever options it has."""
        self.drives = recorded is not None and recorded.options.get("scheduler") is None  # which keeps to its plans
        self._expert = cast(Planner, (recorded if self.drives else make_policy("expert", env)).controller)
        self._view, self._space = env.view, Actions(env.discrete)
        self._path_ends = env.scenario.path_table.leg_counts
        self._boundaries = np.arange(env.scenario.road.most_legs)
        self._schedules = np.zeros((env.num_worlds, env.slots, len(self._boundaries)))
        self._actions = np.zeros(0)

    def labels(self, acting: tuple[np.ndarray, ...]) -> dict[str, np.ndarray]:
        self._actions = self._expert()  # continuous, whatever the action space
        return {
            "expert_actions": self._actions[acting].astype(np.float32)[:, None],
            "expert_flagged": np.broadcast_to(self._expert.flagged(), self._view.shape)[acting],
            "schedules": self._updated_schedules(acting),
        }

    def _updated_schedules(self, acting: tuple[np.ndarray, ...]) -> np.ndarray:
        """The expert's times hold only for the boundaries ahead, so one that is passed keeps its last."""
        worlds, times = self._view.worlds(), self._schedules[acting]
        trip, path, leg, joined = (worlds.vehicles[field][acting] for field in ("trip", "path", "leg", "joined"))
        times[joined] = np.nan
        times[joined, 0] = worlds.trips["entered"][acting[0][joined], trip[joined]]
        ahead = (leg[:, None] < self._boundaries) & (self._boundaries < self._path_ends[path, None])
        np.copyto(times, self._expert.targets(*acting), where=ahead)
        times[times < 0.0] = np.nan  # no schedule has reached it yet
        self._schedules[acting] = times
        return times

    def repeat(self, observations: np.ndarray, info: dict) -> np.ndarray:
        """As a policy: the actions just labelled, which spares a second expert."""
        return self._space.encoded(self._actions)
