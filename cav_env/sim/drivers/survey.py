"""The survey is what the drivers of one world see: who holds each lane, who is coming to it, and who waits where.

A vehicle's *reach* is the position at which it would stop under its hardest ordinary braking. The reach never moves
back. Once it has passed a gate, the vehicle holds the lanes behind that gate. So who may go follows from the positions
and speeds alone, and nobody has to book anything.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, Passage, Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import braking_distance, fastest_through
from cav_env.sim.drivers.gates import HOLD_SHORT, GatedLeg
from cav_env.sim.lanes import (
    LaneIndex,
    Occupant,
    add_occupant,
    chain,
    clear_lanes,
    new_lane_index,
    next_ahead,
    rear_leg,
)
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array, Float32, Int16, Int32, Record, writable_when_unpickled, zeros
from cav_env.world.lights import GREEN, Light, colour_at
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.path_table import NO_GATE, NO_LANE, NO_LIGHT, STOP_LINE, STRAIGHT, TURN_GATE, PathTable
from cav_env.world.rules import ORDINARY_BRAKING

PRIORITIES = 4
_INSIDE = 1e6  # These metres rank a vehicle whose front is in a lane ahead of all who only hold it by their reach.
_FLOWING = 2.0  # Below this speed in m/s, a vehicle stalls its link.


class LaneState(Record):
    """This is what drivers know of a lane beyond who holds it. Some fields are for conflicts, and some for links."""

    # By priority, the next vehicle that does not hold the conflict yet will come to it in so many seconds.
    soonest: Annotated[Array[float], np.dtype((np.float32, PRIORITIES))]
    head_distance: Float32  # The first vehicle on the link is this far from the gate at its end.
    onward: Int32  # That vehicle takes the link with this lane next.
    bound: Int32  # This many vehicles have been let through to the link, and not yet on from it.
    places: Int32  # The link's queue has room for this many vehicles.
    standing: Int16  # This is the highest priority among the vehicles that stand at the conflict's gate.
    stalls: bool  # Some vehicle on the link stands, or may have to.
    parts: bool  # The vehicles on the link do not all take the same link next.
    taken: bool  # A driver who decided earlier in this step has taken the lane.
    touched: bool


class Approach(Record):
    """An approach is one arm of a junction of the corridor under lights, where left turns wait inside the junction."""

    head_distance: float
    turner_distance: float
    head: Int32  # This is the slot of the first vehicle that the stop line has not let through.
    turner: Int32  # This is the slot of the first that it has let through, and that has yet to pass a turn gate.
    behind_turner: Int32  # This many others have been let through behind the turner.
    yielding: bool  # The turner has to wait for oncoming traffic.


class Span(Record):
    """A span is the stretch of its path that a vehicle holds, in legs counted from the path's first."""

    reach: float
    first: Int32
    last: Int32  # The vehicle holds the legs from `first` up to this one, which is not included.
    line: Int32  # This stop line let the vehicle into the junction that it is still in. Otherwise it is NOBODY.
    gate: Int32  # This is the vehicle's next gate, or the end of its path.


class Memory(Record):
    """This is what a driver remembers of its wait at a gate.

    `episode_count`, `trip` and `gate` say whose wait it is.
    """

    episode_count: int
    ready_since: float  # The driver has stood at the line with nobody coming since this time.
    trip: Int32
    gate: Int32
    waited_on_green: bool


@writable_when_unpickled
class Survey(NamedTuple):
    """The survey's arrays hold one world at a time."""

    turns_wait_inside: bool  # This is true only on the corridor under lights, and only there are `approaches` used.
    holders: LaneIndex  # A vehicle is in each lane that it holds, in order of reach until its front is in the lane.
    lanes: Array[LaneState]
    approaches: Array[Approach]
    spans: Array[Span]  # There is one for each slot.
    touched: Array[int]  # The first element counts the lanes that the last survey wrote to, and the rest name them.


