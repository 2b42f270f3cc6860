"""A rollout works out one backup plan, and checks it by the simulator's rules against the plans that are booked.

A plan is safe if it passes all of these checks:

- It passes every boundary a headway apart from every other vehicle (eq. 11).
- It is never in a conflict together with a vehicle of the crossing lane.
- It keeps the gap to the vehicles ahead of it and behind it (eq. 6).
- It is nowhere later than the vehicle's `latest_start` allows.
"""

import math
from typing import NamedTuple

from cav_env.control.backup.braking import braking_time
from cav_env.control.backup.plans import LegTiming, PlanArc, PlanningContext, exit_leg, headway_after, passed
from cav_env.control.tracking import rounded_action
from cav_env.planning.schedules.timetable import Booking
from cav_env.planning.trajectories.arcs import arc_at, arc_end, begin_arc, state_on
from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.lanes import rear_leg
from cav_env.sim.stepping.motion import trimmed_acceleration
from cav_env.sim.track import rules_on
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.gap import first_negative, gap_margin, safe_gap
from cav_env.world.kinematics import travel_time
from cav_env.world.legs import CONFLICT, NO_LANE, OUTSIDE, Leg, at_merge_speed, cleared_at, limits_on
from cav_env.world.limits import GAP_TOLERANCE, HEADWAY_TOLERANCE, Limits
from cav_env.world.rules import Rules

FREE = math.nan  # As a first action, this leaves the plan free to choose its own.
_SPARE_TIME, _SPARE_GAP = 1e-3, 0.01  # Plans keep this many seconds and metres in hand against rounding.
_EXACT = 1e-9
_FOR_EVER = 1e9  # steps
_UNKNOWN = -1.0  # This stands for a time.


class Attempt(NamedTuple):
    """An attempt says how a trial plan drives, and what it must keep to.

    The plan aims for the targets of the trial's timings. In each zone it first brakes for as long as the next target
    asks, and then holds full throttle.
    """

    first_action: float  # The plan takes this action in the coming step.
    braking: float  # It brakes for at least this many seconds from now.
    standard: Limits  # It must keep this headway and this gap. With a gap of 0, nothing within a zone is checked.
    # A gap that grows with the speed stands for each follower's own.


class Verdict(NamedTuple):
    """A verdict says whether a trial plan is safe, and if it is not, what might help."""

    arc_count: int  # The plan has this many arcs if it is safe. Otherwise this is 0, and the other fields count.
    leg: int  # It might help to enter this leg later,
    later: float  # namely at this time, if one is known.
    blocker: int  # The plan of the vehicle in this slot is in the way, or else this is NOBODY.


@inlined
def refusal() -> Verdict:
    """Return the verdict on a plan that is unsafe, with no remedy and nobody to blame."""
    return Verdict(0, 0, 0.0, NOBODY)


@subroutine
def roll_out(context: PlanningContext, slot: int, attempt: Attempt) -> Verdict:
    """Write a trial plan for a vehicle whose own plan is not booked, and return whether the trial is safe."""
    verdict = _drive(context, slot, attempt)
    if verdict.arc_count == 0 or attempt.standard.standstill_gap == 0.0:
        return verdict
    vehicle = context.vehicles[slot]
    legs = context.track.legs[vehicle.first_leg :]
    for leg in range(rear_leg(vehicle, legs), exit_leg(vehicle, legs)):
        blocker, later = _blocker_within(context, slot, verdict.arc_count, leg, attempt.standard)
        if blocker != NOBODY:
            return Verdict(0, leg + 1 if later == _UNKNOWN else leg, later, blocker)
    return verdict


