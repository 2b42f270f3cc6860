"""Ways on: for each vehicle, the actions that take it from where it is to its exit, and where they lead.

A way is worked out step by step with the simulator's own motion, so a vehicle that takes its actions is on it exactly.
The shield, and the expert once vehicles have strayed, hold one for every vehicle, each checked against all the others.
"""

from typing import NamedTuple

import numpy as np

from cav_env.planning.schedules.fast_scheduler import INTERVAL
from cav_env.planning.schedules.timetable import BOOKING, NOWHERE, Timetable, cancel_at
from cav_env.planning.trajectories.arcs import ARC_WIDTH, arc_at, state_on
from cav_env.sim.arrays import NOBODY, writable
from cav_env.sim.lanes import rear_leg
from cav_env.sim.track import Track
from cav_env.sim.view import Traffic
from cav_env.utils.jit import Record, inlined, pasted, plain_int, subroutine
from cav_env.world.corridor import OUTSIDE
from cav_env.world.limits import TIME_TOLERANCE

ACTION = ARC_WIDTH  # a way's arcs have this further column: the action that gives the acceleration
_ARCS_PER_LEG = 12
_MOST_INTERVALS = 500_000
_ON_THE_WAY = 1e-6  # m, and m/s
_ON_TIME = 0.015  # s
_LONG_AGO = -100.0  # s; more than any headway before the first arrival

WAY = np.dtype(
    [
        ("latest_start", "f8"),  # it passes no boundary later than free flow would from its first one at this time
        ("next_search", "f8"),  # until then the shield looks for no other slot for it
        ("clearance", "f8"),  # seconds for which it leaves a cell empty, before and after crossing traffic
        ("loads", "i8"),  # this and the next say whose way it is
        ("trip", "i4"),
        ("arcs", "i4"),
        ("rank", "i4"),  # when all plan anew, the lowest go first
        ("failures", "i4"),
        ("flagged", "?"),  # it breaks a rule, since no way was found that does not
    ],
    align=True,
)
# A way at one leg of its path. `target` is the schedule, which steps of one acceleration miss by some milliseconds.
MARK = np.dtype([("target", "f8"), ("hint", "f8"), ("enters", "f8"), ("clears", "f8")], align=True)
_BOOKING = np.dtype([*BOOKING.descr, ("enters", "f8"), ("clears", "f8"), ("lane", "i8")], align=True)


class Ways(NamedTuple):
    """By world and slot."""

    heads: np.ndarray
    arcs: np.ndarray
    marks: np.ndarray  # by leg too

    def __reduce__(self) -> tuple:
        return writable, (type(self), *self)


class Pad(NamedTuple):
    """Working space for one world at a time. The first four arrays become part of a `Desk`."""

    bookings: np.ndarray
    counts: np.ndarray
    arcs: np.ndarray  # (2, ...): the way being tried, and one put aside
    marks: np.ndarray
    queue: np.ndarray
    boundaries: np.ndarray
    figures: np.ndarray  # (4, legs): the scheduler's release times, deadlines, not-before times and result
    intervals: np.ndarray

    def __reduce__(self) -> tuple:
        return writable, (type(self), *self)


class Desk(NamedTuple):
    """One world: its vehicles, their ways, the timetable of those, and the way being tried."""

    step: int
    vehicles: np.ndarray
    passages: np.ndarray
    ways: Ways
    timetable: Timetable
    arcs: np.ndarray
    marks: np.ndarray
    track: Track


def new_ways(worlds: int, slots: int, track: Track) -> Ways:
    legs = track.legs.shape[1]
    arcs = np.zeros((worlds, slots, _ARCS_PER_LEG * legs, ARC_WIDTH + 1))
    return Ways(np.zeros((worlds, slots), WAY), arcs, np.zeros((worlds, slots, legs), MARK))


def new_pad(slots: int, boundaries: int, track: Track) -> Pad:
    legs = track.legs.shape[1]
    _, arcs, marks = new_ways(1, 2, track)
    return Pad(
        np.zeros((boundaries, slots), _BOOKING),
        np.zeros(boundaries, np.int64),
        arcs[0],
        marks[0],
        np.zeros(slots, np.int64),
        np.zeros(legs, np.int64),
        np.zeros((4, legs)),
        np.zeros(min(legs * legs * slots, _MOST_INTERVALS), INTERVAL),
    )


