"""Plans, made once for each vehicle, driving a simulator."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from cav_env.control.tracking import Tracker
from cav_env.planning.coordinator import Coordinator
from cav_env.planning.routes import Plan, Start, State
from cav_env.sim.arrays import NOBODY
from cav_env.sim.view import View
from cav_env.world.scenario import Scenario
from cav_env.world.seeding import EpisodeName

Planner = Callable[[Start], Plan]  # asked for each vehicle of one episode, in order of entry


class PlanFollower:
    """Each vehicle gets a plan at its first step, and then follows it.

    The plans depend only on how the vehicles entered, so one made or first asked in mid-episode catches up.
    """

    def __init__(self, view: View, new_planner: Callable[[Scenario, EpisodeName], Planner]) -> None:
        self._view, self._new_planner = view, new_planner
        self._tracker = Tracker(view)
        self._planners: dict[int, Planner] = {}
        self._loads = np.zeros(view.shape[0], np.int64)
        self._planned = np.zeros(view.shape[0], np.int32)

    def __call__(self) -> np.ndarray:
        view, traffic = self._view, self._view.traffic()
        loads, entered = traffic.clocks["loads"], traffic.clocks["entered"]
        for world in np.flatnonzero((loads != self._loads) | (entered != self._planned)).tolist():
            if loads[world] != self._loads[world]:
                self._planners[world] = self._new_planner(view.scenario, view.episode(world))
                self._loads[world], self._planned[world] = loads[world], 0
            for entry in view.entries(world, self._planned[world]):
                state = State(entry.time, entry.position, entry.speed)
                plan = self._planners[world](Start(entry.vehicle, entry.path, entry.entered, state))
                if entry.slot != NOBODY:
                    self._tracker.assign(world, entry.slot, plan.arcs)
                self._planned[world] += 1
        return self._tracker.actions(traffic)


class _OnEntry:
    def __init__(self, scenario: Scenario, episode: EpisodeName, **options: Any) -> None:
        self._coordinator = Coordinator(scenario, **options)

    def __call__(self, start: Start) -> Plan:
        self._coordinator.advance_to(start.entered)
        return self._coordinator.admit(start)


def decentralised(view: View, **options: Any) -> PlanFollower:
    """The paper's hierarchy: each vehicle plans against those before it. The options are the coordinator's."""
    return PlanFollower(view, functools.partial(_OnEntry, **options))
