"""How a person gives way, by the gap acceptance of the Highway Capacity Manual.

A driver without the right of way enters only if the next vehicle that has it is at least a *critical gap* away, and
no sooner than a *follow-up time* after the driver ahead of it in the queue.
"""

import math

from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.drivers.driver import CRITICAL_GAP_SPREAD, TIME_GAP, TIME_GAP_SPREAD, Driver
from cav_env.sim.drivers.following import time_to_cover
from cav_env.sim.drivers.gates import HOLD_SHORT, JOINING
from cav_env.sim.drivers.heeding_lights import light_admits
from cav_env.sim.drivers.survey import PRIORITIES, Scene, earliest_at, touch
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.seeding import mixed, uniform_of
from cav_env.world.path_table import NO_LANE, NO_LIGHT

STANDING = 0.5  # m/s
AT_THE_LINE = 4.0  # m
PATIENCE = 1.5  # A driver who could go waits this many seconds for one who has the right of way, but stands.
_HORIZON = 11.0  # These seconds are longer than any critical gap.
# A gap runs from front to front, and nobody sets off until the first of the two is nearly past.
_PASSING = 1.3  # These seconds were fitted to the Manual's capacities.


@inlined
def own_time_gap(vehicle: Vehicle, scene: Scene, driver: Driver) -> float:
    return TIME_GAP * (1.0 + TIME_GAP_SPREAD * _trait(vehicle, scene, 0) * driver.is_a_person)


@inlined
def _trait(vehicle: Vehicle, scene: Scene, which: int) -> float:
    """Return one of a driver's traits, from −1 to 1. It depends on the episode and the vehicle alone."""
    return 2.0 * uniform_of(mixed(scene.key, 2 * vehicle.trip + which)) - 1.0


@subroutine
def note_who_is_coming(scene: Scene, driver: Driver) -> None:
    """Note at each conflict how soon a vehicle of each priority will come, and whether one stands at its gate.

    It is judged as a person would judge it: by each vehicle's distance, speed and turn signal.
    """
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
    """Return whether a person must wait at a gate that has a critical gap.

    It must if a vehicle with the right of way comes within its critical gap, if such a vehicle stands at its own gate
    and this driver has not yet waited `PATIENCE` for it, or if it would follow the driver ahead too soon. `is_free`
    says that nobody holds a conflict behind the gate.
    """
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
    if gate.critical_gap == JOINING.critical:  # Those in the lane let in a driver who has waited.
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
    last = scene.holders.rearmost[gate.lane]
    if last != NOBODY and scene.holders.occupants[last].front < 0.0:  # The driver ahead has yet to pass.
        return arrival < gate.follow_up
    passage = scene.passages[gate.boundary]
    return passage.lane == gate.lane and scene.time + arrival - passage.time < gate.follow_up
