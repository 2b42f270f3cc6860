"""What the drivers of one world see: who holds which lane, who is coming to it, and who waits at each approach.

A vehicle's *reach* is where it would stop under its hardest ordinary braking, which never moves back. One whose reach
has passed a gate holds the lanes behind that gate. So who may go follows from positions and speeds.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import braking_distance, fastest_through
from cav_env.sim.drivers.gates import HOLD_SHORT
from cav_env.sim.lights.light import GREEN, colour_at
from cav_env.sim.lanes import rear_leg
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.utils.records import writable_when_unpickled
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.path_table import NO_GATE, NO_LANE, NO_LIGHT, STOP_LINE, STRAIGHT, TURN_GATE, PathTable

PRIORITIES = 4
_INSIDE = 1e6  # m
_FLOWING = 2.0  # m/s

# A vehicle's part in a lane, measured from the lane's start. Each lane's holders form a chain, from the rearmost
# forwards: by reach until their fronts are in it.
HOLDER = np.dtype(
    [("front", "f8"), ("reach", "f8"), ("rank", "f8"), ("slot", "i4"), ("index", "i4"), ("ahead", "i4")], align=True
)
LANE = np.dtype(
    [
        ("soonest", "f4", PRIORITIES),  # of a conflict: when the next that does not hold it yet will come, by priority
        ("head_distance", "f4"),  # of a link: that of the first bound for it from the next gate,
        ("onward", "i4"),  # and the link which that one takes next
        ("rearmost", "i4"),
        ("bound", "i4"),  # of a link: vehicles let through to it, and not yet on from it
        ("places", "i4"),
        ("standing", "i2"),  # of a conflict: the highest priority of one that stands at its gate
        ("stalls", "?"),  # of a link: someone on it stands, or may have to
        ("parts", "?"),  # of a link: those on it do not all take the same link next
        ("taken", "?"),  # in the step being decided
        ("touched", "?"),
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
# What a driver remembers of its wait at a gate.
MEMORY = np.dtype(
    [("episode_count", "i8"), ("ready_since", "f8"), ("trip", "i4"), ("gate", "i4"), ("waited_on_green", "?")],
    align=True,
)


@writable_when_unpickled
class Survey(NamedTuple):
    """Working space for one world at a time."""

    lanes: np.ndarray
    holders: np.ndarray
    approaches: np.ndarray  # only where left turns wait inside junctions
    spans: np.ndarray  # by slot
    touched: np.ndarray  # their count, and then the lanes that the last survey wrote to


class Scene(NamedTuple):
    """One world at one step."""

    time: float
    episode_count: int
    key: np.uint64  # from which each person's own gaps follow
    vehicles: np.ndarray
    order: np.ndarray  # the slots shown
    passages: np.ndarray
    memories: np.ndarray  # by slot
    lights: np.ndarray
    legs: np.ndarray
    lanes: np.ndarray
    holders: np.ndarray
    approaches: np.ndarray
    spans: np.ndarray
    touched: np.ndarray
    human_brake: float  # this and the next give the reach
    other_brake: float


def new_survey(slots: int, path_table: PathTable, legs: np.ndarray, farthest_reach: float, lights: int) -> Survey:
    lanes, gates = np.zeros(path_table.lane_count, LANE), legs[legs["places"] > 0]
    lanes["soonest"], lanes["head_distance"], lanes["rearmost"], lanes["standing"] = np.inf, np.inf, NOBODY, NOBODY
    lanes["places"][gates["link_lane"]] = gates["places"]
    legs_held = path_table.most_legs_touched(farthest_reach + HOLD_SHORT) + int(legs["cells"].max())
    approaches = 0 if path_table.has_conflict_points else 2 * lights
    return Survey(
        lanes,
        np.zeros(slots * legs_held, HOLDER),
        np.zeros(approaches, APPROACH),
        np.zeros(slots, SPAN),
        np.zeros(len(lanes) + 1, np.int32),
    )


@inlined
def brake_of(vehicle: Record, scene: Scene) -> float:
    return scene.human_brake if vehicle.human else scene.other_brake


@inlined
def touch(lane: int, scene: Scene) -> None:
    """Before a lane is written to. A town has thousands, of which the next survey clears only these."""
    if not scene.lanes[lane].touched:
        scene.touched[0] += 1
        scene.lanes[lane].touched, scene.touched[scene.touched[0]] = True, lane


@subroutine
def take_survey(scene: Scene, step_length: float) -> None:
    for place in range(1, scene.touched[0] + 1):
        lane = scene.lanes[scene.touched[place]]
        lane.rearmost, lane.bound, lane.taken, lane.touched, lane.standing = NOBODY, 0, False, False, NOBODY
        lane.head_distance, lane.onward, lane.stalls, lane.parts = math.inf, NO_LANE, False, False
        for priority in range(PRIORITIES):
            lane.soonest[priority] = math.inf
    scene.touched[0] = 0
    for index in range(len(scene.approaches)):
        approach = scene.approaches[index]
        approach.head = approach.turner = NOBODY
        approach.head_distance = approach.turner_distance = math.inf
        approach.behind_turner, approach.yielding = 0, False
    count = 0
    for slot in scene.order:
        if scene.vehicles[slot].status == DRIVING:
            _measure_span(scene.vehicles[slot], scene.spans[slot], scene, step_length)
            count = _hold_lanes(slot, scene, count)
            _join_queue(slot, scene)
    for slot in scene.order[: len(scene.order) * (len(scene.approaches) > 0)]:
        if scene.vehicles[slot].status == DRIVING and scene.spans[slot].line != NOBODY:
            _count_behind_turner(slot, scene)


@inlined
def _measure_span(vehicle: Record, span: Record, scene: Scene, step_length: float) -> None:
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
def _hold_lanes(slot: int, scene: Scene, count: int) -> int:
    vehicle, span = scene.vehicles[slot], scene.spans[slot]
    span.holder = count
    for index in range(span.first, span.last):
        leg, holder = scene.legs[vehicle.first_leg + index], scene.holders[count]
        holder.front, holder.reach = vehicle.position - leg.start, span.reach - leg.start
        holder.slot, holder.index, holder.ahead = slot, index, NOBODY
        holder.rank = holder.front + _INSIDE if holder.front >= 0.0 else holder.reach
        if vehicle.position - VEHICLE_LENGTH < leg.held_to:
            touch(leg.lane, scene)
            behind, ahead = NOBODY, scene.lanes[leg.lane].rearmost
            while ahead != NOBODY and scene.holders[ahead].rank < holder.rank:
                behind, ahead = ahead, scene.holders[ahead].ahead
            holder.ahead = ahead
            if behind == NOBODY:
                scene.lanes[leg.lane].rearmost = count
            else:
                scene.holders[behind].ahead = count
        count += 1
    return count


@inlined
def _join_queue(slot: int, scene: Scene) -> None:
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
    if len(scene.approaches):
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
    """The nearest holder ahead of a vehicle in a leg of its path, or NOBODY."""
    span = scene.spans[slot]
    if index < span.last:
        return plain_int(scene.holders[span.holder + index - span.first].ahead)
    return plain_int(scene.lanes[scene.legs[scene.vehicles[slot].first_leg + index].lane].rearmost)


@subroutine
def earliest_at(vehicle: Record, index: int, scene: Scene, driver: Driver) -> float:
    """The shortest time in which the front can come to the start of a leg."""
    time, position, speed = 0.0, vehicle.position, vehicle.speed
    for leg in range(vehicle.leg, index):
        end = scene.legs[vehicle.first_leg + leg].end
        duration, speed = fastest_through(max(end - position, 0.0), speed, driver.limits.merge_speed, driver)
        time, position = time + duration, end
    return time
