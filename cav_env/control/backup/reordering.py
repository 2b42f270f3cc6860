"""Once vehicles have strayed, `replan` goes on reordering them. One that is held up tries to go first."""

import numpy as np

from cav_env.control.backup.group import BY_ENTRY, add_member, is_member, plan_group, restore
from cav_env.control.backup.group_search import time_to_spare
from cav_env.control.backup.plans import PlanningContext, cancel_plan, exit_leg
from cav_env.control.backup.prioritised import holds_back
from cav_env.utils.jit import inlined, plain_int, subroutine

_SEARCH_EVERY = 2.0  # s
_MOST_MEMBERS = 5
_IN_THE_WAY = 2.5  # A vehicle may be in another's way if it passes a boundary up to this many headways before it.
_WORTH_A_CHANGE, _LEAST_SPARE_TIME = 0.2, 1.0  # s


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
    """Form a group of a vehicle and those from other roads that are booked just before it, and return its size."""
    vehicle, size = context.vehicles[slot], add_member(context, plain_int(0), slot)
    legs, timetable = context.track.legs[vehicle.first_leg :], context.timetable
    for index in range(plain_int(vehicle.leg) + 1, exit_leg(vehicle, legs)):
        boundary, target = legs[index].boundary, context.plans.timings[slot, index].target
        for booking in timetable.bookings[boundary, : timetable.counts[boundary]]:
            other, is_just_before = plain_int(booking.vehicle), target - _IN_THE_WAY * headway < booking.time < target
            if not is_just_before or booking.lane == legs[index].lane or is_member(context, size, other):
                continue
            can_wait = time_to_spare(context, other, booking.position) > _LEAST_SPARE_TIME
            if can_wait and size < _MOST_MEMBERS and not context.plans.statuses[other].flagged:
                size = add_member(context, size, other)
    return size


@inlined
def _sum_of_exits(context: PlanningContext, count: int) -> float:
    total = 0.0
    for slot in context.scratch.queue[:count]:
        vehicle = context.vehicles[slot]
        total += context.plans.timings[slot, exit_leg(vehicle, context.track.legs[vehicle.first_leg :])].enters
    return total
