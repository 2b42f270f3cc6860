"""The teacher that `dagger-windows` imitates accepts gaps on the true state, with every rival's time window in sight.

A vehicle gives way as `time_windows.first_gap` says, counting on what its rivals expect to wait. It takes its delay at
once, so that its earliest arrival soon shows when it means to come, but it stops no sooner than it must.

Where speeds differ, waits do not always work out, so there it also keeps the rules of `last_resorts.py`. Among humans
and under lights it follows `replan`, but brakes for a blocked conflict and keeps the rules of `at_the_line.py`.
"""

import math
import weakref
from typing import Any

import numpy as np

from cav_env.agents.training.imitation.at_the_line import behind_rivals_at_their_lines, holding_at_its_line
from cav_env.agents.training.imitation.last_resorts import (
    SPARE_GAP,
    before_blocked_conflicts,
    keeping_headway_at_exit,
    to_stop_before,
    tries_to_commit,
    waits_for_a_stalled_rival,
)
from cav_env.control.backup.braking import braking_time
from cav_env.control.backup.rollout import action_for
from cav_env.control.controller import Controller
from cav_env.control.experts import expert_for
from cav_env.control.gap_acceptance import answer, settle_waits
from cav_env.envs.batch import Batch
from cav_env.envs.policy_link import PolicyLink
from cav_env.envs.worlds.group import Group
from cav_env.observations.direct import revise_all
from cav_env.observations.rivals import list_all, slowing_margin
from cav_env.observations.stops import AT_THE_LINE, allow_for_stops
from cav_env.observations.time_windows import CROSSING, list_vehicle, timing_margin
from cav_env.observations.workspace import Sight, Summary, Workspace, new_workspace
from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.drivers.following import acceleration_to_stop_within
from cav_env.sim.lanes import leader_of, sort_into_lanes
from cav_env.sim.stepping.motion import to_action, trimmed_acceleration
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import inlined, plain_int, threaded_kernel
from cav_env.utils.records import Array
from cav_env.world.gap import safe_gap
from cav_env.world.kinematics import stopping_distance, waiting_distance
from cav_env.world.legs import ENTRY, EQUAL, LINK, in_junction, limits_on
from cav_env.world.lights import Light
from cav_env.world.limits import HEADWAY_TOLERANCE

_SPARE_RUN_UP = 1.5  # m
# A waiting vehicle rolls at this share of v_merge on an entry road. On a link it rolls at v_merge itself, because
# otherwise the vehicles in the junction behind it would have to brake.
_ROLLING = 0.8
# The rival that a queue on a link waits for may itself be waiting for room on that link, so the queue makes room.
_LONG_WAIT = 3.0  # It does so if it must wait for more than these seconds, or for a rival that has stalled.
_CLOSING_UP = 3.0  # It then gives up its run-up, and rolls to the line at these m/s.
_QUEUEING = 0.5  # A leader on a link may be joining a queue if its lowest speed is under this share of v_merge.
_TIME_TO_BE_WARY = 2.0  # s
_HALVINGS = 6
_ROOM_TO_QUEUE = 30.0  # A link is short if it has fewer metres than this to queue on.
_FLOWING = 4.0  # A vehicle on a short link is exempt from waiting only while it is faster than these m/s.
_NEAR_A_BOUNDARY = 2.0  # A vehicle keeps a headway behind its leader from this many seconds before a boundary.
_SPARE_HEADWAY = 1.04  # It then keeps this multiple of the headway.


class _Teacher(Controller):
    def __init__(self, view: View, rounds: int) -> None:
        self._view, self._rounds, self._workspace = view, rounds, new_workspace(view)
        self._planner = None if view.track.keeps_schedules else expert_for(view, reorders=True)

    def __call__(self) -> np.ndarray:
        view = self._view
        actions: Any = np.ones(view.shape, np.float32) if self._planner is None else self._planner()
        _teach(view.traffic(), view.lights.states, view.track, self._workspace, self._rounds, actions)
        return actions


