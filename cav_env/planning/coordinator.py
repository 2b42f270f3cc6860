"""The coordinator holds the plans made so far; each new vehicle plans against them (section II)."""

import functools
from typing import Literal, NamedTuple

import numpy as np

from cav_env.planning.controller import MOST_ARCS, Passage, write_arcs
from cav_env.planning.numerical import Neighbour, numerical_arcs, step_grid
from cav_env.planning.scheduler import Problem, solve_fast
from cav_env.planning.timetable import (
    NOWHERE,
    Timetable,
    book,
    enlarged,
    forget_before,
    last_booking,
    neighbours,
    new_timetable,
)
from cav_env.planning.trajectory import ARC_WIDTH, TIME, least_gap_margin
from cav_env.planning.zone_times import deadline, release_time
from cav_env.world.jit import allocating_kernel, kernel, plain_int
from cav_env.world.limits import Limits
from cav_env.world.road import CELL, Road
from cav_env.world.scenario import Scenario

Solver = Literal["fast", "milp"]

_GAP_SLACK = 1e-3  # m
_FIRST_POSTPONEMENT = 0.1  # s
_POSTPONEMENT_GROWTH = 1.25
_MOST_POSTPONEMENTS = 40
_HEADWAY_CUTS = 30


class Route(NamedTuple):
    """A path as the planner reads it. The zone times are from v_merge to v_merge."""

    boundaries: np.ndarray
    starts: np.ndarray
    releases: np.ndarray
    deadlines: np.ndarray
    roads: tuple[int, ...]  # which zones are not cells: only there can one vehicle close up on another


class Start(NamedTuple):
    """A vehicle on its entry road, at the moment from which it plans."""

    vehicle: int
    path: int
    entered: float
    time: float
    position: float
    speed: float


class Plan(NamedTuple):
    route: Route
    times: np.ndarray  # the schedule: when each zone is entered, then the exit
    arcs: np.ndarray  # the trajectory
    feasible: bool = True  # if not, the vehicle is too fast to wait its turn, and this comes as near as it can


@functools.lru_cache(maxsize=16)
def routes_of(road: Road, limits: Limits) -> tuple[Route, ...]:
    merge = limits.merge_speed
    releases = {number: release_time(zone.length, merge, merge, limits) for number, zone in road.zones.items()}
    deadlines = {
        number: deadline(zone.length, merge, merge, limits.min_speed, limits) for number, zone in road.zones.items()
    }
    return tuple(
        Route(
            np.array(road.boundaries(path)),
            np.array(path.starts),
            np.array([releases[zone] for zone in path.zones]),
            np.array([deadlines[zone] for zone in path.zones]),
            tuple(index for index, zone in enumerate(path.zones) if road.zones[zone].kind != CELL),
        )
        for path in road.paths
    )


