"""Plans, made once for each vehicle, driving a simulator."""

import contextlib
import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from cav_env.control.controller import Controller
from cav_env.control.entry_planning import Ledger, Setting, new_scratch, plan_entries
from cav_env.control.tracking import Tracker, all_arcs
from cav_env.planning.coordinator import Coordinator
from cav_env.planning.plans import Plan, Start, State
from cav_env.planning.schedules.timetable import BOOKING, Timetable
from cav_env.planning.schedules.user_scheduler import PlacedScheduler
from cav_env.planning.trajectories.closed_form import MOST_ARCS
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.arrays import NOBODY
from cav_env.sim.view import View
from cav_env.utils.compiling_ahead import expect
from cav_env.utils.errors import InputError, moderate_number
from cav_env.utils.records import WritableWhenUnpickled
from cav_env.utils.seeding import EpisodeName
from cav_env.world.kinematics import tracking_margin

_LARGEST_MARGIN, _LARGEST_SLACK = 10.0, 60.0  # s

# Told of each vehicle of one episode, in order of entry. Returns the plans that are new, by id.
Planner = Callable[[Start], dict[int, Plan]]


class PlanFollower(Controller):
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
        self._episode_counts = np.zeros(view.shape[0], np.int64)
        self._planned = np.zeros(view.shape[0], np.int32)
        self._infeasible: list[int] = []
        self.times = np.zeros((*view.shape, view.scenario.road.most_legs))  # each slot's schedule

    def __call__(self) -> np.ndarray:
        actions, _ = self.follow(np.zeros(len(self._episode_counts), bool))
        if self._infeasible:
            warnings.warn("a vehicle entered too fast for any safe schedule; expect an incident", stacklevel=1)
        return actions

    def follow(self, skipped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The actions in all but the skipped worlds, and by world whether the plans have just ceased to hold."""
        traffic, self._infeasible = self._view.traffic(), []
        self._plan_newcomers(traffic.clocks, skipped)
        actions, straying = self._tracker.actions(traffic, skipped)
        if self._infeasible:
            straying[self._infeasible] = True
        return actions, straying

    def _plan_newcomers(self, clocks: np.ndarray, skipped: np.ndarray) -> None:
        view, episode_count, entered = self._view, clocks["episode_count"], clocks["entered"]
        for world in np.flatnonzero(
            ((episode_count != self._episode_counts) | (entered != self._planned)) & ~skipped
        ).tolist():
            if episode_count[world] != self._episode_counts[world]:
                self._planners[world] = self._new_planner(view.scenario, view.episode(world), world)
                self._episode_counts[world], self._planned[world] = episode_count[world], 0
            for start in self._starts(world, self._planned[world]):
                self._adopt(world, start, self._planners[world](start))
                self._planned[world] += 1

    def _starts(self, world: int, first: int) -> list[Start]:
        return [Start(*entry[:3], State(*entry[3:])) for entry in self._view.entries(world, first)]

    def _adopt(self, world: int, newcomer: Start, plans: dict[int, Plan]) -> None:
        for vehicle, plan in plans.items():
            if (slot := self._view.slot_of(world, vehicle)) != NOBODY:
                if vehicle == newcomer.vehicle:
                    self._tracker.enter(world, slot, newcomer.state)
                self._tracker.assign(world, slot, plan.arcs)
                self.times[world, slot, : len(plan.times)] = plan.times
                if not plan.feasible:
                    self._infeasible.append(world)


class _BatchFollower(PlanFollower, WritableWhenUnpickled):
    """The same plans as a coordinator without options makes, but nearly all of them in one kernel for all worlds.

    Where vehicles must make way or have left the road unforeseen, a coordinator takes over for the episode.
    """

    def __init__(self, view: View, margin: float) -> None:
        super().__init__(view, functools.partial(_on_entry, Coordinator, margin))
        self._margin = margin + tracking_margin(view.scenario.limits, view.scenario.step_length)
        worlds, path_table = view.shape[0], view.scenario.path_table
        self._bookings = np.zeros((worlds, path_table.boundary_count, 8 * path_table.most_visits), BOOKING)
        self._counts, self._scratch = np.zeros(self._bookings.shape[:2], np.int64), new_scratch(path_table)
        self._handed_over_in = np.full(worlds, -1)  # the episode, as the clock counts them
        expect(plan_entries, lambda: self._arguments(view.traffic().clocks, np.zeros(worlds, bool)))

    def _plan_newcomers(self, clocks: np.ndarray, skipped: np.ndarray) -> None:
        path_table, handed_over = self._view.scenario.path_table, self._handed_over_in == clocks["episode_count"]
        while (world := plan_entries(*self._arguments(clocks, skipped | handed_over))) != NOBODY:
            if self._counts[world].max() > self._most_bookings():
                self._bookings = np.concatenate((self._bookings, np.zeros_like(self._bookings)), axis=2)
            elif not (self._tracker.make_room(MOST_ARCS * path_table.road.most_legs) or self._plan_the_next(world)):
                self._hand_over(world)
                handed_over[world] = True
        if handed_over.any():
            super()._plan_newcomers(clocks, skipped | ~handed_over)

    def _arguments(self, clocks: np.ndarray, skipped: np.ndarray) -> tuple:
        view, scenario = self._view, self._view.scenario
        ledger = Ledger(self._episode_counts, self._planned, self._bookings, self._counts, self.times)
        setting = Setting(
            scenario.limits.headway + self._margin, scenario.path_table.most_extra_headway, self._most_bookings()
        )
        return clocks, *view.entered(), skipped, ledger, self._tracker.trajectories, view.track, setting, self._scratch

    def _most_bookings(self) -> int:
        return self._bookings.shape[2] - self._view.scenario.path_table.most_visits

    def _plan_the_next(self, world: int) -> bool:
        def arcs_of(vehicle: int) -> np.ndarray:
            if (slot := self._view.slot_of(world, vehicle)) == NOBODY:
                raise LookupError(vehicle)
            return self._tracker.trajectories.arcs[all_arcs(self._tracker.trajectories, world, slot)]

        start, timetable = (
            self._starts(world, self._planned[world])[0],
            Timetable(self._bookings[world], self._counts[world]),
        )
        if self._view.slot_of(world, start.vehicle) != NOBODY:
            with contextlib.suppress(LookupError):
                if plan := Coordinator(self._view.scenario, margin=self._margin).plan_among(start, timetable, arcs_of):
                    self._adopt(world, start, {start.vehicle: plan})
                    self._planned[world] += 1
                    return True
        return False

    def _hand_over(self, world: int) -> None:
        self._handed_over_in[world] = self._episode_counts[world]
        self._planners[world] = planner = self._new_planner(self._view.scenario, self._view.episode(world), world)
        for start in self._starts(world, 0)[: self._planned[world]]:
            planner(start)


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
    if kind is Coordinator and not any(options.values()):
        return _BatchFollower(view, margin)
    return PlanFollower(view, functools.partial(_on_entry, kind, margin, **options), foresight=kind is not Coordinator)
