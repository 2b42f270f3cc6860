"""One step of many worlds.

In each world, a step frees the slots of those who left in the last one, moves the vehicles, judges their crossings,
breaches and collisions, charges them, lets in those who are due, and ends the episode if it is over.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.demand import Arrivals
from cav_env.sim.arrays import DRIVING, LOADED, NOBODY, OVER, OVERFLOWED, RUNNING, WAITING, World, Worlds, world_at
from cav_env.sim.event_log import log_gridlock, note_speed
from cav_env.sim.lanes import rear_leg, sort_into_lanes
from cav_env.sim.outputs import JERK, Outputs
from cav_env.sim.stepping.choosing_lanes import choose_again
from cav_env.sim.stepping.collisions_and_breaches import judge_step, judge_stop_lines
from cav_env.sim.stepping.entry import admit_due, form_queues
from cav_env.sim.stepping.fuel import spent_in_step
from cav_env.sim.stepping.motion import aim, delay_so_far, move
from cav_env.sim.stepping.rewards import close_trip, end_early, pay, report
from cav_env.sim.stepping.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.buffer_pool import wipe
from cav_env.utils.intrinsics import prefetch
from cav_env.utils.jit import inlined, kernel, subroutine, threaded_kernel
from cav_env.utils.records import Array
from cav_env.utils.threads import WorkQueue, take_some
from cav_env.world.lights import Light
from cav_env.world.limits import TIME_TOLERANCE


class Orders(NamedTuple):
    """These are the inputs of a step."""

    actions: Array[Array[float]]  # (worlds, slots), from −1 to 1
    weights: Array[float]  # The reward weighs each of its terms by these.
    rows: Array[int]  # Each world writes into this row of the outputs.
    max_cycles: int  # An episode is cut off once it has taken this many steps.
    lights: Array[Array[Light]]  # (worlds, lights), with no lights while they are off
    longest_wait: float  # The lights can hold a vehicle up for this many seconds.


class _Rows(NamedTuple):
    """These are a world's actions and infos by slot, its lights, and the large arrays of the world that comes next."""

    actions: Array[float]
    infos: Array[Array[float]]
    lights: Array[Light]
    next_vehicles: Array
    next_infos: Array


@threaded_kernel
def step_worlds(
    worlds: Worlds, queue: WorkQueue, orders: Orders, track: Track, scratch: Scratch, outputs: Outputs
) -> bool:
    """Start each newly loaded world in the queue, and step each running one. Return whether the slots sufficed."""
    fitted = True
    while True:
        first, end = take_some(queue)
        if first >= end:
            return fitted
        for place in range(first, end):
            index, following = queue.worlds[place], queue.worlds[min(place + 1, end - 1)]
            world, row = world_at(worlds, index), orders.rows[index]
            infos, next_infos = outputs.infos[row], outputs.infos[orders.rows[following]]
            _prefetch_small_parts(worlds, following, next_infos)
            _clear(outputs, row)
            _free_slots(world)
            world.clock.incidents = 0
            if world.clock.phase == LOADED or world.clock.phase == RUNNING:
                rows = _Rows(orders.actions[index], infos, orders.lights[index], worlds.vehicles[following], next_infos)
                _drive(world, rows, track, scratch)
                if track.has_lane_choices:
                    choose_again(world, track, scratch.lanes)
                cut_off = world.clock.cycles >= orders.max_cycles
                if not cut_off:  # Nobody joins only to be cut off before acting.
                    admit_due(world, track, scratch)
                if world.clock.phase != OVERFLOWED:
                    _end_if_due(world, cut_off, orders.longest_wait, track, infos)
                report(world, row, orders.weights, outputs)
                fitted &= world.clock.phase != OVERFLOWED
            outputs.over[row] = world.clock.phase == OVER


@inlined
def _prefetch_small_parts(worlds: Worlds, index: int, infos: Array[Array[float]]) -> None:
    """A large batch does not fit into the cache, and each world's parts are too short for the processor to foresee."""
    prefetch(worlds.order[index], 0, 2)
    prefetch(worlds.passages[index], 0, 8)
    prefetch(worlds.queues[index], 0, 2)
    prefetch(infos[-1], 0, 2)


@inlined
def _clear(outputs: Outputs, index: int) -> None:
    wipe(outputs.infos[index], outputs.infos_written[index])
    slots = outputs.rewards.shape[1]
    for slot in range(slots):
        outputs.rewards[index, slot] = 0.0
    for slot in range(slots):
        outputs.vehicle_ids[index, slot] = NOBODY
    for flag in range(len(outputs.flags)):
        for slot in range(slots):
            outputs.flags[flag, index, slot] = False


