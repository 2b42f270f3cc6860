"""What `replan` would do if it could take over in any state, for the policy to imitate.

It differs from the planners in two ways that suit a learner. It looks for a better order at every step, so its action
depends on the state and hardly on the past. And it takes a delay at once, by braking, so that a vehicle's earliest
arrival soon tells its rivals when it means to come.
"""

from collections.abc import Callable

import numpy as np

from cav_env.control.backup.group import IN_TURN, plan_group, restore, set_aside, time_saved
from cav_env.control.backup.plans import (
    ACTION,
    LARGEST_GROUP,
    BackupPlans,
    PlanningContext,
    Scratch,
    book_plan,
    cancel_plan,
    context_at,
    present_arc,
)
from cav_env.control.backup.prioritised import holds_back, hurry, line_up, plan_in_priority_order
from cav_env.control.backup.rollout import FREE, Attempt, roll_out
from cav_env.control.backup.search import aim_for_nothing
from cav_env.control.backup.store import BackupStore
from cav_env.control.experts import expert_for
from cav_env.planning.trajectories.arcs import tracking_margin
from cav_env.scenarios.shares import has_humans
from cav_env.sim.arrays import NOBODY
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import inlined, plain_int, threaded_kernel
from cav_env.utils.seeding import mixed

_WORTH_A_CHANGE = 0.02  # s
_FARTHEST_MOVE = 8  # places, unless it is to get past a blocker


def teacher_for(view: View, moves: int) -> Callable[[], np.ndarray]:
    """Among humans, `replan` itself plans anew at every step."""
    return expert_for(view, reorders=True) if has_humans(view.scenario) else _Teacher(view, moves)


class _Teacher:
    """It tries so many `moves` in each world, at each step."""

    def __init__(self, view: View, moves: int) -> None:
        self._view, scenario, self._moves = view, view.scenario, moves
        self._headway = scenario.limits.headway + tracking_margin(scenario.limits, scenario.step_length)
        self._store = BackupStore(*view.shape, scenario.network)
        self._free = np.full(view.shape[1], FREE, np.float32)

    def __call__(self) -> np.ndarray:
        view, traffic, actions = self._view, self._view.traffic(), np.zeros(self._view.shape, np.float32)
        plans, (scratch,) = self._store.fitted(traffic), self._store.scratches
        _teach(traffic, plans, view.track, self._headway, scratch, self._free, actions, self._moves)
        return actions


@threaded_kernel
def _teach(
    traffic: Traffic,
    plans: BackupPlans,
    track: Track,
    least_headway: float,
    scratch: Scratch,
    free: np.ndarray,
    actions: np.ndarray,
    moves: int,
) -> None:
    for world in range(len(actions)):
        context = context_at(traffic, world, plans, scratch, track)
        count = line_up(context, traffic.clocks[world], traffic.order[world], scratch.queue)
        headway = plan_in_priority_order(context, scratch, count, least_headway)
        for slot in scratch.queue[:count]:
            hurry(context, scratch, slot, headway, _WORTH_A_CHANGE)
        for move in range(moves):
            _try_a_move(context, scratch, count, headway, free, mixed(mixed(np.uint64(world), context.step), move))
        for slot in scratch.queue[:count]:
            actions[world, slot] = context.plans.arcs[slot, present_arc(context, slot), ACTION]


@inlined
def _try_a_move(
    context: PlanningContext, scratch: Scratch, count: int, headway: float, free: np.ndarray, bits: np.uint64
) -> None:
    """One that is held back moves up the queue, with those ahead of it in its lane, if that saves time in all."""
    queue, heads, place, held = scratch.queue, context.plans.heads, NOBODY, 0
    for candidate in range(1, count):
        if holds_back(context, queue[candidate]):
            held += 1
            place = candidate if _below(held, bits, candidate) == 0 else place
    if place == NOBODY:
        return
    first, blocker = max(place - 1 - _below(_FARTHEST_MOVE, bits, count), 0), _blocker(context, queue[place])
    if blocker != NOBODY and heads[blocker].rank < place and _below(3, bits, count + 1):
        first = heads[blocker].rank
    size, lane = plain_int(0), _lane(context, queue[place])
    last = place + _below(2, bits, count + 2) * _FARTHEST_MOVE  # it may take its followers along
    for moving in (True, False):
        for other in range(first, count):
            vehicle = context.vehicles[queue[other]]
            has_a_say = context.track.legs[vehicle.first_leg + vehicle.leg].cells_ahead > 0 and size < LARGEST_GROUP
            if has_a_say and moving == (other <= last and _lane(context, queue[other]) == lane):
                cancel_plan(context, queue[other])
                size = set_aside(context, scratch, size, queue[other])
    size = plan_group(context, scratch, size, headway, free, True)
    if time_saved(context, scratch, size) > _WORTH_A_CHANGE:
        _rank_as_planned(context, scratch, count, size)
    else:
        restore(context, scratch, size, size)


@inlined
def _below(limit: int, bits: np.uint64, draw: int) -> int:
    return plain_int(mixed(bits, draw) % np.uint64(limit))


@inlined
def _lane(context: PlanningContext, slot: int) -> int:
    return context.track.legs[context.vehicles[slot].first_leg + context.vehicles[slot].leg].lane


@inlined
def _blocker(context: PlanningContext, slot: int) -> int:
    """The first that it would meet at full throttle."""
    cancel_plan(context, slot)
    aim_for_nothing(context.marks)
    blocker = roll_out(context, slot, Attempt(FREE, 0.0, context.track.limits)).blocker
    book_plan(context, slot)
    return blocker


@inlined
def _rank_as_planned(context: PlanningContext, scratch: Scratch, count: int, size: int) -> None:
    """The group's members share out their places in the queue anew."""
    queue, turns, heads = scratch.queue, scratch.group[IN_TURN], context.plans.heads
    for slot in turns[:size]:
        queue[heads[slot].rank] = NOBODY
    turn = 0
    for place in range(count):
        if queue[place] == NOBODY:
            queue[place], heads[turns[turn]].rank, turn = turns[turn], place, turn + 1
