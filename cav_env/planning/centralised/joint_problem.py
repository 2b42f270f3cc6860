"""The centralised problem: every vehicle's schedule at once, for the least sum of exit times (section IV).

Each vehicle is taken to enter as early and as fast as it can, and may wait on its entry road for as long as it likes.
No set of plans that can be driven does better, so the optimum is a lower bound as well as a schedule to aim for.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_env.planning.episode import Episode
from cav_env.planning.plans import routes_of
from cav_env.planning.schedules.problem import Problem, posed
from cav_env.planning.schedules.timetable import shared_runs
from cav_env.world.kinematics import first_entry_try

# Consecutive boundaries that two vehicles share, from these indices of their paths on. They keep one order over it.
RUN = np.dtype([("earlier", "i4"), ("later", "i4"), ("earlier_at", "i4"), ("later_at", "i4"), ("length", "i4")])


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


def problems_of(episode: Episode) -> list[Problem]:
    scenario, limits = episode.scenario, episode.scenario.limits
    routes = routes_of(scenario.network, limits)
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
    paths = [problem.boundaries.tolist() for problem in problems]
    runs = [
        (earlier, later, *run[0], len(run))
        for earlier, later in itertools.combinations(range(len(problems)), 2)
        for run in shared_runs(paths[earlier], paths[later])
    ]
    return JointProblem(
        np.array([problem.entered for problem in problems]), release_times, deadlines, np.array(runs, RUN), headway
    )
