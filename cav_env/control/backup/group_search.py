"""Finding other plans for those who stand in the way of a vehicle's action, whatever their order of entry."""

import numpy as np

from cav_env.control.backup.group import (
    AS_BOOKED,
    AS_EXPECTED,
    BY_ENTRY,
    IN_TURN,
    place_in_group,
    plan_group,
    plan_member,
    restore,
    set_aside,
)
from cav_env.control.backup.plans import LARGEST_GROUP, PlanningContext, Scratch, cancel_plan, exit_leg
from cav_env.sim.arrays import NOBODY
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.path_table import at_merge_speed, limits_on
from cav_env.world.zone_times import spare_time

_NEAR = 2  # boundaries beyond the next
_LEAST_SPARE_TIME = 0.05  # s


@subroutine
def make_way(context: PlanningContext, scratch: Scratch, slot: int, headway: float, actions: np.ndarray) -> bool:
    """Whether all can take their actions, in some order. The vehicle's plan is not booked, before or after."""
    for order in range(AS_EXPECTED, BY_ENTRY + 1):
        size, turns = _gather(context, scratch, slot), scratch.group[IN_TURN]
        for place in range(1, size):
            member = turns[place]
            cancel_plan(context, member)
            key = _key(context, member, order)
            while place > (order == AS_BOOKED) and _key(context, turns[place - 1], order) > key:
                turns[place], place = turns[place - 1], place - 1
            turns[place] = member
        if order == AS_BOOKED and not plan_member(context, scratch, slot, np.float64(actions[slot]), headway, order)[0]:
            restore(context, scratch, size, plain_int(0))
            cancel_plan(context, slot)
            return False  # not even with all of them out of its way
        size = plan_group(context, scratch, size, headway, actions, order)
        cancel_plan(context, slot)
        if size > 0:
            return True
    return False


@inlined
def _gather(context: PlanningContext, scratch: Scratch, slot: int) -> int:
    """The vehicle, all on its way who can still wait, and those who come to the same boundaries next as they do."""
    size, place = set_aside(context, scratch, plain_int(0), slot), 0
    while place < size:
        vehicle = context.vehicles[scratch.group[IN_TURN, place]]
        legs, first = context.track.legs[vehicle.first_leg :], plain_int(vehicle.leg) + 1
        last = exit_leg(vehicle, legs)
        for leg in legs[first : min(first + _NEAR, last) + 1 if place else last + 1]:
            for booking in context.timetable.bookings[leg.boundary, : context.timetable.counts[leg.boundary]]:
                other = plain_int(booking.vehicle)
                is_new = size < LARGEST_GROUP and place_in_group(scratch, size, other) == NOBODY
                if is_new and booking.time > 0.0 and _spare_time(context, other, booking.position) > _LEAST_SPARE_TIME:
                    size = set_aside(context, scratch, size, other)
        place += 1
    return size


@inlined
def _spare_time(context: PlanningContext, slot: int, position: float) -> float:
    """By how much it can put off coming to a boundary of its path."""
    vehicle, spare = context.vehicles[slot], 0.0
    legs, leg = context.track.legs[vehicle.first_leg :], plain_int(vehicle.leg)
    if not at_merge_speed(legs[leg]):
        spare = spare_time(legs[leg].end - vehicle.position, vehicle.speed, limits_on(legs[leg], context.track.limits))
    while legs[leg].end < position:
        leg += 1
        spare += legs[leg].spare_time
    return spare


@subroutine
def _key(context: PlanningContext, slot: int, order: int) -> float:
    marks = context.plans.marks[slot, context.vehicles[slot].leg + 1 :]
    if order == AS_BOOKED:
        return marks[0].target
    if order == BY_ENTRY:
        return np.float64(context.plans.heads[slot].rank)
    for mark in marks:
        if mark.hint > 0.0:
            return mark.hint
    return 0.0
