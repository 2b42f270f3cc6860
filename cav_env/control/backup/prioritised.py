"""These functions give every vehicle of a world a backup plan, wherever it is, one after another in order of rank."""

import math

from cav_env.control.backup.plans import (
    LegTiming,
    PlanningContext,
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
    as_hinted,
    clear_targets,
    improvised,
    rescheduled,
)
from cav_env.planning.schedules.timetable import clear
from cav_env.sim.arrays import DRIVING, NOBODY, Clock
from cav_env.sim.track import leg_of
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.limits import GAP_TOLERANCE, REFERENCE_LENGTH, Limits

# While vehicles stray, plans aim for this many seconds more than the headway, since the straying may well go on.
STRAY_MARGIN = 0.06
_FAILURES_BEFORE_HARM, _MOST_FAILURES = 3, 6
# Under noise a vehicle first tries to move ahead, because an improvised plan has no braking left to correct errors.
_FAILURES_BEFORE_IMPROVISING = 2
_FIRST_ACTIONS = (FREE, -0.5, 0.0, 1.0)  # A leader that rolls on makes room for one that brakes as hard as it can.
_CLEARANCES = (0.15, 0.0)  # These are seconds. The headway alone does not keep slow vehicles apart in a conflict.
_HEADWAY_SHARES = (1.0, 0.9, 0.6, 0.0)


@subroutine
def line_up(context: PlanningContext, clock: Clock, order: Array[int]) -> int:
    """List the slots of the driving vehicles by rank in the scratch's queue, and return their count.

    A vehicle that is new to its slot has no plan yet, and ranks last.
    """
    statuses, queue, count = context.plans.statuses, context.scratch.queue, 0
    for index in range(clock.shown):
        slot = order[index]
        vehicle, status = context.vehicles[slot], statuses[slot]
        if vehicle.status != DRIVING:
            continue
        if status.trip != vehicle.trip or status.episode_count != clock.episode_count:
            status.trip, status.episode_count, status.arc_count, status.flagged = (
                vehicle.trip,
                clock.episode_count,
                0,
                False,
            )
            status.rank, status.latest_start, status.next_search = len(order) + index, math.inf, 0.0
            status.clearance = 0.0
            clear_targets(context.plans.timings[slot])
        place, count = count, count + 1
        while place > 0 and statuses[queue[place - 1]].rank > status.rank:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = slot
    return count


@subroutine
def plan_in_priority_order(context: PlanningContext, count: int, headway: float) -> float:
    """Book a plan for each of the first `count` vehicles of the queue, and return the headway that they aimed for.

    If all the vehicles that have plans are on them, they keep them, and only the newcomers plan.
    """
    statuses, queue, strayed = context.plans.statuses, context.scratch.queue, False
    for place in range(count):
        slot = queue[place]
        statuses[slot].rank = place
        strayed |= not (
            is_on_its_plan(context, slot) if statuses[slot].arc_count > 0 else context.vehicles[slot].joined
        )
    headway += STRAY_MARGIN * strayed
    if strayed or not _add_newcomers(context, count, headway):
        _plan_all(context, count, headway)
    return headway


@inlined
def _add_newcomers(context: PlanningContext, count: int, headway: float) -> bool:
    """Book the plans that the vehicles have and find one for each newcomer. Return whether all found one."""
    clear(context.timetable)
    for place in range(count):  # The newcomers rank last.
        slot = context.scratch.queue[place]
        if context.plans.statuses[slot].arc_count > 0:
            book_plan(context, slot)
            continue
        arc_count = rescheduled(context, slot, FREE, headway, AT_LENGTH)
        arc_count = arc_count or improvised(context, slot, context.track.limits)
        if arc_count == 0:
            return False
        adopt(context, slot, arc_count)
    return True


@inlined
def _plan_all(context: PlanningContext, count: int, headway: float) -> None:
    """Give each vehicle in turn a new plan near its last schedule.

    One that finds no safe plan moves ahead of whoever blocked it. If that does not help, it is flagged, and takes the
    plan that does the least harm.
    """
    statuses, queue = context.plans.statuses, context.scratch.queue
    clear(context.timetable)
    for place in range(count):
        statuses[queue[place]].failures, statuses[queue[place]].latest_start = 0, math.inf
        take_hints(context.plans.timings[queue[place]])
    place = 0
    while place < count:
        slot = queue[place]
        status = statuses[slot]
        rather_move_ahead = context.track.expected_noise > 0.0 and status.failures < _FAILURES_BEFORE_IMPROVISING
        arc_count, blocker = safe_plan(context, slot, headway, rather_move_ahead)
        status.flagged = arc_count == 0
        last_chance = blocker == NOBODY or status.failures == _MOST_FAILURES
        if arc_count == 0 and (last_chance or status.failures >= _FAILURES_BEFORE_HARM):
            arc_count = least_harmful(context, slot, last_chance)
        if arc_count > 0:
            adopt(context, slot, arc_count)
            place += 1
        else:
            status.failures += 1
            place = move_ahead_of(context, queue, place, blocker)
    for place in range(count):
        statuses[queue[place]].rank = place


