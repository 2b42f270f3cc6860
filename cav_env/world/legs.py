"""A leg is one row of the path table: one path's way through one zone, for the path's type of vehicle."""

import math

import numpy as np

from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import Array, Int16, Int32, Record, UInt32
from cav_env.world.kinematics import free_flow_time
from cav_env.world.limits import HEADWAY_TOLERANCE, REFERENCE_LENGTH, Limits
from cav_env.world.zone_times import clearing_time, release_time, spare_time

ENTRY, CELL, LINK, EXIT, OUTSIDE, JUNCTION, CONFLICT = range(7)  # These are the kinds of zone.
RIGHT, STRAIGHT, LEFT = -1, 0, 1
# A driver at signals may have to wait at a gate. A left turn has a second one, before the oncoming traffic's cell.
NO_GATE, STOP_LINE, TURN_GATE = range(3)
NO_LANE = 0
ACROSS, ONCOMING, ALONGSIDE = range(3)  # The other lane of a conflict comes to it in one of these ways.
SHORTEST_MERGE = 7.0  # Nobody waits within this many metres of the place where its lane merges with another.
EQUAL = 1  # This is the priority of both lanes of a conflict in which whoever comes first goes first.
RUN_UP_SHARE = 0.95  # Boundary speeds count on this share of a vehicle's limits, so that some is left to correct with.
_LEAST_SPARE_TIME = 1.0  # Two junctions with fewer seconds to spare between them are crossed as one.


class Leg(Record):
    """Positions are along the leg's path. Gaps are from front to front, as if the leader had the reference length."""

    start: float
    end: float
    speed: float  # The vehicle passes the boundary at the leg's start at this speed, which is the paper's v_merge,
    end_speed: float  # and the next boundary at this one.
    min_speed: float  # This and the next five are the type's own.
    max_speed: float
    min_acceleration: float
    max_acceleration: float
    standstill_gap: float
    vehicle_length: float
    held_to: float  # A vehicle holds the lane until its rear passes this position.
    any_held_to: float  # This is the farthest `held_to` of this leg and of those before it.
    overhang: float  # A follower keeps this much more gap, for this vehicle's own length and for a bend or fork.
    # Those behind keep their gap in this lane from when the front passes this position. That is an overhang past the
    # last merge, so that the gap never reaches back to vehicles that wait before it. The conflicts keep those clear.
    followed_from: float
    extra_headway: float  # The next vehicle of the crossing lane must come this much more than a headway later.
    queue_headway: float  # A vehicle like this one needs this much more than the headway to follow it at the leg's end.
    drift: float  # Steps can miss a plan's time here by this much more than `PathTable.tracking_margin` allows for.
    release: float  # This is the release time from `speed` to `end_speed`.
    # A long vehicle is still in a conflict for this many metres of a road, so a plan does not slow down until then.
    # It is infinite if the road is too short for that, and then a plan takes the release time.
    run_on: float
    spare_time: float  # A vehicle can take this much longer than the release time on a link.
    free_flow_start: float  # Free flow takes this long from the end of the entry road to the start of the leg.
    path_length: float
    map_start: float  # The path comes onto the map at this position. On the corridor that is 0.
    map_end: float  # The path leaves the map at this position. On the corridor it is infinite.
    length: float
    run_end: float  # This is the end of the run of legs at v_merge that the leg is part of, or else its own end.
    first_sign: UInt32  # This row of the signs is the path's first that is not before the leg.
    conflict_light: Int32  # This light lets the path into the junction of a network's conflict.
    to_next_road: UInt32  # The next link that has time to spare is this many legs on. It is 0 if there is none.
    boundary: UInt32
    zone: UInt32
    onward: UInt32  # The two lanes of a conflict have the same value here if they merge.
    type: UInt32  # This is the index of the path's type among the road's.
    kind: Int16
    stream: Int16  # The other lane of a conflict comes ACROSS, ONCOMING or ALONGSIDE.
    cells_ahead: Int16  # This counts the conflicts on the rest of the path, this one included.
    lane: UInt32
    crossing_lane: UInt32  # This lane conflicts with the leg's own.
    priority: Int16  # In a conflict, the lane with the higher priority has the right of way.
    turn: Int16  # The path takes this turn at the junction that it is in or comes to next.
    later_turn: Int16  # The path takes this turn at the junction after that.
    gate: Int16  # A driver may have to wait at a gate of this kind, at the start of the leg.
    cells: Int16  # The gate opens this many legs.
    approach: Int16  # A gate's approach is 4 × junction + the heading by which the path came to the junction.
    link_lane: UInt32  # After the gate's junction, the path takes the link with this lane.
    heading: Int16  # This is the heading on the map at the start of the leg.
    bend: Int16  # The path bends this way within the leg.
    link_length: float
    x: float
    y: float


@inlined
def at_merge_speed(leg: Leg) -> bool:
    """Return whether a leg is part of a network's junction, all of which is crossed at one speed."""
    return leg.kind >= JUNCTION


@inlined
def in_junction(leg: Leg) -> bool:
    return (leg.kind == CELL) | (leg.kind >= JUNCTION)


@inlined
def is_on_the_map(leg: Leg) -> bool:
    """Return whether a vehicle whose front is at the start of a leg is wholly on the map."""
    return leg.start - leg.vehicle_length >= leg.map_start


@inlined
def cleared_at(leg: Leg) -> float:
    """Return the position of a vehicle's front at which it stops holding a leg's lane."""
    return leg.held_to + leg.vehicle_length


