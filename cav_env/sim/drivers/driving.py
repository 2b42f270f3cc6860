"""How one driver chooses its acceleration at one step."""

import math
from typing import NamedTuple

from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.emergency import brake_for_crossing, brake_for_leader
from cav_env.sim.drivers.following import (
    acceleration_for_headway,
    acceleration_to_arrive_after,
    acceleration_to_slow_to,
    acceleration_to_stop_within,
    braking_distance,
    idm_free,
    idm_held_back,
    time_to_cover,
)
from cav_env.sim.drivers.gates import HOLD_SHORT, STOP_SHORT, GatedLeg
from cav_env.sim.drivers.giving_way import CLOSED, OPEN, gate_state, latest_over, take_gate
from cav_env.sim.drivers.heeding_lights import LOOKING_SPEED, VISIBILITY, colour_admits, has_to_look, has_yet_to_stop
from cav_env.sim.drivers.red_lights import to_stop_for_red
from cav_env.sim.drivers.right_of_way import note_who_is_coming, own_time_gap
from cav_env.sim.drivers.scene import Scene, driver_of, refresh_memory
from cav_env.sim.drivers.survey import brake_of, followed_at, holder_ahead
from cav_env.sim.drivers.zipping import to_fall_in
from cav_env.sim.envelope import within_envelope
from cav_env.sim.event_log import STANDING
from cav_env.sim.lanes import Occupant, follows_in
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.gap import safe_gap
from cav_env.world.legs import CONFLICT, NO_GATE, NO_LANE, at_merge_speed
from cav_env.world.lights import NO_LIGHT, RED, colour_at
from cav_env.world.limits import REFERENCE_LENGTH
from cav_env.world.path_table import sign_ahead

_SHORT_OF = 0.05  # A driver aims this many metres short of a boundary that it may not pass yet.
_AT_A_SIGN = 1.0  # A stop counts if it is within this many metres of where a driver means to stop.
_FULL_STOP = 1.0  # It lasts this many seconds, as in SUMO.


class Decision(NamedTuple):
    acceleration: float
    forced_by: int  # The vehicle in this slot makes the driver brake harder than it counts on. Otherwise it is NOBODY.


@subroutine
def look_around(scene: Scene) -> None:
    """Note what a person needs to judge the right of way. Call it after the survey, and before any person decides."""
    if not scene.turns_wait_inside:
        note_who_is_coming(scene)
    for index in range(len(scene.approaches)):
        approach = scene.approaches[index]
        if approach.turner != NOBODY:
            turner = plain_int(approach.turner)
            driver = driver_of(scene.vehicles[turner], scene)
            approach.yielding = gate_state(turner, plain_int(scene.spans[turner].gate), scene, driver) == CLOSED


@subroutine
def decide(slot: int, wanted: float, scene: Scene) -> Decision:
    """Return as much of the wanted acceleration as is safe for the vehicle in a slot.

    The acceleration is the least of what following allows, what an emergency calls for, and what lets the vehicle stop
    at the first gate that is not open. The vehicle then takes every gate at which it could no longer stop.
    """
    refresh_memory(slot, scene)
    vehicle = scene.vehicles[slot]
    here, driver = scene.legs[vehicle.first_leg + vehicle.leg], driver_of(vehicle, scene)
    sign = sign_ahead(scene.signs, here, vehicle.position)
    limit = here.max_speed if driver.overshoot < math.inf else scene.signs[sign - 1].speed_limit
    # A junction's low limit caps the speed. As the model's desired speed it would also stretch every gap.
    free = idm_free(vehicle.speed, driver.limits.max_speed if at_merge_speed(here) else limit, driver)
    free = free if driver.follows_idm else math.inf
    wanted = min(wanted, max((limit - vehicle.speed) / driver.step_length, -driver.comfortable_brake))
    if driver.is_a_person:
        wanted = min(wanted, _heed_signs(slot, sign, free, scene, driver))
        if scene.legs[vehicle.first_leg + scene.spans[slot].gate].takes_turns:
            wanted = min(wanted, to_fall_in(slot, free, scene, driver))
    acceleration, emergency, cause = _follow(slot, free, scene, driver)
    if scene.spans[slot].last > vehicle.leg + 1 and not scene.under_lights:
        for_crossing, crossing = brake_for_crossing(slot, scene, driver)
        if for_crossing < emergency:
            emergency, cause = for_crossing, crossing
    acceleration = _heed_gates(slot, min(acceleration, emergency, wanted), free, scene, driver)
    acceleration = max(min(max(acceleration, -driver.brake), emergency), -driver.emergency_brake)
    applied = _as_applied(acceleration, vehicle, scene, driver)
    if scene.under_lights and driver.overshoot < math.inf:
        for_red = to_stop_for_red(vehicle, sign, applied, scene, driver)
        if for_red < applied:
            acceleration = applied = min(max(for_red, -driver.brake), applied)
            cause = plain_int(NOBODY)
    take_gates_within_reach(slot, applied, scene)
    return Decision(acceleration, cause)