class Scene(NamedTuple):
    """A scene is one world at one step, together with its survey."""

    time: float
    episode_count: int
    key: np.uint64  # Each person's own gaps follow from this hash of the episode's name.
    other_brake: float  # This is the hardest braking of the vehicles that are not the simulator's humans.
    under_lights: bool
    turns_wait_inside: bool
    vehicles: Array[Vehicle]
    order: Array[int]  # These are the slots shown, in order of entry.
    passages: Array[Passage]
    memories: Array[Memory]
    lights: Array[Light]
    legs: Array[GatedLeg]
    holders: LaneIndex
    lanes: Array[LaneState]
    approaches: Array[Approach]
    spans: Array[Span]
    touched: Array[int]


def new_survey(
    slots: int, path_table: PathTable, legs: Array[GatedLeg], farthest_reach: float, under_lights: bool
) -> Survey:
    lanes, gates = LaneState.zeros(path_table.lane_count), legs[legs["places"] > 0]
    lanes["soonest"], lanes["head_distance"], lanes["standing"] = np.inf, np.inf, NOBODY
    lanes["places"][gates["link_lane"]] = gates["places"]
    legs_held = path_table.most_legs_touched(farthest_reach + HOLD_SHORT) + int(legs["cells"].max())
    turns_wait_inside = under_lights and not path_table.has_conflict_points
    junctions = max(zone.junction for zone in path_table.road.zones.values()) + 1 if turns_wait_inside else 0
    return Survey(
        turns_wait_inside,
        new_lane_index(slots, path_table.lane_count, legs_held),
        lanes,
        Approach.zeros(4 * junctions),
        Span.zeros(slots),
        zeros(len(lanes) + 1, np.int32),
    )


@inlined
def brake_of(vehicle: Vehicle, scene: Scene) -> float:
    """Return the braking by which a vehicle's reach is worked out."""
    return ORDINARY_BRAKING if vehicle.human else scene.other_brake


@inlined
def reach_in_lane(holder: Occupant, scene: Scene) -> float:
    """Return how far past the start of a lane the reach of its holder is."""
    return scene.spans[holder.slot].reach - holder.start


@inlined
def touch(lane: int, scene: Scene) -> None:
    """Note that a lane is about to be written to. A town has thousands, and the next survey clears only these."""
    if not scene.lanes[lane].touched:
        scene.touched[0] += 1
        scene.lanes[lane].touched, scene.touched[scene.touched[0]] = True, lane


@subroutine
def take_survey(scene: Scene, step_length: float) -> None:
    """Work out each vehicle's span, the holders of each lane, and the queues on links and at approaches."""
    clear_lanes(scene.holders)
    for place in range(1, scene.touched[0] + 1):
        lane = scene.lanes[scene.touched[place]]
        lane.bound, lane.taken, lane.touched, lane.standing = 0, False, False, NOBODY
        lane.head_distance, lane.onward, lane.stalls, lane.parts = math.inf, NO_LANE, False, False
        for priority in range(PRIORITIES):
            lane.soonest[priority] = math.inf
    scene.touched[0] = 0
    for index in range(len(scene.approaches)):
        approach = scene.approaches[index]
        approach.head = approach.turner = NOBODY
        approach.head_distance = approach.turner_distance = math.inf
        approach.behind_turner, approach.yielding = 0, False
    for slot in scene.order:
        if scene.vehicles[slot].status == DRIVING:
            _measure_span(scene.vehicles[slot], scene.spans[slot], scene, step_length)
            _hold_lanes(slot, scene)
            _join_queue(slot, scene)
    if scene.turns_wait_inside:
        for slot in scene.order:
            if scene.vehicles[slot].status == DRIVING and scene.spans[slot].line != NOBODY:
                _count_behind_turner(slot, scene)


