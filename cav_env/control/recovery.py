"""The recovery works out the expert's actions in worlds where vehicles have left their plans.

At each step, every vehicle gets a safe backup plan, and takes an earlier schedule if one has come free. A backup plan
brakes and accelerates at the limits, so the action is the gentler one of Problem 4 wherever a plan remains after that.
"""

from typing import NamedTuple

import numpy as np

from cav_env.control.backup.plans import Backups, PlanningContext, adopt, cancel_plan, context_at, present_arc
from cav_env.control.backup.prioritised import (
    least_harmful,
    line_up,
    plan_in_priority_order,
    relaxed,
    safe_plan,
    take_earlier_schedule,
    take_hints,
)
from cav_env.control.backup.reordering import reorder_around
from cav_env.control.backup.rollout import FREE, Attempt
from cav_env.control.backup.search import as_hinted, as_scheduled, with_slack
from cav_env.control.tracking import rounded_action
from cav_env.planning.schedules.slack import Grid
from cav_env.planning.schedules.timetable import clear
from cav_env.planning.trajectories.arcs import Arc, state_at
from cav_env.planning.trajectories.closed_form import Passage, excess_distance, write_arcs
from cav_env.sim.arrays import NOBODY
from cav_env.sim.track import Track, rules_on
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, kernel, pasted, plain_int
from cav_env.utils.records import Array, writable_when_unpickled
from cav_env.utils.references import passed_by_reference
from cav_env.world.legs import in_junction, limits_on
from cav_env.world.limits import Limits

_WORTH_A_CHANGE = 0.1  # A vehicle changes to an earlier schedule only if that saves this many seconds.
_GAP_RESERVE = 5.0  # A follower keeps this many metres more for each unit of noise, so that it brakes before it has to.


@writable_when_unpickled
@passed_by_reference
class Recovery(NamedTuple):
    """These are the recovery's settings, its working space and its result."""

    standard: Limits  # These are the limits, with the headway that plans aim for.
    slack: float  # A vehicle may take this many seconds longer, to save energy.
    reorders: bool  # A vehicle that is held up goes before those in its way, if that saves time in all.
    free: np.ndarray  # This leaves each slot's first action free.
    grid: Grid
    arcs: Array[Arc]  # This has room for a trajectory through one zone.
    actions: np.ndarray  # The axes are the world and the slot.


@kernel
def recover(
    traffic: Traffic, worlds: np.ndarray, learner: int, backups: Backups, track: Track, recovery: Recovery
) -> None:
    """Fill in the actions for these worlds. Unless `learner` is NOBODY, only the vehicle of that id gets one."""
    for world in worlds:
        context = context_at(traffic, world, backups, track)
        count, queue = line_up(context, traffic.clocks[world], traffic.order[world]), context.scratch.queue
        for place in range(count):
            context.plans.statuses[queue[place]].has_slack = recovery.slack > 0.0
        if learner == NOBODY:
            _plan_for_all(context, count, recovery)
        else:
            _plan_for_learner(context, count, learner, recovery.standard.headway)
        for place in range(count):
            slot = queue[place]
            if learner == NOBODY or learner == context.vehicles[slot].trip:
                recovery.actions[world, slot] = _gentlest_action(context, slot, recovery)


@pasted
def _plan_for_all(context: PlanningContext, count: int, recovery: Recovery) -> None:
    """Give each vehicle a plan. Then let each take an earlier one if it can, and spend its slack from there."""
    headway = plan_in_priority_order(context, count, recovery.standard.headway)
    for place in range(count):
        slot = context.scratch.queue[place]
        status = context.plans.statuses[slot]
        worth = _WORTH_A_CHANGE + (0.0 if status.flagged else recovery.slack)
        if recovery.reorders and not status.flagged:
            reorder_around(context, slot, count, headway, recovery.free)
        is_earliest = take_earlier_schedule(context, slot, headway, worth) or context.vehicles[slot].joined
        if is_earliest and recovery.slack > 0.0 and not status.flagged:
            cancel_plan(context, slot)
            adopt(context, slot, with_slack(context, slot, headway, recovery.slack, recovery.grid))


@pasted
def _plan_for_learner(context: PlanningContext, count: int, learner: int, headway: float) -> None:
    """Fit the learner in among the other vehicles, which keep their schedules whatever it does."""
    clear(context.timetable)
    own, unchecked = NOBODY, Attempt(FREE, 0.0, relaxed(context.track.limits, 0.0, 0.0))
    for place in range(count):
        slot = context.scratch.queue[place]
        take_hints(context.plans.timings[slot])
        if context.vehicles[slot].trip == learner:
            own = slot
        else:
            adopt(context, slot, as_hinted(context, slot, unchecked).arc_count)
    if own != NOBODY:
        arc_count, _ = safe_plan(context, own, headway, False)
        context.plans.statuses[own].flagged = arc_count == 0
        adopt(context, own, arc_count or least_harmful(context, own, arc_count == 0))


@inlined
def _gentlest_action(context: PlanningContext, slot: int, recovery: Recovery) -> float:
    """Return Problem 4's action for the rest of the zone if a safe plan remains after it, or else the plan's action."""
    vehicle, status, track = context.vehicles[slot], context.plans.statuses[slot], context.track
    action, leg = (
        context.plans.arcs[slot, present_arc(context, slot)].action,
        track.legs[vehicle.first_leg + vehicle.leg],
    )
    now, target = context.step * track.step_length, context.plans.timings[slot, vehicle.leg + 1].target
    if action == 1.0 or in_junction(leg) or status.flagged or target < now + 2.0 * track.step_length:
        return action
    limits = limits_on(leg, track.limits)
    for lowest in (min(limits.min_speed, vehicle.speed), 0.0):
        passage = Passage(now, vehicle.position, vehicle.speed, target, leg.end, limits.merge_speed, lowest)
        if excess_distance(passage, limits) == 0.0:
            break
    else:
        return action
    arcs = recovery.arcs[: write_arcs(passage, limits, recovery.arcs, plain_int(0)) + 1]
    gain = state_at(arcs, now + track.step_length).speed - vehicle.speed
    gentle = rounded_action(gain / track.step_length, rules_on(leg, track))
    cancel_plan(context, slot)
    status.spare_gap = _GAP_RESERVE * track.expected_noise
    arc_count = as_scheduled(context, slot, Attempt(gentle, 0.0, recovery.standard)).arc_count
    status.spare_gap = 0.0
    adopt(context, slot, arc_count)
    return gentle if arc_count > 0 else action
