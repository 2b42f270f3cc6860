"""On the paper's road every vehicle crosses at v_merge. Elsewhere vehicles stop and start, and this allows for that.

A red puts a vehicle's arrivals off, and a slow vehicle holds a conflict for longer than a headway. A vehicle is
*committed* to a conflict once it can no longer stop at the line where it would wait for it.
"""

import math

from cav_env.observations.patience import has_run_out_of_patience, stop_giving_way
from cav_env.observations.time_windows import CROSSING
from cav_env.observations.workspace import Ahead, Approach, Summary, Workspace
from cav_env.sim.arrays import Vehicle
from cav_env.sim.drivers.following import braking_distance, time_to_cover
from cav_env.sim.drivers.gates import HOLD_SHORT
from cav_env.sim.event_log import STANDING
from cav_env.sim.lanes import rear_leg
from cav_env.sim.track import Track, leg_of
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.legs import CONFLICT, ENTRY, LINK, OUTSIDE, Leg, cleared_at, in_junction
from cav_env.world.lights import NO_LIGHT, RED, YELLOW, Light, colour_at, next_green_after
from cav_env.world.path_table import Sign, light_ahead, sign_ahead
from cav_env.world.rules import ORDINARY_BRAKING

AT_THE_LINE = 0.1  # With no drivers about, the line is this many metres before the end of the road.
_LONGEST_RED = 60.0  # These seconds also stand in for a red whose end is not known.
_LONGEST_STALL = 8.0  # A vehicle that stands in a junction is expected to hold its conflicts for this many seconds.
STALLED = 1.0  # Under these m/s a vehicle has stalled.
_HARD_BRAKING = 1.0  # A vehicle that brakes by more m/s² than this, below v_merge, may be coming to a stop.
_KEPT_BEFORE_A_LINK = 0.25  # A vehicle on or before a link is counted on to keep this share of its lowest speed.
_MOST_KEPT = 4.5  # Any other is counted on to keep its lowest speed, up to these m/s.
_ROOM_TO_MOVE = 2.0  # A vehicle in a queue moves up only to so many metres more than its standstill gap.
_PHASING_IN = 0.25  # An overhang counts this much less for each metre by which it begins beyond the vehicle's reach.


@subroutine
def allow_for_stops(
    vehicle: Vehicle, ahead: Ahead, summary: Summary, lights: Array[Light], now: float, track: Track, space: Workspace
) -> None:
    """Revise the approaches and the windows of a vehicle that has just been listed."""
    here = leg_of(vehicle, track)
    brake = min(-here.min_acceleration, ORDINARY_BRAKING if vehicle.human else math.inf)
    to_stop = (
        vehicle.speed**2 / (2.0 * brake)
        if track.keeps_schedules
        else braking_distance(vehicle.speed, brake, track.step_length)
    )
    reach, red = vehicle.position + to_stop, 0.0
    sign = sign_ahead(track.signs, here, vehicle.position)
    summary.lowest_speed = _lowest_speed(vehicle, summary, track)
    summary.overhang_to_come = _overhang_to_come(vehicle, reach, track)
    for index in range(summary.first_window, summary.end_window):
        space.windows[index].red, space.windows[index].can_stop = 0.0, False
    for index in range(summary.first_approach, summary.end_approach):
        approach = space.approaches[index]
        conflict, window = track.legs[approach.leg], space.windows[approach.window]
        while track.under_lights and _comes_before(track.signs[sign], conflict):
            line, sign = track.signs[sign], sign + 1
            if line.light != NO_LIGHT and reach < line.position:
                arrival = max(approach.time - (conflict.start - line.position) / conflict.speed, 0.0)
                red += _red_left(lights[line.light], now + red + arrival)
        approach.line_margin = _waiting_line(approach, here, track, space) - reach
        approach.is_committed = approach.line_margin <= 0.0
        approach.is_standing = vehicle.speed < STANDING
        cleared_in = max(_cleared_in(approach, vehicle, conflict, track), _way_cleared_in(ahead, conflict, track))
        approach.held_for = cleared_in - approach.time
        approach.held_at_worst = 0.0
        if approach.is_committed and not track.keeps_schedules:
            approach.held_at_worst = _free_at_worst(approach, vehicle, brake, track) - approach.time
        approach.extra_headway = max(approach.extra_headway, approach.held_for - track.limits.headway)
        approach.time += red
        if approach.window != CROSSING and index == window.first_approach:
            window.red, window.can_stop = red, not (approach.is_committed or vehicle.human)
            window.time, window.priority = window.time + red, window.priority + red
    if track.keeps_schedules and has_run_out_of_patience(vehicle, now):
        stop_giving_way(vehicle, summary, track, space)
    summary.light_margin = _light_margin(vehicle, reach, lights, now, track) if track.under_lights else math.inf
    summary.line_margin = min(_next_line_margin(vehicle, summary, reach, track, space), summary.light_margin)


@inlined
def _waiting_line(approach: Approach, here: Leg, track: Track, space: Workspace) -> float:
    """With no drivers about, a vehicle waits at the end of its window's road, and nowhere inside a junction."""
    if not track.keeps_schedules:
        return track.waiting_lines[approach.leg]
    return (here.start if approach.window == CROSSING else space.windows[approach.window].road_end) - AT_THE_LINE


