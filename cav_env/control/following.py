"""Plans, made once for each vehicle, driving a simulator."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from cav_env.control.tracking import Tracker
from cav_env.planning.coordinator import Coordinator
from cav_env.planning.routes import Plan, Start, State
from cav_env.planning.trajectory import tracking_margin
from cav_env.sim.arrays import NOBODY
from cav_env.sim.view import View
from cav_env.world.scenario import Scenario
from cav_env.world.seeding import EpisodeName

# Told of each vehicle of one episode, in order of entry. Returns the plans that are new, by id.
Planner = Callable[[Start], dict[int, Plan]]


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
            for vehicle, path, entered_at, *state in view.entries(world, self._planned[world]):
                self._adopt(world, self._planners[world](Start(vehicle, path, entered_at, State(*state))))
                self._planned[world] += 1
        return self._tracker.actions(traffic)

    def _adopt(self, world: int, plans: dict[int, Plan]) -> None:
        for vehicle, plan in plans.items():
            if not plan.feasible:
                warnings.warn("a vehicle entered too fast for any safe schedule; expect an incident", stacklevel=1)
            if (slot := self._view.slot_of(world, vehicle)) != NOBODY:
                self._tracker.assign(world, slot, plan.arcs)


def _on_entry(scenario: Scenario, episode: EpisodeName, **options: Any) -> Planner:
    return Coordinator(scenario, margin=tracking_margin(scenario.limits, scenario.step_length), **options).enter


def decentralised(view: View, **options: Any) -> PlanFollower:
    """The paper's hierarchy: each vehicle plans against those before it. The options are the coordinator's."""
    return PlanFollower(view, functools.partial(_on_entry, **options))
