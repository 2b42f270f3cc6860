"""This search finds other plans for the vehicles that stand in the way of an action, whatever their order of entry."""

import numpy as np

from cav_env.control.backup.group import (
    AS_BOOKED,
    AS_EXPECTED,
    BY_ENTRY,
    add_member,
    is_member,
    plan_group,
    plan_member,
    restore,
)
from cav_env.control.backup.plans import LARGEST_GROUP, PlanningContext, cancel_plan, exit_leg
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.legs import at_merge_speed, limits_on
from cav_env.world.zone_times import spare_time

_NEAR = 2  # A member draws in those who share its next boundary, or one of this many after that.
_LEAST_SPARE_TIME = 0.05  # A vehicle joins a group only if it can put off a boundary by this many seconds.


@subroutine
def replan_group_around(context: PlanningContext, slot: int, headway: float, actions: np.ndarray) -> bool:
    """Return whether a vehicle and those booked ahead of it can all get new plans that begin with their actions.

    If they can, they have those plans afterwards. The vehicle's own plan is not booked, either before or after.
    """
    for order in range(AS_EXPECTED, BY_ENTRY + 1):
        size, turns = _gather(context, slot), context.scratch.turns
        for place in range(1, size):  # Sort the members. In the order of the bookings, the vehicle itself stays first.
            member = turns[place]
            cancel_plan(context, member)
            key = _sort_key(context, member, order)
            while place > (order == AS_BOOKED) and _sort_key(context, turns[place - 1], order) > key:
                turns[place], place = turns[place - 1], place - 1
            turns[place] = member
        if order == AS_BOOKED:
            arc_count, _ = plan_member(context, slot, np.float64(actions[slot]), headway, order)
            if arc_count == 0:  # The action is unsafe even with the whole group out of its way.
                restore(context, size, plain_int(0))
                cancel_plan(context, slot)
                return False
        succeeded = plan_group(context, size, headway, actions, order)
        cancel_plan(context, slot)
        if succeeded:
            return True
    return False


@inlined
def _gather(context: PlanningContext, slot: int) -> int:
    """Form a group and return its size.

    It has the vehicle, all on its way who can still wait, and in turn those who share the next boundaries of those.
    """
    size, place = add_member(context, plain_int(0), slot), 0
    while place < size:
        vehicle = context.vehicles[context.scratch.turns[place]]
        legs, first = context.track.legs[vehicle.first_leg :], plain_int(vehicle.leg) + 1
        last = exit_leg(vehicle, legs)
        for leg in legs[first : min(first + _NEAR, last) + 1 if place else last + 1]:
            for booking in context.timetable.bookings[leg.boundary, : context.timetable.counts[leg.boundary]]:
                other = plain_int(booking.vehicle)
                is_new = size < LARGEST_GROUP and not is_member(context, size, other)
                if (
                    is_new
                    and booking.time > 0.0
                    and time_to_spare(context, other, booking.position) > _LEAST_SPARE_TIME
                ):
                    size = add_member(context, size, other)
        place += 1
    return size


@inlined
def time_to_spare(context: PlanningContext, slot: int, position: float) -> float:
    """Return by how many seconds a vehicle can put off coming to the boundary at this position of its path."""
    vehicle, spare = context.vehicles[slot], 0.0
    legs, leg = context.track.legs[vehicle.first_leg :], plain_int(vehicle.leg)
    if not at_merge_speed(legs[leg]):
        spare = spare_time(legs[leg].end - vehicle.position, vehicle.speed, limits_on(legs[leg], context.track.limits))
    while legs[leg].end < position:
        leg += 1
        spare += legs[leg].spare_time
    return spare


@subroutine
def _sort_key(context: PlanningContext, slot: int, order: int) -> float:
    """Return a member's next target, its rank or its next hint, whichever the order of planning goes by."""
    ahead = context.plans.timings[slot, context.vehicles[slot].leg + 1 :]
    if order == AS_BOOKED:
        return ahead[0].target
    if order == BY_ENTRY:
        return np.float64(context.plans.statuses[slot].rank)
    for timing in ahead:
        if timing.hint > 0.0:
            return timing.hint
    return 0.0
