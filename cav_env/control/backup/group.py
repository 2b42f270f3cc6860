"""New backup plans for several vehicles at once: for all of them, or else for none."""

import numpy as np

from cav_env.control.backup.plans import (
    ASIDE,
    LARGEST_GROUP,
    PlanningContext,
    Scratch,
    adopt,
    book_plan,
    cancel_plan,
    copy_plan,
)
from cav_env.control.backup.prioritised import overtake
from cav_env.control.backup.rollout import Attempt
from cav_env.control.backup.search import AT_THE_HINTS, ONCE, as_hinted, as_scheduled, rescheduled
from cav_env.sim.arrays import NOBODY
from cav_env.utils.jit import inlined, plain_int, subroutine

# The rows of the scratch's `group`: the slots in the order of planning, and as they were set aside, with their arcs.
IN_TURN, _SLOTS, _ARCS = range(3)
# The orders of planning, as they are tried. The members aim for their hints, for the times that they hold, or to hurry.
AS_EXPECTED, AS_BOOKED, BY_ENTRY = range(3)
_MOST_FAILURES = 5


@inlined
def place_in_group(scratch: Scratch, size: int, slot: int) -> int:
    for place in range(size):
        if scratch.group[IN_TURN, place] == slot:
            return place
    return NOBODY


@subroutine
def set_aside(context: PlanningContext, scratch: Scratch, size: int, slot: int) -> int:
    """Add a vehicle, whose plan is not booked, to the group. Returns the new size."""
    plans, arcs = context.plans, plain_int(context.plans.heads[slot].arcs)
    scratch.group[IN_TURN, size], scratch.group[_SLOTS, size], scratch.group[_ARCS, size] = slot, slot, arcs
    copy_plan(plans.arcs[slot], plans.marks[slot], scratch.arcs[ASIDE + size], scratch.marks[ASIDE + size], arcs)
    return size + 1


@subroutine
def plan_group(
    context: PlanningContext, scratch: Scratch, size: int, headway: float, actions: np.ndarray, order: int
) -> int:
    """Book a plan for each member in turn, which begins with its action. Returns the new size, or 0 for a failure.

    One that finds no plan moves ahead of whoever blocks it, who joins the group if need be. After a failure, the old
    plans are booked again.
    """
    turns, place, failures = scratch.group[IN_TURN], plain_int(0), 0
    while place < size:
        slot = turns[place]
        arcs, blocker = plan_member(context, scratch, slot, np.float64(actions[slot]), headway, order)
        if arcs > 0:
            adopt(context, slot, arcs)
            place += 1
            continue
        failures += 1
        is_member = place_in_group(scratch, place, blocker) != NOBODY
        if blocker == NOBODY or failures > _MOST_FAILURES or (size == LARGEST_GROUP and not is_member):
            restore(context, scratch, size, place)
            return 0
        if is_member:
            place = overtake(context, turns, place, blocker)
        else:
            cancel_plan(context, blocker)
            size = set_aside(context, scratch, size, blocker)
            for later in range(size - 1, place + 1, -1):
                turns[later] = turns[later - 1]
            turns[place + 1] = blocker
    return size


@subroutine
def plan_member(
    context: PlanningContext, scratch: Scratch, slot: int, action: float, headway: float, order: int
) -> tuple[int, int]:
    """Its count of arcs, or 0 and who blocks it."""
    attempt, arcs = Attempt(action, 0.0, context.track.limits), plain_int(0)
    if order == AS_EXPECTED:
        arcs = rescheduled(context, scratch, slot, action, headway, AT_THE_HINTS)
    if arcs == 0 and order != AS_BOOKED:
        arcs = rescheduled(context, scratch, slot, action, headway, ONCE)
    if arcs > 0:
        return arcs, plain_int(NOBODY)
    verdict = as_hinted(context, slot, attempt) if order == AS_EXPECTED else as_scheduled(context, slot, attempt)
    if verdict.arcs > 0 or order == BY_ENTRY:
        return verdict.arcs, verdict.blocker
    if order == AS_EXPECTED:
        return as_scheduled(context, slot, attempt).arcs, verdict.blocker
    return rescheduled(context, scratch, slot, action, headway, ONCE), verdict.blocker


@subroutine
def restore(context: PlanningContext, scratch: Scratch, size: int, booked: int) -> None:
    """Book the plans that were set aside, in place of the new ones of the first so many members."""
    plans = context.plans
    for place in range(booked):
        cancel_plan(context, scratch.group[IN_TURN, place])
    for place in range(size):
        slot, arcs = scratch.group[_SLOTS, place], scratch.group[_ARCS, place]
        copy_plan(scratch.arcs[ASIDE + place], scratch.marks[ASIDE + place], plans.arcs[slot], plans.marks[slot], arcs)
        plans.heads[slot].arcs = arcs
        book_plan(context, slot)
