"""The survey is what the drivers of one world see: who holds each lane, who is coming to it, and who waits where.

A vehicle's *reach* is the position at which it would stop under its hardest ordinary braking. The reach never moves
back. Once it has passed a gate, the vehicle holds the lanes behind that gate. So who may go follows from the positions
and speeds alone, and nobody has to book anything.
"""

import math

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.drivers.driver import top_speed_after
from cav_env.sim.drivers.following import braking_distance, fastest_through
from cav_env.sim.drivers.gates import HOLD_SHORT, Gating
from cav_env.sim.drivers.queues import book_berth, find_spilled, join_queue
from cav_env.sim.drivers.scene import Approach, Hidden, LaneState, Scene, Search, Span, Survey, clear, driver_of
from cav_env.sim.lanes import (
    Occupant,
    add_occupant,
    chain,
    clear_lanes,
    new_lane_index,
    next_ahead,
    rear_leg,
)
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import zeros
from cav_env.world.legs import NO_GATE, NO_LANE, STOP_LINE, TURN_GATE, cleared_at
from cav_env.world.path_table import PathTable

_INSIDE = 1e6  # These metres rank a vehicle whose front is in a lane ahead of all who only hold it by their reach.


def new_survey(slots: int, path_table: PathTable, gating: Gating, farthest_reach: float, under_lights: bool) -> Survey:
    lanes, legs = LaneState.zeros(gating.lane_count), gating.legs
    lanes["soonest"] = lanes["head_distance"] = lanes["claimed_at"] = np.inf
    lanes["standing"] = lanes["last"] = lanes["blocker"] = NOBODY
    gates = legs[legs["link_space"] > 0]
    lanes["room"][gates["link_lane"]] = gates["link_room"]
    np.maximum.at(lanes["largest"], gates["link_lane"], gates["link_space"])
    setback = float((legs["start"] - legs["line"]).max())
    legs_held = path_table.most_legs_touched(farthest_reach + HOLD_SHORT + setback) + int(legs["cells"].max())
    turns_wait_inside = under_lights and not path_table.has_conflict_points
    junctions = max(zone.junction for zone in path_table.road.zones.values()) + 1 if turns_wait_inside else 0
    counts, stack, visited, blocked = (zeros(size, np.int64) for size in (3, slots, slots, len(lanes)))
    return Survey(
        turns_wait_inside,
        bool(legs["leads_to_a_short_link"].any()),
        new_lane_index(slots, path_table.lane_count, legs_held),
        lanes,
        Approach.zeros(4 * junctions),
        Span.zeros(slots),
        zeros(len(lanes) + 1, np.int32),
        Search(counts, stack, visited, blocked, Hidden.zeros(slots * legs_held)),
    )


@inlined
def brake_of(vehicle: Vehicle, scene: Scene) -> float:
    """Return the braking by which a vehicle's reach is worked out."""
    driver = driver_of(vehicle, scene)
    return driver.human_brake if vehicle.human else driver.automated_brake


@inlined
def reach_in_lane(holder: Occupant, scene: Scene) -> float:
    """Return how far past the start of a lane the reach of its holder is."""
    return scene.spans[holder.slot].reach - holder.start


@inlined
def followed_at(holder: Occupant, front: float, scene: Scene) -> float:
    """Return the place in a lane to which a follower keeps its gap, while the holder's front is at `front` in it."""
    leg = scene.legs[scene.vehicles[holder.slot].first_leg + holder.leg]
    return max(front, leg.followed_from - leg.start if leg.followed_from > leg.start else front) - leg.overhang


@subroutine
def take_survey(scene: Scene) -> None:
    """Work out each vehicle's span, the holders of each lane, and the queues on links and at approaches."""
    clear_lanes(scene.holders)
    for place in range(1, scene.touched[0] + 1):
        clear(scene.lanes[scene.touched[place]])
    scene.touched[0] = scene.search.counts[2] = 0
    for index in range(len(scene.approaches)):
        approach = scene.approaches[index]
        approach.head = approach.turner = NOBODY
        approach.head_distance = approach.turner_distance = math.inf
        approach.behind_turner, approach.yielding = 0, False
    for slot in scene.order:
        if scene.vehicles[slot].status == DRIVING:
            _measure_span(scene.vehicles[slot], scene.spans[slot], scene)
            _hold_lanes(slot, scene)
            _join_queue(plain_int(slot), scene)
    if scene.has_short_links:
        find_spilled(scene)
    if scene.turns_wait_inside:
        for slot in scene.order:
            if scene.vehicles[slot].status == DRIVING and scene.spans[slot].line != NOBODY:
                _count_behind_turner(slot, scene)


@inlined
def _measure_span(vehicle: Vehicle, span: Span, scene: Scene) -> None:
    legs = scene.legs[vehicle.first_leg :]
    span.reach = vehicle.position + braking_distance(vehicle.speed, brake_of(vehicle, scene), scene.step_length)
    index = span.first = span.last = rear_leg(vehicle, legs)
    span.line = span.hides = NOBODY
    span.last += legs[index].cells_left
    while legs[index].lane != NO_LANE:
        leg = legs[index]
        if leg.line - HOLD_SHORT <= span.reach:
            span.last = max(span.last, index + max(leg.cells, 1))
            if leg.gate == STOP_LINE and vehicle.position - leg.vehicle_length < leg.end:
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
        if vehicle.position < cleared_at(leg):
            front = vehicle.position - leg.start
            chain(scene.holders, added, front + _INSIDE if front >= 0.0 else span.reach - leg.start)


@inlined
def _join_queue(slot: int, scene: Scene) -> None:
    """Count a vehicle in the queue before its next gate."""
    span, legs = scene.spans[slot], scene.legs[scene.vehicles[slot].first_leg :]
    gate = legs[span.gate]
    join_queue(slot, plain_int(span.gate), scene)
    if gate.follows_a_short_link:
        book_berth(gate, plain_int(1), scene)
    if scene.turns_wait_inside and gate.gate != NO_GATE:
        distance = gate.start - span.reach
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
def earliest_at(vehicle: Vehicle, index: int, scene: Scene) -> float:
    """Return the shortest time in which a vehicle's front can come to the start of the leg `index` of its path."""
    time, position, speed, driver = 0.0, vehicle.position, vehicle.speed, driver_of(vehicle, scene)
    for leg in scene.legs[vehicle.first_leg + vehicle.leg : vehicle.first_leg + index]:
        duration, speed = fastest_through(max(leg.end - position, 0.0), speed, top_speed_after(leg, driver), driver)
        time, position = time + duration, leg.end
    return time
