"""The schedules held, sorted by boundary and time, as the fast scheduler reads them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_env.utils.jit import allocating_kernel, inlined, kernel
from cav_env.world.limits import TIME_TOLERANCE

NOWHERE = -1
SHARER_WIDTH = 6

BOOKING = np.dtype(
    [("time", "f8"), ("onward_time", "f8"), ("position", "f8"), ("onward", "i4"), ("vehicle", "i4"), ("lane", "i8")],
    align=True,
)


class Timetable(NamedTuple):
    bookings: np.ndarray  # (boundaries, room): when each vehicle passes, and which boundary it passes next
    counts: np.ndarray  # (boundaries,)


def new_timetable(boundaries: int, room: int) -> Timetable:
    return Timetable(np.zeros((boundaries, room), BOOKING), np.zeros(boundaries, np.int64))


def enlarged(timetable: Timetable) -> Timetable:
    return Timetable(np.concatenate((timetable.bookings, np.zeros_like(timetable.bookings)), axis=1), timetable.counts)


def without(timetable: Timetable, boundaries: np.ndarray, vehicles: np.ndarray, visits: int) -> Timetable:
    """A copy of some boundaries' rows, with room for the vehicles to book each again, that many times.

    The boundaries are sorted, and the copy numbers them by their places.
    """
    counts = timetable.counts[boundaries]
    most = int(counts.max())
    bookings = timetable.bookings[boundaries, :most]
    kept = (np.arange(most) < counts[:, None]) & ~np.isin(bookings["vehicle"], vehicles)
    copy = new_timetable(len(bookings), room := most + visits * len(vehicles))
    copy.counts[:] = kept.sum(axis=1)
    copy.bookings[np.arange(room) < copy.counts[:, None]] = bookings[kept]
    copy.bookings["vehicle"] = NOWHERE  # so that those who book may be numbered afresh
    onward = copy.bookings["onward"]
    places = np.minimum(boundaries.searchsorted(onward), len(boundaries) - 1)
    onward[:] = np.where(boundaries[places] == onward, places, NOWHERE)
    return copy


@inlined
def book(
    timetable: Timetable, vehicle: int, boundaries: np.ndarray, lanes: np.ndarray, starts: np.ndarray, times: np.ndarray
) -> int:
    """Add a schedule. Returns the most bookings that any of its boundaries now has."""
    most = 0
    for index in range(len(boundaries)):
        row, place = timetable.bookings[boundaries[index]], timetable.counts[boundaries[index]]
        timetable.counts[boundaries[index]] += 1
        most = max(most, place + 1)
        while place > 0 and row[place - 1].time > times[index]:
            row[place] = row[place - 1]
            place -= 1
        booking = row[place]
        booking.time, booking.position, booking.vehicle = times[index], starts[index], vehicle
        booking.lane, booking.onward, booking.onward_time = lanes[index], NOWHERE, times[index]
        if index + 1 < len(boundaries):
            booking.onward, booking.onward_time = boundaries[index + 1], times[index + 1]
    return most


@inlined
def cancel(timetable: Timetable, vehicle: int, boundaries: np.ndarray) -> None:
    for boundary in boundaries:
        cancel_at(timetable, vehicle, boundary)


@inlined
def cancel_at(timetable: Timetable, vehicle: int, boundary: int) -> None:
    row, last = timetable.bookings[boundary], timetable.counts[boundary] - 1
    place = last
    while row[place].vehicle != vehicle:
        place -= 1
    for later in range(place, last):
        row[later] = row[later + 1]
    timetable.counts[boundary] = last


@kernel
def hold(
    timetable: Timetable,
    vehicle: int,
    boundaries: np.ndarray,
    lanes: np.ndarray,
    starts: np.ndarray,
    times: np.ndarray,
    past: float,
) -> int:
    forget(timetable, boundaries, past)
    return book(timetable, vehicle, boundaries, lanes, starts, times)


@inlined
def forget(timetable: Timetable, boundaries: np.ndarray, past: float) -> None:
    """Drop the bookings there whose vehicles had passed the next boundary too by `past`."""
    for boundary in boundaries:
        row, kept = timetable.bookings[boundary], 0
        for place in range(timetable.counts[boundary]):
            if row[place].onward_time >= past:
                row[kept] = row[place]
                kept += 1
        timetable.counts[boundary] = kept


@kernel
def after_everyone(timetable: Timetable, boundaries: np.ndarray, headway: float, not_before: np.ndarray) -> None:
    """Raise `not_before` to a headway after the last booking at each boundary."""
    for index in range(1, len(boundaries)):
        count = timetable.counts[boundaries[index]]
        if count > 0:
            not_before[index] = max(not_before[index], timetable.bookings[boundaries[index], count - 1].time + headway)


@allocating_kernel
def sharers(
    timetable: Timetable,
    boundaries: np.ndarray,
    starts: np.ndarray,
    release_times: np.ndarray,
    times: np.ndarray,
    now: float,
) -> np.ndarray:
    """Those just ahead and behind that may come too close, in rows of zone, whether behind, id, shift, start and end.

    Two that both take a zone's release time drive alike a headway apart, and are left out.
    """
    found = np.empty((2 * len(release_times), SHARER_WIDTH))
    return found[: write_sharers(timetable, boundaries, starts, release_times, times, now, found)]


@inlined
def write_sharers(
    timetable: Timetable,
    boundaries: np.ndarray,
    starts: np.ndarray,
    release_times: np.ndarray,
    times: np.ndarray,
    now: float,
    found: np.ndarray,
) -> int:
    count = 0
    for zone in range(len(release_times)):
        row, booked = timetable.bookings[boundaries[zone]], timetable.counts[boundaries[zone]]
        behind = booked
        while behind > 0 and row[behind - 1].time > times[zone]:
            behind -= 1
        for place in range(max(behind - 1, 0), min(behind + 1, booked)):
            booking = row[place]
            start, end = max(times[zone], booking.time, now), min(times[zone + 1], booking.onward_time)
            slowest = max(times[zone + 1] - times[zone], booking.onward_time - booking.time)
            if start < end and (zone == 0 or slowest > release_times[zone] + TIME_TOLERANCE):
                new = found[count]
                new[0], new[1], new[2] = zone, place == behind, booking.vehicle
                new[3], new[4], new[5] = starts[zone] - booking.position, start, end
                count += 1
    return count


def shared_runs(mine: Sequence[int], theirs: Sequence[int]) -> list[list[tuple[int, int]]]:
    """The runs of consecutive shared boundaries, each as pairs of indices into the two paths."""
    their_indices: dict[int, list[int]] = {}
    for index, boundary in enumerate(theirs):
        their_indices.setdefault(boundary, []).append(index)
    runs: dict[tuple[int, int], list[tuple[int, int]]] = {}  # by their last pairs
    for index, boundary in enumerate(mine):
        for other in their_indices.get(boundary, ()):
            runs[index, other] = [*runs.pop((index - 1, other - 1), ()), (index, other)]
    return sorted(runs.values())