class Teachers:
    """Each group of a batch's worlds has a teacher of its own, which among humans or under lights follows `replan`.

    In each of the `rounds` every vehicle answers the others' waits.
    """

    def __init__(self, env: Batch, rounds: int) -> None:
        self._placement, self._rounds = PolicyLink(env).placement, rounds
        self._by_group = weakref.WeakKeyDictionary[Group, Controller]()

    def __call__(self) -> np.ndarray:
        """Return the (worlds, slots) actions of the whole batch."""
        return self._placement.gathered(self._actions_in)

    def are_planners(self) -> np.ndarray:
        """Return, by world and slot, whether the teacher is `replan`."""
        return self._placement.gathered(lambda group: np.full(group.view.shape, not group.view.track.keeps_schedules))

    def _actions_in(self, group: Group) -> np.ndarray:
        if group not in self._by_group:
            self._by_group[group] = _Teacher(group.view, self._rounds)
        return self._by_group[group]()


@threaded_kernel
def _teach(
    traffic: Traffic,
    lights: Array[Array[Light]],
    track: Track,
    space: Workspace,
    rounds: int,
    actions: Array[Array[float]],
) -> None:
    """Unless the track keeps schedules, `actions` holds the planner's, which only a last resort changes."""
    for world in range(len(actions)):
        vehicles, clock = traffic.vehicles[world], traffic.clocks[world]
        sight = Sight(clock.step, traffic.order[world][: clock.shown], traffic.passages[world])
        if track.keeps_schedules:
            sort_into_lanes(space.lanes, vehicles, sight.shown, track.legs)
        list_all(list_vehicle, vehicles, sight.shown, track, space)
        revise_all(allow_for_stops, vehicles, sight, lights[world], track, space)
        if track.keeps_schedules:
            if track.has_stops:
                _keep_short_links_flowing(vehicles, track, space)
            settle_waits(track, space, rounds - 1)
        for slot in sight.shown:
            if vehicles[slot].status != DRIVING or vehicles[slot].human:
                continue
            action: float = np.float64(actions[world, slot])
            if track.has_stops:
                action = min(action, before_blocked_conflicts(plain_int(slot), vehicles, track, space))
            if track.keeps_schedules:
                action = min(action, _for_its_junction(plain_int(slot), rounds, vehicles, sight, track, space))
                if track.has_stops:
                    action = min(action, keeping_headway_at_exit(plain_int(slot), vehicles, track, space))
                action = _keeping_its_gap(action, plain_int(slot), vehicles, track, space)
            else:
                action = min(action, behind_rivals_at_their_lines(plain_int(slot), vehicles, track, space))
                action = holding_at_its_line(action, vehicles[slot], space.summaries[slot])
            actions[world, slot] = action


@inlined
def _for_its_junction(
    slot: int, rounds: int, vehicles: Array[Vehicle], sight: Sight, track: Track, space: Workspace
) -> float:
    """Return the action by which a vehicle comes to the end of its road in its turn."""
    vehicle, summary = vehicles[slot], space.summaries[slot]
    window, road = plain_int(summary.first_window), leg_of(vehicle, track)
    if window == summary.end_window or not space.windows[window].is_on_road:
        return 1.0
    wait = answer(window, track, space) if rounds else space.windows[window].wait
    action = _to_wait(wait, vehicle, summary, track)
    reach = vehicle.position + stopping_distance(vehicle.speed, limits_on(road, track.limits))
    if not track.has_stops or reach > road.end - AT_THE_LINE:
        return action
    if road.kind == LINK and (wait > _LONG_WAIT or waits_for_a_stalled_rival(window, space)):
        action = max(action, to_action((_CLOSING_UP - vehicle.speed) / track.step_length, rules_on(road, track)))
    stopping = to_stop_before(road.end, vehicle, 1.0, track)
    return action if action <= stopping or tries_to_commit(window, vehicles, sight, track, space) else stopping


@inlined
def _keep_short_links_flowing(vehicles: Array[Vehicle], track: Track, space: Workspace) -> None:
    """Leave no time to spare on a short link that has the right of way. Queues there would lock a roundabout."""
    for index in range(CROSSING + 1, space.used[0].windows):
        window = space.windows[index]
        vehicle = vehicles[window.slot]
        leg = plain_int(vehicle.first_leg + vehicle.leg)
        while track.legs[leg].lane != window.road:
            leg += 1
        road, has_conflicts = track.legs[leg], window.first_approach < window.end_approach
        is_short = road.length - waiting_distance(road.speed, limits_on(road, track.limits)) < _ROOM_TO_QUEUE
        yields = has_conflicts and track.legs[space.approaches[window.first_approach].leg].priority <= EQUAL
        if road.kind == LINK and is_short and not yields and vehicle.speed > _FLOWING:
            window.spare_time, window.storage = 0.0, math.inf