@inlined
def _measure_span(vehicle: Vehicle, span: Span, scene: Scene, step_length: float) -> None:
    legs = scene.legs[vehicle.first_leg :]
    span.reach = vehicle.position + braking_distance(vehicle.speed, brake_of(vehicle, scene), step_length)
    index = span.first = span.last = rear_leg(vehicle, legs)
    span.line = NOBODY
    span.last += legs[index].cells_left
    while legs[index].lane != NO_LANE:
        leg = legs[index]
        if leg.start - HOLD_SHORT <= span.reach:
            span.last = max(span.last, index + max(leg.cells, 1))
            if leg.gate == STOP_LINE and vehicle.position - VEHICLE_LENGTH < leg.end:
                span.line = index
        elif leg.gate != NO_GATE:
            break
        index += 1
    span.gate = index


@inlined
def _hold_lanes(slot: int, scene: Scene) -> None:
    vehicle, span = scene.vehicles[slot], scene.spans[slot]
    for index in range(span.first, span.last):
        leg = scene.legs[vehicle.first_leg + index]
        added = add_occupant(scene.holders, slot, index, leg, vehicle.position)
        if vehicle.position - VEHICLE_LENGTH < leg.held_to:
            front = vehicle.position - leg.start
            chain(scene.holders, added, front + _INSIDE if front >= 0.0 else span.reach - leg.start)


@inlined
def _join_queue(slot: int, scene: Scene) -> None:
    """Count a vehicle in the queue before its next gate."""
    span, legs = scene.spans[slot], scene.legs[scene.vehicles[slot].first_leg :]
    gate = legs[span.gate]
    if gate.gate == NO_GATE:
        return
    distance, link = gate.start - span.reach, gate.link_lane if gate.gate == TURN_GATE else gate.queue_lane
    touch(link, scene)
    queue = scene.lanes[link]
    queue.parts |= queue.bound > 0 and queue.onward != gate.link_lane
    queue.bound += 1
    red = gate.light != NO_LIGHT and colour_at(scene.lights[gate.light], scene.time) != GREEN
    queue.stalls |= red or (gate.critical_gap > 0.0 and gate.turn != STRAIGHT) or scene.vehicles[slot].speed < _FLOWING
    if gate.gate == STOP_LINE and distance < queue.head_distance:
        queue.head_distance, queue.onward = distance, gate.link_lane
    if scene.turns_wait_inside:
        approach = scene.approaches[gate.approach]
        if gate.gate == TURN_GATE and distance < approach.turner_distance:
            approach.turner, approach.turner_distance = slot, distance
        elif gate.gate == STOP_LINE and distance < approach.head_distance:
            approach.head, approach.head_distance = slot, distance


@inlined
def _count_behind_turner(slot: int, scene: Scene) -> None:
    span = scene.spans[slot]
    line = scene.legs[scene.vehicles[slot].first_leg :][span.line]
    approach = scene.approaches[line.approach]
    if approach.turner != slot and line.start + 2.0 * line.length - span.reach > approach.turner_distance:
        approach.behind_turner += 1


@inlined
def holder_ahead(slot: int, index: int, scene: Scene) -> int:
    """Return the nearest holder ahead of a vehicle in the leg `index` of its path, or NOBODY."""
    if index < scene.spans[slot].last:
        return next_ahead(scene.holders, slot, index)
    return plain_int(scene.holders.rearmost[scene.legs[scene.vehicles[slot].first_leg + index].lane])


@subroutine
def earliest_at(vehicle: Vehicle, index: int, scene: Scene, driver: Driver) -> float:
    """Return the shortest time in which a vehicle's front can come to the start of the leg `index` of its path."""
    time, position, speed = 0.0, vehicle.position, vehicle.speed
    for leg in range(vehicle.leg, index):
        end = scene.legs[vehicle.first_leg + leg].end
        duration, speed = fastest_through(max(end - position, 0.0), speed, driver.limits.merge_speed, driver)
        time, position = time + duration, end
    return time
