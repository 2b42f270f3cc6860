"""The shield: an action is kept if every vehicle still has a safe backup plan after it."""

import math

import numpy as np

from cav_env.control.backup.expectations import hint_at_expected_times
from cav_env.control.backup.group_search import make_way
from cav_env.control.backup.plans import (
    ACTION,
    BackupPlans,
    PlanningContext,
    Scratch,
    book_plan,
    cancel_plan,
    context_at,
    exit_leg,
    keep,
    present_arc,
)
from cav_env.control.backup.prioritised import line_up, plan_in_priority_order
from cav_env.control.backup.rollout import Attempt
from cav_env.control.backup.search import ONCE, as_scheduled, rescheduled
from cav_env.control.backup.store import BackupStore
from cav_env.observations.workspace import new_workspace
from cav_env.planning.trajectories.arcs import ACCELERATION
from cav_env.sim.arrays import NOBODY, RUNNING
from cav_env.sim.motion import to_action, trimmed_acceleration
from cav_env.sim.simulator import Simulator
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic, traffic_in
from cav_env.sim.view import Guard, View
from cav_env.utils.compiling_ahead import expect
from cav_env.utils.jit import Record, inlined, threaded_kernel
from cav_env.utils.records import WritableWhenUnpickled
from cav_env.utils.threads import WorkQueue, take_some, work_queue
from cav_env.world.kinematics import tracking_margin

PATIENCE = 60.0  # s by which a vehicle may put off the exit that it was first booked for; gridlock takes twice that
RESOLUTION = 1 / 16  # of the action, in the search for the nearest safe one
_SEARCH_EVERY = 2.0  # s; a search for another slot is costly, and one that failed will hardly succeed a step later
_SAME = 1e-12  # m/s²


# A search in a group is costly, and a policy that makes it fail will do so again. So each failure is a debt, which the
# world pays off with time; the more vehicles it has, the faster. In deep debt there are no such searches.
_DEBT_OF_A_FAILURE, _DEEP_DEBT = 600.0, 4000.0  # vehicle-seconds
_ACCOUNT = np.dtype([("episode_count", "i8"), ("debt", "f8")], align=True)


class Shield(WritableWhenUnpickled, Guard):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, scenario, threads = simulator, simulator.scenario, simulator.threads.size
        self._headway = scenario.limits.headway + tracking_margin(scenario.limits, scenario.step_length)
        self._store = BackupStore(simulator.world_count, simulator.slots, scenario.path_table, threads)
        self._accounts = np.zeros(simulator.world_count, _ACCOUNT)
        self._workspaces = [new_workspace(View(simulator)) for _ in range(threads)]
        expect(_guard_worlds, lambda: self._arguments(work_queue(simulator.moving), 0, simulator.actions))

    def backup_plans(self) -> BackupPlans:
        return self._store.plans

    def correct(self, actions: np.ndarray) -> None:
        simulator, accounts, traffic = self._simulator, self._accounts, traffic_in(self._simulator.worlds)
        plans, episode_counts = self._store.fitted(traffic), traffic.clocks["episode_count"]
        accounts["debt"][accounts["episode_count"] != episode_counts] = 0.0  # A new episode owes nothing.
        accounts["episode_count"] = episode_counts
        queue = work_queue(simulator.moving[accounts["debt"][simulator.moving] < _DEEP_DEBT])
        simulator.threads.all(
            lambda member: hint_at_expected_times(
                queue, traffic, simulator.track, self._workspaces[member], plans.marks
            )
        )
        queue = work_queue(simulator.moving)
        simulator.threads.all(lambda member: _guard_worlds(*self._arguments(queue, member, actions)))

    def _arguments(self, queue: WorkQueue, member: int, actions: np.ndarray) -> tuple:
        worlds, store = self._simulator.worlds, self._store
        track = self._simulator.track._replace(expected_noise=0.0)  # the shield acts after the noise
        planning = (store.plans, track, self._headway, self._accounts, store.scratches[member])
        return queue, traffic_in(worlds), worlds.trips, *planning, actions


@threaded_kernel
def _guard_worlds(
    queue: WorkQueue,
    traffic: Traffic,
    trips: np.ndarray,
    plans: BackupPlans,
    track: Track,
    headway: float,
    accounts: np.ndarray,
    scratch: Scratch,
    actions: np.ndarray,
) -> bool:
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for world in queue.worlds[first:end]:
            if traffic.clocks[world].phase == RUNNING:
                context = context_at(traffic, world, plans, scratch, track)
                count = line_up(context, traffic.clocks[world], traffic.order[world], scratch.queue)
                plan_in_priority_order(context, scratch, count, headway)
                account = accounts[world]
                _guard_world(context, scratch, count, headway, account, trips[world], actions[world])
                account.debt = max(account.debt - count * track.step_length, 0.0)