@pasted
def desk_at(traffic: Traffic, world: int, ways: Ways, pad: Pad, track: Track) -> Desk:
    return Desk(
        traffic.clocks[world].step,
        traffic.vehicles[world],
        traffic.passages[world],
        Ways(ways.heads[world], ways.arcs[world], ways.marks[world]),
        Timetable(pad.bookings, pad.counts),
        pad.arcs[0],
        pad.marks[0],
        track,
    )


@inlined
def passed(distance: float) -> float:
    """Stands for the time at which a vehicle passed a boundary this far back: it orders them, and holds up nobody."""
    return _LONG_AGO - distance


@inlined
def exit_leg(vehicle: Record, legs: np.ndarray) -> int:
    leg = plain_int(vehicle.leg)
    while legs[leg].kind != OUTSIDE:
        leg += 1
    return leg


@inlined
def present_arc(desk: Desk, slot: int) -> int:
    middle = (desk.step + 0.5) * desk.track.step_length
    return arc_at(desk.ways.arcs[slot], plain_int(0), plain_int(desk.ways.heads[slot].arcs), middle)


@inlined
def is_on_its_way(desk: Desk, slot: int) -> bool:
    vehicle, now = desk.vehicles[slot], desk.step * desk.track.step_length
    position, speed, _ = state_on(desk.ways.arcs[slot], present_arc(desk, slot), now)
    return max(abs(position - vehicle.position), abs(speed - vehicle.speed)) < _ON_THE_WAY


@subroutine
def adopt(desk: Desk, slot: int, arcs: int) -> None:
    """Make the way that was tried the vehicle's own, and book it. With no arcs, its old one is booked again."""
    if arcs > 0:
        keep(desk, slot, arcs)
    book_way(desk, slot)


@inlined
def keep(desk: Desk, slot: int, arcs: int) -> None:
    vehicle = desk.vehicles[slot]
    legs = desk.track.legs[vehicle.path]
    for leg in range(plain_int(vehicle.leg) + 1, exit_leg(vehicle, legs) + 1):
        mark = desk.marks[leg]
        if not abs(mark.enters - mark.target) <= _ON_TIME + TIME_TOLERANCE:
            mark.target = mark.enters
    copy_way(desk.arcs, desk.marks, desk.ways.arcs[slot], desk.ways.marks[slot], arcs)
    desk.ways.heads[slot].arcs = arcs


@inlined
def copy_way(arcs: np.ndarray, marks: np.ndarray, new_arcs: np.ndarray, new_marks: np.ndarray, count: int) -> None:
    for arc in range(count):
        for column in range(ARC_WIDTH + 1):
            new_arcs[arc, column] = arcs[arc, column]
    for leg in range(len(marks)):
        mark, new = marks[leg], new_marks[leg]
        new.target, new.enters, new.clears = mark.target, mark.enters, mark.clears


@inlined
def book_way(desk: Desk, slot: int) -> None:
    vehicle, marks, (bookings, counts) = desk.vehicles[slot], desk.ways.marks[slot], desk.timetable
    legs = desk.track.legs[vehicle.path]
    last = exit_leg(vehicle, legs)
    for leg in range(rear_leg(vehicle, legs), last + 1):
        mark, boundary = marks[leg], legs[leg].boundary
        if leg <= vehicle.leg:
            mark.target = mark.enters = passed(vehicle.position - legs[leg].start)
        row, place = bookings[boundary], counts[boundary]
        counts[boundary] += 1
        while place > 0 and row[place - 1].time > mark.target:
            row[place] = row[place - 1]
            place -= 1
        booking = row[place]
        booking.time, booking.enters, booking.clears = mark.target, mark.enters, mark.clears
        booking.vehicle, booking.lane, booking.position = slot, legs[leg].lane, legs[leg].start
        booking.onward = NOWHERE
        if vehicle.leg <= leg < last:
            booking.onward, booking.onward_time = legs[leg + 1].boundary, marks[leg + 1].target


@inlined
def cancel_way(desk: Desk, slot: int) -> None:
    vehicle = desk.vehicles[slot]
    legs = desk.track.legs[vehicle.path]
    for leg in range(rear_leg(vehicle, legs), exit_leg(vehicle, legs) + 1):
        cancel_at(desk.timetable, slot, legs[leg].boundary)


class Verdict(NamedTuple):
    """Of a way that was tried."""

    arcs: int  # how many it has; 0 if it breaks a rule
    leg: int  # then, the boundary at which passing later might help,
    later: float  # when,
    blocker: int  # and whose way is in the way


@inlined
def refusal() -> Verdict:
    return Verdict(0, 0, 0.0, NOBODY)