class Coordinator:
    """The plans of one episode. Vehicles are admitted in order of entry, and a plan never changes."""

    def __init__(self, scenario: Scenario, *, fifo: bool = False, solver: Solver = "fast") -> None:
        self._limits, self._step_length = scenario.limits, scenario.step_length
        self._routes = routes_of(scenario.road, scenario.limits)
        self._fifo, self._solver = fifo, solver
        self._timetable = new_timetable(scenario.road.boundary_count, room=16)
        self.plans: dict[int, Plan] = {}

    def admit(self, start: Start) -> Plan:
        """Solve Problem 1, then Problem 4 in each zone, and hold the result."""
        route = self._routes[start.path]
        self._forget_before(start.entered - self._limits.headway)
        plan = self._plan(start, route, self._fifo)
        if plan is None and self._fifo:  # too fast to wait for everyone: better out of turn than unsafe
            plan = self._plan(start, route, fifo=False)
        if plan is None:
            plan = self._nearest_to_feasible(start, route)
        self.plans[start.vehicle] = plan
        if not _hold(
            self._timetable, start.vehicle, route.boundaries, plan.times, start.entered - self._limits.headway
        ):
            self._timetable = enlarged(self._timetable)
        return plan

    def _forget_before(self, time: float) -> None:
        while self.plans and self.plans[oldest := next(iter(self.plans))].times[-1] < time:
            del self.plans[oldest]

    def _plan(self, start: Start, route: Route, fifo: bool) -> Plan | None:
        not_before = np.full(len(route.boundaries), -np.inf)
        if fifo:
            _after_everyone(self._timetable, route.boundaries, self._limits.headway, not_before)
        postponement = _FIRST_POSTPONEMENT
        for _ in range(_MOST_POSTPONEMENTS):
            for min_speed in (self._limits.min_speed, 0.0):  # only as a last resort may it stop on the entry road
                times = self._schedule(self._problem(start, route, min_speed, not_before, self._limits.headway))
                if len(times):
                    break
            else:
                return None
            arcs = self._drive(start, route, times, min_speed)
            if isinstance(arcs, np.ndarray):
                return Plan(route, times, arcs)
            boundary = max(arcs, 1)
            not_before[boundary] = times[boundary] + postponement
            postponement *= _POSTPONEMENT_GROWTH
        return None

    def _nearest_to_feasible(self, start: Start, route: Route) -> Plan:
        """The schedule with the longest headway that can be had."""
        not_before = np.full(len(route.boundaries), -np.inf)
        for headway in np.linspace(self._limits.headway, 0.0, _HEADWAY_CUTS + 1).tolist():
            problem = self._problem(start, route, 0.0, not_before, headway)
            if len(times := solve_fast(problem, self._timetable)):
                break
        else:
            times = start.entered + np.concatenate(([0.0], np.cumsum(problem.releases)))
            times[1:] += min(problem.deadlines[0] - problem.releases[0], self._limits.headway * len(self.plans))
        return Plan(route, times, _unhindered(route.starts, times, start[3:], 0.0, self._limits), feasible=False)

    def _problem(self, start: Start, route: Route, min_speed: float, not_before: np.ndarray, headway: float) -> Problem:
        releases, deadlines, limits = route.releases.copy(), route.deadlines.copy(), self._limits
        distance, spent = float(route.starts[1]) - start.position, start.time - start.entered
        releases[0] = spent + release_time(distance, start.speed, limits.merge_speed, limits)
        deadlines[0] = spent + deadline(distance, start.speed, limits.merge_speed, min_speed, limits)
        return Problem(route.boundaries, start.entered, releases, deadlines, not_before, headway)

    def _schedule(self, problem: Problem) -> np.ndarray:
        if self._solver == "fast":
            return solve_fast(problem, self._timetable)
        from cav_env.planning.milp import solve_milp  # PuLP is slow to import

        return solve_milp(problem, ((plan.route.boundaries, plan.times) for plan in self.plans.values()))

    def _drive(self, start: Start, route: Route, times: np.ndarray, min_speed: float) -> np.ndarray | int:
        """The trajectory for a schedule, or the index of the zone in which the gaps cannot be kept."""
        limits = self._limits
        arcs = _unhindered(route.starts, times, start[3:], min_speed, limits)
        for zone in route.roads:
            leader, follower = self._neighbours(route, times, zone, start.time)
            if _keeps_gaps(arcs, leader, follower, limits):
                continue
            begin = (float(times[zone]), float(route.starts[zone]), limits.merge_speed) if zone else start[3:]
            end = (float(times[zone + 1]), float(route.starts[zone + 1]), limits.merge_speed)
            grid = step_grid(begin[0], end[0], self._step_length)
            for floor in (limits.min_speed,) if zone else sorted({min_speed, 0.0}, reverse=True):
                within = numerical_arcs(Passage(*begin, *end, floor), grid, leader, follower, limits)
                if within is not None:
                    arcs = np.concatenate((arcs[arcs[:, TIME] < begin[0]], within[:-1], arcs[arcs[:, TIME] >= end[0]]))
                    break
            else:
                return zone
        return arcs

    def _neighbours(self, route: Route, times: np.ndarray, zone: int, now: float) -> list[Neighbour | None]:
        """The leader and the follower in a zone."""
        boundary, found = route.boundaries[zone], []
        for vehicle in _neighbours_at(self._timetable, boundary, times[zone]):
            plan, neighbour = self.plans.get(vehicle) if vehicle != NOWHERE else None, None
            if plan is not None:
                theirs = plan.route.boundaries.tolist().index(boundary)
                start, end = max(times[zone], plan.times[theirs], now), min(times[zone + 1], plan.times[theirs + 1])
                if start < end:
                    neighbour = Neighbour(plan.arcs, route.starts[zone] - plan.route.starts[theirs], start, end)
            found.append(neighbour)
        return found


def _keeps_gaps(arcs: np.ndarray, leader: Neighbour | None, follower: Neighbour | None, limits: Limits) -> bool:
    if leader is not None and least_gap_margin(arcs, *leader, limits) < -_GAP_SLACK:
        return False
    return (
        follower is None or least_gap_margin(follower.arcs, arcs, -follower.shift, *follower[2:], limits) >= -_GAP_SLACK
    )


@allocating_kernel
def _unhindered(
    starts: np.ndarray, times: np.ndarray, state: tuple[float, float, float], min_speed: float, limits: Limits
) -> np.ndarray:
    """Problem 4 in every zone, from a (time, position, speed) in the first, as if the road were empty."""
    arcs = np.empty((MOST_ARCS * len(times), ARC_WIDTH))
    count, (time, position, speed) = plain_int(0), state
    for zone in range(len(times) - 1):
        passage = Passage(time, position, speed, times[zone + 1], starts[zone + 1], limits.merge_speed, min_speed)
        count = write_arcs(passage, limits, arcs, count)
        time, position, speed, min_speed = passage.end_time, passage.end_position, passage.end_speed, limits.min_speed
    return arcs[: count + 1].copy()


@kernel
def _hold(timetable: Timetable, vehicle: int, boundaries: np.ndarray, times: np.ndarray, past: float) -> bool:
    forget_before(timetable, boundaries, past)
    return book(timetable, vehicle, boundaries, times)


@kernel
def _after_everyone(timetable: Timetable, boundaries: np.ndarray, headway: float, not_before: np.ndarray) -> None:
    for index in range(1, len(boundaries)):
        not_before[index] = last_booking(timetable, boundaries[index]) + headway


@kernel
def _neighbours_at(timetable: Timetable, boundary: int, time: float) -> tuple[int, int]:
    return neighbours(timetable, boundary, time)
