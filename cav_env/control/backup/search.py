"""These functions each propose times for one vehicle's backup plan, and have `roll_out` check the result.

The vehicle's own plan must not be booked. A plan that is found is left in the context as the trial. The functions that
return a number return that plan's count of arcs, which is 0 if they found none.
"""

import math
from typing import NamedTuple

from cav_env.control.backup.plans import LegTiming, PlanningContext, exit_leg, headway_after, passed
from cav_env.control.backup.rollout import FREE, Attempt, Verdict, refusal, roll_out
from cav_env.planning.problem import Problem, State
from cav_env.planning.routes import write_waypoint
from cav_env.planning.schedules.fast_scheduler import find_schedule, most_intervals
from cav_env.planning.schedules.slack import Grid, spend_slack
from cav_env.sim.stepping.motion import trimmed_acceleration
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.legs import at_merge_speed, in_junction, limits_on
from cav_env.world.limits import Limits
from cav_env.world.zone_times import deadline, fastest_over

_FIRST_POSTPONEMENT, _POSTPONEMENT_GROWTH = 0.05, 1.6  # The first is in seconds.
_FIRST_BRAKING, _BRAKING_GROWTH, _BRAKINGS = 0.06, 1.4, 28  # The first is in seconds. The last outlasts any queue.
_NUDGES = 4  # For each time of braking, an improvised plan may put off this many of its targets.


class Effort(NamedTuple):
    """An effort says how `rescheduled` searches."""

    hinted: bool  # The vehicle passes no boundary earlier than its hint.
    tries: int  # A schedule that cannot be driven is put off and tried again, up to this many times in all.
    delay_upstream: bool = True  # Otherwise the vehicle takes its delay only in the zones in which the hints put it.


ONCE, NEAR_THE_HINTS, AT_LENGTH = Effort(False, 1), Effort(True, 3), Effort(False, 16)
AT_THE_HINTS = Effort(True, 3, delay_upstream=False)


@inlined
def as_scheduled(context: PlanningContext, slot: int, attempt: Attempt) -> Verdict:
    """Try a plan that aims for the schedule that the vehicle holds."""
    for leg in range(len(context.trial.timings)):
        context.trial.timings[leg].target = context.plans.timings[slot, leg].target
    return roll_out(context, slot, attempt)


@inlined
def as_hinted(context: PlanningContext, slot: int, attempt: Attempt) -> Verdict:
    """Try a plan that aims for the vehicle's hints."""
    for leg in range(len(context.trial.timings)):
        context.trial.timings[leg].target = context.plans.timings[slot, leg].hint
    return roll_out(context, slot, attempt)


@subroutine
def rescheduled(context: PlanningContext, slot: int, first_action: float, headway: float, effort: Effort) -> int:
    """Solve Problem 1 from the state after the first action, and try a plan that aims for that schedule."""
    problem, first = _posed(context, slot, first_action, headway, effort)
    times, postponement = context.scratch.times, _FIRST_POSTPONEMENT
    for _ in range(effort.tries):
        if _solve(context, problem) == 0:
            break
        verdict = _as_solved(context, slot, first_action, problem, first)
        if verdict.arc_count > 0 or verdict.leg <= first:
            return verdict.arc_count
        problem.route[verdict.leg - first].not_before = times[verdict.leg - first] + postponement
        postponement *= _POSTPONEMENT_GROWTH
    return 0


@subroutine
def with_slack(context: PlanningContext, slot: int, headway: float, slack: float, grid: Grid) -> int:
    """Try a plan for the schedule of least energy that leaves up to `slack` seconds later than the earliest does."""
    problem, first = _posed(context, slot, FREE, headway, ONCE)
    count, times = _solve(context, problem), context.scratch.times
    if count == 0:
        return 0
    spend_slack(problem, context.scratch.intervals[:count], times[len(problem.route) - 1] + slack, grid, times)
    return _as_solved(context, slot, FREE, problem, first).arc_count


@inlined
def _solve(context: PlanningContext, problem: Problem) -> int:
    """Run the fast scheduler in the scratch. It also fails if no zone is left, or if its search would not fit."""
    scratch = context.scratch
    if len(problem.route) < 2 or most_intervals(context.timetable, problem.route) > len(scratch.intervals):
        return 0
    return find_schedule(problem, context.timetable, scratch.intervals, scratch.times)