@inlined
def _drive(context: PlanningContext, slot: int, attempt: Attempt) -> Verdict:
    """Fill the trial's arcs and timings up to the exit, or up to the first boundary that it may not pass then.

    `leg` holds the vehicle's front and `rear` its rear. `near` is the first leg that it has yet to come near.
    """
    vehicle, track, arcs, timings = context.vehicles[slot], context.track, context.trial.arcs, context.trial.timings
    legs, step_length = track.legs[vehicle.first_leg :], track.step_length
    position, speed, step = vehicle.position, vehicle.speed, context.step
    leg, rear = plain_int(vehicle.leg), rear_leg(vehicle, legs)
    last, near = exit_leg(vehicle, legs), rear
    for held in range(rear, last + 1):
        timings[held].nears = timings[held].followed = timings[held].clears = math.inf
        if held <= leg:
            timings[held].enters = passed(position - legs[held].start)
            if position >= legs[held].followed_from:
                timings[held].followed = timings[held].enters
            if position >= cleared_at(legs[held]):
                timings[held].clears = timings[held].enters
    widest_gap, rules = track.widest_gap, rules_on(legs[leg], track)
    brake_until, aimed = step * step_length + attempt.braking, -1
    for index in range(len(arcs) - 1):
        # Choose an action, and hold it for as many steps as it goes on giving the same acceleration.
        time, limits = step * step_length, limits_on(legs[leg], track.limits)
        action, most = attempt.first_action, 1.0
        if index > 0 or math.isnan(action):
            if aimed != leg and timings[leg + 1].target > time and not at_merge_speed(legs[leg]):
                left = timings[leg + 1].target - time
                brake_until = max(brake_until, time + braking_time(legs[leg].end - position, speed, left, limits))
            aimed = leg
            action, most = action_for(brake_until - time, speed, rules, step_length)
        acceleration = trimmed_acceleration(action, position, speed, leg, legs, track)
        alike = _steps_alike(legs[leg].run_end - position, speed, acceleration, limits, step_length)
        steps = max(int(min(most, alike)), 1)
        begin_arc(arcs[index], time, position, speed)
        arcs[index].acceleration, arcs[index].action, duration = acceleration, action, steps * step_length
        reached = position + duration * (speed + 0.5 * acceleration * duration)

        # Check each boundary that the arc passes, and note which legs it comes near and which it clears.
        while legs[leg].end <= reached:
            leg += 1
            enters = time + min(travel_time(legs[leg].start - position, speed, acceleration), duration)
            timings[leg].enters = enters
            timings[leg].followed = enters if legs[leg].followed_from == legs[leg].start else math.inf
            blocker, later = _blocker_at(context, vehicle, legs[leg], enters, attempt.standard.headway)
            if later > 0.0:
                return Verdict(0, leg, later, blocker)
            if enters - legs[leg].free_flow_start > context.plans.statuses[slot].latest_start:
                return refusal()
        while near <= last and legs[near].start - widest_gap <= reached:
            timings[near].nears = time + travel_time(legs[near].start - widest_gap - position, speed, acceleration)
            near += 1
        for held in range(rear, leg + 1):
            followed_from, clear_from = legs[held].followed_from, cleared_at(legs[held])
            if followed_from <= reached and timings[held].followed == math.inf:
                timings[held].followed = time + travel_time(followed_from - position, speed, acceleration)
            if clear_from <= reached and timings[held].clears == math.inf:
                timings[held].clears = time + travel_time(clear_from - position, speed, acceleration)
            rear += held == rear and timings[held].clears < math.inf

        step, position = step + steps, reached
        speed = min(max(speed + acceleration * duration, 0.0), track.limits.max_speed)
        if legs[leg].kind == OUTSIDE:
            for held in range(rear_leg(vehicle, legs), leg):
                timings[held].clears = min(timings[held].clears, timings[leg].enters)
            begin_arc(arcs[index + 1], step * step_length, position, speed)
            return Verdict(index + 2, 0, 0.0, NOBODY)
    return refusal()


@inlined
def action_for(braking: float, speed: float, rules: Rules, step_length: float) -> tuple[float, float]:
    """Return the action of a vehicle that has so many seconds of braking left to do, and for how many steps it holds.

    In the step in which the braking ends, the action gives the mean of that braking and of full throttle after it.
    """
    steps = braking * (1.0 / step_length)
    if steps >= 1.0:
        return -1.0, steps
    if steps <= 1e-6:
        return 1.0, _FOR_EVER
    mean = (1.0 - steps) * rules.push - min(steps * rules.brake, speed / step_length)
    return rounded_action(mean, rules), 1.0


@inlined
def _steps_alike(distance: float, speed: float, acceleration: float, limits: Limits, step_length: float) -> float:
    """Return for how many steps an action goes on giving this acceleration, short of a boundary at this distance."""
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
def _blocker_at(context: PlanningContext, vehicle: Vehicle, leg: Leg, time: float, headway: float) -> tuple[int, float]:
    """Check the headway (eq. 11) for a vehicle that passes a leg's boundary at this time.

    Return the slot whose plan passes too near that time, and the time a headway after it. The slot is NOBODY if the
    other vehicle has passed already. The time is 0 if the headway holds.
    """
    row, passage, extra = context.timetable.bookings[leg.boundary], context.passages[leg.boundary], headway > 0.0
    needed = headway_after(passage, leg, vehicle, headway) if extra else 0.0
    if time - passage.time < needed - HEADWAY_TOLERANCE + _SPARE_TIME:
        return NOBODY, passage.time + needed
    for place in range(context.timetable.counts[leg.boundary]):
        other, crosses = row[place], extra and row[place].lane != leg.lane
        after, before = headway + other.extra_headway * crosses, headway + leg.extra_headway * crosses
        if abs(other.enters - time) < (after if time > other.enters else before) - HEADWAY_TOLERANCE + _SPARE_TIME:
            return plain_int(other.vehicle), other.enters + after
    return NOBODY, 0.0