@inlined
def _as_applied(acceleration: float, vehicle: Vehicle, scene: Scene, driver: Driver) -> float:
    """Return what the speed envelope leaves of an acceleration."""
    if driver.overshoot == math.inf:
        return acceleration
    legs, step_length = scene.legs[vehicle.first_leg :], driver.step_length
    wanted = max(vehicle.speed + acceleration * step_length, 0.0)
    allowed = within_envelope(wanted, vehicle.position, vehicle.speed, vehicle.leg, legs, driver.limits, step_length)
    return acceleration if allowed == wanted else max((allowed - vehicle.speed) / step_length, -driver.emergency_brake)


@inlined
def _follow(slot: int, free: float, scene: Scene, driver: Driver) -> tuple[float, float, int]:
    """Return the acceleration for following, that for an emergency, and the slot of the emergency's cause.

    The first is the model's, cut so that the vehicle can stop behind everyone ahead, including those who have yet to
    merge. The second is infinite unless ordinary braking is too weak for that. `free` is the model's acceleration on
    an empty road.
    """
    vehicle, span = scene.vehicles[slot], scene.spans[slot]
    legs, speed = scene.legs[vehicle.first_leg :], vehicle.speed
    time_gap = own_time_gap(vehicle, scene, driver)
    acceleration, emergency, cause = min(free, driver.push), math.inf, plain_int(NOBODY)
    index, followed, leader_at = plain_int(span.first) - 1, NOBODY, math.inf
    to_gate = math.inf  # The last gate before the leg at hand that the driver has yet to take is this far off.
    while index < span.first or legs[index].lane != NO_LANE:
        index += 1
        leg, start = legs[index], legs[index].start - vehicle.position
        if start >= driver.sight:
            break
        if index >= span.gate and leg.gate != NO_GATE:
            to_gate = leg.line - STOP_SHORT - vehicle.position
        if index > vehicle.leg:
            acceleration = min(acceleration, _heed_boundary(leg, vehicle, leader_at, followed, scene, driver))
        if (
            leg.kind == CONFLICT
            or leg.lane == NO_LANE
            or (index < vehicle.leg and not follows_in(leg, vehicle.position))
        ):
            continue
        ahead = holder_ahead(slot, index, scene)
        while ahead != NOBODY:
            holder = scene.holders.occupants[ahead]
            other, gap = scene.vehicles[holder.slot], start + holder.front
            if holder.slot != slot and gap > 0.0:
                safe = _to_stay_behind(holder, gap, speed, scene, driver)
                if to_gate < math.inf and holder.front < 0.0:  # It is ahead only if this driver takes the gate too.
                    safe = max(
                        safe,
                        acceleration_to_stop_within(to_gate, speed, driver.counted_brake, driver.step_length),
                        -driver.brake,
                    )
                acceleration = min(acceleration, safe)
                if safe < -driver.brake and driver.emergency_brake > driver.brake:
                    hardest = brake_for_leader(holder, start, vehicle, scene, driver)
                    if hardest < emergency:
                        emergency, cause = hardest, plain_int(holder.slot)
                if holder.front >= 0.0:
                    if holder.slot != followed:
                        followed, leader_at = holder.slot, gap
                        if driver.follows_idm:
                            clear = start + followed_at(holder, holder.front, scene) - REFERENCE_LENGTH
                            acceleration = min(
                                acceleration, free - idm_held_back(speed, clear, other.speed, time_gap, driver)
                            )
                        if driver.headway > 0.0:
                            acceleration = min(acceleration, acceleration_for_headway(gap, speed, other.speed, driver))
                    break
            ahead = holder.ahead
    return acceleration, emergency, cause


