"""The shield: an action is kept if every vehicle still has a safe backup plan after it."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.backup.group import IN_TURN, place_in_group, plan_group, set_aside
from cav_env.control.backup.plans import (
    ACTION,
    LARGEST_GROUP,
    BackupPlans,
    PlanningContext,
    Scratch,
    adopt,
    book_plan,
    cancel_plan,
    context_at,
    copy_plan,
    exit_leg,
    keep,
    present_arc,
)
from cav_env.control.backup.prioritised import line_up, plan_in_priority_order
from cav_env.control.backup.rollout import Attempt
from cav_env.control.backup.search import ONCE, as_scheduled, rescheduled
from cav_env.control.backup.store import BackupStore
from cav_env.planning.trajectories.arcs import ACCELERATION, tracking_margin
from cav_env.sim.arrays import NOBODY, RUNNING
from cav_env.sim.motion import to_action, trimmed_acceleration
from cav_env.sim.observing.versions import V0
from cav_env.sim.simulator import Simulator
from cav_env.sim.threads import WorkQueue, take_some, work_queue
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, plain_int, subroutine, threaded_kernel
from cav_env.world.network import at_merge_speed, limits_on
from cav_env.world.zone_times import spare_time

PATIENCE = 60.0  # s by which a vehicle may put off the exit that it was first booked for; gridlock takes twice that
RESOLUTION = 1 / 16  # of the action, in the search for the nearest safe one
_SEARCH_EVERY = 2.0  # s; a search for another slot is costly, and one that failed will hardly succeed a step later
_SAME, _SAME_TIME = 1e-12, 0.05  # m/s², and s


class _Search(NamedTuple):
    headway: float
    in_groups: bool  # as many may change their plans for one action as must; in -v0, one other at most


class Shield:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, scenario = simulator, simulator.scenario
        headway = scenario.limits.headway + tracking_margin(scenario.limits, scenario.step_length)
        self._search = _Search(headway, simulator.version != V0)
        self._store = BackupStore(simulator.world_count, simulator.slots, scenario.network, simulator.threads.size)
        simulator.backup_plans = self._store.plans

    def correct(self, actions: np.ndarray) -> None:
        """Change the unsafe ones among the next step's actions, in place."""
        simulator, worlds = self._simulator, self._simulator.worlds
        traffic = Traffic(worlds.clocks, worlds.vehicles, worlds.order, worlds.passages)
        simulator.backup_plans = plans = self._store.fitted(traffic)
        track = simulator.track._replace(expected_noise=0.0)  # the shield acts after the noise
        setting = (work_queue(simulator.moving), traffic, worlds.trips, plans, track, self._search)
        simulator.threads.all(lambda member: _guard_worlds(*setting, self._store.scratches[member], actions))


