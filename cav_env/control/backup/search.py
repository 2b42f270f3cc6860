"""Finding a backup plan for one vehicle, whose own is not booked, among the plans that are."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.backup.plans import PlanningContext, Scratch, Verdict, exit_leg, headway_after, passed, refusal
from cav_env.control.backup.rollout import FREE, Attempt, roll_out
from cav_env.planning.plans import State
from cav_env.planning.problem import Problem
from cav_env.planning.schedules.fast_scheduler import find_schedule, most_intervals
from cav_env.planning.schedules.slack import Grid, Journey, new_grid, spend_slack
from cav_env.sim.motion import trimmed_acceleration
from cav_env.utils.jit import inlined, pasted, plain_int, subroutine
from cav_env.world.limits import Limits
from cav_env.world.path_table import OUTSIDE, at_merge_speed, in_junction, limits_on
from cav_env.world.zone_times import deadline, fastest_over

_RELEASES, _DEADLINES, _NOT_BEFORE, _EXTRA_HEADWAYS, _TIMES = range(5)
_FIRST_POSTPONEMENT, _POSTPONEMENT_GROWTH = 0.05, 1.6  # s
_FIRST_BRAKING, _BRAKING_GROWTH, _BRAKINGS = 0.06, 1.4, 28  # s; the last outlasts any queue
_NUDGES = 4


class Effort(NamedTuple):
    hinted: bool  # take no time earlier than the hints
    tries: int  # a schedule that cannot be driven is put off, and tried again
    delay_upstream: bool = True  # or else it takes its delay only in the zones that the hints say


ONCE, NEAR_THE_HINTS, AT_LENGTH = Effort(False, 1), Effort(True, 3), Effort(False, 16)
AT_THE_HINTS = Effort(True, 3, delay_upstream=False)


class Slack(NamedTuple):
    """How much longer each vehicle may take, and working space for one of them."""

    seconds: float
    starts: np.ndarray  # by leg; this and the next two become part of a `Journey`
    speeds: np.ndarray
    max_speeds: np.ndarray
    grid: Grid

    def __reduce__(self) -> tuple:
        """Unpickled arrays may be read-only."""
        return new_slack, (self.seconds, len(self.starts))


def new_slack(seconds: float, most_legs: int) -> Slack:
    return Slack(seconds, np.zeros(most_legs), np.zeros(most_legs), np.zeros(most_legs), new_grid(most_legs))


@inlined
def as_scheduled(context: PlanningContext, slot: int, attempt: Attempt) -> Verdict:
    """Aim for the times that the vehicle holds."""
    for leg in range(len(context.marks)):
        context.marks[leg].target = context.plans.marks[slot, leg].target
    return roll_out(context, slot, attempt)


@inlined
def as_hinted(context: PlanningContext, slot: int, attempt: Attempt) -> Verdict:
    for leg in range(len(context.marks)):
        context.marks[leg].target = context.plans.marks[slot, leg].hint
    return roll_out(context, slot, attempt)


@subroutine
def rescheduled(
    context: PlanningContext, scratch: Scratch, slot: int, first_action: float, headway: float, effort: Effort
) -> int:
    """Solve Problem 1 from the state after the first action, and drive it. Returns the plan's count of arcs, or 0."""
    first, entered = _pose_zones(context, scratch, slot, first_action)
    figures, size = scratch.figures, _pose_boundaries(context, scratch, slot, first, headway, effort.hinted)
    if size == 0:
        return 0
    delay_upstream = effort.delay_upstream and not (effort.hinted and context.plans.heads[slot].unhurried)
    problem = _problem(scratch, size, entered, headway, delay_upstream)
    postponement = _FIRST_POSTPONEMENT
    for _ in range(effort.tries):
        if not find_schedule(problem, context.timetable, scratch.intervals, figures[_TIMES]):
            break
        for level in range(size):
            context.marks[first + level].target = figures[_TIMES, level]
        verdict = roll_out(context, slot, Attempt(first_action, 0.0, context.track.limits))
        if verdict.arcs > 0 or verdict.leg <= first:
            return verdict.arcs
        figures[_NOT_BEFORE, verdict.leg - first] = figures[_TIMES, verdict.leg - first] + postponement
        postponement *= _POSTPONEMENT_GROWTH
    return 0


@subroutine
def with_slack(context: PlanningContext, scratch: Scratch, slot: int, headway: float, slack: Slack) -> int:
    """As `rescheduled`, but for the schedule of least energy that leaves no more than the slack later."""
    vehicle, limits, times = context.vehicles[slot], context.track.limits, scratch.figures[_TIMES]
    first, entered = _pose_zones(context, scratch, slot, FREE)
    size = _pose_boundaries(context, scratch, slot, first, headway, False)
    if size == 0:
        return 0
    problem = _problem(scratch, size, entered, headway, True)
    count = find_schedule(problem, context.timetable, scratch.intervals, times)
    if count == 0:
        return 0
    for level in range(size):
        leg = context.track.legs[vehicle.first_leg + first + level]
        slack.starts[level], slack.speeds[level], slack.max_speeds[level] = leg.start, limits.merge_speed, leg.max_speed
    state = State(context.step * context.track.step_length, vehicle.position, vehicle.speed)
    journey = Journey(slack.starts, slack.speeds, slack.max_speeds, state, 0.0, limits)
    spend_slack(problem, scratch.intervals[:count], journey, times[size - 1] + slack.seconds, slack.grid, times)
    for level in range(size):
        context.marks[first + level].target = times[level]
    return roll_out(context, slot, Attempt(FREE, 0.0, limits)).arcs