@inlined
def _as_solved(context: PlanningContext, slot: int, first_action: float, problem: Problem, first: int) -> Verdict:
    for level in range(len(problem.route)):
        context.trial.timings[first + level].target = context.scratch.times[level]
    return roll_out(context, slot, Attempt(first_action, 0.0, context.track.limits))


@inlined
def _posed(
    context: PlanningContext, slot: int, first_action: float, headway: float, effort: Effort
) -> tuple[Problem, int]:
    """Return a vehicle's Problem 1 from its state after the first action, and the leg at which that route begins.

    Unlike one that has just entered, the vehicle may be too slow to pass its next boundaries at v_merge.
    """
    vehicle, limits, step_length = context.vehicles[slot], context.track.limits, context.track.step_length
    legs = context.track.legs[vehicle.first_leg :]
    time, position, speed, first = context.step * step_length, vehicle.position, vehicle.speed, plain_int(vehicle.leg)
    entered = passed(position - legs[first].start)
    if not math.isnan(first_action):
        gain = step_length * trimmed_acceleration(first_action, position, speed, first, legs, context.track)
        time, position, speed = time + step_length, position + step_length * (speed + 0.5 * gain), speed + gain
        while legs[first].end <= position:
            first, entered = first + 1, time
    route, state = context.scratch.route[: exit_leg(vehicle, legs) - first + 1], State(time, position, speed)
    spent, lowest = time - entered, 0.0
    for level in range(len(route)):
        leg, point = legs[first + level], route[level]
        write_waypoint(leg, leg.speed, context.track.is_uniform, point)
        passage = context.passages[leg.boundary]
        free = passage.time + headway_after(passage, leg, vehicle, min(headway, limits.headway))
        point.not_before = max(free, context.plans.timings[slot, first + level].hint if effort.hinted else 0.0)
        if level + 1 < len(route):
            own = limits_on(leg, limits)
            release, end_speed = fastest_over(leg.end - position, speed, own)
            # A vehicle that cannot regain v_merge has no time to give away.
            may_wait = end_speed == leg.end_speed and not at_merge_speed(leg)
            latest = deadline(leg.end - position, speed, end_speed, lowest, own) if may_wait else release
            point.release_time, point.deadline = spent + release, spent + max(latest, release)
            position, speed, spent, lowest = leg.end, end_speed, 0.0, min(leg.min_speed, end_speed)
    delay_upstream = effort.delay_upstream and not (effort.hinted and context.plans.statuses[slot].has_slack)
    return Problem(route, entered, state, 0.0, limits_on(legs[first], limits), headway, delay_upstream), first


@subroutine
def improvised(context: PlanningContext, slot: int, standard: Limits) -> int:
    """Search without the scheduler, and so find plans that may cross below v_merge.

    The vehicle brakes for longer and longer at first. Where it still comes too early, it waits on the road before.
    """
    vehicle, timings = context.vehicles[slot], context.trial.timings
    legs, braking, verdict = context.track.legs[vehicle.first_leg :], 0.0, refusal()
    for _ in range(_BRAKINGS):
        clear_targets(timings)
        for _ in range(_NUDGES):
            verdict = roll_out(context, slot, Attempt(FREE, braking, standard))
            if verdict.arc_count > 0:
                return verdict.arc_count
            leg, later = verdict.leg, verdict.later
            while leg > vehicle.leg and at_merge_speed(legs[leg - 1]):  # It must come later to the whole junction.
                leg, later = leg - 1, later - legs[leg - 1].release
            if leg <= vehicle.leg or in_junction(legs[leg - 1]) or later <= timings[leg].target:
                break
            timings[leg].target = later
        braking = max(braking * _BRAKING_GROWTH, _FIRST_BRAKING)
    return 0


@inlined
def clear_targets(timings: Array[LegTiming]) -> None:
    """Set every target to a time that is past, so that a plan which aims for them goes as fast as it can."""
    for leg in range(len(timings)):
        timings[leg].target = 0.0
