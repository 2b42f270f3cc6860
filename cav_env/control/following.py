"""The paper's hierarchy, driving a simulator."""

import numpy as np

from cav_env.control.tracking import Tracker
from cav_env.planning.coordinator import Coordinator, Solver, Start
from cav_env.sim.arrays import NOBODY
from cav_env.sim.view import View


class PlanFollower:
    """Each vehicle plans once, from its state at its first step, and then follows that plan.

    The plans depend only on how the vehicles entered, so one made or first asked in mid-episode catches up.
    """

    def __init__(self, view: View, *, fifo: bool = False, solver: Solver = "fast") -> None:
        self._view, self._fifo, self._solver = view, fifo, solver
        self._tracker = Tracker(view)
        self._coordinators: dict[int, Coordinator] = {}
        self._loads = np.zeros(view.shape[0], np.int64)
        self._planned = np.zeros(view.shape[0], np.int32)

    def __call__(self) -> np.ndarray:
        traffic = self._view.traffic()
        loads, entered = traffic.clocks["loads"], traffic.clocks["entered"]
        for world in np.flatnonzero((loads != self._loads) | (entered != self._planned)).tolist():
            if loads[world] != self._loads[world]:
                self._coordinators[world] = Coordinator(self._view.scenario, fifo=self._fifo, solver=self._solver)
                self._loads[world], self._planned[world] = loads[world], 0
            for entry in self._view.entries(world, self._planned[world]):
                plan = self._coordinators[world].admit(Start(entry.vehicle, *entry[2:]))
                if entry.slot != NOBODY:
                    self._tracker.assign(world, entry.slot, plan.arcs)
                self._planned[world] += 1
        return self._tracker.actions(traffic)
