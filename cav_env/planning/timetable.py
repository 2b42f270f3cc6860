"""The schedules held, sorted by boundary and time, as the fast scheduler reads them."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.world.jit import inlined

NOWHERE = -1

BOOKING = np.dtype([("time", "f8"), ("onward_time", "f8"), ("onward", "i4"), ("vehicle", "i4")], align=True)


class Timetable(NamedTuple):
    bookings: np.ndarray  # (boundaries, room): when each vehicle passes, and which boundary it passes next
    counts: np.ndarray  # (boundaries,)


def new_timetable(boundaries: int, room: int) -> Timetable:
    return Timetable(np.zeros((boundaries, room), BOOKING), np.zeros(boundaries, np.int64))


def enlarged(timetable: Timetable) -> Timetable:
    return Timetable(np.concatenate((timetable.bookings, np.zeros_like(timetable.bookings)), axis=1), timetable.counts)


@inlined
def book(timetable: Timetable, vehicle: int, boundaries: np.ndarray, times: np.ndarray) -> bool:
    """Add a schedule. Returns whether there is room for another."""
    room_left = True
    for index in range(len(boundaries)):
        row, place = timetable.bookings[boundaries[index]], timetable.counts[boundaries[index]]
        timetable.counts[boundaries[index]] += 1
        room_left &= place + 1 < len(row)
        while place > 0 and row[place - 1].time > times[index]:
            row[place] = row[place - 1]
            place -= 1
        booking = row[place]
        booking.time, booking.vehicle = times[index], vehicle
        booking.onward, booking.onward_time = NOWHERE, times[index]
        if index + 1 < len(boundaries):
            booking.onward, booking.onward_time = boundaries[index + 1], times[index + 1]
    return room_left


@inlined
def forget_before(timetable: Timetable, boundaries: np.ndarray, time: float) -> None:
    """Drop the bookings at these boundaries whose vehicles had passed the next one too by `time`."""
    for boundary in boundaries:
        row, kept = timetable.bookings[boundary], 0
        for place in range(timetable.counts[boundary]):
            if row[place].onward_time >= time:
                row[kept] = row[place]
                kept += 1
        timetable.counts[boundary] = kept


@inlined
def last_booking(timetable: Timetable, boundary: int) -> float:
    count = timetable.counts[boundary]
    return timetable.bookings[boundary, count - 1].time if count else -math.inf


@inlined
def neighbours(timetable: Timetable, boundary: int, time: float) -> tuple[int, int]:
    """The vehicles that pass a boundary just before and just after a time, or NOWHERE."""
    row, place = timetable.bookings[boundary], timetable.counts[boundary]
    while place > 0 and row[place - 1].time > time:
        place -= 1
    before = row[place - 1].vehicle if place > 0 else NOWHERE
    return before, row[place].vehicle if place < timetable.counts[boundary] else NOWHERE
