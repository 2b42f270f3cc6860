"""The fast scheduler solves Problem 1 exactly, without a MILP solver.

The times at which a vehicle can pass a boundary form a few intervals. The scheduler carries them from boundary to
boundary, and cuts out a headway on either side of each booking. Each interval then lies between two bookings. That
fixes the vehicle's order among those that go on the same way, and so the times open to it at the next boundary
(eq. 69). The first interval at the exit begins with the earliest exit, and a pass backwards finds the other times.

A *level* is the index of a boundary within the route.
"""

import math

import numpy as np

from cav_env.planning.problem import Problem
from cav_env.planning.routes import Route, Waypoint
from cav_env.planning.schedules.timetable import Booking, Timetable
from cav_env.planning.spacing import added_headway
from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import Array, Int32, Record
from cav_env.world.limits import TIME_TOLERANCE

_LONGEST_TO_FOLLOW = 10.0  # No follower needs this many seconds more than the headway, unless it crawls.


class Interval(Record):
    """The vehicle can pass the boundary of this level at any time from `first` to `last`."""

    first: float
    last: float
    onward_first: float  # From the interval, it can reach the next boundary between this time
    onward_last: float  # and this one.
    place: Int32  # This many of the boundary's bookings come before the interval.
    level: Int32


def solve_fast(problem: Problem, timetable: Timetable) -> np.ndarray | None:
    """Return the time at each boundary of the schedule with the earliest exit, or None if there is no schedule."""
    times, intervals = np.empty(len(problem.route)), Interval.zeros(most_intervals(timetable, problem.route))
    return times if find_schedule(problem, timetable, intervals, times) else None


@kernel
def most_intervals(timetable: Timetable, route: Route) -> int:
    """Return how many intervals a search can need, given that each booking can split one interval in two."""
    size = at_boundary = 1
    for level in range(1, len(route)):
        at_boundary += timetable.counts[route[level].boundary]
        size += at_boundary
    return size


@kernel
def find_schedule(problem: Problem, timetable: Timetable, intervals: Array[Interval], times: np.ndarray) -> int:
    """Fill `times` with the schedule that has the earliest exit, and `intervals` with all the times that are open.

    Return the count of intervals, which are sorted by level and time, or 0 if there is no schedule.
    """
    route, zones = problem.route, len(problem.route) - 1
    start, row = intervals[0], timetable.bookings[route[0].boundary]
    start.first = start.last = problem.entered
    start.level, start.place = 0, timetable.counts[route[0].boundary]
    while start.place > 0 and row[start.place - 1].time > problem.entered:
        start.place -= 1
    begin, end = 0, 1
    for level in range(zones):
        begin, end = end, _cut_out_headways(problem, timetable, level, intervals, begin, end)
        if begin == end:
            return 0
    times[zones] = intervals[begin].first
    for level in range(zones - 1, -1, -1):
        onward = times[level + 1]
        time = onward - (route[level].release_time if problem.delay_upstream else route[level].deadline)
        found = False
        while begin > 0 and intervals[begin - 1].level == level:
            begin -= 1
            interval = intervals[begin]
            leads_there = interval.onward_first - TIME_TOLERANCE <= onward <= interval.onward_last + TIME_TOLERANCE
            if leads_there and not (found and problem.delay_upstream):
                times[level], found = min(max(time, interval.first), interval.last), True
    return end


@inlined
def _cut_out_headways(
    problem: Problem, timetable: Timetable, level: int, intervals: Array[Interval], begin: int, end: int
) -> int:
    """Append the next level's intervals to this level's, which are `intervals[begin:end]`, and return their end."""
    point = problem.route[level + 1]
    row, booked = timetable.bookings[point.boundary], timetable.counts[point.boundary]
    count, place, covered, after_all = end, 0, -math.inf, -math.inf
    for source in range(begin, end):
        _find_onward_times(intervals[source], problem, timetable)
        first, last = max(intervals[source].onward_first, covered), intervals[source].onward_last
        if first > last + TIME_TOLERANCE:
            continue
        covered = last
        while True:
            opens, closes = max(first, after_all), _before_all(row[place:booked], point, problem)
            if opens <= min(closes, last) + TIME_TOLERANCE:
                previous = intervals[count - 1]
                if count == end or previous.place != place or opens > previous.last + TIME_TOLERANCE:
                    new = intervals[count]
                    new.first, new.place, new.level = opens, place, level + 1
                    count += 1
                intervals[count - 1].last = max(opens, min(closes, last))
            if place == booked or row[place].time > last:
                break
            after_all = max(
                after_all, row[place].time + (problem.headway + added_headway(row[place], point, problem.limits))
            )
            place += 1
    return count


@inlined
def _before_all(later: Array[Booking], point: Waypoint, problem: Problem) -> float:
    """Return the last time that is its headway before each of these bookings (eq. 11).

    Among vehicles that are all alike, those beyond the nearest keep their own headways to that one.
    """
    closes = math.inf
    for booking in later:
        if booking.time > closes + problem.headway + point.extra_headway + _LONGEST_TO_FOLLOW * (not point.is_uniform):
            break
        closes = min(closes, booking.time - (problem.headway + added_headway(point, booking, problem.limits)))
    return closes


@inlined
def _find_onward_times(interval: Interval, problem: Problem, timetable: Timetable) -> None:
    """Store the times at the next boundary that suit the interval's zone (eq. 9) and overtake nobody (eq. 69)."""
    here, onward = problem.route[interval.level], problem.route[interval.level + 1]
    row = timetable.bookings[here.boundary]
    first = max(interval.first + here.release_time, onward.not_before)
    last = interval.last + here.deadline
    for place in range(interval.place - 1, -1, -1):
        if row[place].onward == onward.boundary:
            first = max(first, row[place].onward_time + problem.headway)
            break
    for place in range(interval.place, timetable.counts[here.boundary]):
        if row[place].onward == onward.boundary:
            last = min(last, row[place].onward_time - problem.headway)
            break
    if first > last + TIME_TOLERANCE:
        first, last = math.inf, -math.inf
    interval.onward_first, interval.onward_last = first, max(first, last) if first < math.inf else last
