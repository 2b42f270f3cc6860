"""The coordinator holds the plans that have been made so far, and each new vehicle plans against them (section II)."""

import math
from typing import Literal, NamedTuple

import numpy as np

from cav_env.planning.common_case import Draft, draft_of, earliest_draft
from cav_env.planning.late_entry import movable_starts, orders_to_try
from cav_env.planning.order_request import OrderSearch
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Problem, Start, posed
from cav_env.planning.schedules.fast_scheduler import solve_fast
from cav_env.planning.schedules.slack import solve_with_slack
from cav_env.planning.schedules.timetable import after_everyone, enlarged, has_room, hold, new_timetable
from cav_env.planning.schedules.user_scheduler import Request, Schedule, Scheduler, not_before_times
from cav_env.planning.trajectories.arcs import Arc, energy, joined
from cav_env.planning.vehicle_planner import VehiclePlanner
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.records import Array
from cav_env.utils.seeding import EpisodeName

Solver = Literal["fast", "milp"]

_HEADWAY_CUTS = 30


class Options(NamedTuple):
    """These options say how vehicles plan. The defaults are the paper's method."""

    margin: float = 0.0  # Vehicles plan for this many seconds more than the headway.
    slack: float = 0.0  # To save energy, a vehicle may leave this much later than it would if nobody had any slack.
    fifo: bool = False  # A vehicle passes each boundary after all those that entered before it.
    solver: Solver = "fast"
    lower_merge_speed: bool = False  # A vehicle that has no schedule tries a lower v_merge before it stops.
    scheduler: Scheduler | None = None  # This user's function gives each vehicle times before which it may not pass.
    order: OrderSearch | None = None  # A `Replanner` asks this user's function for the order, and does not anneal.


DEFAULT_OPTIONS, _FIRST_EPISODE = Options(), EpisodeName(0, 0)


