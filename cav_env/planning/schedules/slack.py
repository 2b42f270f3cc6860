"""Trading time for energy: of the schedules that Problem 1 allows up to a latest exit, the one with the least energy.

The energy is Problem 4's, summed over the zones. It is not convex in the times, which also have gaps where others have
booked. So dynamic programming first searches a coarse grid over all of the fast scheduler's intervals, which settles
the vehicle's order among the others, and then ever finer grids around the best schedule.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.plans import State
from cav_env.planning.problem import Problem
from cav_env.planning.schedules.fast_scheduler import INTERVAL, find_schedule, most_intervals
from cav_env.planning.schedules.timetable import Timetable
from cav_env.planning.trajectories.closed_form import Passage, outline
from cav_env.utils.jit import allocating_kernel, inlined, plain_int, subroutine
from cav_env.world.limits import TIME_TOLERANCE, Limits
from cav_env.world.path_table import with_max_speed

_GRID_STEPS, _MOST_SHIFTS = 24, 96
_FINEST_STEP = 5e-4  # s
_SAME_TIME = 1e-9  # s
_PRICE_OF_TIME = 1e-6  # energy for a second, so that slack which saves nothing is not taken

# A time at a boundary, with the least energy up to it and the point at the boundary before that gives it.
_POINT = np.dtype([("time", "f8"), ("energy", "f8"), ("interval", "i4"), ("source", "i4")], align=True)


class Journey(NamedTuple):
    """What Problem 4 needs beside the times."""

    starts: np.ndarray  # (zones + 1,): the position of each boundary,
    speeds: np.ndarray  # and the speed there
    max_speeds: np.ndarray  # (zones,)
    state: State  # in the first zone,
    min_speed: float  # and the lowest speed there
    limits: Limits


class Grid(NamedTuple):
    """Working space. The times tried at a boundary are its centre plus each shift.

    All boundaries share the shifts, so that a delay can pass unchanged through a zone that takes a fixed time.
    """

    centres: np.ndarray  # (boundaries,)
    shifts: np.ndarray  # ascending
    points: np.ndarray  # (boundaries, shifts)


@inlined
def new_grid(boundaries: int) -> Grid:
    return Grid(np.zeros(boundaries), np.zeros(_MOST_SHIFTS), np.zeros((boundaries, _MOST_SHIFTS), _POINT))


@allocating_kernel
def solve_with_slack(problem: Problem, timetable: Timetable, journey: Journey, latest_exit: float) -> np.ndarray:
    """The time at each boundary, or an empty array if there is no schedule."""
    times = np.empty(len(problem.boundaries))
    intervals = np.empty(most_intervals(timetable, problem.boundaries), INTERVAL)
    count = find_schedule(problem, timetable, intervals, times)
    if count == 0:
        return times[:0]
    spend_slack(problem, intervals[:count], journey, latest_exit, new_grid(len(times)), times)
    return times


@subroutine
def spend_slack(
    problem: Problem, intervals: np.ndarray, journey: Journey, latest_exit: float, grid: Grid, times: np.ndarray
) -> None:
    """Improve the `times` that `find_schedule` gave, within the intervals that it wrote."""
    zones = len(problem.release_times)
    latest_exit = max(latest_exit, times[zones])
    least = _search(problem, intervals, journey, latest_exit, grid, _around(times, zones, 0.0, grid), math.inf, times)
    shifts, step = _over_all_intervals(problem, intervals, latest_exit, grid)
    least = _search(problem, intervals, journey, latest_exit, grid, shifts, least, times)
    while step > _FINEST_STEP:
        energy = _search(
            problem, intervals, journey, latest_exit, grid, _around(times, zones, step, grid), least, times
        )
        step, least = step if energy < least else 0.5 * step, energy


@inlined
def _around(times: np.ndarray, zones: int, step: float, grid: Grid) -> int:
    """Each time may stay, or move a step either way. Returns the count of shifts."""
    for level in range(zones + 1):
        grid.centres[level] = times[level]
    grid.shifts[0], grid.shifts[1], grid.shifts[2] = -step, 0.0, step
    return plain_int(3 if step > 0.0 else 1)


@inlined
def _over_all_intervals(problem: Problem, intervals: np.ndarray, latest_exit: float, grid: Grid) -> tuple[int, float]:
    """Even steps of delay, and the ends of the intervals, which may be narrower. Returns the count, and the step."""
    zones, centres = len(problem.release_times), grid.centres
    centres[0] = problem.entered
    for zone in range(zones):
        centres[zone + 1] = centres[zone] + problem.release_times[zone]
    least, most = intervals[1].first - centres[1], latest_exit - centres[zones]
    count, step = plain_int(0), (most - least) / _GRID_STEPS
    for index in range(_GRID_STEPS + 1):
        count = _insert(least + index * step, grid.shifts, count)
    for index in range(1, len(intervals)):
        interval = intervals[index]
        for end in (interval.first, interval.last):
            if end - centres[interval.level] < most:
                count = _insert(end - centres[interval.level], grid.shifts, count)
    return count, step


@inlined
def _insert(shift: float, shifts: np.ndarray, count: int) -> int:
    place = 0
    while place < count and shifts[place] < shift - _SAME_TIME:
        place += 1
    if count == len(shifts) or (place < count and shifts[place] <= shift + _SAME_TIME):
        return count
    for later in range(count, place, -1):
        shifts[later] = shifts[later - 1]
    shifts[place] = shift
    return count + 1


@subroutine
def _search(
    problem: Problem,
    intervals: np.ndarray,
    journey: Journey,
    latest_exit: float,
    grid: Grid,
    shifts: int,
    to_beat: float,
    times: np.ndarray,
) -> float:
    """If the grid has a schedule with less energy than `to_beat`, put it in `times`. Returns the lesser energy."""
    zones, points, start = len(problem.release_times), grid.points, grid.points[0, 0]
    start.time, start.energy, start.interval = problem.entered, 0.0, 0
    count, index = plain_int(1), 1
    for level in range(1, zones + 1):
        sources, count, shift = points[level - 1, :count], plain_int(0), 0
        while index < len(intervals) and intervals[index].level == level:
            last = min(intervals[index].last, latest_exit) + TIME_TOLERANCE
            while shift < shifts and grid.centres[level] + grid.shifts[shift] <= last:
                point = points[level, count]
                point.time, point.interval, shift = grid.centres[level] + grid.shifts[shift], index, shift + 1
                if point.time >= intervals[index].first - TIME_TOLERANCE:
                    point.energy, point.source = _best_source(
                        problem, intervals, journey, level - 1, sources, point.time
                    )
                    count += point.energy < math.inf
            index += 1
    least, best = to_beat, -1
    for place in range(count):
        energy = points[zones, place].energy + _PRICE_OF_TIME * (points[zones, place].time - latest_exit)
        if energy < least - _PRICE_OF_TIME * _FINEST_STEP:
            least, best = energy, place
    for level in range(zones if best >= 0 else 0, 0, -1):
        times[level], best = points[level, best].time, points[level, best].source
    return least


@inlined
def _best_source(
    problem: Problem, intervals: np.ndarray, journey: Journey, zone: int, sources: np.ndarray, time: float
) -> tuple[float, int]:
    """The least energy with which the zone can be left at this time, and the point from which."""
    release, deadline = problem.release_times[zone], problem.deadlines[zone]
    least, best = math.inf, 0
    for place in range(len(sources)):
        source = sources[place]
        interval, duration = intervals[source.interval], time - source.time
        if duration < release - TIME_TOLERANCE:
            break
        in_order = interval.onward_first - TIME_TOLERANCE <= time <= interval.onward_last + TIME_TOLERANCE
        if in_order and duration <= deadline + TIME_TOLERANCE and source.energy < least:
            energy = source.energy
            if deadline > release + TIME_TOLERANCE:  # or else it is the same for every schedule
                energy += _energy(journey, zone, source.time, time)
            if energy < least:
                least, best = energy, place
    return least, best


@inlined
def _energy(journey: Journey, zone: int, enters: float, leaves: float) -> float:
    position, speed, min_speed = journey.starts[zone], journey.speeds[zone], journey.limits.min_speed
    if zone == 0:
        (enters, position, speed), min_speed = journey.state, journey.min_speed
    passage = Passage(enters, position, speed, leaves, journey.starts[zone + 1], journey.speeds[zone + 1], min_speed)
    return outline(passage, with_max_speed(journey.limits, journey.max_speeds[zone])).energy
