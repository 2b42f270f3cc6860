"""Crossings, breaches and collisions are found in continuous time, so that none hides between two steps.

Every event of a step is first found as if no vehicle were removed. The events are then played in order of time, and
those whose vehicles have gone by then are dropped.
"""

import math
from typing import NamedTuple

from cav_env.sim.arrays import CRASHED, DRIVING, EXITED, NOBODY, Vehicle, World
from cav_env.sim.event_log import COLLISION, FORCED_BRAKE, GAP, HEADWAY, RED_LIGHT, log_incident, speed_after
from cav_env.sim.lanes import follows_in, next_ahead
from cav_env.sim.stepping.scratch import Event, Scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.gap import first_negative, gap_margin, safe_gap
from cav_env.world.kinematics import travel_time
from cav_env.world.legs import CONFLICT, NO_LANE, OUTSIDE, limits_on
from cav_env.world.lights import NO_LIGHT, RED, Light, colour_at
from cav_env.world.limits import GAP_TOLERANCE, HEADWAY_TOLERANCE, REFERENCE_LENGTH, TIME_TOLERANCE, Limits
from cav_env.world.path_table import sign_ahead
from cav_env.world.rules import FORCED_BRAKING

_CROSSING, _GAP_BREACH, _COLLISION = range(3)
_AFTER_HARD_BRAKING = 4.0  # A follower has this many seconds to regain its gap behind a human who braked hard.


class _Stay(NamedTuple):
    """A vehicle holds a lane between these times of the step. Either may be infinite."""

    enters: float
    leaves: float


class _Found(NamedTuple):
    """This is an `Event` that has yet to be put into the step's list."""

    time: float
    kind: int
    slot: int
    other: int
    gap: float


@inlined
def judge_step(world: World, track: Track, scratch: Scratch) -> None:
    """Set each vehicle's leg, its breaches and when it is gone, once it has its acceleration and is in the lanes."""
    count = plain_int(0)
    for rank in range(world.clock.shown):
        slot = plain_int(world.order[rank])
        if world.vehicles[slot].human:
            _judge_braking(world, slot, track)
        count = _find_crossings_and_conflicts(world, slot, track, scratch, count)
        count = _find_rear_end_events(world, slot, track, scratch, count)
    for index in range(count):
        _play(scratch.events[index], world, track)


@subroutine
def judge_stop_lines(world: World, track: Track, lights: Array[Light]) -> None:
    """Charge each vehicle whose front passes a stop line in this step while its light is red."""
    for slot in world.order[: world.clock.shown]:
        vehicle = world.vehicles[slot]
        index = sign_ahead(track.signs, track.legs[vehicle.first_leg + vehicle.leg], vehicle.position)
        while track.signs[index].position <= vehicle.end_position and not vehicle.red_light:
            sign = track.signs[index]
            into_step = _time_at(vehicle, sign.position, track.step_length)
            time, index = world.clock.step * track.step_length + into_step, index + 1
            if sign.light != NO_LIGHT and colour_at(lights[sign.light], time) == RED:
                vehicle.red_light = vehicle.red_light_unpaid = True
                log_incident(world, plain_int(RED_LIGHT), time, into_step, vehicle, plain_int(NOBODY))


@subroutine
def _judge_braking(world: World, slot: int, track: Track) -> None:
    """Charge the automated vehicle, if any, that makes the human in a slot brake hard."""
    human, now = world.vehicles[slot], world.clock.step * track.step_length
    if human.acceleration < -FORCED_BRAKING:
        human.braked_hard_at = now
        if human.forced_by != NOBODY and not world.vehicles[human.forced_by].forced_braking:
            culprit = world.vehicles[human.forced_by]
            entry = world.incidents[
                log_incident(world, plain_int(FORCED_BRAKE), now, 0.0, culprit, plain_int(human.trip))
            ]
            culprit.forced_braking, entry.other_speed, entry.separation = True, human.speed, -human.acceleration


@inlined
def _closed_by_a_human(later: Vehicle, earlier: Vehicle, time: float) -> bool:
    """Return whether a short gap or headway between two vehicles is a human's doing, and so no breach.

    A human never goes ahead of a vehicle that could not stop for it, so only its hard braking closes a gap behind it.
    """
    return later.human or (earlier.human and time - earlier.braked_hard_at < _AFTER_HARD_BRAKING)


