"""The teacher that `dagger-windows` imitates accepts gaps on the true state, with every rival's time window in sight.

A vehicle gives way as `time_windows.first_gap` says, counting on what its rivals expect to wait. It takes its delay at
once, so that its earliest arrival soon shows when it means to come, but it stops no sooner than it must.

On a network a link may be too short to wait on, so waits do not always work out. There a vehicle also stays able to
stop behind its leader, and before a conflict that a rival will not have left.
"""

import math
import weakref
from typing import Any

import numpy as np

from cav_env.control.backup.braking import braking_time
from cav_env.control.backup.rollout import action_for
from cav_env.control.controller import Controller
from cav_env.control.experts import expert_for
from cav_env.control.gap_acceptance import answer, work_out_waits
from cav_env.envs.batch import Batch
from cav_env.envs.policy_link import PolicyLink
from cav_env.envs.worlds.group import Group
from cav_env.observations.rivals import lead_on, slowing_margin
from cav_env.observations.time_windows import timing_margin
from cav_env.observations.workspace import Summary, Workspace, new_workspace
from cav_env.scenarios.shares import keeps_schedules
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
from cav_env.world.legs import ENTRY, EXIT, cleared_at, in_junction, limits_on
from cav_env.world.limits import HEADWAY_TOLERANCE

_SPARE_RUN_UP, _SPARE_GAP = 3.0, 0.5  # m
# A waiting vehicle rolls at this share of v_merge on an entry road. On a link it rolls at v_merge itself, because
# otherwise the vehicles in the junction behind it would have to brake.
_ROLLING = 0.8
_TIME_TO_BE_WARY = 2.0  # s
_HALVINGS = 6
_WATCHED = 6.0  # A vehicle watches for a blocked conflict from this many seconds before it.
_SPARE_TIME, _SPARE_BRAKING, _CRAWL = 0.1, 0.9, 0.1  # These are seconds, a share of the braking limit, and m/s.
_BRAKING_FOR_HEADWAY = 2.0  # A vehicle that would leave the road too soon brakes by this action for each second.


class _Teacher(Controller):
    def __init__(self, view: View, rounds: int) -> None:
        self._view, self._rounds, self._workspace = view, rounds, new_workspace(view)

    def __call__(self) -> np.ndarray:
        actions: Any = np.ones(self._view.shape, np.float32)
        _teach(self._view.traffic(), self._view.track, self._workspace, self._rounds, actions)
        return actions


