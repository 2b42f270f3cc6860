"""The shield keeps a vehicle's action if every vehicle still has a safe backup plan after it.

A *schedule* is a vehicle's times at the boundaries, and a *backup plan* (backup/plans.py) is a row of actions that
meets one. The plan takes the vehicle to its exit without an incident, provided that the others follow theirs, and at
most PATIENCE later than its first plan did, so endless dawdling is refused too. Before each step, the shield gives
each new vehicle such a plan. It then judges the actions one by one, and tries these cases in order:

1. The action gives the acceleration with which the vehicle's plan begins anyway.
2. After the action, the vehicle can still drive safely on the schedule that it holds.
3. After the action, it can drive safely on another schedule that is free.
4. It can do so once the others that are booked at the boundaries ahead of it have got new plans, which begin with
   their own actions.

The first case that holds keeps the action, and the plan that was found becomes the vehicle's own. Cases 3 and 4 are
tried only if another vehicle's plan is in the way, and not just after a failure. Case 4 also needs some budget left.

If no case holds, the shield applies the nearest action for which case 2 does. At worst that is the plan's own action,
so a search that fails or is skipped never costs safety. The one exception is a vehicle that enters too fast for any
safe plan to exist, whose plan is `flagged`. backup/rollout.py alone decides whether a plan is safe.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.backup.expectations import hint_at_expected_times
from cav_env.control.backup.group_search import replan_group_around
from cav_env.control.backup.plans import (
    BackupPlans,
    Backups,
    PlanningContext,
    book_plan,
    cancel_plan,
    context_at,
    exit_leg,
    keep_trial,
    present_arc,
)
from cav_env.control.backup.prioritised import line_up, plan_in_priority_order
from cav_env.control.backup.rollout import Attempt
from cav_env.control.backup.search import ONCE, as_scheduled, rescheduled
from cav_env.control.backup.store import BackupStore
from cav_env.observations.workspace import Workspace, new_workspace
from cav_env.sim.arrays import NOBODY, RUNNING, Trip
from cav_env.sim.simulator import Simulator
from cav_env.sim.stepping.motion import to_action, trimmed_acceleration
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.sim.traffic import Traffic, traffic_in
from cav_env.sim.view import Guard, View
from cav_env.utils.jit import inlined, pasted, plain_int, threaded_kernel
from cav_env.utils.records import Array, Record, WritableWhenUnpickled
from cav_env.utils.threads import WorkQueue, take_some, work_queue

# A vehicle may put off the exit that it was first booked for by this many seconds. A gridlock takes twice as long.
PATIENCE = 60.0
RESOLUTION = 1 / 16  # The nearest safe action is found to within this much.
_SEARCH_EVERY = 2.0  # After a search has failed, a vehicle waits this many seconds, as another would hardly succeed.
_SAME = 1e-12  # Two accelerations within this many m/s² are the same.
_COST_OF_A_FAILURE, _BUDGET = 600.0, 4000.0  # These are in vehicle-seconds; see `_SearchBudget`.


class _SearchBudget(Record):
    """Each world has a budget for group searches, which are slow, and which a reckless policy makes fail often.

    A search that fails spends some of the budget, and each second that a vehicle drives wins one vehicle-second back.
    While the whole budget is spent, the shield makes no group searches in that world.
    """

    episode_count: int
    spent: float


class _Batch(NamedTuple):
    """This is what the kernel reads and writes, apart from the plans. The first axis of each array is the world."""

    traffic: Traffic
    trips: Array[Array[Trip]]
    actions: np.ndarray
    budgets: Array[_SearchBudget]


class _Search(NamedTuple):
    """This is what the searches in one world need, apart from the context."""

    actions: np.ndarray  # There is one for each slot. Those that have been judged are safe.
    headway: float  # New schedules aim for this headway.
    budget: _SearchBudget


class Shield(WritableWhenUnpickled, Guard):
    """This is the shield for a road on which every vehicle is automated."""

    holds_plans = True

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, scenario, threads = simulator, simulator.scenario, simulator.threads.size
        self._track = simulator.track._replace(expected_noise=0.0)  # The shield acts after the noise.
        self._headway = scenario.limits.headway + scenario.path_table.tracking_margin
        self._store = BackupStore(simulator.shape, scenario.path_table, threads)
        self._budgets = _SearchBudget.zeros(simulator.world_count)
        self._workspaces = self._new_workspaces()

    def lasting_state(self) -> list[object]:
        return [self, self._budgets, *self._store.lasting_state()]

    def backup_plans(self) -> BackupPlans:
        return self._store.plans

    def correct(self, actions: np.ndarray) -> None:
        simulator, store, batch, room = self._simulator, self._store, self._batch(actions), self._store.room
        timings, episode_counts = store.fitted(batch.traffic).timings, batch.traffic.clocks["episode_count"]
        if store.room > room:
            self._workspaces = self._new_workspaces()
        spent = self._budgets["spent"]
        spent[self._budgets["episode_count"] != episode_counts] = 0.0
        self._budgets["episode_count"] = episode_counts
        # Only group searches need these hints, so a world that has spent its budget goes without.
        queue = work_queue(simulator.moving[spent[simulator.moving] < _BUDGET])
        simulator.threads.all(
            lambda thread: hint_at_expected_times(
                queue, batch.traffic, simulator.track, self._workspaces[thread], timings
            )
        )
        queue = work_queue(simulator.moving)
        simulator.threads.all(
            lambda thread: _guard_worlds(queue, batch, store.for_thread(thread), self._track, self._headway)
        )

    def _new_workspaces(self) -> list[Workspace]:
        """Return each thread's space for working out the hints, with room for as many vehicles as the plans have."""
        return [new_workspace(View(self._simulator), self._store.room) for _ in range(self._simulator.threads.size)]

    def _batch(self, actions: np.ndarray) -> _Batch:
        worlds = self._simulator.worlds
        return _Batch(traffic_in(worlds), worlds.trips, actions, self._budgets)


