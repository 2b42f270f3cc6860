"""Giving every vehicle of a world a backup plan, wherever it is."""

import math

import numpy as np

from cav_env.control.backup.plans import (
    ACTION,
    PlanningContext,
    Scratch,
    adopt,
    book_plan,
    cancel_plan,
    exit_leg,
    is_on_its_plan,
)
from cav_env.control.backup.rollout import FREE, Attempt, roll_out
from cav_env.control.backup.search import (
    AT_LENGTH,
    NEAR_THE_HINTS,
    ONCE,
    aim_for_nothing,
    as_hinted,
    improvised,
    rescheduled,
)
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.world.limits import GAP_TOLERANCE, VEHICLE_LENGTH, Limits

STRAY_MARGIN = 0.06  # s on top of the headway while vehicles stray, since they may well go on doing so
_FAILURES_BEFORE_HARM, _MOST_FAILURES = 3, 6
_FAILURES_BEFORE_IMPROVISING = 2  # under noise, against which such a plan has no braking left
_FIRST_ACTIONS = (FREE, -0.5, 0.0, 1.0)  # a leader that rolls on makes room for one that brakes as hard as it can
_CLEARANCES = (0.15, 0.0)  # s; the headway alone does not keep slow vehicles apart in a cell
_HEADWAY_SHARES = (1.0, 0.9, 0.6, 0.0)


@subroutine
def line_up(context: PlanningContext, clock: Record, order: np.ndarray, queue: np.ndarray) -> int:
    """List the driving vehicles by rank, and return their count. One that is new has no plan, and ranks last."""
    heads, count = context.plans.heads, 0
    for index in range(clock.shown):
        slot = order[index]
        vehicle, head = context.vehicles[slot], heads[slot]
        if vehicle.status != DRIVING:
            continue
        if head.trip != vehicle.trip or head.episode_count != clock.episode_count:
            head.trip, head.episode_count, head.arcs, head.flagged = vehicle.trip, clock.episode_count, 0, False
            head.rank, head.latest_start, head.next_search = len(order) + index, math.inf, 0.0
            head.clearance = 0.0
            aim_for_nothing(context.plans.marks[slot])
        place, count = count, count + 1
        while place > 0 and heads[queue[place - 1]].rank > head.rank:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = slot
    return count


@subroutine
def plan_in_priority_order(context: PlanningContext, scratch: Scratch, count: int, headway: float) -> float:
    """Book a plan for each vehicle of the scratch's queue, and return the headway aimed for.

    If all are on their plans, only the newcomers plan.
    """
    heads, queue, strayed = context.plans.heads, scratch.queue, False
    for place in range(count):
        slot = queue[place]
        heads[slot].rank = place
        strayed |= not (is_on_its_plan(context, slot) if heads[slot].arcs > 0 else context.vehicles[slot].joined)
    headway += STRAY_MARGIN * strayed
    if strayed or not _add_newcomers(context, scratch, count, headway):
        _plan_all(context, scratch, count, headway)
    return headway


@inlined
def clear_timetable(context: PlanningContext) -> None:
    for boundary in range(len(context.timetable.counts)):
        context.timetable.counts[boundary] = 0


@inlined
def _add_newcomers(context: PlanningContext, scratch: Scratch, count: int, headway: float) -> bool:
    clear_timetable(context)
    for place in range(count):  # they rank last
        slot = scratch.queue[place]
        if context.plans.heads[slot].arcs > 0:
            book_plan(context, slot)
            continue
        arcs = rescheduled(context, scratch, slot, FREE, headway, AT_LENGTH)
        arcs = arcs or improvised(context, slot, context.track.limits)
        if arcs == 0:
            return False
        adopt(context, slot, arcs)
    return True


@inlined
def _plan_all(context: PlanningContext, scratch: Scratch, count: int, headway: float) -> None:
    """One after another, each near its last schedule. One that finds no plan moves ahead of whoever blocked it."""
    heads, queue = context.plans.heads, scratch.queue
    clear_timetable(context)
    for place in range(count):
        heads[queue[place]].failures, heads[queue[place]].latest_start = 0, math.inf
        take_hints(context.plans.marks[queue[place]])
    place = 0
    while place < count:
        slot = queue[place]
        head = heads[slot]
        rather_overtake = context.track.expected_noise > 0.0 and head.failures < _FAILURES_BEFORE_IMPROVISING
        arcs, blocker = safe_plan(context, scratch, slot, headway, rather_overtake)
        head.flagged = arcs == 0
        last_chance = blocker == NOBODY or head.failures == _MOST_FAILURES
        if arcs == 0 and (last_chance or head.failures >= _FAILURES_BEFORE_HARM):
            arcs = least_harmful(context, slot, last_chance)
        if arcs > 0:
            adopt(context, slot, arcs)
            place += 1
        else:
            head.failures += 1
            place = overtake(context, queue, place, blocker)
    for place in range(count):
        heads[queue[place]].rank = place


