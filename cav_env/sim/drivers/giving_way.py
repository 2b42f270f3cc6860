"""How a driver decides whether it may pass a gate and enter a junction."""

import math

from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import fastest_through, time_to_cover
from cav_env.sim.drivers.gates import ALWAYS, IF_IT_FLOWS, GatedLeg
from cav_env.sim.drivers.heeding_lights import in_time_if_held_up, light_admits
from cav_env.sim.drivers.right_of_way import gives_way
from cav_env.sim.drivers.survey import LaneState, Scene, brake_of, earliest_at, holder_ahead, touch
from cav_env.sim.lanes import Occupant
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.lights import GREEN, YELLOW, colour_at
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.path_table import CONFLICT, NO_LANE, NO_LIGHT, STOP_LINE

# A driver goes on through an OPEN gate, and slows down for a CLOSED one. A gate is OPENING if a conflict behind it is
# still held but looks like being free in time. The driver then keeps its speed for as long as it could still stop.
OPEN, OPENING, CLOSED = range(3)

YIELD_MARGIN = 1.0  # A left turn must clear the cell this many seconds before the oncoming vehicle needs it.
MOST_BEHIND_TURNER = 2  # No more than this many fit between a turning vehicle and the stop line.
_LONGEST_RING = 100  # links


@subroutine
def gate_state(slot: int, index: int, scene: Scene, driver: Driver) -> int:
    """Return whether the gate at the leg `index` of a vehicle's path is OPEN, OPENING or CLOSED to it.

    A stop line is open only if all of these hold, which are tested in this order:

    1. There is room beyond the junction, so that the vehicle will not block it.
    2. The light, if there is one, lets the vehicle pass.
    3. No other vehicle holds a conflict on the way across, unless it is sure to be gone in time.
    4. For a person who must give way, the gap in the traffic that has the right of way is long enough.

    A turn gate lies inside a junction, and a left turn waits at it for the oncoming traffic.
    """
    gate = scene.legs[scene.vehicles[slot].first_leg + index]
    if gate.gate != STOP_LINE:
        return CLOSED if _must_yield(slot, index, scene, driver) else _conflicts_state(slot, index, scene, driver)
    if blocked(slot, index, scene) or (scene.turns_wait_inside and scene.approaches[gate.approach].yielding):
        return CLOSED
    memory, next_gate = scene.memories[slot], index == scene.spans[slot].gate
    if gate.light != NO_LIGHT:
        colour = colour_at(scene.lights[gate.light], scene.time)
        # A real driver who gave way for the whole green would be inside the junction by now, and leave on the yellow.
        if next_gate and colour == YELLOW and memory.waited_on_green:
            return _conflicts_state(slot, index, scene, driver)
        if next_gate and colour != GREEN:
            memory.waited_on_green = False
        if not light_admits(slot, index, 0.0, scene, driver):
            return CLOSED
        if not driver.is_a_person and not in_time_if_held_up(slot, index, scene, driver):
            return CLOSED
    state = _conflicts_state(slot, index, scene, driver)
    if state == OPEN and scene.under_lights and _behind_a_turn(slot, index, scene):
        state = OPENING
    if driver.is_a_person and gate.critical_gap > 0.0 and gives_way(slot, index, state == OPEN, scene, driver):
        return CLOSED
    return state


@inlined
def _behind_a_turn(slot: int, index: int, scene: Scene) -> bool:
    """Return whether a vehicle that waits inside the junction is in the way, so that this one could not clear it."""
    ahead = holder_ahead(slot, index, scene)
    while ahead != NOBODY:
        holder = scene.holders.occupants[ahead]
        legs = scene.legs[scene.vehicles[holder.slot].first_leg :]
        gate = legs[scene.spans[holder.slot].gate]
        if gate.kind == CONFLICT and gate.run_end == legs[holder.leg].run_end and holder.slot != slot:
            return True
        ahead = holder.ahead
    return False


@inlined
def take_gate(slot: int, index: int, scene: Scene) -> None:
    """Mark the lanes behind a gate as taken by a vehicle, for the drivers who decide later in this step."""
    legs = scene.legs[scene.vehicles[slot].first_leg :]
    gate = legs[index]
    for cell in range(index, index + gate.cells):
        touch(legs[cell].lane, scene)
        scene.lanes[legs[cell].lane].taken = True
    if gate.gate == STOP_LINE and gate.link_lane != NO_LANE:
        touch(gate.link_lane, scene)
        scene.lanes[gate.link_lane].onward = _onward(slot, index, scene)
        scene.lanes[gate.link_lane].parts |= scene.lanes[gate.link_lane].onward != gate.onward_lane
        scene.lanes[gate.link_lane].bound += 1
    if gate.gate == STOP_LINE and scene.turns_wait_inside:
        approach = scene.approaches[gate.approach]
        approach.behind_turner += approach.turner != NOBODY


@subroutine
def blocked(slot: int, index: int, scene: Scene) -> bool:
    """Return whether passing a stop line could lock the junction.

    It could if the link beyond is full, or if the queues behind two opposing left turns would bar each other.
    """
    line = scene.legs[scene.vehicles[slot].first_leg + index]
    if line.link_lane != NO_LANE:
        free = line.places - scene.lanes[line.link_lane].bound
        if (free <= 0 and not _may_spill(line, scene.lanes[line.link_lane])) or (
            free <= 1 and _closes_a_ring(slot, index, scene)
        ):
            return True
    if not scene.turns_wait_inside:
        return False
    own, oncoming = scene.approaches[line.approach], scene.approaches[line.approach ^ 2]
    return own.turner != NOBODY and (own.behind_turner >= MOST_BEHIND_TURNER or oncoming.behind_turner > 0)


