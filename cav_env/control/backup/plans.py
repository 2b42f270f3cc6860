"""This module defines backup plans, and books them in a timetable.

A plan is worked out step by step with the simulator's own motion, so a vehicle that takes its actions is exactly on it.
Each plan has been checked against all the others that are booked.

Every search changes a vehicle's plan in the same three steps:

1. `cancel_plan` takes the old plan out of the timetable, so that it is not in the way of the new one.
2. `roll_out` writes a *trial* plan into the context, and returns its count of arcs, which is 0 if it is unsafe.
3. `keep_trial` makes a safe trial the vehicle's plan, and `book_plan` books whichever plan the vehicle then has.
   `adopt` does both.
"""

from typing import NamedTuple

import numpy as np

from cav_env.planning.routes import Route, Waypoint
from cav_env.planning.schedules.fast_scheduler import Interval
from cav_env.planning.schedules.timetable import NOWHERE, Timetable, cancel, insert, new_timetable
from cav_env.planning.spacing import describe
from cav_env.planning.trajectories.arcs import Arc, arc_at, state_on
from cav_env.sim.arrays import Passage, Vehicle
from cav_env.sim.lanes import rear_leg
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, pasted, plain_int, subroutine
from cav_env.utils.records import Array, Float32, Int32, Record, writable_when_unpickled, zeros
from cav_env.utils.references import passed_by_reference, reference_to
from cav_env.world.legs import OUTSIDE, Leg
from cav_env.world.limits import TIME_TOLERANCE
from cav_env.world.path_table import PathTable

LARGEST_GROUP = 64  # Up to this many vehicles can change their plans together.
_ARCS_PER_LEG = 12
_FEWEST_INTERVALS = 500_000  # The scheduler has room for this many intervals, or for more where paths are long.
_ON_PLAN = 1e-6  # A vehicle is on its plan if it is within this many m and m/s of it.
_ON_TIME = 0.015  # A plan keeps its target if it passes within this many seconds of it.
_LONG_AGO = -100.0  # This time is more than any headway before the first arrival.


class PlanArc(Arc):
    """An arc of a backup plan lasts a whole number of steps, in which the vehicle takes one action."""

    action: float


class LegTiming(Record):
    """These are a plan's times at one leg of its path."""

    target: float  # The schedule has the vehicle enter the leg at this time, which the steps miss by milliseconds.
    hint: float  # A search for a new plan may aim for this time.
    nears: float  # Until this time, the vehicle is more than any gap behind whoever is in the leg.
    enters: float  # The vehicle's front really enters the leg at this time.
    followed: float  # Those behind keep their gap in the leg's lane from this time.
    clears: float  # The vehicle stops holding the leg's lane at this time.


class PlanStatus(Record):
    """This is all that is kept for a vehicle's plan apart from its arcs and its times."""

    # This is a deadline: the plan may be no later than a free-flow trip that reached the first junction at this time.
    latest_start: float
    next_search: float  # Until this time, the shield looks for no other schedule for the vehicle.
    clearance: float  # The plan leaves a conflict empty for this many seconds before and after crossing traffic.
    episode_count: int  # This and the next say whose plan it is, since slots are used again.
    trip: Int32
    arc_count: Int32  # This is 0 until the vehicle has a plan.
    rank: Int32  # When all the vehicles plan anew, those of the lowest rank go first.
    failures: Int32  # The vehicle has found no plan this many times in the present round of planning.
    spare_gap: Float32  # A trial plan must leave this many metres more than the gap behind its leaders.
    refused_action: Float32  # The shield last refused this action outright,
    applied_instead: Float32  # and applied this one instead.
    flagged: bool  # The plan breaks a rule, since none was found that does not.
    has_slack: bool  # The vehicle spends slack, so its hints also say in which zones to take its delay.


@writable_when_unpickled
class BackupPlans(NamedTuple):
    """These are the plans of all worlds. The first two axes of each array are the world and the slot."""

    statuses: Array[Array[PlanStatus]]
    arcs: Array[Array[Array[PlanArc]]]
    timings: Array[Array[Array[LegTiming]]]  # The third axis is the leg of the vehicle's path.