@inlined
def _to_stay_behind(holder: Occupant, gap: float, speed: float, scene: Scene, driver: Driver) -> float:
    """Return the highest acceleration that keeps the rear-end gap, however the leader brakes."""
    leader = scene.vehicles[holder.slot]
    step_length, brake = driver.step_length, max(brake_of(leader, scene), driver.brake)
    stops_in, fastest = braking_distance(leader.speed, brake, step_length), speed + driver.push * step_length
    gain = min(stops_in, max(leader.speed - 0.5 * brake * step_length, 0.0) * step_length)
    room = gap + _less_overhang(holder, stops_in, scene, driver)
    if driver.closes_up:  # A stop takes at least a step, which bounds the speed at which a driver creeps.
        fastest = min(fastest, max(speed, (room - driver.limits.standstill_gap) / step_length))
    keep = safe_gap(fastest, driver.limits)
    room -= keep
    acceleration = acceleration_to_stop_within(room, speed, driver.brake, step_length)
    if driver.counted_brake < driver.brake:
        room += braking_distance(leader.speed, driver.counted_brake, step_length) - stops_in
        gentle = acceleration_to_stop_within(room, speed, driver.counted_brake, step_length)
        acceleration = min(acceleration, max(gentle, -driver.brake))
    if driver.headway > 0.0 and leader.speed > speed - driver.push * step_length:  # The gap is then least at first.
        room = gap + _less_overhang(holder, gain, scene, driver) - keep - speed * step_length
        acceleration = min(acceleration, max(2.0 * room / step_length**2, -driver.brake))
    if driver.most_overhang > 0.0 and leader.speed > speed - driver.push * step_length:
        acceleration = min(acceleration, _to_allow_for_overhangs(holder, gap - keep, speed, scene, driver))
    return acceleration


@inlined
def _to_allow_for_overhangs(holder: Occupant, spare: float, speed: float, scene: Scene, driver: Driver) -> float:
    """Return the highest acceleration that has the gap at each moment when a faster leader's overhang begins.

    `spare` is the gap now, less the safe gap.
    """
    leader, acceleration = scene.vehicles[holder.slot], math.inf
    for leg in scene.legs[leader.first_leg + holder.leg :]:
        distance = leg.followed_from - leader.position
        if leg.start > scene.spans[holder.slot].reach or leg.lane == NO_LANE:
            break
        if distance > 0.0 and leg.overhang > 0.0 and leg.kind != CONFLICT:
            time = max(latest_over(distance, leader, scene), driver.step_length)
            if time < math.inf:
                acceleration = min(
                    acceleration, acceleration_to_arrive_after(time, spare + distance - leg.overhang, speed, driver)
                )
    return max(acceleration, -driver.brake)


@inlined
def _less_overhang(holder: Occupant, distance: float, scene: Scene, driver: Driver) -> float:
    """Return a distance that the leader has yet to go, less the overhang that it has by then or soon after."""
    if driver.most_overhang == 0.0:
        return distance
    leader, least = scene.vehicles[holder.slot], math.inf
    for leg in scene.legs[leader.first_leg + holder.leg :]:
        least = min(least, max(leg.followed_from - leader.position, distance) - leg.overhang)
        if leg.end >= leader.position + distance + driver.most_overhang:
            break
    return least


@inlined
def _heed_boundary(
    leg: GatedLeg, vehicle: Vehicle, leader_at: float, leader: int, scene: Scene, driver: Driver
) -> float:
    """Return the highest acceleration that keeps the speed and the headway at the boundary where a leg starts.

    The headway counts from the last vehicle to pass there, or from the leader if that may pass in this step.
    """
    distance, speed, step_length = leg.start - vehicle.position, vehicle.speed, driver.step_length
    acceleration = math.inf
    if driver.is_a_person and driver.overshoot < math.inf:
        acceleration = _to_slow_to(leg.speed, distance, speed, driver)
    if driver.headway == 0.0:
        return acceleration
    passage = scene.passages[leg.boundary]
    wait = passage.time + driver.headway + passage.extra_headway * (passage.lane != leg.lane) - scene.time
    if passage.trip == vehicle.trip:
        wait = 0.0
    if leader_at < distance:
        its_speed = scene.vehicles[leader].speed
        if distance - leader_at <= (its_speed + driver.push * step_length) * step_length:
            wait = driver.headway + min(time_to_cover(distance - leader_at, its_speed, -driver.brake), step_length)
    if wait > 0.0:
        return min(acceleration, acceleration_to_arrive_after(wait, distance - _SHORT_OF, speed, driver))
    return acceleration


@inlined
def _to_slow_to(allowed: float, distance: float, speed: float, driver: Driver) -> float:
    """Return the highest acceleration after which a person can slow in comfort to a speed that is allowed ahead."""
    if speed + driver.push * driver.step_length <= allowed:
        return math.inf
    brake = min(driver.counted_brake, driver.comfortable_brake)
    return acceleration_to_slow_to(allowed, distance, speed, brake, driver.step_length)