class Teachers:
    """Each group of a batch's worlds has a teacher of its own, which among humans or under lights is `replan`.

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
        return self._placement.gathered(
            lambda group: np.full(group.view.shape, not keeps_schedules(group.view.scenario))
        )

    def _actions_in(self, group: Group) -> np.ndarray:
        if group not in self._by_group:
            view, scheduled = group.view, keeps_schedules(group.view.scenario)
            self._by_group[group] = _Teacher(view, self._rounds) if scheduled else expert_for(view, reorders=True)
        return self._by_group[group]()


@threaded_kernel
def _teach(traffic: Traffic, track: Track, space: Workspace, rounds: int, actions: Array[Array[float]]) -> None:
    for world in range(len(actions)):
        vehicles, shown = traffic.vehicles[world], traffic.order[world][: traffic.clocks[world].shown]
        sort_into_lanes(space.lanes, vehicles, shown, track.legs)
        work_out_waits(vehicles, shown, track, space, rounds - 1)
        for slot in shown:
            vehicle, summary, action = vehicles[slot], space.summaries[slot], 1.0
            if vehicle.status != DRIVING:
                continue
            if summary.first_window < summary.end_window and space.windows[summary.first_window].is_on_road:
                window = plain_int(summary.first_window)
                wait = answer(window, track, space) if rounds else space.windows[window].wait
                action = _to_wait(wait, vehicle, summary, track)
            if not track.is_uniform:
                action = min(action, _before_blocked_conflicts(plain_int(slot), vehicles, track, space))
                action = min(action, _a_headway_from_the_exit(plain_int(slot), vehicles, track, space))
            actions[world, slot] = _keeping_its_gap(action, plain_int(slot), vehicles, track, space)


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
def _before_blocked_conflicts(slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> float:
    """Return the highest action with which a vehicle can stop before each conflict that a rival will still hold.

    Only a rival that can no longer stop counts. If neither can, the later of the two brakes.
    """
    vehicle, summary, action = vehicles[slot], space.summaries[slot], 1.0
    rules = rules_on(leg_of(vehicle, track), track)
    for own in range(plain_int(summary.first_approach), plain_int(summary.end_approach)):
        mine = space.approaches[own]
        index = space.last_arriving[mine.crossing_lane] if 0.0 < mine.time <= _WATCHED else NOBODY
        while index != NOBODY:
            other = space.approaches[np.uint32(index)]
            rival, index = vehicles[other.slot], other.next
            if (
                other.slot == slot
                or other.stopping_margin > 0.0
                or (mine.stopping_margin < 0.0 < other.time - mine.time)
            ):
                continue
            speed = max(rival.speed + track.step_length * rival.acceleration, _CRAWL)
            is_gone = (cleared_at(track.legs[other.leg]) - rival.position) / speed + 0.5 * _SPARE_TIME <= mine.time
            if not is_gone and other.time < mine.time + track.limits.headway + mine.extra_headway - _SPARE_TIME:
                room, brake = track.legs[mine.leg].start - _SPARE_GAP - vehicle.position, _SPARE_BRAKING * rules.brake
                stopping = acceleration_to_stop_within(room, vehicle.speed, brake, track.step_length)
                action = min(action, to_action(stopping, rules))
    return action


@inlined
def _a_headway_from_the_exit(slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> float:
    """Return the highest action for a vehicle on its last road, where it may be catching a slower leader up."""
    vehicle = vehicles[slot]
    legs, road = track.legs[vehicle.first_leg :], leg_of(vehicle, track)
    if road.kind != EXIT:
        return 1.0
    leader, position = leader_of(slot, legs, vehicles, space.lanes)
    if leader == NOBODY:
        return 1.0
    lead = lead_on(space.summaries[slot], space.summaries[leader], road.end - position, limits_on(road, track.limits))
    shortfall = track.limits.headway + _SPARE_TIME - lead
    return max(-_BRAKING_FOR_HEADWAY * shortfall, -1.0) if shortfall > 0.0 else 1.0


@inlined
def _keeping_its_gap(action: float, slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> float:
    """Return the action nearest to the given one after which the vehicle could still slow down behind its leader.

    While the vehicle has time to spare, it allows for a leader that brakes. Later it does not, because needless braking
    would upset its rivals' plans. Where speeds differ, it always allows for a leader that stops.
    """
    vehicle, step_length = vehicles[slot], track.step_length
    legs, limits = track.legs[vehicle.first_leg :], limits_on(leg_of(vehicle, track), track.limits)
    leader, position = leader_of(slot, legs, vehicles, space.lanes)
    if leader == NOBODY:
        return action
    ahead, lowest = vehicles[leader], space.summaries[leader].lowest_speed
    leaders = limits_on(leg_of(ahead, track), track.limits)
    is_wary = space.summaries[slot].spare_time > _TIME_TO_BE_WARY and not in_junction(legs[vehicle.leg])
    if not track.is_uniform:
        is_wary, lowest = True, 0.0
    leader_speed = max(ahead.speed + leaders.min_acceleration * step_length, lowest) if is_wary else ahead.speed
    coasted = position - vehicle.position + step_length * (0.5 * (ahead.speed + leader_speed) - vehicle.speed)
    closing_falls = -limits.min_acceleration + max(ahead.acceleration, 0.0)
    safe, unsafe, trial = -1.0, math.nan, action
    for _ in range(_HALVINGS):
        gain = step_length * trimmed_acceleration(trial, vehicle.position, vehicle.speed, vehicle.leg, legs, track)
        gap, speed = coasted - 0.5 * step_length * gain, vehicle.speed + gain
        margin = gap - safe_gap(speed, limits) - max(speed - leader_speed, 0.0) ** 2 / (2.0 * closing_falls)
        if (slowing_margin(gap, speed, leader_speed, lowest, limits, leaders) if is_wary else margin) < _SPARE_GAP:
            unsafe = trial
        elif trial == action:
            return action
        else:
            safe = trial
        trial = 0.5 * (safe + unsafe)
    return safe
