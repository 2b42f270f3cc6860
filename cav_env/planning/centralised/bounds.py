"""These functions give lower bounds on an episode's mean travel time."""

import itertools
from collections.abc import Sequence

import numpy as np

from cav_env.planning.centralised.branch_and_bound import solve_by_search
from cav_env.planning.centralised.joint_problem import joint_problem, problems_of
from cav_env.planning.episode import Episode
from cav_env.planning.problem import Problem
from cav_env.scenarios.demand import Arrivals
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.records import Array
from cav_env.world.legs import JUNCTION, Leg
from cav_env.world.limits import HEADWAY_TOLERANCE, TIME_TOLERANCE

_GROUP_SIZES = (15, 25)
_MOST_NODES = 200_000


def least_sum_of_exits(problems: Sequence[Problem], headway: float) -> float:
    """Return a lower bound on the sum of these vehicles' exit times.

    Ignoring the conflicts between groups of vehicles can only lower the sum, and a small group can be solved exactly.
    """
    counts = {max(round(len(problems) / size), 1) for size in _GROUP_SIZES}
    return max(_in_groups(problems, count, headway) for count in counts)


def _in_groups(problems: Sequence[Problem], groups: int, headway: float) -> float:
    total = 0.0
    for first, last in itertools.pairwise(len(problems) * group // groups for group in range(groups + 1)):
        solution = solve_by_search(joint_problem(problems[first:last], headway), _MOST_NODES)
        total += solution.lower_bound if solution.complete else _in_groups(problems[first:last], 2, headway)
    return total


def clean_episode_bound(scenario: Scenario, arrivals: Arrivals) -> float:
    """Return a mean travel time that no policy can beat in the simulator without an incident, under standard rules.

    A policy may pass boundaries slowly, so there are no deadlines, and it may plan into the headway's tolerance. It
    can also beat the release times a little, because the speed envelope holds only at the ends of steps. The envelope
    has a notch at each boundary, and over the step that passes one, v² is a chord across that notch.
    """
    limits, step_length = scenario.limits, scenario.step_length
    problems = problems_of(Episode(scenario, arrivals, stepped=True))
    for problem, path in zip(problems, arrivals.path, strict=True):
        legs, swing = (
            scenario.path_table.legs_of(path),
            problem.limits.max_acceleration - problem.limits.min_acceleration,
        )
        speeds = np.minimum(legs["speed"], legs["end_speed"])[:-1]
        strides = (speeds + swing * step_length) * step_length
        gain_at_boundary = swing * strides**2 / (8.0 * speeds**3)  # This is the time that the chord saves.
        gain_in_a_metre = 2.0 * gain_at_boundary / strides  # This caps the gain in a junction's many short zones.
        most = np.where(legs["kind"][:-1] >= JUNCTION, gain_in_a_metre * legs["length"][:-1], np.inf)
        gains = np.minimum(gain_at_boundary * _notches(legs, strides), most)
        problem.release_times[:], problem.deadlines[:] = np.maximum(problem.release_times - gains, 0.0), np.inf
    exits = least_sum_of_exits(problems, limits.headway - HEADWAY_TOLERANCE - TIME_TOLERANCE)
    return exits / len(problems) - mean_departure(scenario, arrivals)


def mean_departure(scenario: Scenario, arrivals: Arrivals) -> float:
    """Return the seconds by which the mean exit time exceeds the mean travel time."""
    return float((arrivals.due + scenario.road.off_map_times[arrivals.path]).mean())


def _notches(legs: Array[Leg], stride: np.ndarray) -> np.ndarray:
    """Return at how many of its two ends each zone can gain time.

    A zone that is crossed at v_merge gains only at an end that is within one step's `stride` of a faster zone.
    """
    cruising = legs["kind"][:-1] >= JUNCTION
    run_starts = np.maximum.accumulate(np.where(cruising, 0.0, legs["end"][:-1]))
    near_an_end = (legs["start"][:-1] - run_starts < stride) * 1.0 + (legs["run_end"][:-1] - legs["end"][:-1] < stride)
    return np.where(cruising, near_an_end, 2.0)