class Coordinator:
    """A coordinator holds the plans of one episode. It must be told of each origin's vehicles in their order of entry.

    `episode` and `world` are only passed on to a user's scheduler or search, to tell it where it is at work.
    """

    def __init__(
        self,
        scenario: Scenario,
        options: Options = DEFAULT_OPTIONS,
        episode: EpisodeName = _FIRST_EPISODE,
        world: int = 0,
    ) -> None:
        self._scenario, self._options, self._episode, self._world = scenario, options, episode, world
        self._headway = scenario.limits.headway + options.margin
        self._planner = VehiclePlanner(scenario, self._headway, options.lower_merge_speed)
        # Slack counts from these plans, or each vehicle would take its own on top of the delay that others' causes it.
        self._without_slack = None
        if options.slack and options.scheduler is None:
            self._without_slack = type(self)(scenario, Options(options.margin, fifo=options.fifo), episode, world)
        self._past = -math.inf  # A plan that ended before this time can no longer hold anybody up.
        self._starts: dict[int, Start] = {}
        self._first_starts: dict[int, Start] = {}  # These differ from `_starts` for vehicles that have planned again.
        self.timetable = new_timetable(scenario.path_table.boundary_count, room=16 * scenario.path_table.most_visits)
        self.plans: dict[int, Plan] = {}

    def enter(self, start: Start) -> dict[int, Plan]:
        """Plan for a vehicle that has just entered, and return the plans that are new, by the vehicles' ids.

        Other vehicles' plans change only if this one is too fast to wait for them.
        """
        self.advance_to(start.entered)
        if self._without_slack is not None:
            self._without_slack.enter(start)
        plan = None
        if self._options.fifo or self._options.scheduler is not None:
            plan = self._plan(start, self._turn(start))
        plan = plan or self._plan(start)  # To go out of turn is better than to be unsafe.
        if plan is None and (plans := self._plan_again_around(start)):
            return plans
        return {start.vehicle: self._hold(start, plan or self._nearest_to_feasible(start))}

    def offer(self, start: Start, now: float, until_then: Array[Arc]) -> Plan | None:
        """Plan from a state that a vehicle has yet to reach, which the arcs `until_then` lead to, and hold the plan."""
        self.advance_to(now)
        plan = self._plan(start)
        return plan and self._hold(start, plan._replace(arcs=joined(until_then, plan.arcs)))

    def withdraw(self, vehicle: int) -> None:
        """Drop the plan of a vehicle that did not take up its offer."""
        self._hold_only({other: plan for other, plan in self.plans.items() if other != vehicle}, self._starts)
        self._first_starts.pop(vehicle, None)

    def book_ahead(self, start: Start, wanted: np.ndarray | None = None) -> Plan:
        """Plan for a vehicle that is known in advance. It takes the `wanted` schedule, or the nearest later one."""
        plan = self._plan(start) if wanted is None else self._plan(start, wanted, delay_upstream=False)
        return self._hold(start, plan or self._nearest_to_feasible(start))

    def advance_to(self, time: float) -> None:
        """Forget the plans that cannot matter to any vehicle that enters at this time or later."""
        self._past = time - self._headway - self._scenario.path_table.most_extra_headway
        while self.plans and self.plans[oldest := next(iter(self.plans))].times[-1] < self._past:
            del self.plans[oldest], self._starts[oldest], self._first_starts[oldest]

    def draft(self, problem: Problem) -> Draft | None:
        """Solve Problem 1 against the plans that are held, and return the draft of its schedule, if it has one."""
        if self._options.solver == "fast":
            return earliest_draft(problem, self.timetable)
        times = self.schedule(problem)
        return None if times is None else draft_of(problem, self.timetable, times)

    def schedule(self, problem: Problem) -> np.ndarray | None:
        """Solve Problem 1 alone, and return the time at each boundary, or None if there is no schedule."""
        if self._options.solver == "fast":
            return solve_fast(problem, self.timetable)
        from cav_env.planning.schedules.milp import solve_milp  # PuLP is slow to import.

        return solve_milp(problem, self.plans.values())

    def arcs_of(self, vehicle: int) -> Array[Arc] | None:
        return self.plans[vehicle].arcs if vehicle in self.plans else None

    def _plan(self, start: Start, not_before: np.ndarray | float = 0.0, delay_upstream: bool = True) -> Plan | None:
        plan = self._planner.plan(start, self, not_before, delay_upstream)
        return self._with_slack(plan, start.vehicle) if plan and self._options.slack else plan

    def _hold(self, start: Start, plan: Plan) -> Plan:
        self.plans[start.vehicle], self._starts[start.vehicle] = plan, start
        self._first_starts.setdefault(start.vehicle, start)
        if not has_room(self.timetable, plan.route, self._scenario.path_table.most_visits):
            self.timetable = enlarged(self.timetable)
        hold(self.timetable, start.vehicle, plan.route, plan.times, self._past)
        return plan

    def _hold_only(self, plans: dict[int, Plan], starts: dict[int, Start]) -> None:
        self.timetable.counts[:] = 0
        self.plans, self._starts = {}, {}
        for vehicle, plan in plans.items():
            self._hold(starts[vehicle], plan)

    def _turn(self, start: Start) -> np.ndarray:
        """Return the times before which the user's scheduler, or else FIFO, does not let the vehicle pass."""
        route, paths, now = self._planner.routes[start.path], self._scenario.road.paths, start.state.time
        if self._options.scheduler is None:
            return after_everyone(self.timetable, route, self._headway)
        limits = self._scenario.path_table.limits_of(start.path)
        problem = posed(start._replace(entered=now), route, 0.0, self._headway, limits)
        request = Request(
            vehicle=start.vehicle,
            origin=paths[start.path].origin,
            destination=paths[start.path].destination,
            time=now,
            zones=paths[start.path].zones,
            release_times=problem.release_times.copy(),
            deadlines=problem.deadlines.copy(),
            schedules={
                vehicle: Schedule(paths[self._starts[vehicle].path].zones, plan.times.copy())
                for vehicle, plan in self.plans.items()
            },
            headway=self._headway,
            seed=self._episode.seed,
            episode=self._episode.number,
            world=self._world,
        )
        return not_before_times(self._options.scheduler, request)

    def _plan_again_around(self, newcomer: Start) -> dict[int, Plan]:
        """Return new plans for the newcomer and all who can still change theirs, or none if no order suits them all."""
        starts = [*movable_starts(self._starts, self.plans, newcomer.state.time), newcomer]
        for order in orders_to_try(starts, self._scenario):
            if plans := self._plan_again(order):
                return plans
        return {}

    def _plan_again(self, order: list[Start], most: float = math.inf) -> dict[int, Plan]:
        """Make and return new plans for these vehicles, in this order.

        If one finds no plan, or their exit times add up to more than `most`, the old plans stay and none is returned.
        """
        old, starts, moving = self.plans, self._starts, [start.vehicle for start in order]
        self._hold_only({vehicle: plan for vehicle, plan in old.items() if vehicle not in moving}, starts)
        for start in order:
            if (plan := self._plan(start)) is None:
                break
            self._hold(start, _continuing(old[start.vehicle], plan) if start.vehicle in old else plan)
        else:
            if math.fsum(self.plans[vehicle].times[-1] for vehicle in moving) <= most:
                self.plans = {vehicle: self.plans[vehicle] for vehicle in (*old, *moving)}  # Keep the order of entry.
                return {vehicle: self.plans[vehicle] for vehicle in moving}
        self._hold_only(old, starts)
        return {}

    def _with_slack(self, earliest: Plan, vehicle: int) -> Plan:
        """Return the plan of least energy within the vehicle's slack.

        A schedule knows nothing of the gaps within zones, so the earliest plan stays unless the new one beats it.
        """
        problem, soonest = earliest.problem, earliest.times.item(-1)
        if (
            first := self._first_starts.get(vehicle)
        ) and not earliest.leg:  # The vehicle plans again, and has spent some slack already.
            unspent = posed(first, problem.route, 0.0, self._headway, problem.limits)
            if (times := solve_fast(unspent, self.timetable)) is not None:
                soonest = min(soonest, times.item(-1))
        if self._without_slack is not None and vehicle in self._without_slack.plans:
            soonest = min(soonest, self._without_slack.plans[vehicle].times.item(-1))
        if (times := solve_with_slack(problem, self.timetable, soonest + self._options.slack)) is None:
            return earliest
        plan = self._planner.drive(problem, draft_of(problem, self.timetable, times), self)
        return (
            plan._replace(leg=earliest.leg)
            if isinstance(plan, Plan) and energy(plan.arcs) < energy(earliest.arcs)
            else earliest
        )

    def _nearest_to_feasible(self, start: Start) -> Plan:
        """Return the plan with the longest headway that can be had, or failing that, as late a one as can be driven."""
        limits = self._scenario.path_table.limits_of(start.path)
        problem = posed(start, self._planner.routes[start.path], 0.0, self._headway, limits)
        for headway in np.linspace(limits.headway, 0.0, _HEADWAY_CUTS + 1).tolist():
            if draft := earliest_draft(problem._replace(headway=headway), self.timetable):
                break
        else:
            times = start.entered + np.concatenate(([0.0], np.cumsum(problem.release_times)))
            times[1:] += min(problem.deadlines[0] - problem.release_times[0], limits.headway * len(self.plans))
            draft = draft_of(problem, self.timetable, times)
        return Plan(problem, draft.times, draft.arcs, feasible=False)


def _continuing(old: Plan, new: Plan) -> Plan:
    """Return the new plan, with the part of the old trajectory that has been driven put before its own."""
    return new._replace(arcs=joined(old.arcs[old.arcs["time"] < new.arcs[0]["time"]], new.arcs))
