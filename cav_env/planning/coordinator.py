"""The coordinator holds the plans made so far; each new vehicle plans against them (section II)."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from cav_env.planning.driving import Company, drive, unhindered
from cav_env.planning.routes import Plan, Route, Start, route_at, routes_of
from cav_env.planning.scheduler import Problem, solve_fast
from cav_env.planning.timetable import after_everyone, enlarged, hold, new_timetable, sharers
from cav_env.planning.trajectory import Neighbour
from cav_env.planning.zone_times import deadline, release_time
from cav_env.world.scenario import Scenario
from cav_env.world.workable import clearing_headway, gap_headway

Solver = Literal["fast", "milp"]

_FIRST_POSTPONEMENT = 0.1  # s
_POSTPONEMENT_GROWTH = 1.25
_MOST_POSTPONEMENTS = 40
_HEADWAY_CUTS = 30
_MERGE_SPEED_CUT = 0.1  # m/s


class Coordinator:
    """The plans of one episode. A plan never changes, and those from one origin are made in order of entry.

    With `lower_merge_speed`, a vehicle that has no schedule first tries the paper's remedy, a lower v_merge.
    """

    def __init__(
        self, scenario: Scenario, *, fifo: bool = False, solver: Solver = "fast", lower_merge_speed: bool = False
    ) -> None:
        self._road, self._limits, self._step_length = scenario.road, scenario.limits, scenario.step_length
        self._routes = routes_of(scenario.road, scenario.limits)
        self._fifo, self._solver, self._lower_merge_speed = fifo, solver, lower_merge_speed
        self._timetable = new_timetable(scenario.road.boundary_count, room=16)
        self._past = -math.inf
        self.plans: dict[int, Plan] = {}

    def advance_to(self, time: float) -> None:
        """No vehicle still to be admitted entered before this time, so older plans can be forgotten."""
        self._past = time - self._limits.headway
        while self.plans and self.plans[oldest := next(iter(self.plans))].times[-1] < self._past:
            del self.plans[oldest]

    def admit(self, start: Start, wanted: np.ndarray | None = None) -> Plan:
        """Solve Problem 1, then Problem 4 in each zone, and hold the result.

        Given a `wanted` schedule, the vehicle takes that, or the nearest later one that can be driven.
        """
        plan = self._plan(start, self._fifo, wanted)
        if plan is None and self._fifo:  # too fast to wait for everyone: better out of turn than unsafe
            plan = self._plan(start, False, wanted)
        if plan is None:
            plan = self._nearest_to_feasible(start)
        self.plans[start.vehicle] = plan
        if not hold(self._timetable, start.vehicle, plan.route.boundaries, plan.route.starts, plan.times, self._past):
            self._timetable = enlarged(self._timetable)
        return plan

    def _plan(self, start: Start, fifo: bool, wanted: np.ndarray | None) -> Plan | None:
        boundaries, limits = self._routes[start.path].boundaries, self._limits
        not_before = np.zeros(len(boundaries)) if wanted is None else wanted.copy()
        if fifo:
            after_everyone(self._timetable, boundaries, limits.headway, not_before)
        postponement = _FIRST_POSTPONEMENT
        for _ in range(_MOST_POSTPONEMENTS):
            for route, min_speed in self._ways_to_drive(start.path):
                times = self._schedule(self._problem(start, route, min_speed, not_before, wanted is None))
                if len(times):
                    break
            else:
                return None
            company = self._company(route, times, start.state.time)
            plan = drive(route, times, start.state, min_speed, company, limits, self._step_length)
            if isinstance(plan, Plan):
                return plan
            boundary = max(plan, 1)
            not_before[boundary] = times[boundary] + postponement
            postponement *= _POSTPONEMENT_GROWTH
        return None

    def _ways_to_drive(self, path: int) -> Iterator[tuple[Route, float]]:
        """Routes and lowest speeds on the entry road, in order of preference. Stopping there is the last resort."""
        limits = self._limits
        yield self._routes[path], limits.min_speed
        while self._lower_merge_speed:
            limits = limits._replace(merge_speed=limits.merge_speed - _MERGE_SPEED_CUT)
            # Any slower, and the headway would no longer keep vehicles apart.
            if (
                limits.merge_speed < limits.min_speed
                or max(clearing_headway(limits), gap_headway(limits)) > limits.headway
            ):
                break
            yield route_at(limits.merge_speed, self._road, path, self._limits), limits.min_speed
        yield self._routes[path], 0.0

    def _nearest_to_feasible(self, start: Start) -> Plan:
        """The schedule with the longest headway that can be had; failing that, as late a one as it can drive."""
        route, limits = self._routes[start.path], self._limits
        problem = self._problem(start, route, 0.0, np.zeros(len(route.boundaries)), True)
        for headway in np.linspace(limits.headway, 0.0, _HEADWAY_CUTS + 1).tolist():
            if len(times := solve_fast(problem._replace(headway=headway), self._timetable)):
                break
        else:
            times = start.entered + np.concatenate(([0.0], np.cumsum(problem.releases)))
            times[1:] += min(problem.deadlines[0] - problem.releases[0], limits.headway * len(self.plans))
        return Plan(
            route, times, unhindered(route.starts, route.speeds, times, start.state, 0.0, limits), feasible=False
        )

    def _problem(self, start: Start, route: Route, min_speed: float, not_before: np.ndarray, upstream: bool) -> Problem:
        releases, deadlines, limits = route.releases.copy(), route.deadlines.copy(), self._limits
        time, position, speed = start.state
        ahead, spent = (route.starts.item(1) - position, speed, route.speeds.item(1)), time - start.entered
        releases[0] = spent + release_time(*ahead, limits)
        deadlines[0] = spent + deadline(*ahead, min_speed, limits)
        return Problem(route.boundaries, start.entered, releases, deadlines, not_before, limits.headway, upstream)

    def _schedule(self, problem: Problem) -> np.ndarray:
        if self._solver == "fast":
            return solve_fast(problem, self._timetable)
        from cav_env.planning.milp import solve_milp  # PuLP is slow to import

        return solve_milp(problem, ((plan.route.boundaries, plan.times) for plan in self.plans.values()))

    def _company(self, route: Route, times: np.ndarray, now: float) -> Iterator[Company]:
        by_zone = sharers(self._timetable, route.boundaries, route.starts, times, now).tolist()
        for zone in route.roads:
            leader, follower = (
                Neighbour(self.plans[int(vehicle)].arcs, shift, start, end) if start < end else None
                for vehicle, shift, start, end in by_zone[zone]
            )
            if leader or follower:
                yield Company(zone, leader, follower)
