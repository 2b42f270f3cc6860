"""A group is a few vehicles that get new backup plans together: either all of them do, or none does.

The scratch's `turns` lists the members, and `size` says how many there are. Their old plans are saved in the scratch.
"""

import numpy as np

from cav_env.control.backup.plans import LARGEST_GROUP, PlanningContext, adopt, book_plan, cancel_plan, store_plan
from cav_env.control.backup.prioritised import move_ahead_of
from cav_env.control.backup.rollout import Attempt
from cav_env.control.backup.search import AT_THE_HINTS, ONCE, as_hinted, as_scheduled, rescheduled
from cav_env.sim.arrays import NOBODY
from cav_env.utils.jit import inlined, plain_int, subroutine

# A group tries these orders of planning in turn:
AS_EXPECTED = 0  # The members go in the order of their hints, and aim for those.
AS_BOOKED = 1  # They go in the order of the schedules that they hold, and aim for those.
BY_ENTRY = 2  # They go in order of rank, and take the earliest schedules.
_MOST_FAILURES = 5


@inlined
def is_member(context: PlanningContext, size: int, slot: int) -> bool:
    """Return whether a vehicle is among the first `size` members."""
    for place in range(size):  # noqa: SIM110 - numba has no generators
        if context.scratch.turns[place] == slot:
            return True
    return False


@subroutine
def add_member(context: PlanningContext, size: int, slot: int) -> int:
    """Add a vehicle to the group and save its plan. Return the group's new size."""
    plans, scratch = context.plans, context.scratch
    scratch.turns[size] = scratch.saved_slots[size] = slot
    store_plan(plans.arcs[slot], plans.statuses[slot].arc_count, plans.timings[slot], scratch.saved, size)
    return size + 1


@subroutine
def plan_group(context: PlanningContext, size: int, headway: float, actions: np.ndarray, order: int) -> int:
    """Book a new plan for each member in turn, which begins with its action. Return the group's size, or 0 on failure.

    No member's plan may be booked beforehand. A member that finds no plan moves ahead of whoever blocks it, and the
    blocker joins the group if need be. After a failure, the old plans are booked again.
    """
    turns, place, failures = context.scratch.turns, plain_int(0), 0
    while place < size:
        slot = turns[place]
        arc_count, blocker = plan_member(context, slot, np.float64(actions[slot]), headway, order)
        if arc_count > 0:
            adopt(context, slot, arc_count)
            place += 1
            continue
        failures += 1
        is_inside = is_member(context, place, blocker)
        if blocker == NOBODY or failures > _MOST_FAILURES or (size == LARGEST_GROUP and not is_inside):
            restore(context, size, place)
            return 0
        if is_inside:
            place = move_ahead_of(context, turns, place, blocker)
        else:
            cancel_plan(context, blocker)
            size = add_member(context, size, blocker)
            for later in range(size - 1, place + 1, -1):
                turns[later] = turns[later - 1]
            turns[place + 1] = blocker
    return size


@subroutine
def plan_member(context: PlanningContext, slot: int, action: float, headway: float, order: int) -> tuple[int, int]:
    """Search for a trial plan that begins with an action. Return its count of arcs, or 0 and the blocker's slot."""
    attempt, arc_count = Attempt(action, 0.0, context.track.limits), plain_int(0)
    if order == AS_EXPECTED:
        arc_count = rescheduled(context, slot, action, headway, AT_THE_HINTS)
    if arc_count == 0 and order != AS_BOOKED:
        arc_count = rescheduled(context, slot, action, headway, ONCE)
    if arc_count > 0:
        return arc_count, plain_int(NOBODY)
    verdict = as_hinted(context, slot, attempt) if order == AS_EXPECTED else as_scheduled(context, slot, attempt)
    if verdict.arc_count > 0 or order == BY_ENTRY:
        return verdict.arc_count, verdict.blocker
    if order == AS_EXPECTED:
        return as_scheduled(context, slot, attempt).arc_count, verdict.blocker
    return rescheduled(context, slot, action, headway, ONCE), verdict.blocker


@subroutine
def restore(context: PlanningContext, size: int, booked: int) -> None:
    """Cancel the new plans of the first `booked` members, and book the saved plans of all the members again."""
    saved = context.scratch.saved
    for place in range(booked):
        cancel_plan(context, context.scratch.turns[place])
    for place in range(size):
        slot = context.scratch.saved_slots[place]
        store_plan(saved.arcs[place], saved.statuses[place].arc_count, saved.timings[place], context.plans, slot)
        book_plan(context, slot)
