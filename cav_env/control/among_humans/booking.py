"""At each step, the expert among humans books a time for every vehicle at its next gate, where it may have to wait.

Humans are booked at the times at which they are expected, and automated vehicles around them. A vehicle books each
conflict of its junction from when it can no longer stop before the gate until it can no longer stop within that
conflict. If it keeps to such a time, it never has to brake in order to stay able to stop.

All times in this module are seconds from now.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.schedules.timetable import Timetable, clear, insert, new_timetable
from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.gates import GatedLeg
from cav_env.sim.drivers.room import blocked
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.drivers.survey import brake_of, holder_ahead
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array, Int32, Record, writable_when_unpickled, zeros
from cav_env.world.kinematics import stopping_distance
from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.path_table import NO_GATE, NO_LANE, Leg, PathTable, limits_on
from cav_env.world.zone_times import fastest_over

_HUMAN_HEADWAY = 1.9  # A human is expected to pass this many seconds after its leader.
_FOLLOWING_MARGIN = 0.1  # An automated vehicle passes this many seconds more than a headway after its leader.
_HELD_UP = 1.0  # A vehicle that waits for more seconds than this is taken to have slowed down for it.
_FIRST = -1e6  # This rank comes before all others.
_HORIZON = 60.0  # A vehicle that is more seconds away than this books no conflicts.
# Without the paper's order, each second of delay so far counts as coming this much sooner, so nobody waits for ever.
_AGE, _MOST_AGE = 0.3, 30.0
_FIRST_ROOM = 4  # bookings


class Turn(Record):
    """This is one vehicle's turn at its next gate."""

    earliest: float  # The vehicle could be at the gate at this time,
    speed: float  # with this speed.
    time: float  # It is booked for this time, which is infinite while there is no room beyond the junction.
    rank: float  # Those of the lowest rank book first.
    leader: Int32  # The vehicle in this slot comes to the same gate just before it.
    is_booked: bool


@writable_when_unpickled
class Gates(NamedTuple):
    """This is the working space in which one world at a time is booked."""

    by_entry: bool  # The vehicles book in order of entry, as in the paper. Otherwise whoever can come first does.
    turns: Array[Turn]  # There is one for each slot.
    queue: Array[int]  # These are the slots that have a gate ahead, in order of rank.
    timetable: Timetable  # Its bookings use only `lane`, `enters` and `clears`.


def new_gates(slots: int, path_table: PathTable, by_entry: bool) -> Gates:
    timetable = new_timetable(path_table.boundary_count, _FIRST_ROOM)
    return Gates(by_entry, Turn.zeros(slots), zeros(slots, np.int64), timetable)


@subroutine
def book_gates(gates: Gates, scene: Scene, driver: Driver, limits: Limits) -> bool:
    """Give every driving vehicle its turn, and return whether the timetable had room for that.

    Humans who have the right of way book first. A leader always books before its follower.
    """
    turns, queue, count, fits = gates.turns, gates.queue, plain_int(0), True
    clear(gates.timetable)
    for rank in range(len(scene.order)):
        slot = plain_int(scene.order[rank])
        vehicle, turn = scene.vehicles[slot], turns[slot]
        if vehicle.status != DRIVING:
            continue
        fits &= _book_what_is_held(slot, gates.timetable, scene, limits)
        gate, turn.time, turn.is_booked = scene.legs[vehicle.first_leg + scene.spans[slot].gate], 0.0, True
        if gate.gate == NO_GATE:
            continue
        turn.earliest, turn.speed = _earliest(vehicle, plain_int(scene.spans[slot].gate), scene, limits)
        turn.leader, turn.is_booked = _leader(slot, scene), False
        turn.rank = rank if gates.by_entry else turn.earliest - _AGE * min(vehicle.delay_paid, _MOST_AGE)
        if vehicle.human and gate.critical_gap == 0.0:
            turn.rank = _FIRST + turn.earliest
        place, count = count, count + 1
        while place > 0 and turns[queue[place - 1]].rank > turn.rank:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = slot
    for slot in queue[:count]:
        while not turns[slot].is_booked:
            fits &= _book_turn(_first_unbooked(slot, turns, count), gates, scene, driver, limits)
    return fits


@inlined
def _first_unbooked(slot: int, turns: Array[Turn], most: int) -> int:
    """Return the foremost vehicle that has yet to book, of this one and up to `most` leaders ahead of it."""
    for _ in range(most):
        if turns[slot].leader == NOBODY or turns[turns[slot].leader].is_booked:
            break
        slot = plain_int(turns[slot].leader)
    return slot


@inlined
def _leader(slot: int, scene: Scene) -> int:
    """Return the slot of the vehicle that comes to the same gate just before this one, or NOBODY."""
    ahead = holder_ahead(slot, plain_int(scene.spans[slot].gate) - 1, scene)
    if ahead == NOBODY or scene.holders.occupants[ahead].slot == slot:
        return NOBODY
    holder = scene.holders.occupants[ahead]
    return plain_int(holder.slot) if scene.spans[holder.slot].gate == holder.leg + 1 else NOBODY


@inlined
def _earliest(vehicle: Vehicle, index: int, scene: Scene, limits: Limits) -> tuple[float, float]:
    """Return the earliest time at which a vehicle can come to the leg of this index, and its speed there."""
    time, position, speed = 0.0, vehicle.position, vehicle.speed
    for leg in scene.legs[vehicle.first_leg + vehicle.leg : vehicle.first_leg + index]:
        duration, speed = fastest_over(max(leg.end - position, 0.0), speed, limits_on(leg, limits))
        time, position = time + duration, leg.end
    return time, speed