@subroutine
def _add_event(events: Array[Event], count: int, found: _Found) -> int:
    """Insert an event among the first `count`, in order of time, and return the new count."""
    place = count
    while place > 0 and events[place - 1].time > found.time:
        events[place] = events[place - 1]
        place -= 1
    event = events[place]
    event.time, event.kind, event.gap = found.time, found.kind, found.gap
    event.slot, event.other = found.slot, found.other
    return count + 1


@inlined
def _time_at(vehicle: Vehicle, position: float, step_length: float) -> float:
    """Return when in this step the front is at a position: 0 if it is past it, or infinity if it never gets there."""
    if position > vehicle.end_position:
        return math.inf
    return min(travel_time(position - vehicle.position, vehicle.speed, vehicle.acceleration), step_length)


@subroutine
def _stay(vehicle: Vehicle, start: float, end: float, step_length: float) -> _Stay:
    return _Stay(_time_at(vehicle, start, step_length), _time_at(vehicle, end, step_length))


@inlined
def _find_crossings_and_conflicts(world: World, slot: int, track: Track, scratch: Scratch, count: int) -> int:
    """Add each boundary that a vehicle passes, and each vehicle that it hits in a conflict. Return the new count."""
    vehicle = world.vehicles[slot]
    legs = track.legs[vehicle.first_leg :]
    leg = vehicle.leg + 1
    while legs[leg - 1].end <= vehicle.end_position:
        time = _time_at(vehicle, legs[leg].start, track.step_length)
        count = _add_event(scratch.events, count, _Found(time, plain_int(_CROSSING), slot, plain_int(leg), math.nan))
        index = scratch.lanes.rearmost[legs[leg].crossing_lane] if legs[leg].crossing_lane != NO_LANE else NOBODY
        while index != NOBODY:
            occupant = scratch.lanes.occupants[index]
            other = world.vehicles[occupant.slot]
            stay = _stay(other, occupant.start, occupant.cleared_at, track.step_length)
            if stay.enters <= time < stay.leaves and occupant.slot != slot:
                found = _Found(time, plain_int(_COLLISION), slot, plain_int(occupant.slot), math.nan)
                count = _add_event(scratch.events, count, found)
            index = occupant.ahead
        leg += 1
    return count


@inlined
def _find_rear_end_events(world: World, slot: int, track: Track, scratch: Scratch, count: int) -> int:
    """Add a vehicle's gap breaches and collisions with those ahead of it, and return the new count.

    Every vehicle within reach is tested, since one that is too close to any of them is too close to its leader.
    """
    vehicle = world.vehicles[slot]
    legs = track.legs[vehicle.first_leg :]
    fastest = vehicle.speed + max(vehicle.acceleration, 0.0) * track.step_length
    limits = limits_on(legs[vehicle.leg], track.limits)
    reach = vehicle.end_position + safe_gap(fastest, limits) + track.most_overhang
    leg, front, now = plain_int(vehicle.rear_leg), plain_int(vehicle.leg), world.clock.step * track.step_length
    while legs[leg].start < reach and legs[leg].kind != OUTSIDE:
        index = NOBODY
        if leg > front and legs[leg].kind != CONFLICT:
            index = scratch.lanes.rearmost[legs[leg].lane]
        elif legs[leg].kind != CONFLICT and (leg == front or follows_in(legs[leg], vehicle.position)):
            index = next_ahead(scratch.lanes, slot, leg)
        while index != NOBODY and legs[leg].start + scratch.lanes.occupants[index].front < reach:
            occupant = scratch.lanes.occupants[index]
            gap, other = legs[leg].start + occupant.front - vehicle.position, world.vehicles[occupant.slot]
            theirs = track.legs[other.first_leg + occupant.leg]
            held = other.position < occupant.cleared_at and theirs.start < theirs.path_length
            if gap > 0.0 and occupant.slot != slot and held:
                stay, clear = (
                    _stay(other, theirs.followed_from, occupant.cleared_at, track.step_length),
                    gap - theirs.overhang,
                )
                breach, collision = _closing_times(vehicle, other, clear, stay, track.step_length, limits)
                if breach < math.inf and not vehicle.gap_breach and not _closed_by_a_human(vehicle, other, now):
                    found = _Found(breach, plain_int(_GAP_BREACH), slot, plain_int(occupant.slot), gap)
                    count = _add_event(scratch.events, count, found)
                if collision < math.inf:
                    found = _Found(collision, plain_int(_COLLISION), slot, plain_int(occupant.slot), gap)
                    count = _add_event(scratch.events, count, found)
            index = occupant.ahead
        leg += 1
    return count


