"""The expert's actions in worlds where vehicles have left their plans."""

import numpy as np

from cav_env.control.backup.plans import (
    ACTION,
    BackupPlans,
    PlanningContext,
    Scratch,
    adopt,
    cancel_plan,
    context_at,
    present_arc,
)
from cav_env.control.backup.prioritised import (
    clear_timetable,
    hurry,
    lax,
    least_harmful,
    line_up,
    plan_in_priority_order,
    safe_plan,
    take_hints,
)
from cav_env.control.backup.rollout import FREE, Attempt
from cav_env.control.backup.search import Slack, as_hinted, as_scheduled, with_slack
from cav_env.planning.trajectories.arcs import arc_at, state_on
from cav_env.planning.trajectories.closed_form import Passage, excess_distance, write_arcs
from cav_env.sim.arrays import NOBODY
from cav_env.sim.motion import to_action
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, kernel, plain_int
from cav_env.world.limits import Limits
from cav_env.world.path_table import in_junction, limits_on

_WORTH_A_CHANGE = 0.1  # s
_GAP_RESERVE = 5.0  # m for each unit of noise, so that a follower brakes before it has to


@kernel
def recover(
    traffic: Traffic,
    worlds: np.ndarray,
    learner: int,
    plans: BackupPlans,
    track: Track,
    standard: Limits,
    slack: Slack,
    scratch: Scratch,
    actions: np.ndarray,
) -> None:
    """Plan from the present state, with the headway of `standard`. If there is a `learner`, only it is planned for."""
    for world in worlds:
        context = context_at(traffic, world, plans, scratch, track)
        count = line_up(context, traffic.clocks[world], traffic.order[world], scratch.queue)
        for place in range(count):
            context.plans.heads[scratch.queue[place]].unhurried = slack.seconds > 0.0
        if learner == NOBODY:
            headway = plan_in_priority_order(context, scratch, count, standard.headway)
            for place in range(count):
                slot = scratch.queue[place]
                worth = _WORTH_A_CHANGE + (0.0 if context.plans.heads[slot].flagged else slack.seconds)
                is_earliest = hurry(context, scratch, slot, headway, worth) or context.vehicles[slot].joined
                if is_earliest and slack.seconds > 0.0 and not context.plans.heads[slot].flagged:
                    cancel_plan(context, slot)
                    adopt(context, slot, with_slack(context, scratch, slot, headway, slack))
        else:
            _fit_in(context, scratch, count, learner, standard.headway)
        for place in range(count):
            slot = scratch.queue[place]
            if learner == NOBODY or learner == context.vehicles[slot].trip:
                actions[world, slot] = _gentlest_action(context, scratch, slot, standard)


@inlined
def _fit_in(context: PlanningContext, scratch: Scratch, count: int, learner: int, headway: float) -> None:
    """The others keep their schedules, whatever the learner does."""
    clear_timetable(context)
    own = NOBODY
    for place in range(count):
        slot = scratch.queue[place]
        take_hints(context.plans.marks[slot])
        if context.vehicles[slot].trip == learner:
            own = slot
        else:
            adopt(context, slot, as_hinted(context, slot, Attempt(FREE, 0.0, lax(context.track.limits, 0.0, 0.0))).arcs)
    if own != NOBODY:
        arcs, _ = safe_plan(context, scratch, own, headway, False)
        context.plans.heads[own].flagged = arcs == 0
        adopt(context, own, arcs or least_harmful(context, own, last_chance=arcs == 0))


@inlined
def _gentlest_action(context: PlanningContext, scratch: Scratch, slot: int, standard: Limits) -> float:
    """That of Problem 4 for the rest of the zone, if a safe plan remains after it; or else that of the plan."""
    vehicle, limits, step_length = context.vehicles[slot], context.track.limits, context.track.step_length
    action, leg = (
        context.plans.arcs[slot, present_arc(context, slot), ACTION],
        context.track.legs[vehicle.first_leg + vehicle.leg],
    )
    now, target = context.step * step_length, context.plans.marks[slot, vehicle.leg + 1].target
    if action == 1.0 or in_junction(leg) or context.plans.heads[slot].flagged or target < now + 2.0 * step_length:
        return action
    limits = limits_on(leg, limits)
    for lowest in (min(limits.min_speed, vehicle.speed), 0.0):
        passage = Passage(now, vehicle.position, vehicle.speed, target, leg.end, limits.merge_speed, lowest)
        if excess_distance(passage, limits) == 0.0:
            break
    else:
        return action
    arcs, then = scratch.arcs[1], now + step_length
    last = write_arcs(passage, limits, arcs, plain_int(0))
    gain = state_on(arcs, arc_at(arcs, plain_int(0), last + 1, then), then)[1] - vehicle.speed
    gentle = np.float64(np.float32(to_action(gain / step_length, context.track.rules)))
    cancel_plan(context, slot)
    context.plans.heads[slot].spare_gap = _GAP_RESERVE * context.track.expected_noise
    count = as_scheduled(context, slot, Attempt(gentle, 0.0, standard)).arcs
    context.plans.heads[slot].spare_gap = 0.0
    adopt(context, slot, count)
    return gentle if count > 0 else action