@inlined
def _time_to_commit(distance: float, speed: float, brake: float, limits: Limits) -> float:
    """Return how soon a vehicle that hurries across a junction can no longer stop within a distance."""
    push, merge = limits.max_acceleration, limits.merge_speed
    speed = min(speed, merge)
    squared = (2.0 * push * distance + speed * speed) * brake / (brake + push)
    if squared <= merge * merge:
        return (math.sqrt(max(squared, 0.0)) - speed) / push
    at_merge_speed = distance - (merge * merge - speed * speed) / (2.0 * push)
    return (merge - speed) / push + at_merge_speed / merge - merge / (2.0 * brake)


@inlined
def _book_conflict(timetable: Timetable, leg: Leg, enters: float, clears: float) -> bool:
    """Book a leg's lane between two times, and return whether there was room to."""
    if timetable.counts[leg.boundary] == timetable.bookings.shape[1]:
        return False
    # These bookings all have the same `time`, so that they stay in the order in which they were made.
    booking = timetable.bookings[leg.boundary, insert(timetable, leg.boundary, 0.0)]
    booking.lane, booking.enters, booking.clears = leg.lane, enters, clears
    return True


@inlined
def _book_what_is_held(slot: int, timetable: Timetable, scene: Scene, limits: Limits) -> bool:
    """Book the conflicts that a vehicle can no longer stop before, and return whether there was room to."""
    vehicle, span, fits = scene.vehicles[slot], scene.spans[slot], True
    for leg in scene.legs[vehicle.first_leg + span.first : vehicle.first_leg + span.last]:
        distance = leg.held_to + VEHICLE_LENGTH - vehicle.position
        if leg.crossing_lane != NO_LANE and distance > 0.0:
            clears = _time_to_commit(distance, vehicle.speed, brake_of(vehicle, scene), limits)
            fits &= _book_conflict(timetable, leg, -math.inf, clears)
    return fits


@subroutine
def _book_turn(slot: int, gates: Gates, scene: Scene, driver: Driver, limits: Limits) -> bool:
    """Book the first time at which all the conflicts behind a vehicle's gate are free. Return whether that fitted."""
    vehicle, turn, index = scene.vehicles[slot], gates.turns[slot], plain_int(scene.spans[slot].gate)
    legs, timetable = scene.legs[vehicle.first_leg :], gates.timetable
    gate, brake, time = legs[index], brake_of(vehicle, scene), turn.earliest
    behind = max(_HUMAN_HEADWAY, gate.follow_up) if vehicle.human else driver.headway + _FOLLOWING_MARGIN
    if turn.leader != NOBODY:
        time = max(time, gates.turns[turn.leader].time + behind)
    elif vehicle.speed < limits.min_speed and blocked(slot, index, scene):
        time = math.inf
    turn.time, turn.is_booked = time, True
    if time > _HORIZON:
        return True
    gives_way = not vehicle.human or gate.critical_gap > 0.0
    gap, moved, fits = gate.critical_gap * vehicle.human, True, True
    while moved:  # A later time means a lower speed at the gate and so a longer stay, which may meet other bookings.
        speed, moved = _speed_at_gate(vehicle, turn, gate, time, limits), False
        before = speed / (2.0 * brake) + driver.step_length
        for leg in legs[index : index + gate.cells * gives_way]:
            booked = 0 if leg.crossing_lane == NO_LANE else timetable.counts[leg.boundary]
            after = _stay(leg, gate, speed, brake, gap, limits) if booked else 0.0
            for place in range(booked - 1, -1, -1):
                other = timetable.bookings[leg.boundary, place]
                if (
                    other.lane == leg.crossing_lane
                    and other.enters < time + after
                    and time - before < other.clears - 1e-9
                ):
                    time, moved = other.clears + before, True
    turn.time = time
    for leg in legs[index : index + gate.cells]:
        if leg.crossing_lane != NO_LANE:
            fits &= _book_conflict(timetable, leg, time - before, time + _stay(leg, gate, speed, brake, gap, limits))
    return fits


@inlined
def _stay(leg: Leg, gate: GatedLeg, speed: float, brake: float, critical_gap: float, limits: Limits) -> float:
    """Return for how long after passing its gate a vehicle needs a conflict.

    A human who gives way sets off only if nobody comes within its critical gap, so it needs the conflict for that long.
    """
    crossing = _time_to_commit(leg.held_to + VEHICLE_LENGTH - gate.start, speed, brake, limits)
    return max(crossing, critical_gap + 0.5 * limits.merge_speed / limits.min_acceleration)


@inlined
def _speed_at_gate(vehicle: Vehicle, turn: Turn, gate: GatedLeg, time: float, limits: Limits) -> float:
    """Return a vehicle's speed at its gate, if it passes at this time.

    A human waits at the line. An automated vehicle waits as far back as it can, so that it has a run-up.
    """
    if time < turn.earliest + _HELD_UP:
        return turn.speed
    run_up = 1.0 if vehicle.human else gate.start - vehicle.position - stopping_distance(vehicle.speed, limits)
    return min(math.sqrt(2.0 * limits.max_acceleration * max(run_up, 1.0)), turn.speed)
