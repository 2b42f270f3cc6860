"""Who may pass a gate: the light, room beyond the junction, oncoming traffic, and the cells that others hold."""

import math

from cav_env.sim.arrays import NOBODY
from cav_env.sim.drivers.following import TIME_GAP, Driver, fastest_through, time_to_cover
from cav_env.sim.drivers.lights import RED, YELLOW, colour_at, time_to_red
from cav_env.sim.drivers.survey import STOP_SHORT, Scene, earliest_at, holder_ahead
from cav_env.utils.jit import Record, inlined, subroutine
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.network import NO_LANE, STOP_LINE, TURN_GATE

# OPENING: the cells are held, but look like being free in time.
OPEN, OPENING, CLOSED = range(3)

YIELD_MARGIN = 1.0  # s between a left turn's clearing the cell and the oncoming vehicle's needing it
RED_MARGIN = 2.0  # s before the red by which an automated vehicle must expect to pass, since it cannot think again
HELD_UP_MARGIN = 1.0  # s before the red by which it must pass even if those ahead brake their hardest
MOST_BEHIND_TURNER = 2  # so that all of them stand beyond the stop line


@subroutine
def gate_state(slot: int, index: int, scene: Scene, driver: Driver) -> int:
    gate = scene.legs[scene.vehicles[slot].first_leg + index]
    if gate.gate == STOP_LINE:
        if _blocked(gate, scene, driver) or scene.approaches[gate.approach].yielding:
            return CLOSED
        if not _light_admits(slot, index, 0.0, scene, driver):
            return CLOSED
        if driver.rules.coordinated and not _in_time_if_held_up(slot, index, scene, driver):
            return CLOSED
    elif _must_yield(slot, index, scene, driver):
        return CLOSED
    return _cells_state(slot, index, scene, driver)


@inlined
def take_gate(slot: int, index: int, scene: Scene) -> None:
    """Tell those who decide later in this step."""
    legs = scene.legs[scene.vehicles[slot].first_leg :]
    gate = legs[index]
    for cell in range(index, index + gate.cells):
        scene.lanes[legs[cell].lane].taken = True
    if gate.gate == STOP_LINE:
        scene.lanes[gate.link].bound += 1
        approach = scene.approaches[gate.approach]
        approach.behind_turner += approach.turner != NOBODY


@inlined
def _blocked(line: Record, scene: Scene, driver: Driver) -> bool:
    """Whether to go on could lock the junction: the link is full, or queues behind left turns would bar each other."""
    if line.link != NO_LANE:
        queue = STOP_SHORT + scene.lanes[line.link].bound * (VEHICLE_LENGTH + driver.jam_gap)
        if queue + VEHICLE_LENGTH > line.link_length:
            return True
    own, oncoming = scene.approaches[line.approach], scene.approaches[line.approach ^ 2]
    return own.turner != NOBODY and (own.behind_turner >= MOST_BEHIND_TURNER or oncoming.behind_turner > 0)