@subroutine
def _closing_times(
    follower: Vehicle, leader: Vehicle, gap: float, stay: _Stay, step_length: float, limits: Limits
) -> tuple[float, float]:
    """Return when the gap is first too short (eq. 6), and when it is gone, while the leader is in the shared lane."""
    start, end = stay.enters, min(stay.leaves, step_length)
    margin, rate, bend = gap_margin(
        gap, follower.speed, follower.acceleration, leader.speed, leader.acceleration, limits
    )
    breach = first_negative(margin + GAP_TOLERANCE, rate, bend, start, end)
    return breach, first_negative(gap - REFERENCE_LENGTH, leader.speed - follower.speed, bend, start, end)


@inlined
def _play(event: Event, world: World, track: Track) -> None:
    """Apply an event, unless one of its vehicles is gone by then. One that goes at that instant still takes part."""
    vehicle = world.vehicles[event.slot]
    if vehicle.gone_after < event.time:
        return
    time = world.clock.step * track.step_length + event.time
    if event.kind == _CROSSING:
        _cross(event, time, world, track)
        return
    other = world.vehicles[event.other]
    if other.gone_after < event.time:
        return
    if event.kind == _GAP_BREACH:
        if not vehicle.gap_breach:
            _log_pair(plain_int(GAP), event, time, world)
        vehicle.gap_breach = True
    else:
        if vehicle.status != CRASHED or other.status != CRASHED:
            _log_pair(plain_int(COLLISION), event, time, world)
        vehicle.status = other.status = CRASHED
        vehicle.gone_after = other.gone_after = event.time
        world.clock.last_progress = world.clock.last_crash = time


@subroutine
def _log_pair(kind: int, event: Event, time: float, world: World) -> None:
    vehicle, other = world.vehicles[event.slot], world.vehicles[event.other]
    entry = world.incidents[log_incident(world, kind, time, event.time, vehicle, plain_int(other.trip))]
    entry.other_speed = speed_after(other, event.time)
    entry.separation = event.gap + 0.5 * event.time * (other.speed + entry.other_speed - vehicle.speed - entry.speed)


@inlined
def _cross(event: Event, time: float, world: World, track: Track) -> None:
    """Move a vehicle into its next leg, and judge its headway at that boundary."""
    vehicle = world.vehicles[event.slot]
    vehicle.leg, vehicle.slowest = event.other, math.inf
    leg = track.legs[vehicle.first_leg + vehicle.leg]
    passage = world.passages[leg.boundary]
    earlier = world.vehicles[passage.slot]
    headway = track.limits.headway + passage.extra_headway * (passage.lane != leg.lane)
    too_soon = time - passage.time < headway - HEADWAY_TOLERANCE - TIME_TOLERANCE  # eq. 11
    if (
        too_soon
        and track.rules.coordinated
        and passage.trip != vehicle.trip
        and not _closed_by_a_human(vehicle, earlier, time)
    ):
        vehicle.headway_breach = True
        logged = log_incident(world, plain_int(HEADWAY), time, event.time, vehicle, plain_int(passage.trip))
        world.incidents[logged].separation = time - passage.time
        if earlier.trip == passage.trip and earlier.gone_after >= event.time and not earlier.human:
            earlier.headway_breach = True
    passage.time, passage.slot, passage.trip, passage.lane = time, event.slot, vehicle.trip, leg.lane
    passage.extra_headway = leg.extra_headway
    world.clock.last_progress = time
    if leg.kind == OUTSIDE and vehicle.status == DRIVING:
        vehicle.status = EXITED
        vehicle.gone_after = event.time
