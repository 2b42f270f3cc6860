"""How a person gives way, by gap acceptance. gaps.py says how long the gaps are.

A driver without the right of way enters only if the next vehicle that has it is at least a *critical gap* away, and
no sooner than a *follow-up time* after the driver ahead of it in the queue. Where lights are on, a major green
goes before a minor one, whatever the junction's own table says. Where neither has the right of way, the first to come
goes first.
"""

import math

from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.drivers.driver import CRITICAL_GAP_SPREAD, TIME_GAP, TIME_GAP_SPREAD, Driver
from cav_env.sim.drivers.following import time_to_cover
from cav_env.sim.drivers.gaps import LONGEST_GAP, gap_needed, head_start
from cav_env.sim.drivers.gates import HOLD_SHORT, JOINING, NO_SIGN, GatedLeg
from cav_env.sim.drivers.heeding_lights import colour_admits
from cav_env.sim.drivers.room import blocked
from cav_env.sim.drivers.scene import PRIORITIES, Scene, driver_of, refresh_memory, touch
from cav_env.sim.drivers.survey import earliest_at
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.seeding import mixed, uniform_of
from cav_env.world.legs import EQUAL, JUNCTION, NO_GATE, NO_LANE, is_on_the_map
from cav_env.world.lights import NO_LIGHT, RED, colour_at
from cav_env.world.path_table import sign_ahead

STANDING = 0.5  # m/s
AT_THE_LINE = 4.0  # m
PATIENCE = 1.5  # A driver who could go waits this many seconds for one who has the right of way, but stands.
_FOR_ITS_TURN = 6.0  # It waits this long for one who came first, whom a vehicle in the junction may still hold up.
# A vehicle that has another junction to cross first is noticed only once it is near, which is within its braking
# distance at the first of these, in m/s², plus its way in the second, in seconds.
_NOTICED_BRAKING, _NOTICED_TIME = 4.5, 2.0


@inlined
def own_time_gap(vehicle: Vehicle, scene: Scene, driver: Driver) -> float:
    return TIME_GAP * (1.0 + TIME_GAP_SPREAD * _trait(vehicle, scene, 0) * driver.is_a_person)


@inlined
def _trait(vehicle: Vehicle, scene: Scene, which: int) -> float:
    """Return one of a driver's traits, from −1 to 1. It depends on the episode and the vehicle alone."""
    return 2.0 * uniform_of(mixed(scene.key, 2 * vehicle.trip + which)) - 1.0


@subroutine
def note_who_is_coming(scene: Scene) -> None:
    """Note at each conflict how soon a vehicle of each priority will come, and whether one stands at its gate.

    It is judged as a person would judge it: by each vehicle's distance, speed and turn signal.
    """
    for slot in scene.order:
        if scene.vehicles[slot].status == DRIVING:
            refresh_memory(plain_int(slot), scene)
            _note_coming(plain_int(slot), scene, driver_of(scene.vehicles[slot], scene))


@inlined
def _note_coming(slot: int, scene: Scene, driver: Driver) -> None:
    vehicle, memory, first = scene.vehicles[slot], scene.memories[slot], plain_int(scene.spans[slot].gate)
    legs, gain = scene.legs[vehicle.first_leg :], max(vehicle.acceleration, 0.0)
    stands, end, claimed_at = _stands_at(legs[first], vehicle), first, math.inf
    if stands:
        memory.stood_since = min(memory.stood_since, scene.time)
        end += legs[first].cells
        if legs[first].kind >= JUNCTION and blocked(slot, first, scene):  # Nobody waits for one who has no room.
            # Two queues take turns at the room that comes free, but nobody lets in a driver from off the map.
            memory.ready_since = min(memory.ready_since, scene.time) if is_on_the_map(legs[first]) else math.inf
            return
    horizon = vehicle.position + LONGEST_GAP * min(vehicle.speed + 0.5 * gain * LONGEST_GAP, driver.limits.max_speed)
    noticed = vehicle.position + vehicle.speed * (_NOTICED_TIME + 0.5 * vehicle.speed / _NOTICED_BRAKING)
    stops_at = _first_closed_light(slot, max(horizon, legs[end].start * stands), scene, driver)
    index = max(first, plain_int(scene.spans[slot].last))
    while legs[index].lane != NO_LANE and (index < end if stands else legs[index].start < horizon):
        leg = legs[index]
        is_a_later_gate = leg.gate != NO_GATE and leg.kind >= JUNCTION and index > first
        if leg.start >= stops_at or (is_a_later_gate and leg.line > noticed):
            break
        if leg.gate != NO_GATE:
            claimed_at = _claim(slot, index, scene, driver)
        if leg.priority > 0 or leg.conflict_light != NO_LIGHT:
            touch(plain_int(leg.lane), scene)
            lane = scene.lanes[leg.lane]
            lane.claimed_at = min(lane.claimed_at, claimed_at)
            if stands:
                lane.standing = max(lane.standing, leg.priority)
            else:
                comes_in = _time_to(leg, vehicle, driver) - head_start(leg, vehicle.speed)
                lane.soonest[leg.priority] = min(lane.soonest[leg.priority], comes_in)
        index += 1


