"""How a driver decides whether a light or a stop sign lets it pass."""

import math

from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.drivers.driver import TIME_GAP, Driver
from cav_env.sim.drivers.following import fastest_through, time_to_cover
from cav_env.sim.drivers.gates import STOP_SHORT, GatedLeg
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.drivers.survey import earliest_at, holder_ahead, reach_in_lane
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.lights import GREEN, NO_LIGHT, RED, WARNING, colour_at, time_to_red
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.path_table import NO_LANE, TURN_GATE

RED_MARGIN = 2.0  # An automated vehicle cannot stop at short notice, so it must expect to pass this long before a red.
HELD_UP_MARGIN = 1.0  # It must pass this many seconds before the red even if those ahead brake their hardest.
# As in SUMO, a driver who has to give way sees the other roads only from 4.5 m before the line, and until then stays
# able to stop there at 4.5 m/s².
VISIBILITY, LOOKING_SPEED = 4.5, math.sqrt(2.0 * 4.5 * 4.5)


@subroutine
def light_admits(slot: int, index: int, not_before: float, scene: Scene, driver: Driver) -> bool:
    """Return whether the light of the gate at the leg `index` of a vehicle's path lets it pass.

    A person goes by the colour that shows now. An automated vehicle goes by the light's plan, at the time when it
    will come, which is taken to be at least `not_before` seconds from now.
    """
    vehicle = scene.vehicles[slot]
    line = scene.legs[vehicle.first_leg + index]
    light = scene.lights[line.light]
    if not driver.is_a_person:
        earliest = max(earliest_at(vehicle, index, scene, driver), not_before)
        if colour_at(light, scene.time + earliest) == RED:
            return False
        late_by = _expected_at(slot, index, scene, driver) - earliest
        return late_by + RED_MARGIN < time_to_red(light, scene.time + earliest)
    return colour_admits(vehicle, plain_int(line.sign), scene, driver)


@subroutine
def colour_admits(vehicle: Vehicle, sign: int, scene: Scene, driver: Driver) -> bool:
    """Return whether a person passes a sign's light. On a yellow it does if it is in time, and too fast to stop."""
    line = scene.signs[sign]
    light = scene.lights[line.light]
    colour = colour_at(light, scene.time)
    if colour == RED or (colour == GREEN and time_to_red(light, scene.time) >= WARNING):
        return colour == GREEN
    room = line.line - vehicle.position - STOP_SHORT
    if vehicle.speed**2 <= 2.0 * driver.comfortable_brake * room or vehicle.speed == 0.0:
        return False
    arrival = time_to_cover(line.position - vehicle.position, vehicle.speed, min(vehicle.acceleration, 0.0))
    return arrival + driver.step_length < time_to_red(light, scene.time)


@inlined
def has_to_look(sign: int, scene: Scene) -> bool:
    """Return whether a sign or its light tells a person to give way, and so to slow down until it can see."""
    line = scene.signs[sign]
    if line.light == NO_LIGHT:
        return line.gives_way
    return colour_at(scene.lights[line.light], scene.time) == GREEN and not scene.lights[line.light].is_major


@inlined
def has_yet_to_stop(slot: int, sign: int, scene: Scene) -> bool:
    """Return whether a sign or its light asks for a stop that a person has not made yet."""
    line = scene.signs[sign]
    is_a_stop = line.is_a_stop or (line.light != NO_LIGHT and scene.lights[line.light].is_a_stop)
    return is_a_stop and scene.memories[slot].stopped_at < line.position


@inlined
def _expected_at(slot: int, index: int, scene: Scene, driver: Driver) -> float:
    """Return when a vehicle should reach a stop line, if those ahead pass one by one and the next gate is closed."""
    expected, wait = _slowed_at(scene.vehicles[slot], index, scene, driver), 0.0
    ahead = holder_ahead(slot, index - 1, scene)
    while ahead != NOBODY:
        holder = scene.holders.occupants[ahead]
        other = scene.vehicles[holder.slot]
        wait += driver.headway + TIME_GAP
        if other.leg <= holder.leg:
            expected = max(expected, _slowed_at(other, holder.leg + 1, scene, driver) + wait)
        ahead = holder.ahead
    return expected


@subroutine
def _slowed_at(vehicle: Vehicle, index: int, scene: Scene, driver: Driver) -> float:
    """Return how soon a vehicle can be at a stop line, if it must be able to stop at the turn gate or queue beyond."""
    legs, spacing = scene.legs[vehicle.first_leg :], VEHICLE_LENGTH + driver.jam_gap
    line, room = legs[index], math.inf
    approach = scene.approaches[line.approach]
    if line.link_lane != NO_LANE:
        room = line.cells * line.length + line.link_length - scene.lanes[line.link_lane].queued * spacing
    if approach.turner != NOBODY:
        room = min(room, 2.0 * line.length - (approach.behind_turner + 1) * spacing)
    if legs[index + line.cells].gate == TURN_GATE:
        room = min(room, 2.0 * line.length)
    return max(_time_to_line(vehicle, line, room, driver), earliest_at(vehicle, index, scene, driver))


@subroutine
def in_time_if_held_up(slot: int, index: int, scene: Scene, driver: Driver) -> bool:
    """Return whether a vehicle passes a stop line before the red even if those ahead stop as soon as they can."""
    vehicle, room = scene.vehicles[slot], _sure_room(slot, index, scene, driver)
    if room <= STOP_SHORT:
        return False
    line, earliest = scene.legs[vehicle.first_leg + index], earliest_at(vehicle, index, scene, driver)
    light = scene.lights[line.light]
    late_by = _time_to_line(vehicle, line, room, driver) - earliest
    return late_by + HELD_UP_MARGIN < time_to_red(light, scene.time + earliest)


@inlined
def _sure_room(slot: int, index: int, scene: Scene, driver: Driver) -> float:
    """Return how far beyond a stop line a vehicle can queue behind the reach of those ahead, which never moves back.

    Counting the vehicles on the link would not do, because the tail of a queue still stands long after its head has
    left.
    """
    legs, nearest = scene.legs[scene.vehicles[slot].first_leg :], math.inf
    for leg in range(index, index + legs[index].cells + 1):
        ahead = holder_ahead(slot, leg, scene)
        if ahead != NOBODY and legs[leg].gate != TURN_GATE:
            nearest = min(nearest, legs[leg].start + reach_in_lane(scene.holders.occupants[ahead], scene))
    return nearest - VEHICLE_LENGTH - driver.jam_gap - legs[index].start


@inlined
def _time_to_line(vehicle: Vehicle, line: GatedLeg, room: float, driver: Driver) -> float:
    """Return the shortest time to a stop line for a vehicle that must be able to stop within the room beyond it."""
    top_speed = min(math.sqrt(2.0 * driver.brake * max(room - STOP_SHORT, 0.0)), driver.limits.merge_speed)
    return fastest_through(line.start - vehicle.position, vehicle.speed, top_speed, driver).time