@inlined
def take_hints(timings: Array[LegTiming]) -> None:
    """Make a plan's schedule the hints for the next search."""
    for leg in range(len(timings)):
        timings[leg].hint = timings[leg].target


@inlined
def move_ahead_of(context: PlanningContext, queue: Array[int], place: int, blocker: int) -> int:
    """Move the vehicle at one place of a queue to just before its blocker, and return its new place.

    The plans of the vehicles that it passes are cancelled, so those have to plan again after it.
    """
    slot = queue[place]
    while True:
        place -= 1
        other = queue[place]
        cancel_plan(context, other)
        queue[place], queue[place + 1] = slot, other
        if other == blocker:
            return place


@inlined
def holds_back(context: PlanningContext, slot: int) -> bool:
    """Return whether a vehicle's plan is anything but full throttle throughout."""
    for arc in range(context.plans.statuses[slot].arc_count - 1):  # noqa: SIM110 - numba has no generators
        if context.plans.arcs[slot, arc].action < 1.0:
            return True
    return False


@inlined
def take_earlier_schedule(context: PlanningContext, slot: int, headway: float, worth: float) -> bool:
    """Give a vehicle a plan that exits over `worth` seconds sooner, if one has come free, and return whether it has."""
    if not holds_back(context, slot):
        return False
    vehicle = context.vehicles[slot]
    last = exit_leg(vehicle, context.track.legs[vehicle.first_leg :])
    cancel_plan(context, slot)
    arc_count = rescheduled(context, slot, FREE, headway, ONCE)
    if arc_count > 0 and context.trial.timings[last].enters < context.plans.timings[slot, last].enters - worth:
        adopt(context, slot, arc_count)
        context.plans.statuses[slot].flagged = False
        return True
    book_plan(context, slot)
    return False


@subroutine
def safe_plan(context: PlanningContext, slot: int, headway: float, rather_move_ahead: bool) -> tuple[int, int]:
    """Search for a safe trial plan, with a clearance in the conflicts if that can be had.

    Return the plan's count of arcs, or 0 and the slot that stands in the way of the vehicle's last schedule. With
    `rather_move_ahead`, the search does not improvise a way around such a blocker.
    """
    arc_count, blocker = plain_int(0), plain_int(NOBODY)
    for clearance in _CLEARANCES:
        context.plans.statuses[slot].clearance = clearance
        arc_count, blocker = _plan_near_hints(context, slot, headway, rather_move_ahead)
        if arc_count > 0:
            break
    return arc_count, blocker


@inlined
def _plan_near_hints(context: PlanningContext, slot: int, headway: float, rather_move_ahead: bool) -> tuple[int, int]:
    """Try a new schedule near the hints, the hints themselves, any schedule, and last an improvised plan."""
    limits = context.track.limits
    arc_count = rescheduled(context, slot, FREE, headway, NEAR_THE_HINTS)
    if arc_count > 0:
        return arc_count, plain_int(NOBODY)
    blocker = plain_int(NOBODY)
    for first_action in _FIRST_ACTIONS:
        verdict = as_hinted(context, slot, Attempt(first_action, 0.0, limits))
        if verdict.arc_count > 0:
            return verdict.arc_count, plain_int(NOBODY)
        if math.isnan(first_action):
            blocker = verdict.blocker
    arc_count = rescheduled(context, slot, FREE, limits.headway, AT_LENGTH)
    if rather_move_ahead and blocker != NOBODY:
        return arc_count, blocker
    return arc_count or improvised(context, slot, limits), blocker


@subroutine
def least_harmful(context: PlanningContext, slot: int, last_chance: bool) -> int:
    """Search for a trial plan that gives up the gap, and then more and more of the headway. Return its count of arcs.

    If a collision is certain, the count is 0, unless this is the vehicle's `last_chance`. Then the plan is to brake.
    """
    limits = context.track.limits
    for share in _HEADWAY_SHARES:
        arc_count = improvised(
            context, slot, relaxed(limits, share * limits.headway, REFERENCE_LENGTH + 1.2 * GAP_TOLERANCE)
        )
        if arc_count > 0:
            return arc_count
    if not last_chance:
        return 0
    clear_targets(context.trial.timings)
    vehicle = context.vehicles[slot]
    stopping = vehicle.speed / -leg_of(vehicle, context.track).min_acceleration + context.track.step_length
    arc_count = roll_out(context, slot, Attempt(FREE, stopping, relaxed(limits, 0.0, 0.0))).arc_count
    if arc_count == 0:
        raise AssertionError("a plan has more arcs than there is room for")
    return arc_count


@inlined
def relaxed(limits: Limits, headway: float, gap: float) -> Limits:
    """Return the limits with another headway, and with a gap that is the same at any speed."""
    return Limits(
        headway=headway,
        min_speed=limits.min_speed,
        max_speed=limits.max_speed,
        merge_speed=limits.merge_speed,
        min_acceleration=limits.min_acceleration,
        max_acceleration=limits.max_acceleration,
        standstill_gap=gap,
        reaction_time=0.0,
    )