@inlined
def _stands_at(gate: GatedLeg, vehicle: Vehicle) -> bool:
    return vehicle.speed < STANDING and gate.line - vehicle.position < AT_THE_LINE


@inlined
def _time_to(leg: GatedLeg, vehicle: Vehicle, driver: Driver) -> float:
    """Return how soon another driver would expect a vehicle at a leg."""
    distance = leg.start - vehicle.position
    return max(
        time_to_cover(distance, vehicle.speed, max(vehicle.acceleration, 0.0)), distance / driver.limits.max_speed
    )


@inlined
def _claim(slot: int, index: int, scene: Scene, driver: Driver) -> float:
    """Return when a vehicle came to stand at the gate at the leg `index`, or else when it is expected there."""
    vehicle = scene.vehicles[slot]
    stood_since = scene.memories[slot].stood_since if index == scene.spans[slot].gate else math.inf
    return min(stood_since, scene.time + _time_to(scene.legs[vehicle.first_leg + index], vehicle, driver))


@inlined
def _first_closed_light(slot: int, until: float, scene: Scene, driver: Driver) -> float:
    """Return the position of the first light before `until` at which a vehicle will stop, or infinity."""
    vehicle = scene.vehicles[slot]
    sign = sign_ahead(scene.signs, scene.legs[vehicle.first_leg + vehicle.leg], vehicle.position)
    while scene.under_lights and scene.signs[sign].line < until:
        line = scene.signs[sign]
        is_ahead = line.light != NO_LIGHT and line.line - HOLD_SHORT > scene.spans[slot].reach
        if is_ahead and not colour_admits(vehicle, sign, scene, driver):
            return line.line
        sign += 1
    return math.inf


@inlined
def _lead_by_lights(leg: GatedLeg, scene: Scene) -> int:
    """Return 1 if the lights give a conflict's lane the right of way, −1 if they take it, and 0 if they do neither.

    A driver who is past a light that has turned red gives way to nobody, so that it clears the junction.
    """
    if leg.conflict_light == NO_LIGHT or leg.rival_light == NO_LIGHT:
        return 0
    own, rival = scene.lights[leg.conflict_light], scene.lights[leg.rival_light]
    if colour_at(own, scene.time) == RED or colour_at(rival, scene.time) == RED:
        return 1
    return plain_int(own.is_major) - plain_int(rival.is_major)


@subroutine
def gives_way(slot: int, index: int, is_free: bool, scene: Scene, driver: Driver) -> bool:
    """Return whether a person must wait at a gate where it may have to give way.

    It must if a vehicle with the right of way comes within its critical gap, if such a vehicle stands at its own gate
    and this driver has not yet waited `PATIENCE` for it, or if it would follow the driver ahead too soon. `is_free`
    says that nobody holds a conflict beyond the gate.
    """
    vehicle, memory, next_gate = scene.vehicles[slot], scene.memories[slot], index == scene.spans[slot].gate
    legs = scene.legs[vehicle.first_leg :]
    gate, arrival = legs[index], earliest_at(vehicle, index, scene)
    caution = 1.0 + CRITICAL_GAP_SPREAD * _trait(vehicle, scene, 1)
    waited = max(scene.time - memory.stood_since, 0.0) if next_gate else 0.0
    claim, at_the_line = _claim(slot, index, scene, driver), next_gate and _stands_at(gate, vehicle)
    coming = standing = was_first = False
    for cell in range(index, index + gate.cells):
        leg, crossing = legs[cell], scene.lanes[legs[cell].crossing_lane]
        lead = _lead_by_lights(leg, scene)
        if leg.crossing_lane == NO_LANE or lead > 0:
            continue
        least = 0 if lead < 0 else leg.priority + 1
        standing |= crossing.standing >= least
        needed = arrival + gap_needed(leg, gate, vehicle, caution, waited, driver)
        for priority in range(least, PRIORITIES):
            coming |= crossing.soonest[priority] < needed
        # At a zipper, two drivers who both move sort themselves out by falling in behind each other.
        is_zipping = leg.rival_link != NO_LANE and not at_the_line and crossing.standing == NOBODY
        was_first |= leg.priority == EQUAL and gate.takes_turns and not is_zipping and crossing.claimed_at < claim
    if gate.critical_gap == JOINING.critical and is_on_the_map(gate):
        # Those in the lane let in a driver who has waited to change lanes, but not one who comes from off the map.
        coming, standing = False, coming or standing
    if next_gate:
        memory.waited_on_green |= at_the_line and (coming or not is_free) and gate.sign != NO_SIGN
        is_ready = at_the_line and not coming and (is_free or not was_first)
        memory.ready_since = min(memory.ready_since, scene.time) if is_ready else math.inf
    patience = _FOR_ITS_TURN if was_first else PATIENCE
    if coming or ((standing or was_first) and not (at_the_line and scene.time - memory.ready_since >= patience)):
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
