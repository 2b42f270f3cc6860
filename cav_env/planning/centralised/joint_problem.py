"""The centralised problem: every vehicle's schedule at once, for the least sum of exit times (section IV).

Each vehicle is taken to enter as early and as fast as it can, and may wait on its entry road for as long as it likes.
No set of plans that can be driven does better, so the optimum is a lower bound as well as a schedule to aim for.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cav_env.planning.episode import Episode
from cav_env.planning.plans import routes_of
from cav_env.planning.problem import Problem, posed
from cav_env.planning.schedules.timetable import shared_runs
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.errors import InputError
from cav_env.world.kinematics import first_entry_try

MOST_ZONES_OF_A_PATH = 1_000  # the searches reserve memory by the square of it

# Consecutive boundaries that two vehicles share, from these indices of their paths on. They keep one order over it.
# Only at the first can they be in different lanes, and need an extra headway.
RUN = np.dtype(
    [*((name, "i4") for name in ("earlier", "later", "earlier_at", "later_at", "length")), ("extra_headway", "f8")],
    align=True,
)


class JointProblem(NamedTuple):
    """In arrays of (vehicles, most zones). A path shorter than that is padded with zones that take no time."""

    entered: np.ndarray
    release_times: np.ndarray
    deadlines: np.ndarray
    runs: np.ndarray  # one that starts at index 0 is from one origin, and the earlier vehicle goes first
    headway: float

    def free_times(self) -> np.ndarray:
        """(vehicles, most zones + 1): the schedules on an empty road."""
        return np.cumsum(np.column_stack((self.entered, self.release_times)), axis=1)


class Solution(NamedTuple):
    times: np.ndarray | None  # as `free_times`; None if nothing below the cutoff was found
    lower_bound: float  # on the sum of exit times
    complete: bool  # the solver finished, so the bound is the optimum or the cutoff


def check_searchable(scenario: Scenario) -> None:
    if (zones := scenario.road.most_legs - 1) > MOST_ZONES_OF_A_PATH:
        raise InputError(
            f"the centralised scheduler and the bound take paths of up to {MOST_ZONES_OF_A_PATH:,} zones, not {zones:,}"
        )


def problems_of(episode: Episode) -> list[Problem]:
    scenario, limits = episode.scenario, episode.scenario.limits
    routes = routes_of(scenario.path_table, limits)
    previous_entry: dict[int, float] = {}
    problems = []
    for vehicle, due in enumerate(episode.arrivals.due.tolist()):
        entered = first_entry_try(due, previous_entry.get(episode.origin(vehicle), -math.inf), limits)
        previous_entry[episode.origin(vehicle)] = entered
        start = episode.start_alone(vehicle, entered)
        problems.append(posed(start, routes[start.path], 0.0, limits.headway, limits))
        problems[-1].deadlines[0] = math.inf
    return problems


def joint_problem(problems: Sequence[Problem], headway: float) -> JointProblem:
    release_times, deadlines = np.zeros((2, len(problems), max(len(problem.release_times) for problem in problems)))
    for index, problem in enumerate(problems):
        release_times[index, : len(problem.release_times)], deadlines[index, : len(problem.release_times)] = (
            problem.release_times,
            problem.deadlines,
        )
    runs = [
        (earlier, later, *run)
        for earlier, later in itertools.combinations(range(len(problems)), 2)
        for run in _runs(problems[earlier], problems[later])
    ]
    return JointProblem(
        np.array([problem.entered for problem in problems]), release_times, deadlines, np.array(runs, RUN), headway
    )


def _runs(earlier: Problem, later: Problem) -> Iterator[tuple[int, int, int, float]]:
    """Two that meet in two conflicts in a row may pass them in different orders, so each begins a run."""
    for run in shared_runs(earlier.boundaries.tolist(), later.boundaries.tolist()):
        crosses = [earlier.lanes.item(one) != later.lanes.item(other) for one, other in run]
        firsts = [index for index in range(len(run)) if index == 0 or crosses[index]]
        for first, end in itertools.pairwise((*firsts, len(run))):
            yield *run[first], end - first, earlier.extra_headways.item(run[first][0]) * crosses[first]
