"""The timetable lists the vehicles that are to pass each boundary, in order of time.

The coordinator books schedules in one. The backup plans and the expert among humans use the same kind of table.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_env.planning.routes import Route
from cav_env.planning.spacing import Spacing, copy_spacing
from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import Array, Int32, writable_when_unpickled, zeros

NOWHERE = -1


class Booking(Spacing):
    """A booking says when one vehicle passes one boundary, and where it goes from there."""

    time: float  # The vehicle's schedule has it pass at this time, by which the bookings are sorted.
    onward_time: float  # It passes its next boundary at this time.
    position: float  # The boundary lies this far along the vehicle's own path.
    onward: Int32  # This is its next boundary, or NOWHERE.
    vehicle: Int32
    # The headway keeps vehicles apart only at v_merge. Plans that may be slower also book their stay in the lane.
    nears: float  # Until this time, the vehicle is more than any gap behind whoever is in the lane.
    enters: float  # It holds the lane from this time,
    clears: float  # until this one,
    followed: float  # and those behind keep their gap to it from this one.


@writable_when_unpickled
class Timetable(NamedTuple):
    """The bookings of a boundary are `bookings[boundary, : counts[boundary]]`. Kernels do not check for room."""

    bookings: Array[Array[Booking]]
    counts: Array[int]


def new_timetable(boundaries: int, room: int) -> Timetable:
    """Return an empty timetable with room for so many bookings at each boundary."""
    return Timetable(Booking.zeros((boundaries, room)), zeros(boundaries, np.int64))


def enlarged(timetable: Timetable) -> Timetable:
    """Return the same bookings with twice the room."""
    room = timetable.bookings.shape[1]
    bookings = Booking.zeros((len(timetable.counts), 2 * room))
    bookings[:, :room] = timetable.bookings
    return Timetable(bookings, timetable.counts)


def excerpt(timetable: Timetable, boundaries: np.ndarray, left_out: np.ndarray, visits: int) -> Timetable:
    """Return a copy of the bookings at some sorted boundaries, which it numbers by their places among those.

    The vehicles that are `left_out` have no bookings in the copy, but room to book each boundary `visits` times.
    """
    counts = timetable.counts[boundaries]
    most = int(counts.max())
    bookings = timetable.bookings[boundaries, :most]
    kept = (np.arange(most) < counts[:, None]) & ~np.isin(bookings["vehicle"], left_out)
    copy = new_timetable(len(bookings), room := most + visits * len(left_out))
    copy.counts[:] = kept.sum(axis=1)
    copy.bookings[np.arange(room) < copy.counts[:, None]] = bookings[kept]
    copy.bookings["vehicle"] = NOWHERE  # Those who book in the copy can then be numbered afresh.
    onward = copy.bookings["onward"]
    places = np.minimum(boundaries.searchsorted(onward), len(boundaries) - 1)
    onward[:] = np.where(boundaries[places] == onward, places, NOWHERE)
    return copy


def after_everyone(timetable: Timetable, route: Route, headway: float) -> np.ndarray:
    """Return the time a headway after the last booking at each of a route's boundaries, or 0 where there is none."""
    counts = timetable.counts[route["boundary"]]
    return np.where(counts > 0, timetable.bookings["time"][route["boundary"], counts - 1] + headway, 0.0)


@kernel
def has_room(timetable: Timetable, route: Route, visits: int) -> bool:
    """Return whether a route can be booked, if it passes no boundary more than `visits` times."""
    most = 0
    for index in range(len(route)):
        most = max(most, timetable.counts[route[index].boundary])
    return most + visits <= timetable.bookings.shape[1]


@inlined
def clear(timetable: Timetable) -> None:
    for boundary in range(len(timetable.counts)):
        timetable.counts[boundary] = 0


@inlined
def insert(timetable: Timetable, boundary: int, time: float) -> int:
    """Add a booking after all those that are no later, and return its place in the row for the caller to fill in."""
    row, place = timetable.bookings[boundary], timetable.counts[boundary]
    timetable.counts[boundary] += 1
    while place > 0 and row[place - 1].time > time:
        row[place] = row[place - 1]
        place -= 1
    row[place].time = time
    return place


@inlined
def cancel(timetable: Timetable, boundary: int, vehicle: int) -> None:
    """Remove the vehicle's last booking at a boundary. It must have one."""
    row, last = timetable.bookings[boundary], timetable.counts[boundary] - 1
    place = last
    while row[place].vehicle != vehicle:
        place -= 1
    for later in range(place, last):
        row[later] = row[later + 1]
    timetable.counts[boundary] = last


@inlined
def book(timetable: Timetable, vehicle: int, route: Route, times: np.ndarray) -> None:
    """Book a schedule, which has a time for each waypoint of the route."""
    for index in range(len(route)):
        point = route[index]
        booking = timetable.bookings[point.boundary, insert(timetable, point.boundary, times[index])]
        copy_spacing(point, booking)
        booking.position, booking.vehicle = point.position, vehicle
        booking.onward, booking.onward_time = NOWHERE, times[index]
        if index + 1 < len(route):
            booking.onward, booking.onward_time = route[index + 1].boundary, times[index + 1]


@kernel
def hold(timetable: Timetable, vehicle: int, route: Route, times: np.ndarray, past: float) -> None:
    """Book a schedule, after dropping the bookings on its route of those that had left the zone by the time `past`."""
    for index in range(len(route)):
        boundary = route[index].boundary
        row, kept = timetable.bookings[boundary], 0
        for place in range(timetable.counts[boundary]):
            if row[place].onward_time >= past:
                row[kept] = row[place]
                kept += 1
        timetable.counts[boundary] = kept
    book(timetable, vehicle, route, times)


class SharedBoundary(NamedTuple):
    """Two paths pass the same boundary at these indices of theirs."""

    mine: int
    theirs: int


def shared_runs(mine: Sequence[int], theirs: Sequence[int]) -> list[list[SharedBoundary]]:
    """Return the runs of consecutive boundaries that two paths share. Their vehicles keep one order over each run."""
    their_indices: dict[int, list[int]] = {}
    for index, boundary in enumerate(theirs):
        their_indices.setdefault(boundary, []).append(index)
    runs: dict[tuple[int, int], list[SharedBoundary]] = {}  # Each run is found by its last boundary.
    for index, boundary in enumerate(mine):
        for other in their_indices.get(boundary, ()):
            runs[index, other] = [*runs.pop((index - 1, other - 1), ()), SharedBoundary(index, other)]
    return sorted(runs.values())
