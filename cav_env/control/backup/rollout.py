"""Working out one backup plan, and checking it by the simulator's rules against the plans that are booked."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.backup.braking import braking_time
from cav_env.control.backup.plans import ACTION, PlanningContext, Verdict, exit_leg, headway_after, passed, refusal
from cav_env.planning.trajectories.arcs import (
    ACCELERATION,
    JERK,
    POSITION,
    SPEED,
    TIME,
    arc_at,
    arc_end,
    mark_end,
    state_on,
)
from cav_env.sim.arrays import NOBODY
from cav_env.sim.lanes import rear_leg
from cav_env.sim.motion import to_action, trimmed_acceleration
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.world.gap import first_negative, gap_margin, safe_gap
from cav_env.world.kinematics import travel_time
from cav_env.world.limits import GAP_TOLERANCE, HEADWAY_TOLERANCE, VEHICLE_LENGTH, Limits
from cav_env.world.path_table import CONFLICT, NO_LANE, OUTSIDE, at_merge_speed, limits_on

FREE = math.nan  # no first action is given
_SPARE_TIME, _SPARE_GAP = 1e-3, 0.01  # s and m, against rounding
_EXACT = 1e-9
_FOR_EVER = 1e9  # steps


class Attempt(NamedTuple):
    """The plan takes `first_action`, brakes for at least `braking` seconds, and aims for the context's targets.

    In each zone it brakes first, for as long as its target asks, and then holds full throttle.
    """

    first_action: float
    braking: float
    standard: Limits  # the headway and the gap that it must keep


@subroutine
def roll_out(context: PlanningContext, slot: int, attempt: Attempt) -> Verdict:
    """The vehicle's own plan must not be booked. Leaves the new one in the context."""
    verdict = _drive(context, slot, attempt)
    if verdict.arcs == 0 or attempt.standard.standstill_gap == 0.0:
        return verdict
    vehicle = context.vehicles[slot]
    legs = context.track.legs[vehicle.first_leg :]
    for leg in range(rear_leg(vehicle, legs), exit_leg(vehicle, legs)):
        blocker, later = _met_within(context, slot, verdict.arcs, leg, attempt.standard)
        if blocker != NOBODY:
            return Verdict(0, leg + 1, later, blocker) if later < 0.0 else Verdict(0, leg, later, blocker)
    return verdict


@inlined
def _drive(context: PlanningContext, slot: int, attempt: Attempt) -> Verdict:
    """Stops at the first boundary where the headway fails."""
    vehicle, track, marks, step_length = context.vehicles[slot], context.track, context.marks, context.track.step_length
    legs = track.legs[vehicle.first_leg :]
    position, speed, step = vehicle.position, vehicle.speed, context.step
    leg, rear = plain_int(vehicle.leg), rear_leg(vehicle, legs)
    last, near = exit_leg(vehicle, legs), rear
    for held in range(rear, last + 1):
        marks[held].nears = marks[held].clears = math.inf
        if held <= leg:
            marks[held].enters = passed(position - legs[held].start)
            if position - VEHICLE_LENGTH >= legs[held].held_to:
                marks[held].clears = marks[held].enters
    reach = safe_gap(track.limits.max_speed, track.limits) + track.most_overhang
    brake_until, aimed = step * step_length + attempt.braking, -1
    for arc in range(len(context.arcs) - 1):
        time, limits = step * step_length, limits_on(legs[leg], track.limits)
        action, most = attempt.first_action, 1.0
        if arc > 0 or math.isnan(action):
            if aimed != leg and marks[leg + 1].target > time and not at_merge_speed(legs[leg]):
                left = marks[leg + 1].target - time
                brake_until = max(brake_until, time + braking_time(legs[leg].end - position, speed, left, limits))
            aimed = leg
            action, most = action_for(brake_until - time, speed, track)
        acceleration = trimmed_acceleration(action, position, speed, leg, legs, track)
        alike = _steps_alike(legs[leg].run_end - position, speed, acceleration, limits, step_length)
        steps = max(int(min(most, alike)), 1)
        _write_arc(context.arcs[arc], time, position, speed, acceleration, action)
        duration = steps * step_length
        reached = position + duration * (speed + 0.5 * acceleration * duration)
        while legs[leg].end <= reached:
            leg += 1
            marks[leg].enters = time + min(travel_time(legs[leg].start - position, speed, acceleration), duration)
            blocker, later = _too_close_in_time(
                context, vehicle, legs[leg], marks[leg].enters, attempt.standard.headway
            )
            if later > 0.0:
                return Verdict(0, leg, later, blocker)
            if marks[leg].enters - legs[leg].free_flow_start > context.plans.heads[slot].latest_start:
                return refusal()
        while near <= last and legs[near].start - reach <= reached:
            marks[near].nears = time + travel_time(legs[near].start - reach - position, speed, acceleration)
            near += 1
        for held in range(rear, leg + 1):
            cleared_at = legs[held].held_to + VEHICLE_LENGTH
            if cleared_at <= reached and marks[held].clears == math.inf:
                marks[held].clears = time + travel_time(cleared_at - position, speed, acceleration)
            rear += held == rear and marks[held].clears < math.inf
        step, position = step + steps, reached
        speed = min(max(speed + acceleration * duration, 0.0), track.limits.max_speed)
        if legs[leg].kind == OUTSIDE:
            for held in range(rear_leg(vehicle, legs), leg):
                marks[held].clears = min(marks[held].clears, marks[leg].enters)
            mark_end(context.arcs, arc + 1, step * step_length, position, speed)
            return Verdict(arc + 2, 0, 0.0, NOBODY)
    return refusal()


