"""Backup plans: for each vehicle, the actions that take it from where it is to its exit, and where they lead.

A plan is worked out step by step with the simulator's own motion, so a vehicle that takes its actions is on it exactly.
The shield, and the expert once vehicles have strayed, hold one for every vehicle, each checked against all the others.
"""

from typing import NamedTuple

import numpy as np

from cav_env.planning.schedules.fast_scheduler import INTERVAL
from cav_env.planning.schedules.timetable import BOOKING, NOWHERE, Timetable, cancel_at
from cav_env.planning.trajectories.arcs import ARC_WIDTH, arc_at, state_on
from cav_env.sim.arrays import NOBODY
from cav_env.sim.lanes import rear_leg
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import Record, inlined, pasted, plain_int, subroutine
from cav_env.utils.records import writable_when_unpickled
from cav_env.world.limits import TIME_TOLERANCE
from cav_env.world.path_table import OUTSIDE, PathTable

ACTION = ARC_WIDTH  # a plan's arcs have this further column: the action that gives the acceleration
ASIDE, LARGEST_GROUP = 1, 64  # where the plans that are set aside begin in a scratch, and how many fit
_ARCS_PER_LEG = 12
_FEWEST_INTERVALS = 500_000  # at which a search is given up; long paths need more
_ON_PLAN = 1e-6  # m, and m/s
_ON_TIME = 0.015  # s
_LONG_AGO = -100.0  # s; more than any headway before the first arrival

HEAD = np.dtype(
    [
        ("latest_start", "f8"),  # it passes no boundary later than free flow would from its first one at this time
        ("next_search", "f8"),  # until then the shield looks for no other slot for it
        ("clearance", "f8"),  # seconds for which it leaves a cell empty, before and after crossing traffic
        ("episode_count", "i8"),  # this and the next say whose plan it is
        ("trip", "i4"),
        ("arcs", "i4"),
        ("rank", "i4"),  # when all plan anew, the lowest go first
        ("failures", "i4"),
        ("spare_gap", "f4"),  # metres on top of the gap that the plan being tried must leave behind its leaders
        ("refused", "f4"),  # the last action that the shield could not move towards at all,
        ("refused_for", "f4"),  # and the one that it applied
        ("flagged", "?"),  # it breaks a rule, since no plan was found that does not
        ("unhurried", "?"),  # it has slack, so its hints also say in which zones to take its delay
    ],
    align=True,
)
# A plan at one leg of its path. `target` is the schedule, which steps of one acceleration miss by some milliseconds.
# Until it `nears` the leg, it is more than any gap behind whoever is there.
_STAY = [("nears", "f8"), ("enters", "f8"), ("clears", "f8")]
MARK = np.dtype([("target", "f8"), ("hint", "f8"), *_STAY], align=True)
_BOOKING = np.dtype([*BOOKING.descr, *_STAY], align=True)


@writable_when_unpickled
class BackupPlans(NamedTuple):
    """By world and slot."""

    heads: np.ndarray
    arcs: np.ndarray
    marks: np.ndarray  # by leg too


@writable_when_unpickled
class Scratch(NamedTuple):
    """Working space for one world at a time. The first four arrays become part of a `PlanningContext`."""

    bookings: np.ndarray
    counts: np.ndarray
    arcs: np.ndarray  # the plan being tried, and then those set aside
    marks: np.ndarray
    queue: np.ndarray
    group: np.ndarray  # see group.py
    boundaries: np.ndarray  # (2, legs): with their lanes
    figures: np.ndarray  # (5, legs): the scheduler's release times, deadlines, not-before times, extra headways, result
    intervals: np.ndarray


class PlanningContext(NamedTuple):
    """One world: its vehicles, their plans, the timetable of those, and the plan being tried."""

    step: int
    vehicles: np.ndarray
    passages: np.ndarray
    plans: BackupPlans
    timetable: Timetable
    arcs: np.ndarray
    marks: np.ndarray
    track: Track


def new_backup_plans(worlds: int, slots: int, path_table: PathTable) -> BackupPlans:
    arcs = np.zeros((worlds, slots, _ARCS_PER_LEG * path_table.most_runs, ARC_WIDTH + 1))
    return BackupPlans(
        np.zeros((worlds, slots), HEAD), arcs, np.zeros((worlds, slots, path_table.road.most_legs), MARK)
    )


def bytes_of_a_plan(path_table: PathTable) -> int:
    return sum(array.nbytes for array in new_backup_plans(1, 1, path_table))


def new_scratch(slots: int, path_table: PathTable) -> Scratch:
    """`most_intervals` for this many vehicles is at most legs² × slots, so only the fixed cap ever stops a search."""
    legs, boundaries = path_table.road.most_legs, path_table.boundary_count
    _, arcs, marks = new_backup_plans(1, ASIDE + min(LARGEST_GROUP, slots), path_table)
    return Scratch(
        np.zeros((boundaries, slots * path_table.most_visits), _BOOKING),
        np.zeros(boundaries, np.int64),
        arcs[0],
        marks[0],
        np.zeros(slots, np.int64),
        np.zeros((3, LARGEST_GROUP), np.int64),
        np.zeros((2, legs), np.int64),
        np.zeros((5, legs)),
        np.zeros(min(legs * legs * slots, max(_FEWEST_INTERVALS, 40 * legs * legs)), INTERVAL),
    )