@inlined
def _to_wait(wait: float, vehicle: Vehicle, summary: Summary, track: Track) -> float:
    """Return the action by which a vehicle sets out to reach its next boundary `wait` seconds after its earliest."""
    road, step_length = track.legs[vehicle.first_leg + vehicle.leg], track.step_length
    limits, rules, distance = limits_on(road, track.limits), rules_on(road, track), road.end - vehicle.position
    if wait < summary.spare_time + timing_margin(track) + HEADWAY_TOLERANCE:  # This is not worth passing below v_merge.
        wait = min(wait, summary.spare_time)
    braking = braking_time(distance, vehicle.speed, summary.earliest + wait, limits)
    to_the_line = distance - limits.merge_speed**2 / (2.0 * limits.max_acceleration) - _SPARE_RUN_UP
    rolling = min(
        ((_ROLLING if road.kind == ENTRY else 1.0) * limits.merge_speed - vehicle.speed) / step_length,
        acceleration_to_stop_within(to_the_line, vehicle.speed, rules.brake, step_length),
    )
    action, _ = action_for(braking, vehicle.speed, rules, step_length)
    return max(action, to_action(rolling, rules))


@inlined
def _keeping_its_gap(action: float, slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> float:
    """Return the action nearest to the given one after which the vehicle could still slow down behind its leader.

    While the vehicle has time to spare, it allows for a leader that brakes. Later it does not, because needless braking
    would upset its rivals' plans. Where speeds differ it always does, and near a boundary it keeps a headway too.
    """
    vehicle, summary, step_length = vehicles[slot], space.summaries[slot], track.step_length
    legs, limits = track.legs[vehicle.first_leg :], limits_on(leg_of(vehicle, track), track.limits)
    leader, position = leader_of(slot, legs, vehicles, space.lanes)
    if leader == NOBODY:
        return action
    ahead, is_crossing = vehicles[leader], in_junction(legs[vehicle.leg])
    lowest, to_come = space.summaries[leader].lowest_speed, space.summaries[leader].overhang_to_come
    leaders = limits_on(leg_of(ahead, track), track.limits)
    is_wary = track.has_stops or (summary.spare_time > _TIME_TO_BE_WARY and not is_crossing)
    is_wary |= leg_of(ahead, track).kind == LINK and lowest < _QUEUEING * limits.merge_speed
    keeps_headway = track.has_stops and (is_crossing or summary.earliest < _NEAR_A_BOUNDARY)
    leader_speed = max(ahead.speed + leaders.min_acceleration * step_length, lowest) if is_wary else ahead.speed
    coasted = position - to_come - vehicle.position + step_length * (0.5 * (ahead.speed + leader_speed) - vehicle.speed)
    # A headway is between the two fronts, and is kept to where the leader will be if it goes on as it does.
    to_the_front = leg_of(ahead, track).overhang + to_come
    to_the_front += 0.5 * step_length * (ahead.speed + step_length * ahead.acceleration - leader_speed)
    closing_falls = -limits.min_acceleration + max(ahead.acceleration, 0.0)
    safe, unsafe, trial = -1.0, math.nan, action
    for _ in range(_HALVINGS):
        gain = step_length * trimmed_acceleration(trial, vehicle.position, vehicle.speed, vehicle.leg, legs, track)
        gap, speed = coasted - 0.5 * step_length * gain, vehicle.speed + gain
        margin = gap - safe_gap(speed, limits)
        if not is_wary:
            margin -= max(speed - leader_speed, 0.0) ** 2 / (2.0 * closing_falls)
        elif not track.has_stops:
            margin = slowing_margin(gap, speed, leader_speed, lowest, limits, leaders)
        else:  # By the end of its braking, the vehicle needs little more than the standstill gap.
            freed = limits.reaction_time * max(speed - 1.0, 0.0)
            margin = min(margin, slowing_margin(gap, speed, leader_speed, lowest, limits, leaders) + freed)
        headway = _SPARE_HEADWAY * limits.headway * min(speed, limits.merge_speed, leaders.merge_speed)
        if margin < SPARE_GAP or (keeps_headway and gap + to_the_front < headway):
            unsafe = trial
        elif trial == action:
            return action
        else:
            safe = trial
        trial = 0.5 * (safe + unsafe)
    return safe
