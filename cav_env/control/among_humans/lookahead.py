"""The planner looks ahead by playing a copy of the traffic around a junction on, with and without a vehicle's hold.

In the copy, the humans drive as they really do, and the automated vehicles take whatever their rule allows. Nobody new
comes, so nothing is known that has yet to happen. A hold is kept only if it lowers the delay of everyone together.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.among_humans.gliding import to_keep_turn
from cav_env.control.among_humans.turns import Hold, Turn, work_out_turns
from cav_env.planning.trajectories.arcs import Arc
from cav_env.planning.trajectories.closed_form import MOST_ARCS
from cav_env.sim.arrays import DRIVING, EXITED, NOBODY, Clock, Passage, Vehicle
from cav_env.sim.drivers.drivers import DriverSet, scene_at
from cav_env.sim.drivers.driving import decide, look_around
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.drivers.survey import take_survey
from cav_env.sim.stepping.motion import aim, delay_so_far, move, to_action
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array, writable_when_unpickled, zeros
from cav_env.utils.references import passed_by_reference
from cav_env.world.kinematics import travel_time
from cav_env.world.legs import NO_GATE, NO_LANE, OUTSIDE, limits_on
from cav_env.world.lights import NO_LIGHT, Light, take_as_certain
from cav_env.world.lines import Lines, Place, place_at
from cav_env.world.path_table import PathTable
from cav_env.world.zone_times import fastest_over

_HORIZON = 20.0  # The copy is played on for this many seconds.
# It has those within this many metres of the gate, or within this many seconds at their speed.
_RADIUS, _REACH = 120.0, 10.0
_WAITS = (0.0, 3.0, 7.0, 12.0)  # A vehicle tries holding back for so many seconds.
_LONGEST_HOLD = 30.0  # It holds back for at most this many seconds at one gate.
_LEAST_GAIN = 2.0  # Later arrivals are unknown, so a change must save this many seconds in all.
_TO_SET_OFF = 10.0  # A vehicle that stands at the horizon is taken to lose this many seconds more.
# A vehicle weighs its hold from so many seconds before its gate, and again after so many, if a rival is within so many.
_LEAD, _WEIGH_EVERY, _RIVALS = 6.0, 2.0, 10.0


@writable_when_unpickled
@passed_by_reference
class Copy(NamedTuple):
    """This is a copy of one world, with the space to work on it. Its vehicles keep their slots."""

    traffic: Traffic
    lights: Array[Array[Light]]
    holds: Array[Hold]
    turns: Array[Turn]
    arcs: Array[Arc]
    wanted_at: Array[float]  # By lane, a vehicle that could soon take the lane was last seen at this time.
    waiting: Array[int]  # These are the slots of the vehicles that are to weigh a hold.


class Original(NamedTuple):
    """This is the world that is copied."""

    traffic: Traffic
    world: int
    lights: Array[Light]
    holds: Array[Hold]
    lines: Lines


@passed_by_reference
class Crowd(NamedTuple):
    """These are the two kinds of driver in the copy. They share one survey."""

    automated: DriverSet
    humans: DriverSet


def new_copy(slots: int, lights: int, path_table: PathTable) -> Copy:
    traffic = Traffic(
        Clock.zeros(1),
        Vehicle.zeros((1, slots)),
        zeros((1, slots), np.uint32),
        Passage.zeros((1, path_table.boundary_count)),
    )
    working_space = Turn.zeros(slots), Arc.zeros(MOST_ARCS + 1), zeros(path_table.lane_count), zeros(slots, np.int64)
    return Copy(traffic, Light.zeros((1, lights)), Hold.zeros(slots), *working_space)


@subroutine
def copy_world(original: Original, around: int, copy: Copy, crowd: Crowd) -> None:
    """Copy the vehicles that are near the next gate of the one in the slot `around`, or all if that is negative."""
    source, world, clock = original.traffic, original.world, copy.traffic.clocks[0]
    clock.step, clock.episode_count, clock.shown = source.clocks[world].step, source.clocks[world].episode_count, 0
    centre = source.vehicles[world, max(around, 0)]
    gate = crowd.automated.legs[centre.first_leg + centre.leg].end
    middle = place_at(original.lines, plain_int(centre.path), gate) if around >= 0 else Place(0.0, 0.0)
    for slot in source.order[world, : source.clocks[world].shown]:
        vehicle = source.vehicles[world, slot]
        if vehicle.status != DRIVING:
            continue
        if around >= 0:
            place = place_at(original.lines, plain_int(vehicle.path), vehicle.position)
            if math.hypot(place.x - middle.x, place.y - middle.y) > max(_RADIUS, _REACH * vehicle.speed):
                continue
        copy.traffic.vehicles[0, slot], copy.holds[slot] = vehicle, original.holds[slot]
        copy.traffic.order[0, clock.shown], crowd.humans.memories[0, slot].trip = slot, NOBODY
        clock.shown += 1
    for boundary in range(source.passages.shape[1]):
        copy.traffic.passages[0, boundary] = source.passages[world, boundary]
    for index in range(len(original.lights)):
        copy.lights[0, index] = original.lights[index]
        if around >= 0:
            take_as_certain(copy.lights[0, index], clock.step * crowd.humans.step_length, _HORIZON)


@subroutine
def weigh_holds(original: Original, copy: Copy, crowd: Crowd, track: Track) -> bool:
    """Let each vehicle that is due to choose its hold. The copy must hold the whole world, with its turns.

    Return whether any did, which leaves the copy changed.
    """
    scene = scene_at(copy.traffic, plain_int(0), crowd.automated)
    count, now = _list_those_with_rivals(copy, original.holds, scene), scene.time
    for slot in copy.waiting[:count]:
        hold, vehicle = original.holds[slot], original.traffic.vehicles[original.world, slot]
        road = leg_of(vehicle, track)
        earliest, _ = fastest_over(road.end - vehicle.position, vehicle.speed, limits_on(road, track.limits))
        hold.since, hold.weighed_at = min(hold.since, now), now
        best, least = hold.until, _delay_with(hold.until, slot, original, copy, crowd, track) - _LEAST_GAIN
        for wait in _WAITS:
            until = now + earliest + wait if wait else -math.inf
            is_new = abs(max(until, now + earliest) - max(hold.until, now + earliest)) > 1.0
            if is_new and until <= hold.since + _LONGEST_HOLD:
                delay = _delay_with(until, slot, original, copy, crowd, track)
                if delay < least:
                    best, least = until, delay
        hold.until = best
    return count > 0


@inlined
def _list_those_with_rivals(copy: Copy, holds: Array[Hold], scene: Scene) -> int:
    """List the automated vehicles near a gate behind which another could soon cross, and return their count."""
    count = 0
    stamp = copy.wanted_at[NO_LANE] = copy.wanted_at[NO_LANE] + 1.0
    for is_marking in (True, False):
        for slot in scene.order:
            vehicle, turn, index = scene.vehicles[slot], copy.turns[slot], plain_int(scene.spans[slot].gate)
            legs, has_rival = scene.legs[vehicle.first_leg + index :], False
            if legs[0].gate == NO_GATE or (turn.time > _RIVALS and turn.light != NO_LIGHT and turn.is_held):
                continue
            if turn.earliest > (_RIVALS if is_marking else _LEAD):
                continue
            for leg in legs[: legs[0].cells]:
                if is_marking:
                    copy.wanted_at[leg.lane] = stamp
                has_rival |= leg.crossing_lane != NO_LANE and copy.wanted_at[leg.crossing_lane] == stamp
            is_due = scene.time >= holds[slot].weighed_at + _WEIGH_EVERY and index == vehicle.leg + 1
            is_near = turn.time <= _LEAD or turn.leader == NOBODY
            if not is_marking and has_rival and is_due and is_near and not vehicle.human and turn.earliest > 0.0:
                copy.waiting[count], count = slot, count + 1
    return count


@subroutine
def _delay_with(until: float, slot: int, original: Original, copy: Copy, crowd: Crowd, track: Track) -> float:
    """Return the delay of the traffic around a vehicle's gate, if the vehicle holds back until some time."""
    copy_world(original, slot, copy, crowd)
    copy.holds[slot].until, clock, total = until, copy.traffic.clocks[0], 0.0
    for _ in range(round(_HORIZON / track.step_length)):
        _step(copy, crowd, track)
    for each in copy.traffic.order[0, : clock.shown]:
        vehicle = copy.traffic.vehicles[0, each]
        if vehicle.status == DRIVING:
            vehicle.delay_paid = delay_so_far(
                vehicle, track.legs[vehicle.first_leg :], clock.step * track.step_length, track.limits
            )
            total += _TO_SET_OFF * (1.0 - vehicle.speed / leg_of(vehicle, track).max_speed)
        total += vehicle.delay_paid
    return total