@inlined
def _free_slots(world: World) -> None:
    """Free the slots of the vehicles that left in the last step, which that step's outputs have now shown."""
    if world.clock.driving == world.clock.shown:
        return
    kept = 0
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        if world.vehicles[slot].status == DRIVING:
            world.order[kept] = slot
            kept += 1
        else:
            world.vehicles[slot].status = WAITING
            world.vehicles[slot].gone_after = -math.inf
    world.clock.shown = kept


@subroutine
def _drive(world: World, rows: _Rows, track: Track, scratch: Scratch) -> None:
    """Move, judge and charge every vehicle, and advance the clock.

    The next world's arrays are fetched a little for each vehicle, because one burst would stall the processor.
    """
    clock = world.clock
    for rank in range(clock.shown):
        slot = world.order[rank]
        vehicle = world.vehicles[slot]
        vehicle.rear_leg = rear_leg(vehicle, track.legs[vehicle.first_leg :])
        prefetch(rows.next_vehicles, rank, 4)
        prefetch(rows.next_infos, rank, 2)
        before = vehicle.acceleration
        aim(vehicle, rows.actions[slot], track)
        change = vehicle.acceleration - before  # Spread over the step, this gives the ∫ jerk² dt below.
        rows.infos[slot, JERK] = change * change * (1.0 / track.step_length)
    sort_into_lanes(scratch.lanes, world.vehicles, world.order[: clock.shown], track.legs)
    if len(rows.lights):
        judge_stop_lines(world, track, rows.lights)
    judge_step(world, track, scratch)
    for rank in range(clock.shown):
        slot = world.order[rank]
        vehicle = world.vehicles[slot]
        start, speed = vehicle.position, vehicle.speed
        move(vehicle, track)
        time = clock.step * track.step_length + min(vehicle.gone_after, track.step_length)
        delay = delay_so_far(vehicle, track.legs[vehicle.first_leg :], time, track.limits)
        spent = spent_in_step(vehicle, start, speed, delay - vehicle.delay_paid, track)
        pay(vehicle, rows.actions[slot], delay, spent, rows.infos[slot])
        note_speed(vehicle, time)
        if vehicle.status != DRIVING:
            close_trip(vehicle, world.trips[vehicle.trip], time, track.charges)
            clock.driving -= 1
    if clock.phase == RUNNING:
        clock.step += 1
        clock.cycles += 1
    clock.phase = RUNNING


@inlined
def _end_if_due(world: World, cut_off: bool, longest_wait: float, track: Track, infos: Array[Array[float]]) -> None:
    clock = world.clock
    now = clock.step * track.step_length
    gridlocked = clock.driving > 0 and now - clock.last_progress >= track.gridlock_after + longest_wait - TIME_TOLERANCE
    if gridlocked:
        log_gridlock(world)
    if gridlocked or cut_off:
        end_early(world, gridlocked, track, infos)
    elif clock.driving == 0:
        clock.phase = OVER


@kernel
def load_world(
    worlds: Worlds,
    index: int,
    arrivals: Arrivals,
    humans: np.ndarray,
    path_origins: np.ndarray,
    off_map_times: np.ndarray,
) -> None:
    """Clear a world for an episode with these arrivals, which its next step starts. The last two are by path."""
    world = world_at(worlds, index)
    clock = world.clock
    for rank in range(clock.shown):
        world.vehicles[world.order[rank]].status = WAITING
    clock.step = clock.cycles = clock.entered = clock.shown = clock.driving = 0
    clock.last_progress = clock.last_crash = -math.inf
    clock.episode_count, clock.trips, clock.phase = clock.episode_count + 1, len(arrivals.due), LOADED
    for boundary in range(len(world.passages)):
        world.passages[boundary].time = -math.inf
    for number in range(len(arrivals.due)):
        trip, path = world.trips[number], arrivals.path[number]
        trip.due, trip.speed, trip.human = arrivals.due[number], arrivals.speed[number], humans[number]
        trip.path, trip.origin, trip.off_map = path, path_origins[path], off_map_times[path]
        trip.entered = trip.entry_speed = trip.gone = math.nan
        trip.delay = trip.cost = trip.fuel_ml = trip.energy = 0.0
        trip.outcome, trip.steps, trip.shielded_steps = WAITING, 0, 0
        trip.headway_breach = trip.gap_breach = trip.forced_braking = trip.red_light = False
        trip.fell_back = trip.privileged = False
    form_queues(world)