@inlined
def _may_spill(gate: GatedLeg, link: LaneState) -> bool:
    """Return whether a vehicle may queue back into the junction from a full link.

    If it would stand in others' way, the link must flow and all on it must go on to the same link. Otherwise the link
    could still be full after its first vehicle has left, and close a ring of full links.
    """
    flows = not link.stalls and not link.parts and link.onward == gate.onward_lane
    return gate.spills == ALWAYS or (gate.spills == IF_IT_FLOWS and flows)


@inlined
def _onward(slot: int, index: int, scene: Scene) -> int:
    """Return the link that the first vehicle on the gate's link takes next, counting this vehicle as on it."""
    legs = scene.legs[scene.vehicles[slot].first_leg :]
    link = scene.lanes[legs[index].link_lane]
    return plain_int(link.onward) if link.bound else plain_int(legs[index].onward_lane)


@inlined
def _closes_a_ring(slot: int, index: int, scene: Scene) -> bool:
    """Return whether taking a link's last place would leave a ring of full links, each waiting for the next."""
    legs, link = scene.legs[scene.vehicles[slot].first_leg :], _onward(slot, index, scene)
    for _ in range(_LONGEST_RING):
        if link == legs[index].link_lane:
            return True
        if link == NO_LANE or link == legs[index].queue_lane or scene.lanes[link].bound < scene.lanes[link].places:
            return False
        link = plain_int(scene.lanes[link].onward)
    return False


@subroutine
def _must_yield(slot: int, index: int, scene: Scene, driver: Driver) -> bool:
    """Return whether the first oncoming vehicle is free to come, and would need the cell before this one has left."""
    vehicle = scene.vehicles[slot]
    oncoming = scene.approaches[scene.legs[vehicle.first_leg + index].approach ^ 2]
    if oncoming.head == NOBODY:
        return False
    other, line = scene.vehicles[oncoming.head], plain_int(scene.spans[oncoming.head].gate)
    if blocked(plain_int(oncoming.head), line, scene):
        return False
    if oncoming.turner != NOBODY and scene.vehicles[oncoming.turner].speed < driver.limits.min_speed:
        return False
    to_clear = scene.legs[vehicle.first_leg + index].end + VEHICLE_LENGTH - vehicle.position
    cleared = max(time_to_cover(to_clear, vehicle.speed, driver.push), earliest_at(vehicle, index + 1, scene, driver))
    if needed_in(other, line, scene, driver) > cleared + YIELD_MARGIN:
        return False
    return light_admits(plain_int(oncoming.head), line, 0.0, scene, driver) or light_admits(
        plain_int(oncoming.head), line, cleared, scene, driver
    )


@inlined
def needed_in(vehicle: Vehicle, index: int, scene: Scene, driver: Driver) -> float:
    """Return how soon a vehicle's reach can come to a gate."""
    return earliest_at(vehicle, index, scene, driver) - vehicle.speed / (2.0 * driver.counted_brake)


@subroutine
def _conflicts_state(slot: int, index: int, scene: Scene, driver: Driver) -> int:
    """Return a gate's state by the vehicles that hold the other lanes of the conflicts behind it."""
    vehicle, state = scene.vehicles[slot], OPEN
    for cell in range(index, index + scene.legs[vehicle.first_leg + index].cells):
        leg = scene.legs[vehicle.first_leg + cell]
        if leg.crossing_lane == NO_LANE:
            continue
        crossing = scene.lanes[leg.crossing_lane]
        if crossing.taken:
            state = OPENING
        ahead = scene.holders.rearmost[leg.crossing_lane]
        while ahead != NOBODY:
            holder = scene.holders.occupants[ahead]
            if holder.slot != slot and not _gone_with_headway(holder, vehicle, cell, scene, driver):
                other = scene.vehicles[holder.slot]
                gone = time_to_cover(to_clear(holder, scene), other.speed, other.acceleration)
                if gone + driver.step_length > needed_in(vehicle, index, scene, driver):
                    return CLOSED
                state = OPENING
            ahead = holder.ahead
    return state


@inlined
def to_clear(holder: Occupant, scene: Scene) -> float:
    """Return how far a vehicle has yet to go before it no longer holds a lane."""
    vehicle = scene.vehicles[holder.slot]
    return scene.legs[vehicle.first_leg + holder.leg].held_to + VEHICLE_LENGTH - vehicle.position


@inlined
def latest_over(distance: float, vehicle: Vehicle, scene: Scene) -> float:
    """Return the longest that a vehicle can take over a distance. It is infinite if the vehicle can stop short."""
    return time_to_cover(distance, vehicle.speed, -brake_of(vehicle, scene))


@inlined
def _gone_with_headway(holder: Occupant, vehicle: Vehicle, cell: int, scene: Scene, driver: Driver) -> bool:
    """Return whether the holder will be out of the conflict, and a headway ahead, however the two vehicles drive."""
    other, leg = scene.vehicles[holder.slot], scene.legs[vehicle.first_leg + cell]
    out = latest_over(to_clear(holder, scene), other, scene)
    if out == math.inf:
        return False
    enters = earliest_at(vehicle, cell, scene, driver)
    if out > enters:
        return False
    if driver.headway == 0.0:
        return True
    if holder.front < 0.0 and latest_over(-holder.front, other, scene) + driver.headway + leg.extra_headway > enters:
        return False
    # Where the two merge, they share the next boundary too.
    theirs = scene.legs[other.first_leg + holder.leg]
    their_way, top = theirs.run_end - other.position, driver.limits.merge_speed
    if theirs.onward != leg.onward or their_way <= 0.0:
        return True
    leaves = enters + fastest_through(leg.run_end - leg.start, top, top, driver).time
    return latest_over(their_way, other, scene) + driver.headway <= leaves