@writable_when_unpickled
class Plans(NamedTuple):
    """These are the plans of one world, by slot, or those that a group has set aside."""

    statuses: Array[PlanStatus]
    arcs: Array[Array[PlanArc]]
    timings: Array[Array[LegTiming]]


@writable_when_unpickled
class Trial(NamedTuple):
    """This is the plan that is being tried."""

    arcs: Array[PlanArc]
    timings: Array[LegTiming]


@writable_when_unpickled
@passed_by_reference
class Scratch(NamedTuple):
    """This is one thread's working space, which serves one world at a time."""

    timetable: Timetable  # Its bookings name the vehicles by their slots.
    trial: Trial
    queue: Array[int]  # These are the slots of the driving vehicles, in order of rank.
    route: Route  # This and the next two are the fast scheduler's problem, working space and result.
    intervals: Array[Interval]
    times: np.ndarray
    turns: Array[int]  # These are the slots of a group's members, in the order in which they plan.
    saved_slots: Array[int]  # These are the same slots, in the order in which their old plans were saved.
    saved: Plans


@passed_by_reference
class Backups(NamedTuple):
    """This is what a kernel needs in order to work on the plans of any world."""

    plans: BackupPlans
    scratch: Scratch


class PlanningContext(NamedTuple):
    """This is one world at one step, with its vehicles' plans and the space to search for others."""

    step: int
    vehicles: Array[Vehicle]
    passages: Array[Passage]
    plans: Plans
    timetable: Timetable  # This and the next are the scratch's.
    trial: Trial
    scratch: Scratch
    track: Track


def new_backup_plans(worlds: int, slots: int, path_table: PathTable) -> BackupPlans:
    return BackupPlans(
        PlanStatus.zeros((worlds, slots)),
        PlanArc.zeros((worlds, slots, _ARCS_PER_LEG * path_table.most_runs)),
        LegTiming.zeros((worlds, slots, path_table.road.most_legs)),
    )


def bytes_of_a_plan(path_table: PathTable) -> int:
    return sum(array.nbytes for array in new_backup_plans(1, 1, path_table))


def new_scratch(slots: int, path_table: PathTable) -> Scratch:
    legs, saved = path_table.road.most_legs, plans_of(new_backup_plans(1, min(LARGEST_GROUP, slots), path_table), 0)
    return Scratch(
        timetable=new_timetable(path_table.boundary_count, slots * path_table.most_visits),
        trial=Trial(saved.arcs[0].copy(), saved.timings[0].copy()),
        queue=zeros(slots, np.int64),
        route=Waypoint.zeros(legs),
        # `most_intervals` is at most legs² × slots, so only the fixed cap can ever stop a search.
        intervals=Interval.zeros(min(legs * legs * slots, max(_FEWEST_INTERVALS, 40 * legs * legs))),
        times=np.zeros(legs),
        turns=zeros(LARGEST_GROUP, np.int64),
        saved_slots=zeros(LARGEST_GROUP, np.int64),
        saved=saved,
    )


@inlined
def plans_of(plans: BackupPlans, world: int) -> Plans:
    return Plans(plans.statuses[world], plans.arcs[world], plans.timings[world])


@pasted
def context_at(traffic: Traffic, world: int, backups: Backups, track: Track) -> PlanningContext:
    return reference_to(
        PlanningContext(
            traffic.clocks[world].step,
            traffic.vehicles[world],
            traffic.passages[world],
            plans_of(backups.plans, world),
            backups.scratch.timetable,
            backups.scratch.trial,
            backups.scratch,
            track,
        )
    )


@inlined
def passed(distance: float) -> float:
    """Return a stand-in for the time at which a vehicle passed a boundary that is this far behind it.

    Such times put the vehicles of a lane in the right order, and are too long ago to hold anybody up.
    """
    return _LONG_AGO - distance


@inlined
def headway_after(passage: Passage, leg: Leg, vehicle: Vehicle, headway: float) -> float:
    """Return the seconds that must lie between the latest passage over a leg's boundary and this vehicle's."""
    if passage.trip == vehicle.trip:
        return 0.0
    return headway + passage.extra_headway * (passage.lane != leg.lane)


