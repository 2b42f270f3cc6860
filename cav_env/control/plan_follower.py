"""A follower drives the simulator's vehicles along plans that they make when they enter."""

import warnings
from collections.abc import Callable
from typing import Protocol

import numpy as np

from cav_env.control.controller import Planner
from cav_env.control.tracking import Following, Tracker
from cav_env.planning.link_replanning import LinkReplanner
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start, State
from cav_env.sim.arrays import NOBODY, Clock
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import Entry, View
from cav_env.utils.records import Array, Record, WritableWhenUnpickled
from cav_env.utils.seeding import EpisodeName


class PlanSource(Protocol):
    """A source of plans, such as a `Coordinator`, serves one episode."""

    def enter(self, start: Start) -> dict[int, Plan]:
        """Take note of the next vehicle to enter, and return the plans that are new, by the vehicles' ids."""


class Progress(Record):
    """This says how far the planning for one world has come."""

    episode_count: int  # The plans belong to the episode for which the world's clock has this count.
    planned: int  # The first so many vehicles to enter have plans.


class Follower(Planner, WritableWhenUnpickled):
    """This is the base of the planners that only follow plans. A `Takeover` wraps one, to deal with straying."""

    def __init__(self, view: View) -> None:
        self._view, self._tracker = view, Tracker(view)
        self.times = np.zeros((*view.shape, view.scenario.road.most_legs))  # Each slot has a schedule.

    def follow(self, traffic: Traffic, skipped: np.ndarray) -> Following:
        """Return the actions in all the worlds that are not `skipped`, and where the plans have ceased to hold."""
        raise NotImplementedError

    def __call__(self) -> np.ndarray:
        return self.follow(self._view.traffic(), np.zeros(len(self.times), bool)).actions

    def targets(self, worlds: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return self.times[worlds, slots]

    def _assign(self, world: int, slot: int, plan: Plan) -> None:
        self._tracker.assign(world, slot, plan.arcs)
        self.times[world, slot, plan.leg : plan.leg + len(plan.times)] = plan.times


class PlanFollower(Follower):
    """Each vehicle gets a plan at its first step, and then follows it.

    `new_source` is called for each episode, with the episode's name and its world. The plans depend only on how the
    vehicles entered, so a follower that is made or first called in mid-episode catches up.

    A vehicle is tracked with foresight once it has been reordered.
    """

    _foresight = False  # If this is true, every vehicle is from its entry.

    def __init__(self, view: View, new_source: Callable[[EpisodeName, int], PlanSource]) -> None:
        super().__init__(view)
        self._new_source = new_source
        self._sources: dict[int, PlanSource] = {}
        self._progress = Progress.zeros(len(self.times))
        self._infeasible: list[int] = []  # In the latest call, a vehicle in each of these worlds got an unsafe plan.
        self._unreported: list[int] = []  # These gather during a call, and outlast one in which a user's code fails.

    def __call__(self) -> np.ndarray:
        actions = super().__call__()
        if self._infeasible:
            warnings.warn("a vehicle entered too fast for any safe schedule; expect an incident", stacklevel=1)
        return actions

    def follow(self, traffic: Traffic, skipped: np.ndarray) -> Following:
        self._plan_newcomers(traffic.clocks, skipped)
        self._infeasible, self._unreported = self._unreported, []
        following = self._tracker.follow(traffic, skipped)
        if self._infeasible:
            following.straying[self._infeasible] = True
        return following

    def _plan_newcomers(self, clocks: Array[Clock], skipped: np.ndarray) -> None:
        episode_counts, planned = self._progress["episode_count"], self._progress["planned"]
        is_new = clocks["episode_count"] != episode_counts
        for world in np.flatnonzero((is_new | (clocks["entered"] != planned)) & ~skipped).tolist():
            if is_new[world]:
                self._sources[world] = self._new_source(self._view.episode(world), world)
                episode_counts[world], planned[world] = clocks["episode_count"][world], 0
            for start in map(start_of, self._view.entries(world, planned[world])):
                self._adopt(world, start, self._sources[world].enter(start))

    def _adopt(self, world: int, newcomer: Start, plans: dict[int, Plan]) -> None:
        """Give the plans that were made on a newcomer's entry to those of their vehicles that are on the road."""
        if (slot := self._view.slot_of(world, newcomer.vehicle)) != NOBODY and newcomer.vehicle in plans:
            self._tracker.start(world, slot, newcomer.state)
            self._tracker.set_foresight(world, slot, self._foresight)
        self._hand_out(world, plans)
        self._progress["planned"][world] += 1

    def _hand_out(self, world: int, plans: dict[int, Plan]) -> None:
        for vehicle, plan in plans.items():
            if (slot := self._view.slot_of(world, vehicle)) != NOBODY:
                if plan.reordered:
                    self._tracker.set_foresight(world, slot, True)
                self._assign(world, slot, plan)
                if not plan.feasible:
                    self._unreported.append(world)


class RevisingFollower(PlanFollower):
    """This follows the plans of `replan`, which change between entries too."""

    _foresight = True

    def _plan_newcomers(self, clocks: Array[Clock], skipped: np.ndarray) -> None:
        super()._plan_newcomers(clocks, skipped)
        for world, source in self._sources.items():
            if not skipped[world] and isinstance(source, LinkReplanner):
                self._hand_out(world, source.revise(clocks["step"].item(world) * self._view.scenario.step_length))


def start_of(entry: Entry) -> Start:
    return Start(entry.vehicle, entry.path, entry.entered, State(entry.time, entry.position, entry.speed))
