"""When each vehicle is to come to its next junction: humans as they are expected to, and the others around them.

A vehicle books each of its conflicts from when it can no longer stop before the junction until it cannot stop within
the conflict. If it keeps to such a time, it never has to brake for its way to stop.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.giving_way import blocked
from cav_env.sim.drivers.survey import Scene, brake_of, holder_ahead
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.utils.records import writable_when_unpickled
from cav_env.world.kinematics import stopping_distance
from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.path_table import NO_GATE, NO_LANE, limits_on
from cav_env.world.zone_times import fastest_over

_HUMAN_HEADWAY = 1.9  # s that is expected of a person behind a leader
_FOLLOWING_MARGIN = 0.1  # s on top of the headway
_HELD_UP = 1.0  # s of waiting, beyond which a vehicle is taken to have slowed for it
_FIRST, _HORIZON = -1e6, 60.0  # s
# Without the paper's order, a second of delay so far counts as this much sooner, so that nobody waits for ever.
_AGE, _MOST_AGE = 0.3, 30.0
_UNBOOKED, _BOOKED = range(2)

BOOKING = np.dtype([("start", "f8"), ("end", "f8"), ("lane", "i4"), ("next", "i4")], align=True)
TURN = np.dtype(
    [
        ("earliest", "f8"),  # at its next gate, in seconds from now,
        ("speed", "f8"),  # and its speed there
        ("time", "f8"),  # that it is booked for; infinite while there is no room beyond
        ("rank", "f8"),
        ("leader", "i4"),  # the slot of the one before it at that gate
        ("state", "i4"),
    ],
    align=True,
)


@writable_when_unpickled
class Timetable(NamedTuple):
    """Working space for one world at a time."""

    turns: np.ndarray  # by slot
    queue: np.ndarray
    bookings: np.ndarray
    latest: np.ndarray  # by lane, an index into the bookings, each of which names the one before


def new_timetable(slots: int, lanes: int, conflicts_of_a_vehicle: int) -> Timetable:
    bookings = np.zeros(slots * conflicts_of_a_vehicle, BOOKING)
    return Timetable(np.zeros(slots, TURN), np.zeros(slots, np.int64), bookings, np.full(lanes, NOBODY, np.int32))


@subroutine
def fill_timetable(timetable: Timetable, scene: Scene, driver: Driver, limits: Limits, by_entry: bool) -> None:
    """Humans who have the right of way book first. The rest do in order of entry, or else of their earliest times."""
    booked = count = plain_int(0)
    for rank in range(len(scene.order)):
        slot = plain_int(scene.order[rank])
        vehicle, turn = scene.vehicles[slot], timetable.turns[slot]
        if vehicle.status != DRIVING:
            continue
        booked = _book_what_is_held(slot, timetable, scene, limits, booked)
        gate, turn.time, turn.state = scene.legs[vehicle.first_leg + scene.spans[slot].gate], 0.0, _BOOKED
        if gate.gate == NO_GATE:
            continue
        turn.earliest, turn.speed = _earliest(vehicle, plain_int(scene.spans[slot].gate), scene, limits)
        turn.leader, turn.state = _leader(slot, scene), _UNBOOKED
        turn.rank = rank if by_entry else turn.earliest - _AGE * min(vehicle.delay_paid, _MOST_AGE)
        if vehicle.human and gate.critical_gap == 0.0:
            turn.rank = _FIRST + turn.earliest
        place, count = count, count + 1
        while place > 0 and timetable.turns[timetable.queue[place - 1]].rank > turn.rank:
            timetable.queue[place] = timetable.queue[place - 1]
            place -= 1
        timetable.queue[place] = slot
    for slot in timetable.queue[:count]:
        while timetable.turns[slot].state == _UNBOOKED:
            booked = _book(_first_unbooked(slot, timetable.turns, count), timetable, scene, driver, limits, booked)
    for booking in timetable.bookings[:booked]:
        timetable.latest[booking.lane] = NOBODY


@inlined
def _first_unbooked(slot: int, turns: np.ndarray, most: int) -> int:
    """Of those in a vehicle's queue, for a leader books before its follower."""
    for _ in range(most):
        if turns[slot].leader == NOBODY or turns[turns[slot].leader].state == _BOOKED:
            break
        slot = plain_int(turns[slot].leader)
    return slot


@inlined
def _leader(slot: int, scene: Scene) -> int:
    road = plain_int(scene.spans[slot].gate) - 1
    ahead = holder_ahead(slot, road, scene)
    if ahead == NOBODY or scene.holders.occupants[ahead].slot == slot:
        return NOBODY
    holder = scene.holders.occupants[ahead]
    return plain_int(holder.slot) if scene.spans[holder.slot].gate == holder.leg + 1 else NOBODY