@inlined
def exit_leg(vehicle: Vehicle, legs: Array[Leg]) -> int:
    """Return the index of the leg that starts at the vehicle's exit, among the legs of its path."""
    leg = plain_int(vehicle.leg)
    while legs[leg].kind != OUTSIDE:
        leg += 1
    return leg


@inlined
def present_arc(context: PlanningContext, slot: int) -> int:
    """Return the index of the arc of a vehicle's plan that holds the coming step."""
    middle = (context.step + 0.5) * context.track.step_length
    return arc_at(context.plans.arcs[slot], plain_int(0), plain_int(context.plans.statuses[slot].arc_count), middle)


@inlined
def is_on_its_plan(context: PlanningContext, slot: int) -> bool:
    vehicle, now = context.vehicles[slot], context.step * context.track.step_length
    planned = state_on(context.plans.arcs[slot, present_arc(context, slot)], now)
    return max(abs(planned.position - vehicle.position), abs(planned.speed - vehicle.speed)) < _ON_PLAN


@subroutine
def adopt(context: PlanningContext, slot: int, arc_count: int) -> None:
    """Make the trial plan the vehicle's own, and book it. If the trial has no arcs, book the old plan again."""
    if arc_count > 0:
        keep_trial(context, slot, arc_count)
    book_plan(context, slot)


@inlined
def keep_trial(context: PlanningContext, slot: int, arc_count: int) -> None:
    """Make the trial plan the vehicle's own without booking it. Each target that it missed becomes its real time."""
    vehicle, trial = context.vehicles[slot], context.trial
    for leg in range(plain_int(vehicle.leg) + 1, exit_leg(vehicle, context.track.legs[vehicle.first_leg :]) + 1):
        timing = trial.timings[leg]
        if not abs(timing.enters - timing.target) <= _ON_TIME + TIME_TOLERANCE:
            timing.target = timing.enters
    store_plan(trial.arcs, arc_count, trial.timings, context.plans, slot)


@inlined
def store_plan(arcs: Array[PlanArc], arc_count: int, timings: Array[LegTiming], plans: Plans, index: int) -> None:
    """Copy a plan to one place among `plans`. The hints there stay as they are."""
    new_arcs, new_timings, plans.statuses[index].arc_count = plans.arcs[index], plans.timings[index], arc_count
    for arc in range(arc_count):
        new_arcs[arc] = arcs[arc]
    for leg in range(len(timings)):
        old, new = timings[leg], new_timings[leg]
        new.target, new.nears, new.enters, new.clears = old.target, old.nears, old.enters, old.clears
        new.followed = old.followed


@inlined
def book_plan(context: PlanningContext, slot: int) -> None:
    """Enter a vehicle's plan in the timetable, from the first leg that its rear still holds to its exit."""
    vehicle, timings, timetable = context.vehicles[slot], context.plans.timings[slot], context.timetable
    legs = context.track.legs[vehicle.first_leg :]
    last = exit_leg(vehicle, legs)
    for leg in range(rear_leg(vehicle, legs), last + 1):
        timing, boundary = timings[leg], legs[leg].boundary
        if leg <= vehicle.leg:
            timing.target = timing.enters = passed(vehicle.position - legs[leg].start)
        booking = timetable.bookings[boundary, insert(timetable, boundary, timing.target)]
        booking.nears, booking.enters, booking.clears = timing.nears, timing.enters, timing.clears
        booking.followed, booking.vehicle, booking.position = timing.followed, slot, legs[leg].start
        describe(legs[leg], legs[leg].speed, context.track.is_uniform, booking)
        booking.onward = NOWHERE
        if vehicle.leg <= leg < last:
            booking.onward, booking.onward_time = legs[leg + 1].boundary, timings[leg + 1].target


@inlined
def cancel_plan(context: PlanningContext, slot: int) -> None:
    """Take a vehicle's plan out of the timetable. The vehicle still has the plan, and can book it again."""
    vehicle = context.vehicles[slot]
    legs = context.track.legs[vehicle.first_leg :]
    for leg in range(rear_leg(vehicle, legs), exit_leg(vehicle, legs) + 1):
        cancel(context.timetable, legs[leg].boundary, slot)
