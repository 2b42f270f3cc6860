"""Problem 1, solved exactly without a MILP solver.

The times at which a vehicle can pass a boundary form a few intervals. They are carried from boundary to boundary,
cutting out what others have booked. Each interval lies between two bookings, which fixes the vehicle's order among
those that go on the same way, and so the times open to it at the next boundary (eq. 69).
"""

import math

import numpy as np

from cav_env.planning.problem import Problem
from cav_env.planning.schedules.timetable import Timetable
from cav_env.utils.jit import Record, allocating_kernel, inlined, subroutine
from cav_env.world.limits import TIME_TOLERANCE

INTERVAL = np.dtype(
    [
        ("first", "f8"),
        ("last", "f8"),
        ("onward_first", "f8"),  # the times that it leads to at the next boundary
        ("onward_last", "f8"),
        ("place", "i4"),  # how many bookings come before it
        ("level", "i4"),  # which of the path's boundaries
    ],
    align=True,
)


@allocating_kernel
def solve_fast(problem: Problem, timetable: Timetable) -> np.ndarray:
    """The time at each boundary, or an empty array if there is no schedule."""
    times, intervals = (
        np.empty(len(problem.boundaries)),
        np.empty(most_intervals(timetable, problem.boundaries), INTERVAL),
    )
    return times if find_schedule(problem, timetable, intervals, times) else times[:0]


@inlined
def most_intervals(timetable: Timetable, boundaries: np.ndarray) -> int:
    """Each booking can split one interval in two."""
    size = at_boundary = 1
    for level in range(1, len(boundaries)):
        at_boundary += timetable.counts[boundaries[level]]
        size += at_boundary
    return size


@subroutine
def find_schedule(problem: Problem, timetable: Timetable, intervals: np.ndarray, times: np.ndarray) -> int:
    """Fill `times` with a schedule that has the earliest exit. Returns the count of intervals, or 0 if it has none."""
    start, row = intervals[0], timetable.bookings[problem.boundaries[0]]
    start.first = start.last = problem.entered
    start.level, start.place = 0, timetable.counts[problem.boundaries[0]]
    while start.place > 0 and row[start.place - 1].time > problem.entered:
        start.place -= 1
    begin, end = 0, 1
    for level in range(len(problem.release_times)):
        begin, end = end, _cut_out_headways(problem, timetable, level, intervals, begin, end)
        if begin == end:
            return 0
    times[len(problem.release_times)] = intervals[begin].first
    for level in range(len(problem.release_times) - 1, -1, -1):
        onward = times[level + 1]
        time = onward - (problem.release_times[level] if problem.delay_upstream else problem.deadlines[level])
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
    problem: Problem, timetable: Timetable, level: int, intervals: np.ndarray, begin: int, end: int
) -> int:
    """Append the next boundary's intervals, in order of time, and return where they end."""
    row, booked = timetable.bookings[problem.boundaries[level + 1]], timetable.counts[problem.boundaries[level + 1]]
    count, place, covered = end, 0, -math.inf
    for source in range(begin, end):
        _reach(intervals[source], problem, timetable)
        first, last = max(intervals[source].onward_first, covered), intervals[source].onward_last
        if first > last + TIME_TOLERANCE:
            continue
        covered = last
        while True:
            opens = max(first, row[place - 1].time + _headway(row[place - 1], problem, level + 1)) if place else first
            closes = row[place].time - _headway(row[place], problem, level + 1) if place < booked else math.inf
            if opens <= min(closes, last) + TIME_TOLERANCE:
                previous = intervals[count - 1]
                if count == end or previous.place != place or opens > previous.last + TIME_TOLERANCE:
                    new = intervals[count]
                    new.first, new.place, new.level = opens, place, level + 1
                    count += 1
                intervals[count - 1].last = max(opens, min(closes, last))
            if place == booked or row[place].time > last:
                break
            place += 1
    return count


@inlined
def _headway(booking: Record, problem: Problem, level: int) -> float:
    """The nearest booking stands for those beyond it, which keep their own headways to it."""
    return problem.headway + problem.extra_headways[level] * (booking.lane != problem.lanes[level])


@inlined
def _reach(interval: Record, problem: Problem, timetable: Timetable) -> None:
    """The times at the next boundary that suit the zone (eq. 9) and overtake nobody (eq. 69)."""
    level = interval.level
    boundary, onward = problem.boundaries[level], problem.boundaries[level + 1]
    row = timetable.bookings[boundary]
    first = max(interval.first + problem.release_times[level], problem.not_before[level + 1])
    last = interval.last + problem.deadlines[level]
    for place in range(interval.place - 1, -1, -1):
        if row[place].onward == onward:
            first = max(first, row[place].onward_time + problem.headway)
            break
    for place in range(interval.place, timetable.counts[boundary]):
        if row[place].onward == onward:
            last = min(last, row[place].onward_time - problem.headway)
            break
    if first > last + TIME_TOLERANCE:
        first, last = math.inf, -math.inf
    interval.onward_first, interval.onward_last = first, max(first, last) if first < math.inf else last
