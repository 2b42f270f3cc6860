"""Every driver's action at one step."""

import math

import numpy as np

from cav_env.baselines.signals.actuation import actuate
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.following import (
    Driver,
    acceleration_for_headway,
    acceleration_to_arrive_after,
    acceleration_to_stop_within,
    braking_distance,
    idm_acceleration,
    time_to_cover,
)
from cav_env.sim.drivers.giving_way import CLOSED, OPEN, gate_state, take_gate
from cav_env.sim.drivers.survey import HOLD_SHORT, STOP_SHORT, Scene, Survey, holder_ahead, take_survey
from cav_env.sim.motion import to_action
from cav_env.sim.view import Traffic
from cav_env.utils.jit import Record, inlined, kernel, plain_int, subroutine
from cav_env.world.gap import safe_gap
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.network import NO_GATE, NO_LANE


@kernel
def drive(
    traffic: Traffic,
    lights: np.ndarray,
    longest_greens: np.ndarray,
    legs: np.ndarray,
    driver: Driver,
    survey: Survey,
    actions: np.ndarray,
) -> None:
    """`lights` is (worlds, junctions, phases). `longest_greens` is (junctions, phases), or empty for fixed time."""
    for world in range(len(traffic.clocks)):
        clock = traffic.clocks[world]
        if clock.driving == 0:
            continue
        time, order = clock.step * driver.step_length, traffic.order[world, : clock.shown]
        lanes, holders, approaches, spans = survey
        scene = Scene(time, traffic.vehicles[world], order, lights[world], legs, lanes, holders, approaches, spans)
        take_survey(scene, driver)
        if len(longest_greens):
            actuate(scene, longest_greens, driver)
        _note_yielding(scene, driver)
        for rank in range(len(order)):
            slot = plain_int(order[rank])
            if scene.vehicles[slot].status == DRIVING:
                acceleration = _heed_gates(slot, _follow(slot, scene, driver), scene, driver)
                actions[world, slot] = to_action(acceleration, driver.rules)


@inlined
def _note_yielding(scene: Scene, driver: Driver) -> None:
    for index in range(len(scene.approaches)):
        approach = scene.approaches[index]
        if approach.turner != NOBODY:
            turner = plain_int(approach.turner)
            approach.yielding = gate_state(turner, plain_int(scene.spans[turner].gate), scene, driver) == CLOSED


@subroutine
def _follow(slot: int, scene: Scene, driver: Driver) -> float:
    """The model's acceleration, cut to what can stop behind everyone ahead, also those who have yet to merge."""
    vehicle, span = scene.vehicles[slot], scene.spans[slot]
    legs, speed = scene.legs[vehicle.first_leg :], vehicle.speed
    acceleration = idm_acceleration(speed, math.inf, speed, driver)
    keep = safe_gap(speed + driver.rules.push * driver.step_length, driver.limits)
    index, followed = plain_int(vehicle.leg), NOBODY
    while legs[index].lane != NO_LANE and legs[index].start - vehicle.position < driver.sight:
        ahead, start = holder_ahead(slot, index, scene), legs[index].start - vehicle.position
        # Whoever takes a lane beyond my next gate is ahead of me only if it gets there first.
        if ahead != NOBODY and (index < span.gate or scene.holders[ahead].front >= 0.0):
            room = start + scene.holders[ahead].reach - keep
            acceleration = min(acceleration, acceleration_to_stop_within(room, speed, driver))
        while ahead != NOBODY and scene.holders[ahead].front < 0.0:
            ahead = scene.holders[ahead].ahead
        if ahead != NOBODY and scene.holders[ahead].slot != followed:
            followed = scene.holders[ahead].slot
            gap, leader_speed = start + scene.holders[ahead].front, scene.vehicles[followed].speed
            acceleration = min(acceleration, idm_acceleration(speed, gap - VEHICLE_LENGTH, leader_speed, driver))
            if driver.rules.coordinated:
                acceleration = min(acceleration, acceleration_for_headway(gap, speed, leader_speed, driver))
        if ahead != NOBODY and driver.rules.coordinated and start > 0.0:
            holder = scene.holders[ahead]
            wait = driver.headway + time_to_cover(-holder.front, scene.vehicles[holder.slot].speed, -driver.rules.brake)
            if wait > 0.0:  # the leader may have passed this boundary less than a headway ago
                acceleration = min(acceleration, acceleration_to_arrive_after(wait, start, speed, driver))
        index += 1
    return acceleration


@subroutine
def _heed_gates(slot: int, acceleration: float, scene: Scene, driver: Driver) -> float:
    """Stay able to stop at the first gate that is not open. A human slows for a closed one as for a standing car."""
    vehicle, first = scene.vehicles[slot], plain_int(scene.spans[slot].gate)
    legs, human = scene.legs[vehicle.first_leg :], not driver.rules.coordinated
    horizon = vehicle.position + driver.sight if human else _next_reach(vehicle, acceleration, driver) + STOP_SHORT
    index = first
    while legs[index].lane != NO_LANE and (legs[index].start < horizon or (human and index == first)):
        state = OPEN if legs[index].gate == NO_GATE else gate_state(slot, index, scene, driver)
        if state != OPEN:
            distance = legs[index].start - STOP_SHORT - vehicle.position
            acceleration = min(acceleration, acceleration_to_stop_within(distance, vehicle.speed, driver))
            if human and state == CLOSED:
                acceleration = min(
                    acceleration, idm_acceleration(vehicle.speed, distance + driver.jam_gap, 0.0, driver)
                )
                break
        index += 1
    reach = _next_reach(vehicle, acceleration, driver)
    for passed in range(first, index):
        if legs[passed].gate != NO_GATE and legs[passed].start - HOLD_SHORT <= reach:
            take_gate(slot, passed, scene)
    return acceleration


@inlined
def _next_reach(vehicle: Record, acceleration: float, driver: Driver) -> float:
    speed = max(vehicle.speed + max(acceleration, -driver.rules.brake) * driver.step_length, 0.0)
    return vehicle.position + 0.5 * (vehicle.speed + speed) * driver.step_length + braking_distance(speed, driver)