@inlined
def action_for(braking: float, speed: float, track: Track) -> tuple[float, float]:
    """With this much braking left to do: the action, and for how many steps."""
    steps = braking * (1.0 / track.step_length)
    if steps >= 1.0:
        return -1.0, steps
    if steps <= 1e-6:
        return 1.0, _FOR_EVER
    mean = (1.0 - steps) * track.rules.push - min(steps * track.rules.brake, speed / track.step_length)
    return np.float64(np.float32(to_action(mean, track.rules))), 1.0


@inlined
def _steps_alike(distance: float, speed: float, acceleration: float, limits: Limits, step_length: float) -> float:
    """For how many steps the same action goes on giving this acceleration, short of the next boundary."""
    rate = (1.0 - _EXACT) / step_length
    push, brake, merge = limits.max_acceleration, -limits.min_acceleration, limits.merge_speed
    if distance * rate < 2.0 * speed:
        return 1.0
    if acceleration > push - _EXACT:
        peak_squared = (2.0 * push * brake * distance + brake * speed**2 + push * merge**2) * (1.0 / (push + brake))
        top = min(math.sqrt(min(peak_squared, speed**2 + 2.0 * push * distance)), limits.max_speed)
        return (top - speed) * (rate / push)
    if acceleration < _EXACT - brake:
        return (speed - math.sqrt(max(speed**2 - 2.0 * brake * distance, 0.0))) * (rate / brake)
    if abs(acceleration) < _EXACT and speed < _EXACT:
        return _FOR_EVER
    if abs(acceleration) < _EXACT and speed > limits.max_speed - _EXACT:
        return (distance - (speed**2 - merge**2) / (2.0 * brake)) * rate / speed
    return 1.0


@inlined
def _write_arc(arc: np.ndarray, time: float, position: float, speed: float, acceleration: float, action: float) -> None:
    arc[TIME], arc[POSITION], arc[SPEED] = time, position, speed
    arc[ACCELERATION], arc[JERK], arc[ACTION] = acceleration, 0.0, action