@inlined
def _guard_world(
    context: PlanningContext,
    scratch: Scratch,
    count: int,
    headway: float,
    account: Record,
    trips: np.ndarray,
    actions: np.ndarray,
) -> None:
    """The last go first: a follower that slows down makes room for its leader to."""
    for place in range(count):
        slot = scratch.queue[place]
        vehicle, head = context.vehicles[slot], context.plans.heads[slot]
        actions[slot] = min(max(actions[slot], -1.0), 1.0)
        if head.latest_start == math.inf:
            legs = context.track.legs[vehicle.first_leg :]
            last = exit_leg(vehicle, legs)
            head.latest_start = context.plans.marks[slot, last].enters - legs[last].free_flow_start + PATIENCE
    for place in range(count - 1, -1, -1):
        slot = scratch.queue[place]
        vehicle, wanted = context.vehicles[slot], _acceleration_of(context, slot, np.float64(actions[slot]))
        vehicle.shielded = False
        if abs(wanted - context.plans.arcs[slot, present_arc(context, slot), ACCELERATION]) > _SAME:
            vehicle.shielded = _correct(
                context, scratch, slot, to_action(wanted, context.track.rules), headway, account, actions
            )
        trips[vehicle.trip].steps += 1
        trips[vehicle.trip].shielded_steps += vehicle.shielded


@inlined
def _correct(
    context: PlanningContext,
    scratch: Scratch,
    slot: int,
    trimmed: float,
    headway: float,
    account: Record,
    actions: np.ndarray,
) -> bool:
    """For an action that is not the plan's. Returns whether it had to change."""
    head, planned = context.plans.heads[slot], context.plans.arcs[slot, present_arc(context, slot), ACTION]
    in_vain = (
        account.debt > _DEEP_DEBT - _DEBT_OF_A_FAILURE and context.step * context.track.step_length < head.next_search
    )
    if in_vain and (head.refused, head.refused_for) == (actions[slot], planned):
        actions[slot] = planned
        return True
    cancel_plan(context, slot)
    unsafe = not _try_action(context, scratch, slot, headway, account, actions)
    if unsafe:
        refused, actions[slot] = actions[slot], _nearest_safe(context, slot, trimmed)
        head.refused, head.refused_for = refused if actions[slot] == planned else math.nan, planned
    book_plan(context, slot)
    return unsafe


@inlined
def _acceleration_of(context: PlanningContext, slot: int, action: float) -> float:
    vehicle = context.vehicles[slot]
    legs = context.track.legs[vehicle.first_leg :]
    return trimmed_acceleration(action, vehicle.position, vehicle.speed, vehicle.leg, legs, context.track)


@inlined
def _try_action(
    context: PlanningContext, scratch: Scratch, slot: int, headway: float, account: Record, actions: np.ndarray
) -> bool:
    """If so, the vehicle's plan now begins with its action: in the same slot, in another, or in another's."""
    action, head, now = np.float64(actions[slot]), context.plans.heads[slot], context.step * context.track.step_length
    verdict = as_scheduled(context, slot, Attempt(action, 0.0, context.track.limits))
    arcs = verdict.arcs
    if verdict.blocker != NOBODY and now >= head.next_search:
        arcs = rescheduled(context, scratch, slot, action, headway, ONCE)
        if arcs == 0 and account.debt < _DEEP_DEBT:
            if make_way(context, scratch, slot, headway, actions):
                return True
            account.debt += _DEBT_OF_A_FAILURE
        head.next_search = now + _SEARCH_EVERY * (arcs == 0)
    if arcs > 0:
        keep(context, slot, arcs)
    return arcs > 0


@inlined
def _nearest_safe(context: PlanningContext, slot: int, unsafe: float) -> float:
    """Bisect between an action and that of the vehicle's plan, which is safe."""
    arc = context.plans.arcs[slot, present_arc(context, slot)]
    safe, chosen = to_action(arc[ACCELERATION], context.track.rules), arc[ACTION]
    trial = safe + math.copysign(RESOLUTION, unsafe - safe)  # most are at their limit already, which this shows
    while abs(unsafe - safe) > RESOLUTION * 1.001:
        trial = np.float64(np.float32(trial))
        arcs = as_scheduled(context, slot, Attempt(trial, 0.0, context.track.limits)).arcs
        if arcs > 0:
            keep(context, slot, arcs)
            safe = chosen = trial
        else:
            unsafe = trial
        trial = 0.5 * (safe + unsafe)
    return chosen
