"""An observer runs one observation over the worlds of a simulator."""

import functools
from typing import Any

import numpy as np

from cav_env.observations.direct import Observed, Sensors
from cav_env.observations.features import Observation
from cav_env.observations.workspace import new_workspace
from cav_env.sim.view import View
from cav_env.utils.buffer_pool import BufferPool
from cav_env.utils.threads import ThreadPool, WorkQueue, work_queue


class Observer:
    def __init__(self, view: View, observation: Observation, threads: ThreadPool) -> None:
        self._view, self.observation, self._threads = view, observation, threads
        self._workspaces = [new_workspace(view) for _ in range(threads.size)]
        self._rows = BufferPool((*view.shape, len(observation.features)), np.float32)

    def new_observed(self) -> Observed:
        """Return arrays that nobody else holds, for `observe` to fill."""
        neighbours: Any = np.empty((*self._view.shape, 1 + self.observation.rivals), np.int32)
        rows, written = self._rows.lend()
        return Observed(rows, written, neighbours)

    def observe(self, worlds: np.ndarray, observed: Observed) -> None:
        """Write what the agents of these worlds see now. The other worlds' parts of the arrays stay as they are."""
        self._threads.all(functools.partial(self._observe_queue, work_queue(worlds), observed))

    def _observe_queue(self, queue: WorkQueue, observed: Observed, thread: int) -> bool:
        view, space = self._view, self._workspaces[thread]
        sensors = Sensors(view.traffic(), view.noise, view.track)
        if view.channel.is_imperfect:
            return self.observation.observe_by_messages(queue, sensors, view.messages(), space, observed)
        return self.observation.observe_directly(queue, sensors, space, observed)
