"""Once vehicles have strayed, `replan` goes on reordering them. One that is held up tries to go first."""

import numpy as np

from cav_env.control.backup.group import BY_ENTRY, add_member, is_member, plan_group, restore
from cav_env.control.backup.group_search import time_to_spare
from cav_env.control.backup.plans import PlanningContext, cancel_plan, exit_leg
from cav_env.control.backup.prioritised import holds_back
from cav_env.utils.jit import inlined, plain_int, subroutine

_SEARCH_EVERY = 2.0  # s
_MOST_MEMBERS = 12
_BEFORE, _AFTER = 4.0, 6.0  # A group has those who pass a boundary within so many headways before or after a vehicle.
_WORTH_A_CHANGE, _LEAST_SPARE_TIME = 1.5, 3.0  # s


@subroutine
def reorder_around(context: PlanningContext, slot: int, count: int, headway: float, free: np.ndarray) -> None:
    """Plan for a vehicle before those in its way, and keep that if the `count` of the queue leave sooner in all."""
    status, now = context.plans.statuses[slot], context.step * context.track.step_length
    if now < status.next_search or not holds_back(context, slot):
        return
    status.next_search, size = now + _SEARCH_EVERY, _gather(context, slot, headway)
    if size == 1:
        return
    before = _sum_of_exits(context, count)
    for member in context.scratch.turns[:size]:
        cancel_plan(context, member)
    size = plan_group(context, size, headway, free, plain_int(BY_ENTRY))
    if size > 0 and _sum_of_exits(context, count) > before - _WORTH_A_CHANGE:
        restore(context, size, size)


@inlined
def _gather(context: PlanningContext, slot: int, headway: float) -> int:
    """Form a group of a vehicle and those booked around it who can still wait, and return its size.

    The vehicle comes first, and the others as they are booked. The size is 1 if none of them is in its way.
    """
    vehicle, size = context.vehicles[slot], add_member(context, plain_int(0), slot)
    legs, timetable, is_held_up = context.track.legs[vehicle.first_leg :], context.timetable, False
    for index in range(plain_int(vehicle.leg) + 1, exit_leg(vehicle, legs)):
        boundary, target = legs[index].boundary, context.plans.timings[slot, index].target
        for booking in timetable.bookings[boundary, : timetable.counts[boundary]]:
            other, later = plain_int(booking.vehicle), (booking.time - target) / headway
            is_its_leader = later < 0.0 and booking.lane == legs[index].lane
            if is_its_leader or not -_BEFORE < later < _AFTER or is_member(context, size, other):
                continue
            can_wait = time_to_spare(context, other, booking.position) > _LEAST_SPARE_TIME
            if can_wait and size < _MOST_MEMBERS and not context.plans.statuses[other].flagged:
                size, is_held_up = _insert(context, size, other), is_held_up or later < 0.0
    return size if is_held_up else plain_int(1)


@inlined
def _insert(context: PlanningContext, size: int, slot: int) -> int:
    turns, place, size = context.scratch.turns, size, add_member(context, size, slot)
    while place > 1 and _next_time(context, turns[place - 1]) > _next_time(context, slot):
        turns[place], turns[place - 1] = turns[place - 1], slot
        place -= 1
    return size


@inlined
def _next_time(context: PlanningContext, slot: int) -> float:
    return context.plans.timings[slot, context.vehicles[slot].leg + 1].target


@inlined
def _sum_of_exits(context: PlanningContext, count: int) -> float:
    total = 0.0
    for slot in context.scratch.queue[:count]:
        vehicle = context.vehicles[slot]
        total += context.plans.timings[slot, exit_leg(vehicle, context.track.legs[vehicle.first_leg :])].enters
    return total