@threaded_kernel
def _guard_worlds(queue: WorkQueue, batch: _Batch, backups: Backups, track: Track, headway: float) -> bool:
    """Take worlds from the queue until it is empty. In each, give every vehicle a plan, and then judge the actions."""
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for index in queue.worlds[first:end]:
            world = plain_int(index)
            clock, budget = batch.traffic.clocks[world], batch.budgets[world]
            if clock.phase == RUNNING:
                context = context_at(batch.traffic, world, backups, track)
                count = line_up(context, clock, batch.traffic.order[world])
                plan_in_priority_order(context, count, headway)
                _guard_world(context, count, _Search(batch.actions[world], headway, budget), batch.trips[world])
                budget.spent = max(budget.spent - count * track.step_length, 0.0)


@pasted
def _guard_world(context: PlanningContext, count: int, search: _Search, trips: Array[Trip]) -> None:
    """Make the actions of the first `count` vehicles of the queue safe, and count those that had to change."""
    for place in range(count):
        slot = context.scratch.queue[place]
        search.actions[slot] = min(max(search.actions[slot], -1.0), 1.0)
        vehicle, status = context.vehicles[slot], context.plans.statuses[slot]
        if status.latest_start == math.inf:  # This is its first plan, so the shield's patience counts from here.
            legs = context.track.legs[vehicle.first_leg :]
            last = exit_leg(vehicle, legs)
            status.latest_start = context.plans.timings[slot, last].enters - legs[last].free_flow_start + PATIENCE
    # The last in rank are judged first, because a follower that slows down makes room for its leader to do so too.
    for place in range(count - 1, -1, -1):
        slot = context.scratch.queue[place]
        vehicle = context.vehicles[slot]
        vehicle.shielded = not _judge(context, slot, search)
        trips[vehicle.trip].steps += 1
        trips[vehicle.trip].shielded_steps += vehicle.shielded


@pasted
def _judge(context: PlanningContext, slot: int, search: _Search) -> bool:
    """Return whether a vehicle's action is kept. If it is not, replace it with the nearest safe one."""
    vehicle, status, track = context.vehicles[slot], context.plans.statuses[slot], context.track
    action, legs = np.float64(search.actions[slot]), track.legs[vehicle.first_leg :]
    wanted = trimmed_acceleration(action, vehicle.position, vehicle.speed, vehicle.leg, legs, track)
    arc = context.plans.arcs[slot, present_arc(context, slot)]
    if abs(wanted - arc.acceleration) <= _SAME:  # This is case 1.
        return True

    # If the budget is nearly spent and a vehicle repeats an action that was just refused, do not search again.
    planned, is_short = arc.action, search.budget.spent > _BUDGET - _COST_OF_A_FAILURE
    is_repeated = status.refused_action == action and status.applied_instead == planned
    if is_short and is_repeated and context.step * track.step_length < status.next_search:
        search.actions[slot] = planned
        return False

    cancel_plan(context, slot)
    is_kept = _finds_a_plan(context, slot, action, search)
    if not is_kept:
        search.actions[slot] = _nearest_safe(context, slot, to_action(wanted, rules_on(legs[0], track)))
        status.refused_action = action if search.actions[slot] == planned else math.nan
        status.applied_instead = planned
    book_plan(context, slot)
    return is_kept


@pasted
def _finds_a_plan(context: PlanningContext, slot: int, action: float, search: _Search) -> bool:
    """Return whether the action leaves a safe backup plan, and if it does, make that the vehicle's plan."""
    status, now = context.plans.statuses[slot], context.step * context.track.step_length
    attempt = Attempt(first_action=action, braking=0.0, standard=context.track.limits)
    verdict = as_scheduled(context, slot, attempt)  # This is case 2.
    arc_count = verdict.arc_count
    # A search is worth its time only if another vehicle's plan is what stands in the way.
    if verdict.blocker != NOBODY and now >= status.next_search:
        arc_count = rescheduled(context, slot, action, search.headway, ONCE)  # This is case 3.
        if arc_count == 0 and search.budget.spent < _BUDGET:
            if replan_group_around(context, slot, search.headway, search.actions):  # This is case 4.
                return True
            search.budget.spent += _COST_OF_A_FAILURE
        status.next_search = now + _SEARCH_EVERY * (arc_count == 0)
    if arc_count > 0:
        keep_trial(context, slot, arc_count)
    return arc_count > 0


@inlined
def _nearest_safe(context: PlanningContext, slot: int, unsafe: float) -> float:
    """Return the action nearest to an unsafe one that leaves a plan on the vehicle's schedule, and store that plan.

    The search bisects between the unsafe action and that of the vehicle's present plan, which is safe.
    """
    arc = context.plans.arcs[slot, present_arc(context, slot)]
    rules = rules_on(leg_of(context.vehicles[slot], context.track), context.track)
    safe, chosen = to_action(arc.acceleration, rules), arc.action
    # Most vehicles are at their limit already, which one small step shows at once.
    trial = safe + math.copysign(RESOLUTION, unsafe - safe)
    while abs(unsafe - safe) > RESOLUTION * 1.001:
        trial = np.float64(np.float32(trial))
        arc_count = as_scheduled(context, slot, Attempt(trial, 0.0, context.track.limits)).arc_count
        if arc_count > 0:
            keep_trial(context, slot, arc_count)
            safe = chosen = trial
        else:
            unsafe = trial
        trial = 0.5 * (safe + unsafe)
    return chosen
