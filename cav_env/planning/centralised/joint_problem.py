"""The centralised problem asks for every vehicle's schedule at once, with the least sum of exit times (section IV).

Each vehicle is taken to enter as early and as fast as it can, and may wait on its entry road for as long as it likes.
No set of plans that can be driven does better, so the optimum is a lower bound as well as a schedule to aim for.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_env.planning.episode import Episode
from cav_env.planning.problem import Problem, posed
from cav_env.planning.routes import routes_of
from cav_env.planning.schedules.timetable import shared_runs
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.errors import InputError
from cav_env.utils.records import Array, Int32, Record
from cav_env.world.kinematics import first_entry_try

MOST_ZONES_OF_A_PATH = 1_000  # The searches reserve memory by the square of a path's zones.


class Run(Record):
    """A run is a row of consecutive boundaries that two vehicles share. They keep one order over all of it.

    If it starts at index 0, the two come from one origin, and the earlier one goes first.
    """

    earlier: Int32  # Of the two vehicles, this one arrives first.
    later: Int32
    earlier_at: Int32  # The run starts at this index of the earlier vehicle's route.
    later_at: Int32
    length: Int32
    extra_headway: float  # Only at the run's first boundary can the two be in different lanes, and need this.


class JointProblem(NamedTuple):
    """The first axis of the times is the vehicle, and the second the zone. Paths are padded with zones of no time."""

    entered: np.ndarray
    release_times: np.ndarray
    deadlines: np.ndarray
    runs: Array[Run]
    headway: float

    def free_times(self) -> np.ndarray:
        """Return the schedules on an empty road, as an array of (vehicles, most zones + 1) times."""
        return np.cumsum(np.column_stack((self.entered, self.release_times)), axis=1)


class Solution(NamedTuple):
    times: np.ndarray | None  # These are laid out like `free_times`, or None if nothing below the cutoff was found.
    lower_bound: float  # No schedules have a lower sum of exit times.
    complete: bool  # The solver finished, so the bound is the optimum or the cutoff.


def check_searchable(scenario: Scenario) -> None:
    if (zones := scenario.road.most_legs - 1) > MOST_ZONES_OF_A_PATH:
        raise InputError(
            f"the centralised scheduler and the bound take paths of up to {MOST_ZONES_OF_A_PATH:,} zones, not {zones:,}"
        )


def problems_of(episode: Episode) -> list[Problem]:
    """Return each vehicle's own problem, as if it entered as early and as fast as it can and could wait for ever."""
    scenario, limits = episode.scenario, episode.scenario.limits
    routes = routes_of(scenario.path_table)
    previous_entry: dict[int, float] = {}
    problems = []
    for vehicle, due in enumerate(episode.arrivals.due.tolist()):
        entered = first_entry_try(due, previous_entry.get(episode.origin(vehicle), -math.inf), limits)
        previous_entry[episode.origin(vehicle)] = entered
        start = episode.start_alone(vehicle, entered)
        problems.append(
            posed(start, routes[start.path], 0.0, limits.headway, scenario.path_table.limits_of(start.path))
        )
        problems[-1].deadlines[0] = math.inf
    return problems


def joint_problem(problems: Sequence[Problem], headway: float) -> JointProblem:
    release_times, deadlines = np.zeros((2, len(problems), max(len(problem.release_times) for problem in problems)))
    for index, problem in enumerate(problems):
        zones = len(problem.release_times)
        release_times[index, :zones], deadlines[index, :zones] = problem.release_times, problem.deadlines
    pairs = itertools.combinations(range(len(problems)), 2)
    runs: Any = np.array([run for earlier, later in pairs for run in _runs(problems, earlier, later)], Run.dtype)
    return JointProblem(np.array([problem.entered for problem in problems]), release_times, deadlines, runs, headway)


def _runs(problems: Sequence[Problem], earlier: int, later: int) -> Iterator[tuple]:
    """Yield the fields of each `Run` of two vehicles.

    Vehicles that meet in two conflicts in a row may pass them in different orders, so each conflict begins a run.
    """
    mine, theirs = problems[earlier].route, problems[later].route
    for run in shared_runs(mine["boundary"].tolist(), theirs["boundary"].tolist()):
        crosses = [mine["lane"].item(each.mine) != theirs["lane"].item(each.theirs) for each in run]
        firsts = [index for index in range(len(run)) if index == 0 or crosses[index]]
        for first, end in itertools.pairwise((*firsts, len(run))):
            # The lesser of the two holds in either order, so the optimum stays a lower bound.
            extra = min(mine["extra_headway"].item(run[first].mine), theirs["extra_headway"].item(run[first].theirs))
            yield earlier, later, run[first].mine, run[first].theirs, end - first, extra * crosses[first]