@inlined
def _earliest(vehicle: Record, index: int, scene: Scene, limits: Limits) -> tuple[float, float]:
    time, position, speed = 0.0, vehicle.position, vehicle.speed
    for leg in scene.legs[vehicle.first_leg + vehicle.leg : vehicle.first_leg + index]:
        duration, speed = fastest_over(max(leg.end - position, 0.0), speed, limits_on(leg, limits))
        time, position = time + duration, leg.end
    return time, speed


@inlined
def _until(distance: float, speed: float, brake: float, limits: Limits) -> float:
    """How soon a vehicle that hurries across a junction can no longer stop within a distance."""
    push, merge = limits.max_acceleration, limits.merge_speed
    speed = min(speed, merge)
    squared = (2.0 * push * distance + speed * speed) * brake / (brake + push)
    if squared <= merge * merge:
        return (math.sqrt(max(squared, 0.0)) - speed) / push
    return (
        (merge - speed) / push
        + (distance - (merge * merge - speed * speed) / (2.0 * push)) / merge
        - merge / (2.0 * brake)
    )


@inlined
def _add(timetable: Timetable, lane: int, start: float, end: float, booked: int) -> int:
    booking = timetable.bookings[booked]
    booking.start, booking.end, booking.lane, booking.next = start, end, lane, timetable.latest[lane]
    timetable.latest[lane] = booked
    return booked + 1


@inlined
def _book_what_is_held(slot: int, timetable: Timetable, scene: Scene, limits: Limits, booked: int) -> int:
    vehicle, span = scene.vehicles[slot], scene.spans[slot]
    for leg in scene.legs[vehicle.first_leg + span.first : vehicle.first_leg + span.last]:
        distance = leg.held_to + VEHICLE_LENGTH - vehicle.position
        if leg.crossing_lane != NO_LANE and distance > 0.0:
            end = _until(distance, vehicle.speed, brake_of(vehicle, scene), limits)
            booked = _add(timetable, leg.lane, -math.inf, end, booked)
    return booked


@subroutine
def _book(slot: int, timetable: Timetable, scene: Scene, driver: Driver, limits: Limits, booked: int) -> int:
    vehicle, turn, index = scene.vehicles[slot], timetable.turns[slot], plain_int(scene.spans[slot].gate)
    legs = scene.legs[vehicle.first_leg :]
    gate, brake, time = legs[index], brake_of(vehicle, scene), turn.earliest
    behind = max(_HUMAN_HEADWAY, gate.follow_up) if vehicle.human else driver.headway + _FOLLOWING_MARGIN
    if turn.leader != NOBODY:
        time = max(time, timetable.turns[turn.leader].time + behind)
    elif vehicle.speed < limits.min_speed and blocked(slot, index, scene):
        time = math.inf
    turn.time, turn.state = time, _BOOKED
    if time > _HORIZON:
        return booked
    waits = not vehicle.human or gate.critical_gap > 0.0
    gap, moved = gate.critical_gap * vehicle.human, True
    while moved:
        speed, moved = _speed_at_gate(vehicle, turn, gate, time, limits), False
        before = speed / (2.0 * brake) + driver.step_length
        for leg in legs[index : index + gate.cells * waits]:
            other = NOBODY if leg.crossing_lane == NO_LANE else timetable.latest[leg.crossing_lane]
            after = _after(leg, gate, speed, brake, gap, limits) if other != NOBODY else 0.0
            while other != NOBODY:
                booking = timetable.bookings[other]
                if booking.start < time + after and time - before < booking.end - 1e-9:
                    time, moved = booking.end + before, True
                other = booking.next
    turn.time = time
    for leg in legs[index : index + gate.cells]:
        if leg.crossing_lane != NO_LANE:
            booked = _add(
                timetable, leg.lane, time - before, time + _after(leg, gate, speed, brake, gap, limits), booked
            )
    return booked


@inlined
def _after(leg: Record, gate: Record, speed: float, brake: float, critical_gap: float, limits: Limits) -> float:
    """A human who gives way sets off only if nobody comes within its critical gap."""
    distance = leg.held_to + VEHICLE_LENGTH - gate.start
    return max(
        _until(distance, speed, brake, limits), critical_gap + 0.5 * limits.merge_speed / limits.min_acceleration
    )


@inlined
def _speed_at_gate(vehicle: Record, turn: Record, gate: Record, time: float, limits: Limits) -> float:
    """A human waits at the line. An automated vehicle waits as far back as it can, to have a run-up."""
    if time < turn.earliest + _HELD_UP:
        return turn.speed
    run_up = 1.0 if vehicle.human else gate.start - vehicle.position - stopping_distance(vehicle.speed, limits)
    return min(math.sqrt(2.0 * limits.max_acceleration * max(run_up, 1.0)), turn.speed)
