"""The coordinator holds the plans made so far; each new vehicle plans against them (section II)."""

import math
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from cav_env.planning.late_entry import orders_to_try, restarts
from cav_env.planning.plans import Plan, Route, Start, State, route_at, routes_of
from cav_env.planning.problem import Problem, posed
from cav_env.planning.schedules.fast_scheduler import solve_fast
from cav_env.planning.schedules.slack import Journey, solve_with_slack
from cav_env.planning.schedules.timetable import Timetable, after_everyone, enlarged, hold, new_timetable, sharers
from cav_env.planning.schedules.user_scheduler import PlacedScheduler, Request, Schedule, not_before_times
from cav_env.planning.trajectories.arcs import TIME, Neighbour, energy
from cav_env.planning.trajectories.path_trajectory import Company, drive, unhindered
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.workable import clearing_headway, gap_headway
from cav_env.utils.errors import InputError
from cav_env.world.limits import Limits

Solver = Literal["fast", "milp"]

_FIRST_POSTPONEMENT = 0.1  # s
_POSTPONEMENT_GROWTH = 1.25
_MOST_POSTPONEMENTS = 40
_HEADWAY_CUTS = 30
_MERGE_SPEED_CUT = 0.1  # m/s


class Coordinator:
    """The plans of one episode. Those from one origin are made in order of entry.

    With `lower_merge_speed`, a vehicle that has no schedule first tries the paper's remedy, a lower v_merge.
    `margin` is planned on top of the headway. A `scheduler` gives each vehicle times before which it may not pass.
    With `slack`, a vehicle may leave that much later than it would if nobody had any, to save energy.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        fifo: bool = False,
        solver: Solver = "fast",
        lower_merge_speed: bool = False,
        margin: float = 0.0,
        slack: float = 0.0,
        scheduler: PlacedScheduler | None = None,
    ) -> None:
        if lower_merge_speed and scenario.path_table.has_conflict_points:
            raise InputError("lower_merge_speed is for the corridor: a network's headways hold at the merge speed only")
        self._road, self._limits, self._step_length = scenario.road, scenario.limits, scenario.step_length
        self._path_table, self._routes = scenario.path_table, routes_of(scenario.path_table, scenario.limits)
        self._fifo, self._solver, self._lower_merge_speed = fifo, solver, lower_merge_speed
        self._scheduler, self._slack = scheduler, slack
        # Or else each would take its slack on top of the delay that the others' slack causes it.
        self._without_slack = type(self)(scenario, fifo=fifo, margin=margin) if slack and scheduler is None else None
        self._headway = scenario.limits.headway + margin
        self._timetable = new_timetable(scenario.path_table.boundary_count, room=16 * scenario.path_table.most_visits)
        self._past = -math.inf
        self._starts: dict[int, Start] = {}
        self._entries: dict[int, Start] = {}  # each vehicle's first start
        self._arcs_of: Callable[[int], np.ndarray] | None = None
        self.plans: dict[int, Plan] = {}

    def advance_to(self, time: float) -> None:
        """No vehicle still to be admitted entered before this time, so older plans can be forgotten."""
        self._past = time - self._headway - self._path_table.most_extra_headway
        while self.plans and self.plans[oldest := next(iter(self.plans))].times[-1] < self._past:
            del self.plans[oldest], self._starts[oldest], self._entries[oldest]

    def enter(self, start: Start) -> dict[int, Plan]:
        """Plan for the vehicle that has just entered: Problem 1, then Problem 4 in each zone.

        Returns the new plans by id. Others' change only if this one is too fast to wait, and they make way.
        """
        self.advance_to(start.entered)
        if self._without_slack is not None:
            self._without_slack.enter(start)
        turn = self._turn(start)
        plan = self._plan(start, turn)
        if plan is None and turn is not None:  # better out of turn than unsafe
            plan = self._plan(start)
        if plan is None and (plans := self._make_way(start)):
            return plans
        return {start.vehicle: self._hold(start, plan or self._nearest_to_feasible(start))}

    def offer(self, start: Start, now: float, until_then: np.ndarray) -> Plan | None:
        """A plan from a later state of a vehicle that entered some time ago, with the arcs that take it there."""
        self.advance_to(now)
        plan = self._plan(start)
        return plan and self._hold(start, plan._replace(arcs=np.concatenate((until_then, plan.arcs))))

    def plan_among(self, start: Start, timetable: Timetable, arcs_of: Callable[[int], np.ndarray]) -> Plan | None:
        """`enter`, among plans that are held elsewhere and may not change. It books the new one in their timetable."""
        self._timetable, self._arcs_of = timetable, arcs_of
        self.advance_to(start.entered)
        plan = self._plan(start)
        return plan and self._hold(start, plan)

    def withdraw(self, vehicle: int) -> None:
        self._hold_only({other: plan for other, plan in self.plans.items() if other != vehicle}, self._starts)
        self._entries.pop(vehicle, None)

    def book_ahead(self, start: Start, wanted: np.ndarray | None = None) -> Plan:
        """Plan for a vehicle that is known in advance. It takes `wanted`, or the nearest later schedule that works."""
        return self._hold(start, self._plan(start, wanted, wanted is None) or self._nearest_to_feasible(start))

    def _hold(self, start: Start, plan: Plan) -> Plan:
        self.plans[start.vehicle], self._starts[start.vehicle] = plan, start
        self._entries.setdefault(start.vehicle, start)
        route = plan.route
        most = hold(self._timetable, start.vehicle, route.boundaries, route.lanes, route.starts, plan.times, self._past)
        if most + self._path_table.most_visits > self._timetable.bookings.shape[1]:
            self._timetable = enlarged(self._timetable)
        return plan

    def _hold_only(self, plans: dict[int, Plan], starts: dict[int, Start]) -> None:
        self._timetable.counts[:] = 0
        self.plans, self._starts = {}, {}
        for vehicle, plan in plans.items():
            self._hold(starts[vehicle], plan)

    def _turn(self, start: Start) -> np.ndarray | None:
        """The times before which FIFO, or the user's scheduler, does not let the vehicle pass."""
        route = self._routes[start.path]
        if self._fifo:
            not_before = np.zeros(len(route.boundaries))
            after_everyone(self._timetable, route.boundaries, self._headway, not_before)
            return not_before
        if self._scheduler is None:
            return None
        paths, time = self._road.paths, start.state.time
        problem = posed(start._replace(entered=time), route, 0.0, self._headway, self._limits)
        held = {
            vehicle: Schedule(paths[self._starts[vehicle].path].zones, plan.times.copy())
            for vehicle, plan in self.plans.items()
        }
        path, zone_times = paths[start.path], (problem.release_times, problem.deadlines)
        function, episode, world = self._scheduler
        trip = (start.vehicle, path.origin, path.destination, time, path.zones)
        return not_before_times(function, Request(*trip, *zone_times, held, self._headway, *episode, world))

    def _make_way(self, newcomer: Start) -> dict[int, Plan]:
        """New plans for all who can still change theirs; none if no order tried suits them all."""
        vehicles = [*restarts(self._starts, self.plans, newcomer.state.time), newcomer]
        origins = [self._road.path_origins[start.path] for start in vehicles]
        ends = [self._routes[start.path].starts.item(1) for start in vehicles]
        for order in orders_to_try(vehicles, origins, ends, self._limits):
            if plans := self._plan_again(order):
                return plans
        return {}

    def _plan_again(self, order: list[Start], most: float = math.inf) -> dict[int, Plan]:
        """New plans, made in this order. If one fails, or the exits add up to more than `most`, the old ones stay."""
        old, starts, moving = self.plans, self._starts, [start.vehicle for start in order]
        self._hold_only({vehicle: plan for vehicle, plan in old.items() if vehicle not in moving}, starts)
        for start in order:
            if (plan := self._plan(start)) is None:
                break
            self._hold(start, _continuing(old.get(start.vehicle), plan))
        else:
            if math.fsum(self.plans[vehicle].times[-1] for vehicle in moving) <= most:
                self.plans = {vehicle: self.plans[vehicle] for vehicle in (*old, *moving)}  # in order of entry
                return {vehicle: self.plans[vehicle] for vehicle in moving}
        self._hold_only(old, starts)
        return {}

    def _plan(self, start: Start, earliest: np.ndarray | None = None, upstream: bool = True) -> Plan | None:
        limits = self._limits
        not_before = np.zeros(len(self._routes[start.path].boundaries)) if earliest is None else earliest.copy()
        postponement = _FIRST_POSTPONEMENT
        for _ in range(_MOST_POSTPONEMENTS):
            for route, min_speed in self._routes_to_try(start):
                problem = posed(start, route, min_speed, self._headway, limits)
                problem = Problem(*problem[:6], not_before, self._headway, upstream)
                if len(times := self._schedule(problem)):
                    break
            else:
                return None
            plan = self._drive(route, times, start.state, min_speed)
            if isinstance(plan, Plan):
                return self._with_slack(plan, start, problem, min_speed) if self._slack else plan
            boundary = max(plan, 1)
            not_before[boundary] = times[boundary] + postponement
            postponement *= _POSTPONEMENT_GROWTH
        return None

    def _drive(self, route: Route, times: np.ndarray, state: State, min_speed: float) -> Plan | int:
        company = self._company(route, times, state.time)
        return drive(route, times, state, min_speed, company, self._limits, self._step_length)

    def _with_slack(self, earliest: Plan, start: Start, problem: Problem, min_speed: float) -> Plan:
        """A schedule knows nothing of the gaps within zones, so the earliest plan stays unless the new one beats it."""
        route, soonest = earliest.route, earliest.times.item(-1)
        if (entry := self._entries.get(start.vehicle)) is not None:  # it plans again, and has spent some already
            unspent = posed(entry, route, 0.0, self._headway, self._limits)._replace(not_before=problem.not_before)
            soonest = min([soonest, *solve_fast(unspent, self._timetable)[-1:].tolist()])
        if self._without_slack is not None and (brisk := self._without_slack.plans.get(start.vehicle)) is not None:
            soonest = min(soonest, brisk.times.item(-1))
        journey = Journey(route.starts, route.speeds, route.max_speeds, start.state, min_speed, self._limits)
        times = solve_with_slack(problem, self._timetable, journey, soonest + self._slack)
        plan = self._drive(route, times, start.state, min_speed) if len(times) else None
        return plan if isinstance(plan, Plan) and energy(plan.arcs) < energy(earliest.arcs) else earliest

    def _routes_to_try(self, start: Start) -> Iterator[tuple[Route, float]]:
        """Routes and lowest speeds on the entry road, in order of preference. Stopping there is the last resort."""
        route, limits = self._routes[start.path], self._limits
        if start.state.speed >= limits.min_speed:
            yield route, limits.min_speed
            if self._lower_merge_speed:
                distance = route.starts[1] - start.state.position
                for speed in _safe_lower_speeds(limits):
                    if speed**2 > start.state.speed**2 + 2 * limits.min_acceleration * distance:
                        yield route_at(speed, self._path_table.legs_of(start.path), limits), limits.min_speed
        yield route, 0.0

    def _nearest_to_feasible(self, start: Start) -> Plan:
        """The schedule with the longest headway that can be had; failing that, as late a one as it can drive."""
        route, limits = self._routes[start.path], self._limits
        problem = posed(start, route, 0.0, self._headway, limits)
        for headway in np.linspace(limits.headway, 0.0, _HEADWAY_CUTS + 1).tolist():
            if len(times := solve_fast(problem._replace(headway=headway), self._timetable)):
                break
        else:
            times = start.entered + np.concatenate(([0.0], np.cumsum(problem.release_times)))
            times[1:] += min(problem.deadlines[0] - problem.release_times[0], limits.headway * len(self.plans))
        arcs = unhindered(route.starts, route.speeds, route.max_speeds, times, start.state, 0.0, limits)
        return Plan(route, times, arcs, feasible=False)

    def _schedule(self, problem: Problem) -> np.ndarray:
        if self._solver == "fast":
            return solve_fast(problem, self._timetable)
        from cav_env.planning.schedules.milp import solve_milp  # PuLP is slow to import

        return solve_milp(problem, self.plans.values())

    def _company(self, route: Route, times: np.ndarray, now: float) -> list[Company]:
        by_zone: dict[int, list[Neighbour | None]] = {}
        arcs_of = self._arcs_of or (lambda vehicle: self.plans[vehicle].arcs)
        rows = sharers(self._timetable, route.boundaries, route.starts, route.release_times, times, now).tolist()
        for zone, behind, vehicle, shift, *meeting in rows:
            if zone in route.roads:
                pair = by_zone.setdefault(int(zone), [None, None])
                nearer = route.overhangs.item(int(zone)) * (1.0 if behind else -1.0)
                pair[int(behind)] = Neighbour(arcs_of(int(vehicle)), shift + nearer, *meeting)
        return [Company(zone, *pair) for zone, pair in by_zone.items()]


def _safe_lower_speeds(limits: Limits) -> Iterator[float]:
    """Down to where the headway would no longer keep vehicles apart."""
    while True:
        limits = limits._replace(merge_speed=limits.merge_speed - _MERGE_SPEED_CUT)
        if limits.merge_speed < limits.min_speed or max(clearing_headway(limits), gap_headway(limits)) > limits.headway:
            return
        yield limits.merge_speed


def _continuing(old: Plan | None, new: Plan) -> Plan:
    """The new plan, after what was driven of the old one."""
    if old is None:
        return new
    return new._replace(arcs=np.concatenate((old.arcs[old.arcs[:, TIME] < new.arcs[0, TIME]], new.arcs)))
