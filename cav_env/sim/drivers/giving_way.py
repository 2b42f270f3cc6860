"""How a driver decides whether it may pass a gate and enter a junction."""

import math

from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.drivers.driver import Driver, top_speed_after
from cav_env.sim.drivers.following import fastest_through, time_to_cover
from cav_env.sim.drivers.gates import NO_SIGN, GatedLeg
from cav_env.sim.drivers.heeding_lights import light_admits
from cav_env.sim.drivers.queues import FLOWING, pass_on
from cav_env.sim.drivers.right_of_way import gives_way
from cav_env.sim.drivers.room import blocked
from cav_env.sim.drivers.scene import Scene, touch
from cav_env.sim.drivers.survey import brake_of, earliest_at, holder_ahead
from cav_env.sim.lanes import Occupant
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.legs import CONFLICT, NO_LANE, STOP_LINE
from cav_env.world.lights import GREEN, YELLOW, colour_at, time_to_red

# A driver goes on through an OPEN gate, and slows down for a CLOSED one. A gate is OPENING if a conflict beyond it is
# still held but looks like being free in time. The driver then keeps its speed for as long as it could still stop.
OPEN, OPENING, CLOSED = range(3)

YIELD_MARGIN = 1.0  # A left turn must clear the cell this many seconds before the oncoming vehicle needs it.


@subroutine
def gate_state(slot: int, index: int, scene: Scene, driver: Driver) -> int:
    """Return whether the gate at the leg `index` of a vehicle's path is OPEN, OPENING or CLOSED to it.

    A stop line is open if all of these hold, which are tested in this order:

    1. There is room beyond the junction, so that the vehicle will not block it.
    2. The light, if there is one, lets the vehicle pass.
    3. No other vehicle holds a conflict on the way across, unless it is sure to be gone in time.
    4. For a person who must give way, the gap in the traffic that has the right of way is long enough.

    A driver who gave way for a whole green may leave on the yellow, and then only 1 and 3 count. To know of that, this
    function keeps notes in the driver's `Memory`. right_of_way.py has the rule of 4.

    A turn gate lies inside a junction, and a left turn waits at it for the oncoming traffic.
    """
    gate = scene.legs[scene.vehicles[slot].first_leg + index]
    if gate.gate != STOP_LINE:
        return (
            CLOSED if _left_turn_must_wait(slot, index, scene, driver) else _conflicts_state(slot, index, scene, driver)
        )
    has_room = not blocked(slot, index, scene)  # This is test 1.
    if not (has_room or _is_making_room(gate, scene)):
        return CLOSED
    if scene.turns_wait_inside and scene.approaches[gate.approach].yielding:
        return CLOSED
    memory, next_gate = scene.memories[slot], index == scene.spans[slot].gate
    if gate.sign != NO_SIGN:  # This is test 2.
        colour = colour_at(scene.lights[gate.light], scene.time)
        # A real driver who gave way for the whole green would be inside the junction by now, and leave on the yellow.
        if next_gate and colour == YELLOW and memory.waited_on_green and has_room:
            vehicle = scene.vehicles[slot]
            arrival = time_to_cover(
                scene.signs[gate.sign].position - vehicle.position, vehicle.speed, 0.5 * driver.push
            )
            if arrival + driver.step_length < time_to_red(scene.lights[gate.light], scene.time):
                return _conflicts_state(slot, index, scene, driver)
        if next_gate and colour != GREEN:
            memory.waited_on_green = False
        if not light_admits(slot, index, 0.0, scene, driver):
            return CLOSED
    state = _conflicts_state(slot, index, scene, driver)  # This is test 3.
    if state == OPEN and (not has_room or (scene.under_lights and _behind_a_turn(slot, index, scene))):
        state = OPENING
    may_have_to = driver.is_a_person and (gate.critical_gap > 0.0 or gate.takes_turns)  # This is test 4.
    if may_have_to and gives_way(slot, index, state == OPEN, scene, driver):
        return CLOSED
    return state