@inlined
def _step(copy: Copy, crowd: Crowd, track: Track) -> None:
    """Move the copy on by a step. Its drivers keep their rule, so there are no incidents to look for."""
    scene = scene_at(copy.traffic, plain_int(0), crowd.automated)
    among_humans = scene_at(copy.traffic, plain_int(0), crowd.humans)
    take_survey(scene)
    look_around(among_humans)
    work_out_turns(copy.turns, copy.holds, scene, track.limits)
    for is_human in (False, True):
        for slot in scene.order:
            vehicle = scene.vehicles[slot]
            if vehicle.status == DRIVING and vehicle.human == is_human:
                wanted = (
                    math.inf if is_human else to_keep_turn(vehicle, copy.turns[slot], scene, track.limits, copy.arcs)
                )
                vehicle.wanted = decide(plain_int(slot), wanted, among_humans if is_human else scene).acceleration
    for slot in scene.order:
        if scene.vehicles[slot].status == DRIVING:
            _move(scene.vehicles[slot], scene, track)
    copy.traffic.clocks[0].step += 1


@inlined
def _move(vehicle: Vehicle, scene: Scene, track: Track) -> None:
    legs = track.legs[vehicle.first_leg :]
    aim(vehicle, to_action(vehicle.wanted, rules_on(legs[0], track)), track)
    while legs[vehicle.leg].end <= vehicle.end_position:
        vehicle.leg += 1
        leg = legs[vehicle.leg]
        passage = scene.passages[leg.boundary]
        into_step = travel_time(leg.start - vehicle.position, vehicle.speed, vehicle.acceleration)
        passage.time, passage.trip, passage.lane = scene.time + into_step, vehicle.trip, leg.lane
        passage.extra_headway = leg.extra_headway
        if leg.kind == OUTSIDE:
            vehicle.status, vehicle.delay_paid = EXITED, delay_so_far(vehicle, legs, passage.time, track.limits)
    move(vehicle, track)
