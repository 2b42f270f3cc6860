"""What `dagger-windows` imitates: gap acceptance on the true state, with every rival's time window in sight.

A vehicle gives way as `windows.first_gap` says, counting on what its rivals expect to wait. It takes its delay at once,
so that its earliest arrival soon shows when it means to come, but it stops no sooner than it must.
"""

import math
from collections.abc import Callable

import numpy as np

from cav_env.control.backup.braking import braking_time
from cav_env.control.backup.rollout import action_for
from cav_env.control.experts import expert_for
from cav_env.control.gap_acceptance import answer, work_out_waits
from cav_env.scenarios.shares import has_humans
from cav_env.sim.arrays import DRIVING, NOBODY, World, Worlds, world_at
from cav_env.sim.drivers.following import acceleration_to_stop_within
from cav_env.sim.lanes import leader_of, sort_into_lanes
from cav_env.sim.motion import to_action, trimmed_acceleration
from cav_env.observations.rivals import slowing_margin
from cav_env.observations.time_windows import timing_margin
from cav_env.sim.scratch import Scratch
from cav_env.sim.simulator import Simulator
from cav_env.sim.track import Track
from cav_env.sim.view import View
from cav_env.utils.jit import Record, inlined, plain_int, threaded_kernel
from cav_env.world.gap import safe_gap
from cav_env.world.limits import HEADWAY_TOLERANCE
from cav_env.world.path_table import ENTRY, in_junction, limits_on

_SPARE_RUN_UP, _SPARE_GAP = 3.0, 0.5  # m
_ROLLING = 0.8  # of v_merge, on an entry road; on a link it is v_merge, lest those in the junction behind must brake
_TIME_TO_BE_WARY = 2.0  # s
_HALVINGS = 6


def teacher_for(simulator: Simulator, rounds: int) -> Callable[[], np.ndarray]:
    """In each of the `rounds` every vehicle answers the others' waits. Among humans the teacher is `replan`."""
    if has_humans(simulator.scenario):
        return expert_for(View(simulator), reorders=True)

    def teach() -> np.ndarray:
        actions = np.ones(simulator.actions.shape, np.float32)
        _teach(simulator.worlds, simulator.track, simulator.scratches[0], rounds, actions)
        return actions

    return teach


@threaded_kernel
def _teach(worlds: Worlds, track: Track, scratch: Scratch, rounds: int, actions: np.ndarray) -> None:
    for index in range(len(actions)):
        world = world_at(worlds, index)
        sort_into_lanes(world, track, scratch)
        work_out_waits(world, track, scratch, rounds - 1)
        for rank in range(world.clock.shown):
            slot = plain_int(world.order[rank])
            vehicle, outlook, action = world.vehicles[slot], scratch.outlooks[slot], 1.0
            if vehicle.status != DRIVING:
                continue
            if outlook.first_window < outlook.end_window and scratch.windows[outlook.first_window].is_on_road:
                window = plain_int(outlook.first_window)
                wait = answer(window, track, scratch) if rounds else scratch.windows[window].wait
                action = _to_wait(wait, vehicle, outlook, track)
            actions[index, slot] = _keeping_its_gap(action, slot, world, track, scratch)


@inlined
def _to_wait(wait: float, vehicle: Record, outlook: Record, track: Track) -> float:
    road, step_length = track.legs[vehicle.first_leg + vehicle.leg], track.step_length
    limits, distance = limits_on(road, track.limits), road.end - vehicle.position
    if wait < outlook.spare_time + timing_margin(track) + HEADWAY_TOLERANCE:  # not worth passing below v_merge
        wait = min(wait, outlook.spare_time)
    braking = braking_time(distance, vehicle.speed, outlook.earliest + wait, limits)
    to_the_line = distance - limits.merge_speed**2 / (2.0 * limits.max_acceleration) - _SPARE_RUN_UP
    rolling = min(
        ((_ROLLING if road.kind == ENTRY else 1.0) * limits.merge_speed - vehicle.speed) / step_length,
        acceleration_to_stop_within(to_the_line, vehicle.speed, track.rules.brake, step_length),
    )
    return max(action_for(braking, vehicle.speed, track)[0], to_action(rolling, track.rules))


@inlined
def _keeping_its_gap(action: float, slot: int, world: World, track: Track, scratch: Scratch) -> float:
    """The nearest action after which it could still slow down behind its leader.

    While it has time to spare it reckons with a leader that brakes. Later, to brake for nothing would upset its rivals.
    """
    vehicle, step_length, limits = world.vehicles[slot], track.step_length, track.limits
    legs = track.legs[vehicle.first_leg :]
    leader, position = leader_of(slot, legs, world, scratch)
    if leader == NOBODY:
        return action
    ahead, lowest = world.vehicles[leader], scratch.outlooks[leader].lowest_speed
    is_wary = scratch.outlooks[slot].spare_time > _TIME_TO_BE_WARY and not in_junction(legs[vehicle.leg])
    leader_speed = max(ahead.speed - track.rules.brake * step_length, lowest) if is_wary else ahead.speed
    coasted = position - vehicle.position + step_length * (0.5 * (ahead.speed + leader_speed) - vehicle.speed)
    closing_falls = track.rules.brake + max(ahead.acceleration, 0.0)
    safe, unsafe, trial = -1.0, math.nan, action
    for _ in range(_HALVINGS):
        gain = step_length * trimmed_acceleration(trial, vehicle.position, vehicle.speed, vehicle.leg, legs, track)
        gap, speed = coasted - 0.5 * step_length * gain, vehicle.speed + gain
        margin = gap - safe_gap(speed, limits) - max(speed - leader_speed, 0.0) ** 2 / (2.0 * closing_falls)
        if (slowing_margin(gap, speed, leader_speed, lowest, limits) if is_wary else margin) < _SPARE_GAP:
            unsafe = trial
        elif trial == action:
            return action
        else:
            safe = trial
        trial = 0.5 * (safe + unsafe)
    return safe
