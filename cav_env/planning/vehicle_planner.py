"""One vehicle plans against the plans that are held: it solves Problem 1, and then Problem 4 in each zone."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from cav_env.planning.common_case import Draft
from cav_env.planning.encounters import during, neighbour_in
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Problem, Start, posed
from cav_env.planning.routes import Route, route_at, routes_of
from cav_env.planning.trajectories.arcs import Arc, keeps_gap
from cav_env.planning.trajectories.path_trajectory import RearEnd, driven_among, passage_through
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.workable import clearing_headway, gap_headway
from cav_env.utils.records import Array
from cav_env.world.limits import Limits

_FIRST_POSTPONEMENT = 0.1  # s
_POSTPONEMENT_GROWTH = 1.25
_MOST_POSTPONEMENTS = 40
_MERGE_SPEED_CUT, _MERGE_SPEED_SHARE = (
    0.1,
    0.9,
)  # The paper's vehicles try so many m/s less each time, and others this share.


class HeldPlans(Protocol):
    """This is what a vehicle needs of the plans that were made before its own."""

    def draft(self, problem: Problem) -> Draft | None:
        """Return the draft of the earliest schedule that the held plans leave, or None if they leave none."""

    def arcs_of(self, vehicle: int) -> Array[Arc] | None:
        """Return the trajectory of the vehicle with this id, or None if it has left the road."""


class VehiclePlanner:
    """This makes one vehicle's plan at a time. It holds no plans itself, and books nothing.

    With `lower_merge_speed`, a vehicle that has no schedule first tries the paper's remedy, a lower v_merge.
    Without it, a vehicle first tries to stop on its entry road, which holds others up for less long.
    """

    def __init__(self, scenario: Scenario, headway: float, lower_merge_speed: bool = False) -> None:
        self._scenario, self._headway, self._lower_merge_speed = scenario, headway, lower_merge_speed
        self.routes = routes_of(scenario.path_table)

    def plan(
        self, start: Start, held: HeldPlans, not_before: np.ndarray | float = 0.0, delay_upstream: bool = True
    ) -> Plan | None:
        """Return the plan with the earliest exit that passes no boundary before its time in `not_before`, or None.

        Problem 1 ignores the gaps within zones. So where a schedule cannot be driven, the vehicle puts off entering
        the zone that is at fault, by more each time, and solves Problem 1 again.
        """
        not_before = np.full(len(self.routes[start.path]) - start.leg, not_before, float)
        postponement = _FIRST_POSTPONEMENT
        for _ in range(_MOST_POSTPONEMENTS):
            for problem in self._problems_to_try(start):
                problem.route["not_before"] = not_before
                problem = problem if delay_upstream else problem._replace(delay_upstream=False)
                if draft := held.draft(problem):
                    break
            else:
                return None
            if isinstance(result := self.drive(problem, draft, held), Plan):
                return result._replace(leg=start.leg)
            boundary = max(result, 1)
            not_before[boundary] = draft.times[boundary] + postponement
            postponement *= _POSTPONEMENT_GROWTH
        return None

    def drive(self, problem: Problem, draft: Draft, held: HeldPlans) -> Plan | int:
        """Return the plan that keeps the draft's schedule and the gaps, or the index of a zone in which none does."""
        arcs, step_length = draft.arcs, self._scenario.step_length
        rear_end: RearEnd = "inactive"
        others = [
            (each, theirs) for each in draft.encounters if (theirs := held.arcs_of(int(each["vehicle"]))) is not None
        ]
        neighbours = [neighbour_in(each, arcs, theirs) for each, theirs in others]
        too_near = [each for each in neighbours if not keeps_gap(arcs, each, problem.limits)]
        for zone, start, end in _stages(problem, draft.times) if too_near else ():
            if all(keeps_gap(arcs, each, problem.limits) for each in during(too_near, start, end)):
                continue
            if not problem.route[zone]["is_road"]:
                return zone
            driven = driven_among(during(neighbours, start, end), zone, problem, draft.times, arcs, step_length)
            if driven is None:
                return zone
            arcs, rear_end = driven.arcs, "numerical" if rear_end == "numerical" else driven.rear_end
        return Plan(problem, draft.times, arcs, rear_end)

    def _problems_to_try(self, start: Start) -> Iterator[Problem]:
        """Yield the vehicle's problems in order of preference."""
        route, limits = self.routes[start.path], self._scenario.path_table.limits_of(start.path)
        if start.leg:  # Only an entry road has the room to stop on.
            yield posed(start, route, min(limits.min_speed, start.state.speed), self._headway, limits)
            return
        if start.state.speed >= limits.min_speed:
            yield posed(start, route, limits.min_speed, self._headway, limits)
            if self._lower_merge_speed:
                yield from self._slower_problems(start, limits.min_speed)
        yield posed(start, route, 0.0, self._headway, limits)
        if not self._scenario.path_table.is_uniform:
            yield from self._slower_problems(start, 0.0)

    def _slower_problems(self, start: Start, min_speed: float) -> Iterator[Problem]:
        """Yield the problems of a vehicle that crosses ever more slowly, as far as it can still brake for that."""
        path_table, route = self._scenario.path_table, self.routes[start.path]
        limits, distance = path_table.limits_of(start.path), route[1]["position"] - start.state.position
        for speed in _safe_lower_speeds(limits) if path_table.is_uniform else _lower_speeds(route, limits):
            if speed**2 > start.state.speed**2 + 2 * limits.min_acceleration * distance:
                yield posed(start, route_at(speed, path_table, start.path), min_speed, self._headway, limits)


def _stages(problem: Problem, times: np.ndarray) -> Iterator[tuple[int, float, float]]:
    """Return the first zone of each road and of each junction, with the times at which its passage starts and ends."""
    is_road = problem.route["is_road"][:-1]
    firsts = np.flatnonzero(is_road | np.append(True, is_road[:-1])).tolist()
    starts = [passage_through(problem, zone, times[zone], times[zone + 1]).start_time for zone in firsts]
    return zip(firsts, starts, (*starts[1:], times.item(-1)), strict=True)


def _lower_speeds(route: Route, limits: Limits) -> Iterator[float]:
    """Yield ever lower caps on a route's speeds. The headways follow from those speeds, so all are safe."""
    speed = float(route["speed"][1:].max())
    while (speed := speed * _MERGE_SPEED_SHARE) >= limits.min_speed:
        yield speed


def _safe_lower_speeds(limits: Limits) -> Iterator[float]:
    """Yield ever lower values of v_merge, for as long as the headway would still keep vehicles apart."""
    while True:
        limits = limits._replace(merge_speed=limits.merge_speed - _MERGE_SPEED_CUT)
        if limits.merge_speed < limits.min_speed or max(clearing_headway(limits), gap_headway(limits)) > limits.headway:
            return
        yield limits.merge_speed
