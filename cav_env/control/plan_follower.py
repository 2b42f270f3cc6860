"""Plans, made once for each vehicle, driving a simulator."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from cav_env.control.tracking import Tracker
from cav_env.planning.coordinator import Coordinator
from cav_env.planning.plans import Plan, Start, State
from cav_env.planning.schedules.user_scheduler import PlacedScheduler
from cav_env.planning.trajectories.arcs import tracking_margin
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.arrays import NOBODY
from cav_env.sim.view import View
from cav_env.utils.errors import InputError, moderate_number
from cav_env.utils.seeding import EpisodeName

_LARGEST_MARGIN, _LARGEST_SLACK = 10.0, 60.0  # s

# Told of each vehicle of one episode, in order of entry. Returns the plans that are new, by id.
Planner = Callable[[Start], dict[int, Plan]]


class PlanFollower:
    """Each vehicle gets a plan at its first step, and then follows it.

    The plans depend only on how the vehicles entered, so one made or first asked in mid-episode catches up.
    """

    def __init__(
        self, view: View, new_planner: Callable[[Scenario, EpisodeName, int], Planner], foresight: bool = False
    ) -> None:
        """`new_planner` is called for each episode, with its name and its world."""
        self._view, self._new_planner = view, new_planner
        self._tracker = Tracker(view, foresight)
        self._planners: dict[int, Planner] = {}
        self._loads = np.zeros(view.shape[0], np.int64)
        self._planned = np.zeros(view.shape[0], np.int32)
        self._infeasible: list[int] = []
        self.times = np.zeros((*view.shape, view.scenario.road.most_legs))  # each slot's schedule

    def __call__(self) -> np.ndarray:
        actions, _ = self.follow(np.zeros(len(self._loads), bool))
        if self._infeasible:
            warnings.warn("a vehicle entered too fast for any safe schedule; expect an incident", stacklevel=1)
        return actions

    def follow(self, skipped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The actions in all but the skipped worlds, and by world whether the plans have just ceased to hold."""
        view, traffic = self._view, self._view.traffic()
        loads, entered = traffic.clocks["loads"], traffic.clocks["entered"]
        self._infeasible = []
        for world in np.flatnonzero(((loads != self._loads) | (entered != self._planned)) & ~skipped).tolist():
            if loads[world] != self._loads[world]:
                self._planners[world] = self._new_planner(view.scenario, view.episode(world), world)
                self._loads[world], self._planned[world] = loads[world], 0
            for vehicle, path, entered_at, *state in view.entries(world, self._planned[world]):
                start = Start(vehicle, path, entered_at, State(*state))
                self._adopt(world, start, self._planners[world](start))
                self._planned[world] += 1
        actions, straying = self._tracker.actions(traffic, skipped)
        if self._infeasible:
            straying[self._infeasible] = True
        return actions, straying

    def _adopt(self, world: int, newcomer: Start, plans: dict[int, Plan]) -> None:
        for vehicle, plan in plans.items():
            if (slot := self._view.slot_of(world, vehicle)) != NOBODY:
                if vehicle == newcomer.vehicle:
                    self._tracker.enter(world, slot, newcomer.state)
                self._tracker.assign(world, slot, plan.arcs)
                self.times[world, slot, : len(plan.times)] = plan.times
                if not plan.feasible:
                    self._infeasible.append(world)


def _on_entry(
    kind: type[Coordinator], margin: float, scenario: Scenario, episode: EpisodeName, world: int, **options: Any
) -> Planner:
    if options.get("scheduler") is not None:
        options["scheduler"] = PlacedScheduler(options["scheduler"], episode, world)
    return kind(scenario, margin=margin + tracking_margin(scenario.limits, scenario.step_length), **options).enter


def checked_margin(margin: float) -> float:
    if moderate_number("margin", margin, _LARGEST_MARGIN) < 0:
        raise InputError(f"margin is added to the headway, so it cannot be {margin:g}")
    return float(margin)


def checked_slack(slack: float) -> float:
    if moderate_number("slack", slack, _LARGEST_SLACK) < 0:
        raise InputError(f"slack is the seconds that a vehicle may take longer, so it cannot be {slack:g}")
    return float(slack)


def decentralised(
    view: View, margin: float = 0.0, kind: type[Coordinator] = Coordinator, **options: Any
) -> PlanFollower:
    """The paper's hierarchy: each vehicle plans against those before it. The options are the coordinator's."""
    margin = checked_margin(margin)
    if options.get("scheduler") is not None and not callable(options["scheduler"]):
        raise InputError(f"scheduler must be a function of the entering vehicle, not {options['scheduler']!r:.60}")
    return PlanFollower(view, functools.partial(_on_entry, kind, margin, **options), foresight=kind is not Coordinator)