@inlined
def _next_line_margin(vehicle: Vehicle, summary: Summary, reach: float, track: Track, space: Workspace) -> float:
    """Return the margin before the first line in the junction at hand at which a vehicle can stop, or else the last."""
    margin = leg_of(vehicle, track).end - reach
    for index in range(summary.first_approach, summary.end_approach):
        approach = space.approaches[index]
        if approach.window != CROSSING and not space.windows[approach.window].is_on_road:
            break
        margin = approach.line_margin
        if not approach.is_committed:
            break
    return margin


@inlined
def _light_margin(vehicle: Vehicle, reach: float, lights: Array[Light], now: float, track: Track) -> float:
    """Return the margin before the next light, if that is red, or is yellow and the vehicle can still stop for it."""
    line = track.signs[light_ahead(track.signs, leg_of(vehicle, track), vehicle.position)]
    if line.light == NO_LIGHT:
        return math.inf
    colour, margin = colour_at(lights[line.light], now), line.position - HOLD_SHORT - reach
    return margin if colour == RED or (colour == YELLOW and line.position > reach) else math.inf


@inlined
def _comes_before(line: Sign, conflict: Leg) -> bool:
    """Where turning vehicles swing over the end of a lane, a conflict starts before its own stop line."""
    is_its_own = line.light == conflict.conflict_light and line.light != NO_LIGHT and line.position < conflict.run_end
    return line.position <= conflict.start or is_its_own


@inlined
def _red_left(light: Light, time: float) -> float:
    if colour_at(light, time) != RED:
        return 0.0
    return min(max(next_green_after(light, time) - time, 0.0), _LONGEST_RED)


@inlined
def _cleared_in(approach: Approach, vehicle: Vehicle, conflict: Leg, track: Track) -> float:
    """Return how soon a vehicle will have left a conflict: at full throttle, or once it is committed, as it drives."""
    push, way = conflict.max_acceleration, cleared_at(conflict) - max(conflict.start, vehicle.position)
    entering = min(
        math.sqrt(vehicle.speed**2 + 2.0 * push * max(conflict.start - vehicle.position, 0.0)), conflict.speed
    )
    leaving = min(math.sqrt(entering**2 + 2.0 * push * way), conflict.speed)
    soonest = max(approach.time, 0.0) + (way + (leaving - entering) ** 2 / (2.0 * push)) / leaving
    # With no drivers about, one that rolls towards the conflict is counted on to hurry, since it brakes to be on time.
    is_before_it = vehicle.position < conflict.start
    if not approach.is_committed or (track.keeps_schedules and is_before_it and vehicle.speed >= STALLED):
        return soonest
    speed = max(vehicle.speed + track.step_length * min(vehicle.acceleration, 0.0), STANDING)
    as_it_drives = time_to_cover(cleared_at(conflict) - vehicle.position, speed, max(vehicle.acceleration, 0.0))
    return max(soonest, min(as_it_drives, _LONGEST_STALL))


@inlined
def _way_cleared_in(leader: Ahead, conflict: Leg, track: Track) -> float:
    """Return how soon a leader beyond a conflict, as it drives now, leaves its follower the room to clear that."""
    way = cleared_at(conflict) + conflict.standstill_gap + _ROOM_TO_MOVE - leader.position
    if way <= 0.0 or leader.position < cleared_at(conflict):
        return -math.inf
    return min(time_to_cover(way, leader.speed, leader.acceleration) + track.step_length, _LONGEST_STALL)


@inlined
def _free_at_worst(approach: Approach, vehicle: Vehicle, brake: float, track: Track) -> float:
    """Return how soon a rival may follow a vehicle into a conflict, however hard that vehicle brakes."""
    conflict = track.legs[approach.leg]
    enters = time_to_cover(conflict.start - vehicle.position, vehicle.speed, -brake)
    leaves = time_to_cover(cleared_at(conflict) - vehicle.position, vehicle.speed, -brake)
    headway = track.limits.headway + conflict.extra_headway
    return min(
        max(leaves, (enters if approach.time > 0.0 else approach.time) + headway), approach.time + _LONGEST_STALL
    )


@inlined
def _lowest_speed(vehicle: Vehicle, summary: Summary, track: Track) -> float:
    """Return the speed that a vehicle's follower counts on it to keep. A queue on a link may hold it up."""
    if vehicle.acceleration < -_HARD_BRAKING and vehicle.speed < leg_of(vehicle, track).end_speed:
        return 0.0
    index = plain_int(vehicle.first_leg + vehicle.leg)
    index += track.legs[index].kind == ENTRY
    while in_junction(track.legs[index]):
        index += 1
    if track.legs[index].kind == LINK:
        return _KEPT_BEFORE_A_LINK * summary.lowest_speed
    return min(summary.lowest_speed, _MOST_KEPT)


@inlined
def _overhang_to_come(vehicle: Vehicle, reach: float, track: Track) -> float:
    """Return how much more overhang a vehicle has, or soon will have, than in the rearmost lane that it holds."""
    legs, rearmost, most = track.legs[vehicle.first_leg :], math.nan, -math.inf
    for leg in legs[rear_leg(vehicle, legs) :]:
        if leg.kind == OUTSIDE or track.most_overhang - _PHASING_IN * (leg.start - reach) <= most:
            break
        if leg.kind != CONFLICT and vehicle.position < cleared_at(leg):
            rearmost = leg.overhang if math.isnan(rearmost) else rearmost
            most = max(most, rearmost, leg.overhang - _PHASING_IN * max(leg.followed_from - reach, 0.0))
    return 0.0 if math.isnan(rearmost) else most - rearmost