@inlined
def _blocker_within(
    context: PlanningContext, slot: int, arc_count: int, index: int, standard: Limits
) -> tuple[int, float]:
    """Return the slot of a vehicle that the trial plan comes too close to within the leg of this index, or NOBODY.

    If the two would meet in a conflict, also return the time at which that is clear. If they would break the gap
    (eq. 6), the time is _UNKNOWN.
    """
    leg, mine = context.track.legs[context.vehicles[slot].first_leg + index], context.trial.timings[index]
    spare, is_conflict = context.plans.statuses[slot].clearance + _SPARE_TIME, leg.crossing_lane != NO_LANE
    row, booked = context.timetable.bookings[leg.boundary], context.timetable.counts[leg.boundary]
    ahead = behind = -1
    for place in range(booked):
        other = row[place]
        if other.lane != leg.lane:
            if is_conflict and other.enters < mine.clears + spare and mine.enters < other.clears + spare:
                return plain_int(other.vehicle), other.clears + spare + HEADWAY_TOLERANCE
        elif other.enters < mine.enters:
            ahead = place
        elif behind < 0:
            behind = place
    if leg.kind == CONFLICT:
        return NOBODY, 0.0
    # The nearest two stand for the rest, unless the gap can span a zone, through which others may come in between.
    nearest_only = context.track.is_uniform and safe_gap(standard.max_speed, standard) < context.track.shortest_zone
    own, own_gaps = context.trial.arcs[:arc_count], standard.reaction_time > 0.0 and not context.track.is_uniform
    for place in range(booked):
        other = row[place]
        if other.lane != leg.lane or (place != ahead and place != behind and nearest_only):
            continue
        if other.nears > mine.clears or mine.nears > other.clears:
            continue
        theirs = context.plans.arcs[other.vehicle, : context.plans.statuses[other.vehicle].arc_count]
        shift = leg.start - other.position
        if other.enters >= mine.enters:
            wider = (other.standstill_gap - standard.standstill_gap) * own_gaps
            kept = _keeps_gap(theirs, own, -shift - leg.overhang - wider, mine, context, standard)
        else:
            wider = (leg.standstill_gap - standard.standstill_gap) * own_gaps + context.plans.statuses[slot].spare_gap
            kept = _keeps_gap(own, theirs, shift - other.overhang - wider, other, context, standard)
        if not kept:
            return plain_int(other.vehicle), _UNKNOWN
    return NOBODY, 0.0


@inlined
def _keeps_gap(
    follower: Array[PlanArc],
    leader: Array[PlanArc],
    shift: float,
    stay: LegTiming | Booking,
    context: PlanningContext,
    standard: Limits,
) -> bool:
    """Return whether two plans keep the gap (eq. 6), within the simulator's tolerance, while the leader holds a lane.

    Adding `shift` takes the leader's positions onto the follower's path. A wide margin lasts for a while whatever the
    two do, so the check skips that while.
    """
    time, lag = max(stay.followed, context.step * context.track.step_length), standard.reaction_time
    push, swing = context.track.most_push, context.track.most_push + context.track.most_brake
    rear = front = plain_int(0)
    while time < stay.clears:
        rear, front = arc_at(follower, rear, len(follower), time), arc_at(leader, front, len(leader), time)
        behind, ahead = state_on(follower[rear], time), state_on(leader[front], time)
        gap = ahead.position + shift - behind.position
        margin, rate, bend = gap_margin(
            gap, behind.speed, behind.acceleration, ahead.speed, ahead.acceleration, standard
        )
        margin = margin + GAP_TOLERANCE - _SPARE_GAP
        if margin < 0.0:
            return False
        closing = behind.speed - ahead.speed + lag * push
        assured = time + (math.sqrt(closing * closing + 2.0 * swing * margin) - closing) * (1.0 / swing)
        until = min(stay.clears, arc_end(follower, rear), arc_end(leader, front))
        if assured < until and first_negative(margin, rate, bend, 0.0, until - time) < math.inf:
            return False
        time = max(assured, until)
    return True