@inlined
def _is_making_room(gate: GatedLeg, scene: Scene) -> bool:
    """Return whether the traffic on the short links beyond a gate moves, so that there should soon be room."""
    return gate.leads_to_a_short_link and not (
        scene.lanes[gate.link_lane].stalls or scene.lanes[gate.berth_lane].stalls
    )


@inlined
def _behind_a_turn(slot: int, index: int, scene: Scene) -> bool:
    """Return whether a vehicle that waits inside the junction is in the way, so that this one could not clear it."""
    ahead = holder_ahead(slot, index, scene)
    while ahead != NOBODY:
        holder = scene.holders.occupants[ahead]
        legs = scene.legs[scene.vehicles[holder.slot].first_leg :]
        gate = legs[scene.spans[holder.slot].gate]
        if (
            gate.kind == CONFLICT
            and gate.queue_end < gate.start
            and gate.run_end == legs[holder.leg].run_end
            and holder.slot != slot
        ):
            return True
        ahead = holder.ahead
    return False


@inlined
def take_gate(slot: int, index: int, scene: Scene) -> None:
    """Mark the lanes beyond a gate as taken by a vehicle, for the drivers who decide later in this step."""
    legs = scene.legs[scene.vehicles[slot].first_leg :]
    gate = legs[index]
    for cell in range(index, index + gate.cells):
        touch(legs[cell].lane, scene)
        scene.lanes[legs[cell].lane].taken = True
    if gate.gate == STOP_LINE:
        pass_on(slot, index, scene)
    if gate.gate == STOP_LINE and scene.turns_wait_inside:
        approach = scene.approaches[gate.approach]
        approach.behind_turner += approach.turner != NOBODY


@subroutine
def _left_turn_must_wait(slot: int, index: int, scene: Scene, driver: Driver) -> bool:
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
    to_clear = (
        scene.legs[vehicle.first_leg + index].end + scene.legs[vehicle.first_leg].vehicle_length - vehicle.position
    )
    cleared = max(time_to_cover(to_clear, vehicle.speed, driver.push), earliest_at(vehicle, index + 1, scene))
    if needed_in(other, line, scene, driver) > cleared + YIELD_MARGIN:
        return False
    return light_admits(plain_int(oncoming.head), line, 0.0, scene, driver) or light_admits(
        plain_int(oncoming.head), line, cleared, scene, driver
    )


@inlined
def needed_in(vehicle: Vehicle, index: int, scene: Scene, driver: Driver) -> float:
    """Return how soon a vehicle's reach can come to a gate."""
    return earliest_at(vehicle, index, scene) - vehicle.speed / (2.0 * driver.counted_brake)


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
                is_followed = driver.is_a_person and leg.rival_link != NO_LANE and other.speed > FLOWING
                if gone + driver.step_length > needed_in(vehicle, index, scene, driver) and not is_followed:
                    return CLOSED
                state = OPENING
            ahead = holder.ahead
    return state


@inlined
def to_clear(holder: Occupant, scene: Scene) -> float:
    """Return how far a vehicle has yet to go before it no longer holds a lane."""
    return holder.cleared_at - scene.vehicles[holder.slot].position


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
    enters = earliest_at(vehicle, cell, scene)
    if out > enters:
        return False
    if driver.headway == 0.0:
        return True
    theirs = scene.legs[other.first_leg + holder.leg]
    if holder.front < 0.0 and latest_over(-holder.front, other, scene) + driver.headway + theirs.extra_headway > enters:
        return False
    # Where the two merge, they share the next boundary too.
    their_way, top = theirs.run_end - other.position, top_speed_after(leg, driver)
    if theirs.onward != leg.onward or their_way <= 0.0:
        return True
    leaves = enters + fastest_through(leg.run_end - leg.start, top, top, driver).time
    return latest_over(their_way, other, scene) + driver.headway <= leaves