@inlined
def _too_close_in_time(
    context: PlanningContext, vehicle: Record, leg: Record, time: float, headway: float
) -> tuple[int, float]:
    """Who passes within the headway (eq. 11), and the time a headway after that; or no time."""
    row, passage, extra = context.timetable.bookings[leg.boundary], context.passages[leg.boundary], headway > 0.0
    needed = headway_after(passage, leg, vehicle, headway) if extra else 0.0
    if time - passage.time < needed - HEADWAY_TOLERANCE + _SPARE_TIME:
        return NOBODY, passage.time + needed
    for place in range(context.timetable.counts[leg.boundary]):
        needed = headway + leg.extra_headway * (extra and row[place].lane != leg.lane)
        if abs(row[place].enters - time) < needed - HEADWAY_TOLERANCE + _SPARE_TIME:
            return plain_int(row[place].vehicle), row[place].enters + needed
    return NOBODY, 0.0


@inlined
def _met_within(context: PlanningContext, slot: int, arcs: int, index: int, standard: Limits) -> tuple[int, float]:
    """Whom the plan meets in a conflict, and when that is clear; or to whom it comes too close (eq. 6), and -1."""
    leg, mine = context.track.legs[context.vehicles[slot].first_leg + index], context.marks[index]
    spare = context.plans.heads[slot].clearance + _SPARE_TIME
    row, booked = context.timetable.bookings[leg.boundary], context.timetable.counts[leg.boundary]
    ahead = behind = -1
    for place in range(booked):
        other = row[place]
        if other.lane != leg.lane:
            if (
                leg.crossing_lane != NO_LANE
                and other.enters < mine.clears + spare
                and mine.enters < other.clears + spare
            ):
                return plain_int(other.vehicle), other.clears + spare + HEADWAY_TOLERANCE
        elif other.enters < mine.enters:
            ahead = place
        elif behind < 0:
            behind = place
    if leg.kind == CONFLICT:
        return NOBODY, 0.0
    # The nearest two stand for the rest, unless the gap can span a zone, through which others come in between.
    nearest_only, own = safe_gap(standard.max_speed, standard) < context.track.shortest_zone, context.arcs[:arcs]
    for place in range(booked):
        other = row[place]
        if other.lane != leg.lane or (place != ahead and place != behind and nearest_only):
            continue
        if other.nears > mine.clears or mine.nears > other.clears:
            continue
        theirs = context.plans.arcs[other.vehicle, : context.plans.heads[other.vehicle].arcs]
        shift = leg.start - other.position
        if other.enters >= mine.enters:
            kept = _keeps_gap(theirs, own, -shift - leg.overhang, mine, context, standard)
        else:
            spare_gap = context.plans.heads[slot].spare_gap
            kept = _keeps_gap(own, theirs, shift - leg.overhang - spare_gap, other, context, standard)
        if not kept:
            return plain_int(other.vehicle), -1.0
    return NOBODY, 0.0


@inlined
def _keeps_gap(
    follower: np.ndarray, leader: np.ndarray, shift: float, stay: Record, context: PlanningContext, standard: Limits
) -> bool:
    """Over the leader's stay in the lane. Whatever the two do, a wide margin lasts for a while, which is skipped."""
    time, lag = max(stay.enters, context.step * context.track.step_length), standard.reaction_time
    swing = standard.max_acceleration - standard.min_acceleration
    mine = theirs = plain_int(0)
    while time < stay.clears:
        mine, theirs = arc_at(follower, mine, len(follower), time), arc_at(leader, theirs, len(leader), time)
        position, speed, acceleration = state_on(follower, mine, time)
        lead_position, lead_speed, lead_acceleration = state_on(leader, theirs, time)
        gap = lead_position + shift - position
        margin, opening, bend = gap_margin(gap, speed, acceleration, lead_speed, lead_acceleration, standard)
        margin = margin + GAP_TOLERANCE - _SPARE_GAP
        if margin < 0.0:
            return False
        closing = speed - lead_speed + lag * standard.max_acceleration
        assured = time + (math.sqrt(closing * closing + 2.0 * swing * margin) - closing) * (1.0 / swing)
        until = min(stay.clears, arc_end(follower, mine), arc_end(leader, theirs))
        if assured < until and first_negative(margin, opening, bend, 0.0, until - time) < math.inf:
            return False
        time = max(assured, until)
    return True