@inlined
def take_hints(marks: np.ndarray) -> None:
    for leg in range(len(marks)):
        marks[leg].hint = marks[leg].target


@inlined
def overtake(context: PlanningContext, queue: np.ndarray, place: int, blocker: int) -> int:
    """Move the vehicle at a place to just before the blocker, and cancel the plans of those that it passes."""
    slot = queue[place]
    while True:
        place -= 1
        other = queue[place]
        cancel_plan(context, other)
        queue[place], queue[place + 1] = slot, other
        if other == blocker:
            return place


@inlined
def _holds_back(context: PlanningContext, slot: int) -> bool:
    """Whether its plan is anything but full throttle throughout."""
    for arc in range(context.plans.heads[slot].arcs - 1):  # noqa: SIM110 - numba has no generators
        if context.plans.arcs[slot, arc, ACTION] < 1.0:
            return True
    return False


@inlined
def hurry(context: PlanningContext, scratch: Scratch, slot: int, headway: float, worth: float) -> bool:
    """Take a schedule that is earlier by more than `worth`, if one has come free."""
    if not _holds_back(context, slot):
        return False
    vehicle = context.vehicles[slot]
    last = exit_leg(vehicle, context.track.legs[vehicle.first_leg :])
    cancel_plan(context, slot)
    arcs = rescheduled(context, scratch, slot, FREE, headway, ONCE)
    if arcs > 0 and context.marks[last].enters < context.plans.marks[slot, last].enters - worth:
        adopt(context, slot, arcs)
        context.plans.heads[slot].flagged = False
        return True
    book_plan(context, slot)
    return False


@subroutine
def safe_plan(
    context: PlanningContext, scratch: Scratch, slot: int, headway: float, rather_overtake: bool
) -> tuple[int, int]:
    """Its count of arcs, or 0 and who stands in the way of the last schedule.

    With `rather_overtake`, it does not improvise a way around such a blocker.
    """
    arcs, blocker = plain_int(0), plain_int(NOBODY)
    for clearance in _CLEARANCES:
        context.plans.heads[slot].clearance = clearance
        arcs, blocker = _plan_near_hints(context, scratch, slot, headway, rather_overtake)
        if arcs > 0:
            break
    return arcs, blocker


@inlined
def _plan_near_hints(
    context: PlanningContext, scratch: Scratch, slot: int, headway: float, rather_overtake: bool
) -> tuple[int, int]:
    limits = context.track.limits
    arcs = rescheduled(context, scratch, slot, FREE, headway, NEAR_THE_HINTS)
    if arcs > 0:
        return arcs, plain_int(NOBODY)
    blocker = plain_int(NOBODY)
    for first_action in _FIRST_ACTIONS:
        verdict = as_hinted(context, slot, Attempt(first_action, 0.0, limits))
        if verdict.arcs > 0:
            return verdict.arcs, plain_int(NOBODY)
        if math.isnan(first_action):
            blocker = verdict.blocker
    arcs = rescheduled(context, scratch, slot, FREE, limits.headway, AT_LENGTH)
    if rather_overtake and blocker != NOBODY:
        return arcs, blocker
    return arcs or improvised(context, slot, limits), blocker


@subroutine
def least_harmful(context: PlanningContext, slot: int, last_chance: bool) -> int:
    """Give up the gap, then more and more of the headway. If a collision is certain, brake."""
    limits = context.track.limits
    for share in _HEADWAY_SHARES:
        arcs = improvised(context, slot, lax(limits, share * limits.headway, VEHICLE_LENGTH + 1.2 * GAP_TOLERANCE))
        if arcs > 0:
            return arcs
    if not last_chance:
        return 0
    aim_for_nothing(context.marks)
    stopping = context.vehicles[slot].speed / -limits.min_acceleration + context.track.step_length
    arcs = roll_out(context, slot, Attempt(FREE, stopping, lax(limits, 0.0, 0.0))).arcs
    if arcs == 0:
        raise AssertionError("a plan has more arcs than there is room for")
    return arcs


@inlined
def lax(limits: Limits, headway: float, gap: float) -> Limits:
    """With a gap of 0, nothing within a zone is checked."""
    _, slowest, fastest, merge, brake, push, _, _ = limits
    return Limits(headway, slowest, fastest, merge, brake, push, gap, 0.0)