@threaded_kernel
def _guard_worlds(
    queue: WorkQueue,
    traffic: Traffic,
    trips: np.ndarray,
    plans: BackupPlans,
    track: Track,
    search: _Search,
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
                plan_in_priority_order(context, scratch, count, search.headway)
                _guard_world(context, scratch, count, search, trips[world], actions[world])


@inlined
def _guard_world(
    context: PlanningContext, scratch: Scratch, count: int, search: _Search, trips: np.ndarray, actions: np.ndarray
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
        vehicle, action = context.vehicles[slot], np.float64(actions[slot])
        wanted = _acceleration_of(context, slot, action)
        vehicle.shielded = False
        if abs(wanted - context.plans.arcs[slot, present_arc(context, slot), ACCELERATION]) > _SAME:
            cancel_plan(context, slot)
            if not _try_action(context, scratch, slot, search, actions):
                vehicle.shielded, actions[slot] = (
                    True,
                    _nearest_safe(context, slot, to_action(wanted, context.track.rules)),
                )
            book_plan(context, slot)
        trips[vehicle.trip].steps += 1
        trips[vehicle.trip].shielded_steps += vehicle.shielded


@inlined
def _acceleration_of(context: PlanningContext, slot: int, action: float) -> float:
    vehicle = context.vehicles[slot]
    legs = context.track.legs[vehicle.first_leg :]
    return trimmed_acceleration(action, vehicle.position, vehicle.speed, vehicle.leg, legs, context.track)


@inlined
def _try_action(context: PlanningContext, scratch: Scratch, slot: int, search: _Search, actions: np.ndarray) -> bool:
    """If so, the vehicle's plan now begins with its action: in the same slot, in another, or in another's."""
    action, head, now = np.float64(actions[slot]), context.plans.heads[slot], context.step * context.track.step_length
    verdict = as_scheduled(context, slot, Attempt(action, 0.0, context.track.limits))
    arcs = verdict.arcs
    if verdict.blocker != NOBODY and now >= head.next_search:
        arcs = rescheduled(context, scratch, slot, action, search.headway, ONCE)
        if arcs == 0 and (
            _try_in_a_group(context, scratch, slot, search.headway, actions)
            if search.in_groups
            else _try_displacing(context, scratch, slot, verdict.blocker, search.headway, actions)
        ):
            return True
        head.next_search = now + _SEARCH_EVERY * (arcs == 0)
    if arcs > 0:
        keep(context, slot, arcs)
    return arcs > 0


@subroutine
def _try_in_a_group(context: PlanningContext, scratch: Scratch, slot: int, headway: float, actions: np.ndarray) -> bool:
    """Whether the action is safe once it goes before all on its way who can still wait, and those behind them."""
    size, place = set_aside(context, scratch, plain_int(0), slot), 0
    while place < size:
        vehicle = context.vehicles[scratch.group[IN_TURN, place]]
        legs = context.track.legs[vehicle.first_leg :]
        for leg in range(vehicle.leg + 1, vehicle.leg + 2 if place else exit_leg(vehicle, legs) + 1):
            size = _gather(context, scratch, size, plain_int(legs[leg].boundary))
        place += 1
    turns = scratch.group[IN_TURN]
    for place in range(1, size):
        cancel_plan(context, turns[place])
        while place > 1 and _next_time(context, turns[place - 1]) > _next_time(context, turns[place]):
            turns[place - 1], turns[place], place = turns[place], turns[place - 1], place - 1
    is_safe = plan_group(context, scratch, size, headway, actions, np.bool_(False)) > 0
    cancel_plan(context, slot)
    return is_safe


@inlined
def _gather(context: PlanningContext, scratch: Scratch, size: int, boundary: int) -> int:
    for booking in context.timetable.bookings[boundary, : context.timetable.counts[boundary]]:
        slot, vehicle = plain_int(booking.vehicle), context.vehicles[booking.vehicle]
        leg = context.track.legs[vehicle.first_leg + vehicle.leg]
        may_wait = booking.time > 0.0 and size < LARGEST_GROUP and not at_merge_speed(leg)
        may_wait = (
            may_wait
            and spare_time(leg.end - vehicle.position, vehicle.speed, limits_on(leg, context.track.limits)) > _SAME_TIME
        )
        if may_wait and place_in_group(scratch, size, slot) == NOBODY:
            size = set_aside(context, scratch, size, slot)
    return size


@inlined
def _next_time(context: PlanningContext, slot: int) -> float:
    return context.plans.marks[slot, context.vehicles[slot].leg + 1].target


@subroutine
def _try_displacing(
    context: PlanningContext, scratch: Scratch, slot: int, other: int, headway: float, actions: np.ndarray
) -> bool:
    """Whether the action is safe once the other vehicle, with the action that it has chosen, takes another plan."""
    plans = context.plans
    cancel_plan(context, other)
    arcs = as_scheduled(context, slot, Attempt(np.float64(actions[slot]), 0.0, context.track.limits)).arcs
    if arcs > 0:
        old_arcs = plans.heads[slot].arcs
        copy_plan(plans.arcs[slot], plans.marks[slot], scratch.arcs[1], scratch.marks[1], old_arcs)
        adopt(context, slot, arcs)
        arcs = rescheduled(context, scratch, other, np.float64(actions[other]), headway, ONCE)
        cancel_plan(context, slot)
        if arcs == 0:
            copy_plan(scratch.arcs[1], scratch.marks[1], plans.arcs[slot], plans.marks[slot], old_arcs)
            plans.heads[slot].arcs = old_arcs
    adopt(context, other, arcs)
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
