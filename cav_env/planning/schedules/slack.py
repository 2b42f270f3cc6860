"""Slack trades time for energy: of the schedules that Problem 1 allows up to a latest exit, it takes the cheapest.

The energy is Problem 4's (eq. 28), summed over the zones. It is not convex in the times, and those have gaps where
others have booked. So dynamic programming first searches a coarse grid over all of the fast scheduler's intervals,
which settles the vehicle's order among the others. It then searches ever finer grids around the best schedule.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.problem import Problem
from cav_env.planning.schedules.fast_scheduler import Interval, find_schedule, most_intervals
from cav_env.planning.schedules.timetable import Timetable
from cav_env.planning.trajectories.closed_form import outline
from cav_env.planning.trajectories.path_trajectory import passage_through
from cav_env.utils.jit import inlined, kernel, plain_int, subroutine
from cav_env.utils.records import Array, Int32, Record, writable_when_unpickled
from cav_env.world.limits import TIME_TOLERANCE, with_max_speed

_GRID_STEPS, _MOST_SHIFTS = 24, 96
_FINEST_STEP = 5e-4  # s
_SAME_TIME = 1e-9  # s
_PRICE_OF_TIME = 1e-6  # A second costs this much energy, so that slack which saves nothing is not taken.


class _Point(Record):
    """A point of the grid is a time at one boundary."""

    time: float
    energy: float  # This is the least energy with which the point can be reached.
    interval: Int32  # The time lies in the scheduler's interval of this index.
    source: Int32  # That least energy comes by way of this point of the boundary before.


@writable_when_unpickled
class Grid(NamedTuple):
    """This is the search's working space. The times that it tries at a boundary are its centre plus each shift.

    All boundaries share the shifts, so that a delay can pass unchanged through a zone that takes a fixed time.
    """

    centres: np.ndarray  # There is one for each boundary.
    shifts: np.ndarray  # These ascend.
    points: Array[Array[_Point]]  # The first axis is the boundary.


class _Search(NamedTuple):
    problem: Problem
    intervals: Array[Interval]
    latest_exit: float
    grid: Grid


def new_grid(boundaries: int) -> Grid:
    return Grid(np.zeros(boundaries), np.zeros(_MOST_SHIFTS), _Point.zeros((boundaries, _MOST_SHIFTS)))


def solve_with_slack(problem: Problem, timetable: Timetable, latest_exit: float) -> np.ndarray | None:
    """Return the time at each boundary of the schedule with the least energy, or None if there is no schedule."""
    times, intervals = np.empty(len(problem.route)), Interval.zeros(most_intervals(timetable, problem.route))
    if (count := find_schedule(problem, timetable, intervals, times)) == 0:
        return None
    spend_slack(problem, intervals[:count], latest_exit, new_grid(len(times)), times)
    return times


@kernel
def spend_slack(
    problem: Problem, intervals: Array[Interval], latest_exit: float, grid: Grid, times: np.ndarray
) -> None:
    """Improve the `times` that `find_schedule` gave, within the intervals that it wrote."""
    zones = len(problem.route) - 1
    search = _Search(problem, intervals, max(latest_exit, times[zones]), grid)
    least = _improve(search, _grid_around(times, zones, 0.0, grid), math.inf, times)
    shifts, step = _grid_over_all_intervals(search)
    least = _improve(search, shifts, least, times)
    while step > _FINEST_STEP:
        energy = _improve(search, _grid_around(times, zones, step, grid), least, times)
        step, least = step if energy < least else 0.5 * step, energy


@inlined
def _grid_around(times: np.ndarray, zones: int, step: float, grid: Grid) -> int:
    """Lay a grid on which each time may stay or move a step either way, and return its count of shifts."""
    for level in range(zones + 1):
        grid.centres[level] = times[level]
    grid.shifts[0], grid.shifts[1], grid.shifts[2] = -step, 0.0, step
    return plain_int(3 if step > 0.0 else 1)


@inlined
def _grid_over_all_intervals(search: _Search) -> tuple[int, float]:
    """Lay a grid of even steps of delay, and return its count of shifts and the step.

    The grid also has the ends of the intervals, since those may be narrower than a step.
    """
    route, intervals, centres, shifts = search.problem.route, search.intervals, search.grid.centres, search.grid.shifts
    centres[0] = search.problem.entered
    for zone in range(len(route) - 1):
        centres[zone + 1] = centres[zone] + route[zone].release_time
    least, most = intervals[1].first - centres[1], search.latest_exit - centres[len(route) - 1]
    count, step = plain_int(0), (most - least) / _GRID_STEPS
    for index in range(_GRID_STEPS + 1):
        count = _insert(least + index * step, shifts, count)
    for index in range(1, len(intervals)):
        interval = intervals[index]
        for end in (interval.first, interval.last):
            if end - centres[interval.level] < most:
                count = _insert(end - centres[interval.level], shifts, count)
    return count, step


@inlined
def _insert(shift: float, shifts: np.ndarray, count: int) -> int:
    """Add a shift to the first `count`, unless it is among them or they are full, and return the new count."""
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
def _improve(search: _Search, shifts: int, to_beat: float, times: np.ndarray) -> float:
    """If the grid has a schedule with less energy than `to_beat`, put it in `times`. Return the lesser energy."""
    grid, intervals, zones = search.grid, search.intervals, len(search.problem.route) - 1
    points, start = grid.points, grid.points[0, 0]
    start.time, start.energy, start.interval = search.problem.entered, 0.0, 0
    count, index = plain_int(1), 1
    for level in range(1, zones + 1):
        sources, count, shift = points[level - 1, :count], plain_int(0), 0
        while index < len(intervals) and intervals[index].level == level:
            last = min(intervals[index].last, search.latest_exit) + TIME_TOLERANCE
            while shift < shifts and grid.centres[level] + grid.shifts[shift] <= last:
                point = points[level, count]
                point.time, point.interval, shift = grid.centres[level] + grid.shifts[shift], index, shift + 1
                if point.time >= intervals[index].first - TIME_TOLERANCE:
                    point.energy, point.source = _best_source(search, level - 1, sources, point.time)
                    count += point.energy < math.inf
            index += 1
    least, best = to_beat, -1
    for place in range(count):
        energy = points[zones, place].energy + _PRICE_OF_TIME * (points[zones, place].time - search.latest_exit)
        if energy < least - _PRICE_OF_TIME * _FINEST_STEP:
            least, best = energy, place
    for level in range(zones if best >= 0 else 0, 0, -1):
        times[level], best = points[level, best].time, points[level, best].source
    return least


@inlined
def _best_source(search: _Search, zone: int, sources: Array[_Point], time: float) -> tuple[float, int]:
    """Return the least energy with which a zone can be left at this time, and the point at its start that gives it."""
    problem, here = search.problem, search.problem.route[zone]
    least, best, limits = math.inf, 0, with_max_speed(problem.limits, here.max_speed)
    for place in range(len(sources)):
        source = sources[place]
        interval, duration = search.intervals[source.interval], time - source.time
        if duration < here.release_time - TIME_TOLERANCE:
            break
        in_order = interval.onward_first - TIME_TOLERANCE <= time <= interval.onward_last + TIME_TOLERANCE
        if in_order and duration <= here.deadline + TIME_TOLERANCE and source.energy < least:
            energy = source.energy
            if here.deadline > here.release_time + TIME_TOLERANCE:  # Otherwise it is the same for every schedule.
                energy += outline(passage_through(problem, zone, source.time, time), limits).energy
            if energy < least:
                least, best = energy, place
    return least, best