@subroutine
def _light_admits(slot: int, index: int, not_before: float, scene: Scene, driver: Driver) -> bool:
    """A human goes by the colour. An automated vehicle cannot stop at short notice, so it goes by the plan."""
    vehicle = scene.vehicles[slot]
    line = scene.legs[vehicle.first_leg + index]
    light = scene.lights[line.approach // 4, line.approach % 2]
    if driver.rules.coordinated:
        earliest = max(earliest_at(vehicle, index, scene, driver), not_before)
        if colour_at(light, scene.time + earliest) == RED:
            return False
        late_by = _expected_at(slot, index, scene, driver) - earliest
        return late_by + RED_MARGIN < time_to_red(light, scene.time + earliest)
    colour = colour_at(light, scene.time)
    if colour != YELLOW:
        return colour != RED
    distance = line.start - vehicle.position
    if vehicle.speed**2 <= 2.0 * driver.rules.comfortable_brake * (distance - STOP_SHORT) or vehicle.speed == 0.0:
        return False
    arrival = time_to_cover(distance, vehicle.speed, min(vehicle.acceleration, 0.0))
    return arrival + driver.step_length < time_to_red(light, scene.time)


@inlined
def _expected_at(slot: int, index: int, scene: Scene, driver: Driver) -> float:
    """When a vehicle should come to a stop line, if those before it pass one by one and the next gate is closed."""
    expected, wait = _slowed_at(scene.vehicles[slot], index, scene, driver), 0.0
    ahead = holder_ahead(slot, index - 1, scene)
    while ahead != NOBODY:
        holder = scene.holders[ahead]
        other = scene.vehicles[holder.slot]
        wait += driver.headway + TIME_GAP
        if other.leg <= holder.index:
            expected = max(expected, _slowed_at(other, holder.index + 1, scene, driver) + wait)
        ahead = holder.ahead
    return expected


@subroutine
def _slowed_at(vehicle: Record, index: int, scene: Scene, driver: Driver) -> float:
    """The earliest at a stop line for one who must be able to wait at the turn gate, or in the queue on the link."""
    legs, spacing = scene.legs[vehicle.first_leg :], VEHICLE_LENGTH + driver.jam_gap
    line, room = legs[index], math.inf
    approach = scene.approaches[line.approach]
    if line.link != NO_LANE:
        room = line.cells * line.length + line.link_length - scene.lanes[line.link].bound * spacing
    if approach.turner != NOBODY:
        room = min(room, 2.0 * line.length - (approach.behind_turner + 1) * spacing)
    if legs[index + line.cells].gate == TURN_GATE:
        room = min(room, 2.0 * line.length)
    return max(_time_to_line(vehicle, line, room, driver), earliest_at(vehicle, index, scene, driver))


@subroutine
def _in_time_if_held_up(slot: int, index: int, scene: Scene, driver: Driver) -> bool:
    """Whether a vehicle passes a stop line before the red even if those ahead stop as soon as they can."""
    vehicle, room = scene.vehicles[slot], _sure_room(slot, index, scene, driver)
    if room <= STOP_SHORT:
        return False
    line, earliest = scene.legs[vehicle.first_leg + index], earliest_at(vehicle, index, scene, driver)
    light = scene.lights[line.approach // 4, line.approach % 2]
    late_by = _time_to_line(vehicle, line, room, driver) - earliest
    return late_by + HELD_UP_MARGIN < time_to_red(light, scene.time + earliest)


@inlined
def _sure_room(slot: int, index: int, scene: Scene, driver: Driver) -> float:
    """How far beyond a stop line a vehicle can queue behind the reach of those ahead, which never moves back.

    A count of the link would not tell: the tail of a queue still stands long after its head has left.
    """
    legs, nearest = scene.legs[scene.vehicles[slot].first_leg :], math.inf
    for leg in range(index, index + legs[index].cells + 1):
        ahead = holder_ahead(slot, leg, scene)
        if ahead != NOBODY and legs[leg].gate != TURN_GATE:
            nearest = min(nearest, legs[leg].start + scene.holders[ahead].reach)
    return nearest - VEHICLE_LENGTH - driver.jam_gap - legs[index].start


@inlined
def _time_to_line(vehicle: Record, line: Record, room: float, driver: Driver) -> float:
    """The shortest time to a stop line for one who must be able to stop within the room beyond it."""
    top_speed = min(math.sqrt(2.0 * driver.rules.brake * max(room - STOP_SHORT, 0.0)), driver.limits.merge_speed)
    time, _ = fastest_through(line.start - vehicle.position, vehicle.speed, top_speed, driver)
    return time


@subroutine
def _must_yield(slot: int, index: int, scene: Scene, driver: Driver) -> bool:
    """Whether the first oncoming vehicle is free to come, and would need the cell before this one is out of it."""
    vehicle = scene.vehicles[slot]
    oncoming = scene.approaches[scene.legs[vehicle.first_leg + index].approach ^ 2]
    if oncoming.head == NOBODY:
        return False
    other, line = scene.vehicles[oncoming.head], scene.spans[oncoming.head].gate
    if _blocked(scene.legs[other.first_leg :][line], scene, driver):
        return False
    if oncoming.turner != NOBODY and scene.vehicles[oncoming.turner].speed < driver.limits.min_speed:
        return False
    to_clear = scene.legs[vehicle.first_leg + index].end + VEHICLE_LENGTH - vehicle.position
    cleared = max(
        time_to_cover(to_clear, vehicle.speed, driver.rules.push), earliest_at(vehicle, index + 1, scene, driver)
    )
    if _needed_in(other, line, scene, driver) > cleared + YIELD_MARGIN:
        return False
    return _light_admits(oncoming.head, line, 0.0, scene, driver) or _light_admits(
        oncoming.head, line, cleared, scene, driver
    )


@inlined
def _needed_in(vehicle: Record, index: int, scene: Scene, driver: Driver) -> float:
    """How soon a vehicle's reach can come to a gate."""
    return earliest_at(vehicle, index, scene, driver) - vehicle.speed / (2.0 * driver.rules.brake)


@subroutine
def _cells_state(slot: int, index: int, scene: Scene, driver: Driver) -> int:
    vehicle, state = scene.vehicles[slot], OPEN
    for cell in range(index, index + scene.legs[vehicle.first_leg + index].cells):
        leg = scene.legs[vehicle.first_leg + cell]
        crossing = scene.lanes[leg.crossing_lane]
        if crossing.taken:
            state = OPENING
        ahead = crossing.rearmost
        while ahead != NOBODY:
            holder = scene.holders[ahead]
            other = scene.vehicles[holder.slot]
            if not _surely_gone(holder, other, vehicle, cell, scene, driver):
                gone = time_to_cover(leg.length + VEHICLE_LENGTH - holder.front, other.speed, other.acceleration)
                if gone + driver.step_length > _needed_in(vehicle, index, scene, driver):
                    return CLOSED
                state = OPENING
            ahead = holder.ahead
    return state


@inlined
def _surely_gone(holder: Record, other: Record, vehicle: Record, cell: int, scene: Scene, driver: Driver) -> bool:
    """Whether the other is out of the cell, and a headway ahead at both its ends, however the two of them drive."""
    brake, length = -driver.rules.brake, scene.legs[vehicle.first_leg + cell].length
    enters = earliest_at(vehicle, cell, scene, driver)
    out = time_to_cover(length + VEHICLE_LENGTH - holder.front, other.speed, brake)
    if out == math.inf or out > enters:
        return False
    leaves = earliest_at(vehicle, cell + 1, scene, driver)
    return (
        time_to_cover(-holder.front, other.speed, brake) + driver.headway <= enters
        and time_to_cover(length - holder.front, other.speed, brake) + driver.headway <= leaves
    )