@pasted
def context_at(traffic: Traffic, world: int, plans: BackupPlans, scratch: Scratch, track: Track) -> PlanningContext:
    return PlanningContext(
        traffic.clocks[world].step,
        traffic.vehicles[world],
        traffic.passages[world],
        BackupPlans(plans.heads[world], plans.arcs[world], plans.marks[world]),
        Timetable(scratch.bookings, scratch.counts),
        scratch.arcs[0],
        scratch.marks[0],
        track,
    )


@inlined
def passed(distance: float) -> float:
    """Stands for the time at which a vehicle passed a boundary this far back: it orders them, and holds up nobody."""
    return _LONG_AGO - distance


@inlined
def headway_after(passage: Record, leg: Record, vehicle: Record, headway: float) -> float:
    """What must lie between the last passage over a leg's boundary and this vehicle's."""
    if passage.trip == vehicle.trip:
        return 0.0
    return headway + leg.extra_headway * (passage.lane != leg.lane)


@inlined
def exit_leg(vehicle: Record, legs: np.ndarray) -> int:
    leg = plain_int(vehicle.leg)
    while legs[leg].kind != OUTSIDE:
        leg += 1
    return leg


@inlined
def present_arc(context: PlanningContext, slot: int) -> int:
    middle = (context.step + 0.5) * context.track.step_length
    return arc_at(context.plans.arcs[slot], plain_int(0), plain_int(context.plans.heads[slot].arcs), middle)


@inlined
def is_on_its_plan(context: PlanningContext, slot: int) -> bool:
    vehicle, now = context.vehicles[slot], context.step * context.track.step_length
    position, speed, _ = state_on(context.plans.arcs[slot], present_arc(context, slot), now)
    return max(abs(position - vehicle.position), abs(speed - vehicle.speed)) < _ON_PLAN


@subroutine
def adopt(context: PlanningContext, slot: int, arcs: int) -> None:
    """Make the plan that was tried the vehicle's own, and book it. With no arcs, its old one is booked again."""
    if arcs > 0:
        keep(context, slot, arcs)
    book_plan(context, slot)


@inlined
def keep(context: PlanningContext, slot: int, arcs: int) -> None:
    vehicle = context.vehicles[slot]
    legs = context.track.legs[vehicle.first_leg :]
    for leg in range(plain_int(vehicle.leg) + 1, exit_leg(vehicle, legs) + 1):
        mark = context.marks[leg]
        if not abs(mark.enters - mark.target) <= _ON_TIME + TIME_TOLERANCE:
            mark.target = mark.enters
    copy_plan(context.arcs, context.marks, context.plans.arcs[slot], context.plans.marks[slot], arcs)
    context.plans.heads[slot].arcs = arcs


@inlined
def copy_plan(arcs: np.ndarray, marks: np.ndarray, new_arcs: np.ndarray, new_marks: np.ndarray, count: int) -> None:
    for arc in range(count):
        for column in range(ARC_WIDTH + 1):
            new_arcs[arc, column] = arcs[arc, column]
    for leg in range(len(marks)):
        mark, new = marks[leg], new_marks[leg]
        new.target, new.nears, new.enters, new.clears = mark.target, mark.nears, mark.enters, mark.clears


@inlined
def book_plan(context: PlanningContext, slot: int) -> None:
    vehicle, marks, (bookings, counts) = context.vehicles[slot], context.plans.marks[slot], context.timetable
    legs = context.track.legs[vehicle.first_leg :]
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
        booking.time, booking.nears, booking.enters, booking.clears = mark.target, mark.nears, mark.enters, mark.clears
        booking.vehicle, booking.lane, booking.position = slot, legs[leg].lane, legs[leg].start
        booking.onward = NOWHERE
        if vehicle.leg <= leg < last:
            booking.onward, booking.onward_time = legs[leg + 1].boundary, marks[leg + 1].target


@inlined
def cancel_plan(context: PlanningContext, slot: int) -> None:
    vehicle = context.vehicles[slot]
    legs = context.track.legs[vehicle.first_leg :]
    for leg in range(rear_leg(vehicle, legs), exit_leg(vehicle, legs) + 1):
        cancel_at(context.timetable, slot, legs[leg].boundary)


class Verdict(NamedTuple):
    """Of a plan that was tried."""

    arcs: int  # how many it has; 0 if it breaks a rule
    leg: int  # then, the boundary at which passing later might help,
    later: float  # when,
    blocker: int  # and whose plan is in the way


@inlined
def refusal() -> Verdict:
    return Verdict(0, 0, 0.0, NOBODY)