@inlined
def limits_on(leg: Leg, limits: Limits) -> Limits:
    """Return the limits of a leg's type of vehicle on that leg. Their v_merge is the speed at the leg's end."""
    return Limits(
        limits.headway,
        leg.min_speed,
        leg.max_speed,
        leg.end_speed,
        leg.min_acceleration,
        leg.max_acceleration,
        leg.standstill_gap,
        limits.reaction_time,
    )


def complete_legs(legs: Array[Leg], limits: Limits, vehicle_length: float) -> None:
    """Work out all that follows from a road's legs of one path, for a vehicle of this length and these limits."""
    legs["end"][:-1], legs["end"][-1], legs["path_length"] = legs["start"][1:], math.inf, legs["start"][-1]
    legs["any_held_to"] = np.maximum.accumulate(np.maximum(legs["held_to"], legs["end"]))
    legs["vehicle_length"], legs["overhang"] = vehicle_length, legs["overhang"] + (vehicle_length - REFERENCE_LENGTH)
    legs["followed_from"] = np.maximum(legs["start"], legs["followed_from"] + legs["overhang"])
    _work_out_speeds(legs, limits)
    _work_out_times(legs, limits)
    legs["free_flow_start"][2:] = legs["release"][1:-1].cumsum()
    legs["cells_ahead"] = (legs["crossing_lane"][::-1] != NO_LANE).cumsum()[::-1]
    cruising = legs["kind"] >= JUNCTION
    next_road = np.minimum.accumulate(np.where(cruising, math.inf, legs["start"])[::-1])[::-1]
    legs["run_end"] = np.where(cruising, next_road, legs["end"])
    places = np.arange(len(legs))
    roads = np.flatnonzero(legs["spare_time"] > _LEAST_SPARE_TIME)
    legs["to_next_road"] = np.maximum(np.append(roads, 0)[roads.searchsorted(places, "right")] - places, 0)


@kernel
def _work_out_speeds(legs: Array[Leg], limits: Limits) -> None:
    """Give each boundary the highest speed that its two legs allow, and that can be reached from its neighbours'."""
    last, lowest = len(legs) - 1, limits.min_speed
    for index in range(last + 1):
        leg = legs[index]
        leg.max_speed = min(leg.max_speed, limits.max_speed)
        leg.speed = min(limits.merge_speed, leg.max_speed, legs[max(index - 1, 0)].max_speed)
    for index in range(last):
        legs[index + 1].speed = min(legs[index + 1].speed, _reached(legs[index], legs[index], limits.max_acceleration))
    for index in range(last - 1, -1, -1):
        legs[index].speed = min(legs[index].speed, _reached(legs[index + 1], legs[index], -limits.min_acceleration))
        lowest = min(lowest, legs[index].speed, legs[index + 1].speed)
    for index in range(last + 1):
        leg = legs[index]
        leg.end_speed, leg.min_speed, leg.standstill_gap = (
            legs[min(index + 1, last)].speed,
            lowest,
            limits.standstill_gap,
        )
        leg.max_acceleration, leg.min_acceleration = limits.max_acceleration, limits.min_acceleration
        if at_merge_speed(leg):
            leg.max_speed = leg.speed


@inlined
def _reached(boundary: Leg, over: Leg, acceleration: float) -> float:
    """Return the speed to which a vehicle can change over a leg, from its speed at the start of the leg `boundary`."""
    if at_merge_speed(over):
        return boundary.speed
    return math.sqrt(boundary.speed**2 + 2.0 * RUN_UP_SHARE * acceleration * over.length)


@kernel
def _work_out_times(legs: Array[Leg], limits: Limits) -> None:
    clear_from = 0.0
    for index in range(len(legs)):
        leg, own = legs[index], limits_on(legs[index], limits)
        if leg.kind >= OUTSIDE:
            leg.release = leg.length / leg.speed
            clear_from = max(clear_from, cleared_at(leg) * (leg.kind == CONFLICT))
            continue
        leg.release, leg.run_on = (
            release_time(leg.length, leg.speed, leg.end_speed, own),
            max(clear_from - leg.start, 0.0),
        )
        if leg.run_on > 0.0 and leg.run_on + _room_to_change_speed(leg) >= leg.length:
            leg.run_on = math.inf
        elif leg.kind == LINK:
            leg.spare_time = spare_time(leg.length - leg.run_on, leg.speed, own)
    for index in range(len(legs)):
        leg, clearing = legs[index], 0.0
        if leg.kind == CONFLICT:
            clearing = _time_to_clear(legs[index:], limits) + 2.0 * HEADWAY_TOLERANCE
        elif leg.kind == CELL:
            clearing = cell_headway(leg, leg.speed, limits_on(leg, limits))
        leg.extra_headway = max(clearing - limits.headway, 0.0)


@inlined
def _room_to_change_speed(leg: Leg) -> float:
    change = 0.5 * (leg.end_speed**2 - leg.speed**2)
    return max(change / leg.max_acceleration, change / leg.min_acceleration)


@inlined
def _time_to_clear(legs: Array[Leg], limits: Limits) -> float:
    """Return the longest that a plan holds the conflict of the first of these legs."""
    time, end = 0.0, min(cleared_at(legs[0]), legs[0].path_length)
    for leg in legs:
        if leg.start >= end:
            break
        covered = min(end - leg.start, leg.length)
        taken = covered / leg.speed
        if leg.run_on == math.inf:
            taken = free_flow_time(covered, leg.length, leg.speed, leg.release, limits_on(leg, limits))
        time += max(taken, covered / legs[0].speed)
    return time


@inlined
def cell_headway(leg: Leg, speed: float, limits: Limits) -> float:
    """Return the longest that a plan at this speed keeps crossing traffic out of one of the corridor's cells."""
    return clearing_time(leg.length, leg.vehicle_length, speed, leg.min_speed, limits) + HEADWAY_TOLERANCE
