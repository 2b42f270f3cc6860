"""Gap acceptance, as in the Highway Capacity Manual: who is coming, and whether a person waits for them."""

import math

from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.driver import CRITICAL_GAP_SPREAD, TIME_GAP, TIME_GAP_SPREAD, Driver
from cav_env.sim.drivers.following import time_to_cover
from cav_env.sim.drivers.gates import HOLD_SHORT, JOINING
from cav_env.sim.drivers.heeding_lights import light_admits
from cav_env.sim.drivers.survey import PRIORITIES, Scene, earliest_at, touch
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.utils.seeding import mixed, uniform_of
from cav_env.world.path_table import NO_LANE, NO_LIGHT

STANDING = 0.5  # m/s
AT_THE_LINE = 4.0  # m
PATIENCE = 1.5  # s for which one who could go waits for another that has the right of way, but stands
_HORIZON = 11.0  # s; beyond any critical gap
# A gap runs from front to front, and nobody sets off until the first of the two is nearly past.
_PASSING = 1.3  # s; fitted to the Manual's capacities


@inlined
def own_time_gap(vehicle: Record, scene: Scene, driver: Driver) -> float:
    return TIME_GAP * (1.0 + TIME_GAP_SPREAD * _trait(vehicle, scene, 0) * driver.is_a_person)


@inlined
def _trait(vehicle: Record, scene: Scene, which: int) -> float:
    """From −1 to 1. It depends on the episode and the vehicle alone."""
    return 2.0 * uniform_of(mixed(scene.key, 2 * vehicle.trip + which)) - 1.0


@subroutine
def note_who_is_coming(scene: Scene, driver: Driver) -> None:
    """As a person judges it: by distance, speed and turn signal."""
    for slot in scene.order:
        vehicle, index = scene.vehicles[slot], plain_int(scene.spans[slot].gate)
        if vehicle.status != DRIVING:
            continue
        legs, gain = scene.legs[vehicle.first_leg :], max(vehicle.acceleration, 0.0)
        stands = vehicle.speed < STANDING and legs[index].start - vehicle.position < AT_THE_LINE
        horizon = vehicle.position + _HORIZON * min(vehicle.speed + 0.5 * gain * _HORIZON, driver.limits.max_speed)
        first, end, index = index, index + legs[index].cells * stands, plain_int(vehicle.leg)
        while legs[index].lane != NO_LANE and (legs[index].start < horizon or index < end):
            leg = legs[index]
            before_light = leg.light != NO_LIGHT and leg.light_at - HOLD_SHORT > scene.spans[slot].reach
            if before_light and not light_admits(plain_int(slot), index, 0.0, scene, driver):
                break
            if leg.priority > 0 and index >= max(first, scene.spans[slot].last):
                touch(leg.lane, scene)
                lane, distance = scene.lanes[leg.lane], leg.start - vehicle.position
                if index < end:
                    lane.standing = max(lane.standing, leg.priority)
                elif not stands:
                    time = max(time_to_cover(distance, vehicle.speed, gain), distance / driver.limits.max_speed)
                    lane.soonest[leg.priority] = min(lane.soonest[leg.priority], time)
            index += 1


@subroutine
def gives_way(slot: int, index: int, is_free: bool, scene: Scene, driver: Driver) -> bool:
    """At a gate that has a critical gap. `is_free` says that nobody holds a conflict behind it."""
    vehicle, memory, next_gate = scene.vehicles[slot], scene.memories[slot], index == scene.spans[slot].gate
    legs = scene.legs[vehicle.first_leg :]
    gate, arrival = legs[index], earliest_at(vehicle, index, scene, driver)
    needed = arrival + gate.critical_gap * (1.0 + CRITICAL_GAP_SPREAD * _trait(vehicle, scene, 1)) - _PASSING
    coming = standing = False
    for cell in range(index, index + gate.cells):
        crossing = scene.lanes[legs[cell].crossing_lane]
        if legs[cell].crossing_lane != NO_LANE:
            standing |= crossing.standing > legs[cell].priority
            for priority in range(legs[cell].priority + 1, PRIORITIES):
                coming |= crossing.soonest[priority] < needed
    if gate.critical_gap == JOINING[0]:  # those in the lane let one in that has waited
        coming, standing = False, coming or standing
    at_the_line = next_gate and vehicle.speed < STANDING and gate.start - vehicle.position < AT_THE_LINE
    if next_gate:
        memory.waited_on_green |= at_the_line and (coming or not is_free) and gate.light != NO_LIGHT
        memory.ready_since = min(memory.ready_since, scene.time) if at_the_line and not coming else math.inf
    if coming or (standing and not (at_the_line and scene.time - memory.ready_since >= PATIENCE)):
        return True
    return gate.follow_up > 0.0 and _follows_too_soon(slot, index, arrival, scene)


@inlined
def _follows_too_soon(slot: int, index: int, arrival: float, scene: Scene) -> bool:
    gate = scene.legs[scene.vehicles[slot].first_leg + index]
    last = scene.lanes[gate.lane].rearmost
    if last != NOBODY and scene.holders[last].front < 0.0:  # the one before has yet to pass
        return arrival < gate.follow_up
    passage = scene.passages[gate.boundary]
    return passage.lane == gate.lane and scene.time + arrival - passage.time < gate.follow_up