@subroutine
def _heed_signs(slot: int, sign: int, free: float, scene: Scene, driver: Driver) -> float:
    """Return a person's highest acceleration for the limits, stop signs and lights in sight, from the row `sign` on.

    A light at a gate is heeded as part of that gate. Once the vehicle has taken the gate, only a red still stops it.
    """
    vehicle, reach, acceleration = scene.vehicles[slot], scene.spans[slot].reach, math.inf
    while scene.signs[sign].position - vehicle.position < driver.sight:
        line = scene.signs[sign]
        distance = line.line - STOP_SHORT - vehicle.position
        if driver.overshoot == math.inf:
            acceleration = min(
                acceleration, _to_slow_to(line.speed_limit, line.position - vehicle.position, vehicle.speed, driver)
            )
        to_look = line.position - VISIBILITY - vehicle.position
        if to_look > 0.0 and has_to_look(sign, scene):
            acceleration = min(acceleration, _to_slow_to(LOOKING_SPEED, to_look, vehicle.speed, driver))
        if vehicle.speed < STANDING and distance < _AT_A_SIGN and has_yet_to_stop(slot, sign, scene):
            memory = scene.memories[slot]
            memory.stopping_since = min(memory.stopping_since, scene.time)
            if scene.time - memory.stopping_since >= _FULL_STOP:
                memory.stopped_at, memory.stopping_since = line.position, math.inf
        if reach < line.position:
            if has_yet_to_stop(slot, sign, scene):
                brake = min(driver.counted_brake, driver.comfortable_brake)
                return min(
                    acceleration, acceleration_to_stop_within(distance, vehicle.speed, brake, driver.step_length)
                )
            if line.light != NO_LIGHT and not _passes_light(slot, sign, scene, driver):
                return min(acceleration, _to_wait(distance, True, free, vehicle, scene, driver))
        sign += 1
    return acceleration


@inlined
def _passes_light(slot: int, sign: int, scene: Scene, driver: Driver) -> bool:
    line = scene.signs[sign]
    if not line.is_at_a_gate:
        return colour_admits(scene.vehicles[slot], sign, scene, driver)
    is_taken = line.line - HOLD_SHORT <= scene.spans[slot].reach
    return not is_taken or colour_at(scene.lights[line.light], scene.time + driver.step_length) != RED


@inlined
def _to_wait(distance: float, closed: bool, free: float, vehicle: Vehicle, scene: Scene, driver: Driver) -> float:
    """Return the highest acceleration that can still stop at a line. A person treats a closed one as a standing car."""
    acceleration = acceleration_to_stop_within(distance, vehicle.speed, driver.counted_brake, driver.step_length)
    if closed and driver.is_a_person:
        time_gap = own_time_gap(vehicle, scene, driver)
        return min(acceleration, free - idm_held_back(vehicle.speed, distance + driver.jam_gap, 0.0, time_gap, driver))
    return acceleration


@inlined
def _heed_gates(slot: int, acceleration: float, free: float, scene: Scene, driver: Driver) -> float:
    """Cut an acceleration so that the vehicle stays able to stop at every gate ahead that is not open."""
    vehicle, first = scene.vehicles[slot], plain_int(scene.spans[slot].gate)
    legs, index = scene.legs[vehicle.first_leg :], first
    horizon = _next_reach(vehicle, acceleration, driver.counted_brake, driver.step_length) + STOP_SHORT
    if driver.is_a_person:
        horizon = vehicle.position + driver.sight
    looks_ahead = driver.is_a_person and scene.under_lights  # A light is seen from afar.
    while legs[index].lane != NO_LANE and (legs[index].line < horizon or (looks_ahead and index == first)):
        state = gate_state(slot, index, scene, driver)
        if state != OPEN:
            distance = legs[index].line - STOP_SHORT - vehicle.position
            acceleration = min(acceleration, _to_wait(distance, state == CLOSED, free, vehicle, scene, driver))
            if state == CLOSED:
                break
        index += legs[index].to_next_gate
    return acceleration


@inlined
def take_gates_within_reach(slot: int, acceleration: float, scene: Scene) -> None:
    """Take each gate at which the vehicle could no longer stop after a step with this acceleration."""
    vehicle, index = scene.vehicles[slot], plain_int(scene.spans[slot].gate)
    legs = scene.legs[vehicle.first_leg :]
    reach = _next_reach(vehicle, acceleration, brake_of(vehicle, scene), scene.step_length)
    while legs[index].lane != NO_LANE and legs[index].line - HOLD_SHORT <= reach:
        take_gate(slot, index, scene)
        index += legs[index].to_next_gate


@inlined
def _next_reach(vehicle: Vehicle, acceleration: float, brake: float, step_length: float) -> float:
    speed = max(vehicle.speed + max(acceleration, -brake) * step_length, 0.0)
    return vehicle.position + 0.5 * (vehicle.speed + speed) * step_length + braking_distance(speed, brake, step_length)