@pasted
def _problem(scratch: Scratch, size: int, entered: float, headway: float, delay_upstream: bool) -> Problem:
    """As it has been posed in the scratch."""
    return Problem(
        scratch.boundaries[0, :size],
        scratch.boundaries[1],
        scratch.figures[_EXTRA_HEADWAYS],
        entered,
        scratch.figures[_RELEASES, : size - 1],
        scratch.figures[_DEADLINES, : size - 1],
        scratch.figures[_NOT_BEFORE],
        headway,
        delay_upstream,
    )


@inlined
def _pose_boundaries(
    context: PlanningContext, scratch: Scratch, slot: int, first: int, headway: float, hinted: bool
) -> int:
    """Write those from a leg on, and return their count; 0 if no zone is left, or the search would be too large."""
    vehicle, figures = context.vehicles[slot], scratch.figures
    legs = context.track.legs[vehicle.first_leg :]
    size = exit_leg(vehicle, legs) - first + 1
    boundaries, lanes = scratch.boundaries[0, :size], scratch.boundaries[1]
    for level in range(size):
        leg = legs[first + level]
        boundaries[level], lanes[level], figures[_EXTRA_HEADWAYS, level] = leg.boundary, leg.lane, leg.extra_headway
        passage = context.passages[leg.boundary]
        free = passage.time + headway_after(passage, leg, vehicle, min(headway, context.track.limits.headway))
        figures[_NOT_BEFORE, level] = max(free, context.plans.marks[slot, first + level].hint if hinted else 0.0)
    return 0 if size < 2 or most_intervals(context.timetable, boundaries) > len(scratch.intervals) else size


@inlined
def _pose_zones(context: PlanningContext, scratch: Scratch, slot: int, first_action: float) -> tuple[int, float]:
    """Write the release times and deadlines. Returns the first leg, and when that counts as entered."""
    vehicle, limits, step_length = context.vehicles[slot], context.track.limits, context.track.step_length
    legs = context.track.legs[vehicle.first_leg :]
    time, position, speed, first = context.step * step_length, vehicle.position, vehicle.speed, plain_int(vehicle.leg)
    entered = passed(position - legs[first].start)
    if not math.isnan(first_action):
        gain = step_length * trimmed_acceleration(first_action, position, speed, first, legs, context.track)
        time, position, speed = time + step_length, position + step_length * (speed + 0.5 * gain), speed + gain
        while legs[first].end <= position:
            first, entered = first + 1, time
    leg, spent, lowest = first, time - entered, 0.0
    while legs[leg].kind != OUTSIDE:
        distance = legs[leg].end - position
        release, end_speed = fastest_over(distance, speed, limits_on(legs[leg], limits))
        # One that cannot regain v_merge has no time to give away.
        may_wait = end_speed == limits.merge_speed and not at_merge_speed(legs[leg])
        latest = deadline(distance, speed, end_speed, lowest, limits) if may_wait else release
        scratch.figures[_RELEASES, leg - first] = spent + release
        scratch.figures[_DEADLINES, leg - first] = spent + max(latest, release)
        position, speed, spent, lowest, leg = legs[leg].end, end_speed, 0.0, min(limits.min_speed, end_speed), leg + 1
    return first, entered


@subroutine
def improvised(context: PlanningContext, slot: int, standard: Limits) -> int:
    """Without the scheduler, and so below v_merge if need be: brake for longer and longer, and wait on the roads."""
    vehicle = context.vehicles[slot]
    legs, braking, verdict = context.track.legs[vehicle.first_leg :], 0.0, refusal()
    for _ in range(_BRAKINGS):
        aim_for_nothing(context.marks)
        for _ in range(_NUDGES):
            verdict = roll_out(context, slot, Attempt(FREE, braking, standard))
            if verdict.arcs > 0:
                return verdict.arcs
            leg, later = verdict.leg, verdict.later
            while leg > vehicle.leg and at_merge_speed(legs[leg - 1]):  # it must come later to the whole junction
                leg, later = leg - 1, later - legs[leg - 1].release
            if leg <= vehicle.leg or in_junction(legs[leg - 1]) or later <= context.marks[leg].target:
                break
            context.marks[leg].target = later
        braking = max(braking * _BRAKING_GROWTH, _FIRST_BRAKING)
    return 0


@inlined
def aim_for_nothing(marks: np.ndarray) -> None:
    for leg in range(len(marks)):
        marks[leg].target = 0.0
