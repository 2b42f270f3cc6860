"""What the drivers of one world see: who holds which lane, and who waits at each approach.

A vehicle's *reach* is where it would stop under its hardest braking, which never moves back. One whose reach has
passed a gate holds the cells behind that gate. So who may go follows from positions and speeds, with no memory.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.following import Driver, braking_distance, fastest_through
from cav_env.utils.jit import Record, inlined, subroutine
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.network import NO_GATE, NO_LANE, STOP_LINE, TURN_GATE, Network

STOP_SHORT = 1.0  # m before a gate at which a vehicle waits
HOLD_SHORT = 0.5  # m before a gate from which a reach counts as past it

# A vehicle's part in a lane, measured from the lane's start. Each lane's holders form a chain, by growing reach.
HOLDER = np.dtype([("front", "f8"), ("reach", "f8"), ("slot", "i4"), ("index", "i4"), ("ahead", "i4")], align=True)
LANE = np.dtype(
    [
        ("rearmost", "i4"),
        ("bound", "i4"),  # of a link: vehicles let through to it, and not yet on from it
        ("taken", "?"),  # in the step being decided
    ],
    align=True,
)
APPROACH = np.dtype(
    [
        ("head_distance", "f8"),
        ("turner_distance", "f8"),
        ("head", "i4"),  # the first vehicle that the stop line has not let through
        ("turner", "i4"),  # the first that it has, and that has yet to pass a turn gate
        ("behind_turner", "i4"),  # others let through behind that one
        ("yielding", "?"),  # the turner has to wait
    ],
    align=True,
)
SPAN = np.dtype(
    [
        ("reach", "f8"),
        ("first", "i4"),  # the legs that it holds, up to but not including `last`
        ("last", "i4"),
        ("holder", "i4"),  # that of `first`; the others follow it
        ("line", "i4"),  # the last stop line that let it through, if it is still in that junction
        ("gate", "i4"),  # its next gate, or the end of its path
    ],
    align=True,
)


class Survey(NamedTuple):
    """Working space for one world at a time."""

    lanes: np.ndarray
    holders: np.ndarray
    approaches: np.ndarray
    spans: np.ndarray  # by slot


class Scene(NamedTuple):
    """One world at one step."""

    time: float
    vehicles: np.ndarray
    order: np.ndarray  # the slots shown
    lights: np.ndarray  # (junctions, phases)
    legs: np.ndarray
    lanes: np.ndarray
    holders: np.ndarray
    approaches: np.ndarray
    spans: np.ndarray


def new_survey(slots: int, network: Network, junctions: int, driver: Driver) -> Survey:
    top = driver.limits.max_speed
    held = VEHICLE_LENGTH + driver.headway * top + braking_distance(top, driver)
    legs_held = min(math.ceil(held / network.shortest_zone) + 3, network.road.most_legs)
    return Survey(
        np.zeros(network.lane_count, LANE),
        np.zeros(slots * legs_held, HOLDER),
        np.zeros(4 * junctions, APPROACH),
        np.zeros(slots, SPAN),
    )


@subroutine
def take_survey(scene: Scene, driver: Driver) -> None:
    for index in range(len(scene.lanes)):
        lane = scene.lanes[index]
        lane.rearmost, lane.bound, lane.taken = NOBODY, 0, False
    for index in range(len(scene.approaches)):
        approach = scene.approaches[index]
        approach.head = approach.turner = NOBODY
        approach.head_distance = approach.turner_distance = math.inf
        approach.behind_turner, approach.yielding = 0, False
    count = 0
    for slot in scene.order:
        if scene.vehicles[slot].status == DRIVING:
            _measure_span(scene.vehicles[slot], scene.spans[slot], scene, driver)
            count = _hold_lanes(slot, scene, count)
            _join_approach(slot, scene)
    for slot in scene.order:
        if scene.vehicles[slot].status == DRIVING and scene.spans[slot].line != NOBODY:
            _count_behind_turner(slot, scene)


@inlined
def _measure_span(vehicle: Record, span: Record, scene: Scene, driver: Driver) -> None:
    """A lane is held until the rear has left it, and for a headway more by those who must keep one."""
    legs = scene.legs[vehicle.first_leg :]
    span.reach = vehicle.position + braking_distance(vehicle.speed, driver)
    tail = vehicle.position - VEHICLE_LENGTH - driver.headway * vehicle.speed
    span.first, span.line = vehicle.leg, NOBODY
    while span.first > 0 and legs[span.first].start > tail:
        span.first -= 1
    index = span.last = span.first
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
def _hold_lanes(slot: int, scene: Scene, count: int) -> int:
    vehicle, span = scene.vehicles[slot], scene.spans[slot]
    span.holder = count
    for index in range(span.first, span.last):
        leg, holder = scene.legs[vehicle.first_leg + index], scene.holders[count]
        holder.front, holder.reach = vehicle.position - leg.start, span.reach - leg.start
        holder.slot, holder.index = slot, index
        behind, ahead = NOBODY, scene.lanes[leg.lane].rearmost
        while ahead != NOBODY and scene.holders[ahead].reach < holder.reach:
            behind, ahead = ahead, scene.holders[ahead].ahead
        holder.ahead = ahead
        if behind == NOBODY:
            scene.lanes[leg.lane].rearmost = count
        else:
            scene.holders[behind].ahead = count
        count += 1
    return count


@inlined
def _join_approach(slot: int, scene: Scene) -> None:
    span, legs = scene.spans[slot], scene.legs[scene.vehicles[slot].first_leg :]
    gate = legs[span.gate]
    approach, distance = scene.approaches[gate.approach], gate.start - span.reach
    if gate.gate == TURN_GATE:
        scene.lanes[gate.link].bound += 1
        if distance < approach.turner_distance:
            approach.turner, approach.turner_distance = slot, distance
    elif gate.gate == STOP_LINE:
        scene.lanes[legs[span.gate - 1].lane].bound += 1
        if distance < approach.head_distance:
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
    """The nearest holder ahead of a vehicle in a leg of its path, or NOBODY."""
    span = scene.spans[slot]
    if index < span.last:
        return scene.holders[span.holder + index - span.first].ahead
    return scene.lanes[scene.legs[scene.vehicles[slot].first_leg + index].lane].rearmost


@subroutine
def earliest_at(vehicle: Record, index: int, scene: Scene, driver: Driver) -> float:
    """The shortest time in which the front can come to the start of a leg."""
    time, position, speed = 0.0, vehicle.position, vehicle.speed
    for leg in range(vehicle.leg, index):
        end = scene.legs[vehicle.first_leg + leg].end
        duration, speed = fastest_through(max(end - position, 0.0), speed, driver.limits.merge_speed, driver)
        time, position = time + duration, end
    return time
