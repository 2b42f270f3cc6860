"""One vehicle plans against the plans that are held: it solves Problem 1, and then Problem 4 in each zone."""

import itertools
import operator
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from cav_env.planning.common_case import Draft
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Problem, Start, posed
from cav_env.planning.routes import route_at, routes_of
from cav_env.planning.trajectories.arcs import Arc, Neighbour, keeps_gap
from cav_env.planning.trajectories.path_trajectory import RearEnd, driven_among
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.workable import clearing_headway, gap_headway
from cav_env.utils.errors import InputError
from cav_env.utils.records import Array
from cav_env.world.limits import Limits

_FIRST_POSTPONEMENT = 0.1  # s
_POSTPONEMENT_GROWTH = 1.25
_MOST_POSTPONEMENTS = 40
_MERGE_SPEED_CUT = 0.1  # m/s


class HeldPlans(Protocol):
    """This is what a vehicle needs of the plans that were made before its own."""

    def draft(self, problem: Problem) -> Draft | None:
        """Return the draft of the earliest schedule that the held plans leave, or None if they leave none."""

    def arcs_of(self, vehicle: int) -> Array[Arc]:
        """Return the trajectory of the vehicle with this id."""


class VehiclePlanner:
    """This makes one vehicle's plan at a time. It holds no plans itself, and books nothing.

    With `lower_merge_speed`, a vehicle that has no schedule first tries the paper's remedy, a lower v_merge.
    """

    def __init__(self, scenario: Scenario, headway: float, lower_merge_speed: bool = False) -> None:
        if lower_merge_speed and scenario.path_table.has_conflict_points:
            raise InputError("lower_merge_speed is for the corridor: a network's headways hold at the merge speed only")
        self._scenario, self._headway, self._lower_merge_speed = scenario, headway, lower_merge_speed
        self.routes = routes_of(scenario.path_table, scenario.limits)

    def plan(
        self, start: Start, held: HeldPlans, not_before: np.ndarray | float = 0.0, delay_upstream: bool = True
    ) -> Plan | None:
        """Return the plan with the earliest exit that passes no boundary before its time in `not_before`, or None.

        Problem 1 ignores the gaps within zones. So where a schedule cannot be driven, the vehicle puts off entering
        the zone that is at fault, by more each time, and solves Problem 1 again.
        """
        not_before = np.full(len(self.routes[start.path]), not_before, float)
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
                return result
            boundary = max(result, 1)
            not_before[boundary] = draft.times[boundary] + postponement
            postponement *= _POSTPONEMENT_GROWTH
        return None

    def drive(self, problem: Problem, draft: Draft, held: HeldPlans) -> Plan | int:
        """Return the plan that keeps the draft's schedule and the gaps, or the index of a zone in which none does."""
        arcs = draft.arcs
        rear_end: RearEnd = "inactive"
        for zone, encounters in itertools.groupby(draft.encounters, operator.itemgetter("zone")):
            neighbours = [
                Neighbour(held.arcs_of(int(e["vehicle"])), e["shift"], e["start"], e["end"], bool(e["is_behind"]))
                for e in encounters
            ]
            if not all(keeps_gap(arcs, neighbour, problem.limits) for neighbour in neighbours):
                driven = driven_among(neighbours, int(zone), problem, draft.times, arcs, self._scenario.step_length)
                if driven is None:
                    return int(zone)
                arcs, rear_end = driven.arcs, "numerical" if rear_end == "numerical" else driven.rear_end
        return Plan(problem, draft.times, arcs, rear_end)

    def _problems_to_try(self, start: Start) -> Iterator[Problem]:
        """Yield the vehicle's problems in order of preference. Stopping on the entry road is the last resort."""
        route, limits = self.routes[start.path], self._scenario.limits
        if start.state.speed >= limits.min_speed:
            yield posed(start, route, limits.min_speed, self._headway, limits)
            if self._lower_merge_speed:
                distance = route[1]["position"] - start.state.position
                for speed in _safe_lower_speeds(limits):
                    if speed**2 > start.state.speed**2 + 2 * limits.min_acceleration * distance:
                        slower = route_at(speed, self._scenario.path_table.legs_of(start.path), limits)
                        yield posed(start, slower, limits.min_speed, self._headway, limits)
        yield posed(start, route, 0.0, self._headway, limits)


def _safe_lower_speeds(limits: Limits) -> Iterator[float]:
    """Yield ever lower values of v_merge, for as long as the headway would still keep vehicles apart."""
    while True:
        limits = limits._replace(merge_speed=limits.merge_speed - _MERGE_SPEED_CUT)
        if limits.merge_speed < limits.min_speed or max(clearing_headway(limits), gap_headway(limits)) > limits.headway:
            return
        yield limits.merge_speed
