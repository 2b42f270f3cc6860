"""What the drivers of one world see: who holds which lane, and who waits at each approach.

A vehicle's *reach* is where it would stop under its hardest braking, which never moves back. One whose reach has
passed a gate holds the cells behind that gate. So who may go follows from positions and speeds, with no memory.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.following import Driver, braking_distance, fastest_through
from cav_env.sim.drivers.routes import NO_GATE, NO_LANE, STOP_LINE, TURN_GATE
from cav_env.utils.jit import Record, inlined, subroutine
from cav_env.world.corridor import CELL_LENGTH, Road
from cav_env.world.limits import VEHICLE_LENGTH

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
        ("first", "i4"),  # the stretches that it holds, up to but not including `last`
        ("last", "i4"),
        ("holder", "i4"),  # that of `first`; the others follow it
        ("line", "i4"),  # the last stop line that let it through, if it is still in that junction
        ("gate", "i4"),  # its next gate, or the end of its route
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
    routes: np.ndarray
    lanes: np.ndarray
    holders: np.ndarray
    approaches: np.ndarray
    spans: np.ndarray


def new_survey(slots: int, road: Road, routes: np.ndarray, driver: Driver) -> Survey:
    top = driver.limits.max_speed
    held = VEHICLE_LENGTH + driver.headway * top + braking_distance(top, driver)
    stretches = min(math.ceil(held / CELL_LENGTH) + 3, routes.shape[1])
    return Survey(
        np.zeros(2 * len(road.zones) + 2, LANE),
        np.zeros(slots * stretches, HOLDER),
        np.zeros(4 * road.junctions, APPROACH),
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
            _measure_span(scene.vehicles[slot], scene.spans[slot], scene.routes, driver)
            count = _hold_lanes(slot, scene, count)
            _join_approach(slot, scene)
    for slot in scene.order:
        if scene.vehicles[slot].status == DRIVING and scene.spans[slot].line != NOBODY:
            _count_behind_turner(slot, scene)


@inlined
def _measure_span(vehicle: Record, span: Record, routes: np.ndarray, driver: Driver) -> None:
    """A lane is held until the rear has left it, and for a headway more by those who must keep one."""
    route = routes[vehicle.path]
    span.reach = vehicle.position + braking_distance(vehicle.speed, driver)
    tail = vehicle.position - VEHICLE_LENGTH - driver.headway * vehicle.speed
    span.first, span.line = vehicle.leg, NOBODY
    while span.first > 0 and route[span.first].start > tail:
        span.first -= 1
    index = span.last = span.first
    while route[index].lane != NO_LANE:
        stretch = route[index]
        if stretch.start - HOLD_SHORT <= span.reach:
            span.last = max(span.last, index + max(stretch.cells, 1))
            if stretch.gate == STOP_LINE and vehicle.position - VEHICLE_LENGTH < stretch.end:
                span.line = index
        elif stretch.gate != NO_GATE:
            break
        index += 1
    span.gate = index


@inlined
def _hold_lanes(slot: int, scene: Scene, count: int) -> int:
    vehicle, span = scene.vehicles[slot], scene.spans[slot]
    span.holder = count
    for index in range(span.first, span.last):
        stretch, holder = scene.routes[vehicle.path, index], scene.holders[count]
        holder.front, holder.reach = vehicle.position - stretch.start, span.reach - stretch.start
        holder.slot, holder.index = slot, index
        behind, ahead = NOBODY, scene.lanes[stretch.lane].rearmost
        while ahead != NOBODY and scene.holders[ahead].reach < holder.reach:
            behind, ahead = ahead, scene.holders[ahead].ahead
        holder.ahead = ahead
        if behind == NOBODY:
            scene.lanes[stretch.lane].rearmost = count
        else:
            scene.holders[behind].ahead = count
        count += 1
    return count


@inlined
def _join_approach(slot: int, scene: Scene) -> None:
    span, route = scene.spans[slot], scene.routes[scene.vehicles[slot].path]
    gate = route[span.gate]
    approach, distance = scene.approaches[gate.approach], gate.start - span.reach
    if gate.gate == TURN_GATE:
        scene.lanes[route[span.gate - 2].link].bound += 1
        if distance < approach.turner_distance:
            approach.turner, approach.turner_distance = slot, distance
    elif gate.gate == STOP_LINE:
        scene.lanes[route[span.gate - 1].lane].bound += 1
        if distance < approach.head_distance:
            approach.head, approach.head_distance = slot, distance


@inlined
def _count_behind_turner(slot: int, scene: Scene) -> None:
    span = scene.spans[slot]
    line = scene.routes[scene.vehicles[slot].path, span.line]
    approach = scene.approaches[line.approach]
    if approach.turner != slot and line.start + 2.0 * CELL_LENGTH - span.reach > approach.turner_distance:
        approach.behind_turner += 1


@inlined
def holder_ahead(slot: int, index: int, scene: Scene) -> int:
    """The nearest holder ahead of a vehicle in a stretch of its route, or NOBODY."""
    span = scene.spans[slot]
    if index < span.last:
        return scene.holders[span.holder + index - span.first].ahead
    return scene.lanes[scene.routes[scene.vehicles[slot].path, index].lane].rearmost


@subroutine
def earliest_at(vehicle: Record, index: int, routes: np.ndarray, driver: Driver) -> float:
    """The shortest time in which the front can come to the start of a stretch."""
    time, position, speed = 0.0, vehicle.position, vehicle.speed
    for leg in range(vehicle.leg, index):
        end = routes[vehicle.path, leg].end
        duration, speed = fastest_through(max(end - position, 0.0), speed, driver.limits.merge_speed, driver)
        time, position = time + duration, end
    return time
