"""Who may pass a gate: the light, room beyond the junction, the right of way, and the conflicts that others hold."""

import math

from cav_env.sim.arrays import NOBODY
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import fastest_through, time_to_cover
from cav_env.sim.drivers.gates import ALWAYS, IF_IT_FLOWS
from cav_env.sim.drivers.heeding_lights import in_time_if_held_up, light_admits
from cav_env.sim.lights.light import GREEN, YELLOW, colour_at
from cav_env.sim.drivers.right_of_way import gives_way
from cav_env.sim.drivers.survey import Scene, brake_of, earliest_at, holder_ahead, touch
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.path_table import CONFLICT, NO_LANE, NO_LIGHT, STOP_LINE

# OPENING: a conflict is held, but looks like being free in time.
OPEN, OPENING, CLOSED = range(3)

YIELD_MARGIN = 1.0  # s between a left turn's clearing the cell and the oncoming vehicle's needing it
MOST_BEHIND_TURNER = 2  # so that all of them stand beyond the stop line
_LONGEST_RING = 100  # links


@subroutine
def gate_state(slot: int, index: int, scene: Scene, driver: Driver) -> int:
    gate = scene.legs[scene.vehicles[slot].first_leg + index]
    if gate.gate != STOP_LINE:
        return CLOSED if _must_yield(slot, index, scene, driver) else _conflicts_state(slot, index, scene, driver)
    if blocked(slot, index, scene) or (len(scene.approaches) and scene.approaches[gate.approach].yielding):
        return CLOSED
    memory, next_gate = scene.memories[slot], index == scene.spans[slot].gate
    if gate.light != NO_LIGHT:
        colour = colour_at(scene.lights[gate.light], scene.time)
        # One who gave way for the whole green would have waited inside the junction, and so leaves on the yellow.
        if next_gate and colour == YELLOW and memory.waited_on_green:
            return _conflicts_state(slot, index, scene, driver)
        if next_gate and colour != GREEN:
            memory.waited_on_green = False
        if not light_admits(slot, index, 0.0, scene, driver):
            return CLOSED
        if not driver.is_a_person and not in_time_if_held_up(slot, index, scene, driver):
            return CLOSED
    state = _conflicts_state(slot, index, scene, driver)
    if state == OPEN and len(scene.lights) > 0 and _behind_a_turn(slot, index, scene):
        state = OPENING
    if driver.is_a_person and gate.critical_gap > 0.0 and gives_way(slot, index, state == OPEN, scene, driver):
        return CLOSED
    return state


@inlined
def _behind_a_turn(slot: int, index: int, scene: Scene) -> bool:
    """Whether one that waits inside the junction is in the way, so that this one could not clear it."""
    ahead = holder_ahead(slot, index, scene)
    while ahead != NOBODY:
        holder = scene.holders[ahead]
        legs = scene.legs[scene.vehicles[holder.slot].first_leg :]
        gate = legs[scene.spans[holder.slot].gate]
        if gate.kind == CONFLICT and gate.run_end == legs[holder.index].run_end and holder.slot != slot:
            return True
        ahead = holder.ahead
    return False


@inlined
def take_gate(slot: int, index: int, scene: Scene) -> None:
    """Tell those who decide later in this step."""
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
    if gate.gate == STOP_LINE and len(scene.approaches):
        approach = scene.approaches[gate.approach]
        approach.behind_turner += approach.turner != NOBODY


@subroutine
def blocked(slot: int, index: int, scene: Scene) -> bool:
    """Whether to go on could lock a junction: the link is full, or queues behind left turns would bar each other."""
    line = scene.legs[scene.vehicles[slot].first_leg + index]
    if line.link_lane != NO_LANE:
        free = line.places - scene.lanes[line.link_lane].bound
        if (free <= 0 and not _may_spill(line, scene.lanes[line.link_lane])) or (
            free <= 1 and _closes_a_ring(slot, index, scene)
        ):
            return True
    if len(scene.approaches) == 0:
        return False
    own, oncoming = scene.approaches[line.approach], scene.approaches[line.approach ^ 2]
    return own.turner != NOBODY and (own.behind_turner >= MOST_BEHIND_TURNER or oncoming.behind_turner > 0)


@inlined
def _may_spill(gate: Record, link: Record) -> bool:
    """Across others' way, all must be bound alike: a link that is full after its first has left may close a ring."""
    flows = not link.stalls and not link.parts and link.onward == gate.onward_lane
    return gate.spills == ALWAYS or (gate.spills == IF_IT_FLOWS and flows)


@inlined
def _onward(slot: int, index: int, scene: Scene) -> int:
    """The link that the first on a gate's link takes next, once this vehicle is on that too."""
    legs = scene.legs[scene.vehicles[slot].first_leg :]
    link = scene.lanes[legs[index].link_lane]
    return plain_int(link.onward) if link.bound else plain_int(legs[index].onward_lane)


@inlined
def _closes_a_ring(slot: int, index: int, scene: Scene) -> bool:
    """Whether taking a link's last place would leave a ring of full links, each waiting for the next."""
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
    """Whether the first oncoming vehicle is free to come, and would need the cell before this one is out of it."""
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
def needed_in(vehicle: Record, index: int, scene: Scene, driver: Driver) -> float:
    """How soon a vehicle's reach can come to a gate."""
    return earliest_at(vehicle, index, scene, driver) - vehicle.speed / (2.0 * driver.counted_brake)


@subroutine
def _conflicts_state(slot: int, index: int, scene: Scene, driver: Driver) -> int:
    vehicle, state = scene.vehicles[slot], OPEN
    for cell in range(index, index + scene.legs[vehicle.first_leg + index].cells):
        leg = scene.legs[vehicle.first_leg + cell]
        if leg.crossing_lane == NO_LANE:
            continue
        crossing = scene.lanes[leg.crossing_lane]
        if crossing.taken:
            state = OPENING
        ahead = crossing.rearmost
        while ahead != NOBODY:
            holder = scene.holders[ahead]
            if holder.slot != slot and not _gone_with_headway(holder, vehicle, cell, scene, driver):
                other = scene.vehicles[holder.slot]
                gone = time_to_cover(to_clear(holder, scene), other.speed, other.acceleration)
                if gone + driver.step_length > needed_in(vehicle, index, scene, driver):
                    return CLOSED
                state = OPENING
            ahead = holder.ahead
    return state


@inlined
def to_clear(holder: Record, scene: Scene) -> float:
    """How far a vehicle has yet to go before it no longer holds a lane."""
    vehicle = scene.vehicles[holder.slot]
    return scene.legs[vehicle.first_leg + holder.index].held_to + VEHICLE_LENGTH - vehicle.position


@inlined
def latest_over(distance: float, vehicle: Record, scene: Scene) -> float:
    return time_to_cover(distance, vehicle.speed, -brake_of(vehicle, scene))


@inlined
def _gone_with_headway(holder: Record, vehicle: Record, cell: int, scene: Scene, driver: Driver) -> bool:
    """Whether the other is out of the conflict, and a headway ahead, however the two of them drive."""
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
    theirs = scene.legs[other.first_leg + holder.index]
    their_way, top = theirs.run_end - other.position, driver.limits.merge_speed
    if theirs.onward != leg.onward or their_way <= 0.0:
        return True
    leaves = enters + fastest_through(leg.run_end - leg.start, top, top, driver)[0]
    return latest_over(their_way, other, scene) + driver.headway <= leaves
