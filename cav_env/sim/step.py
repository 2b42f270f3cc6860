"""One step of many worlds."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, LOADED, NOBODY, OVER, OVERFLOWED, RUNNING, WAITING, World, Worlds, world_at
from cav_env.sim.collisions_and_breaches import judge_step
from cav_env.sim.entry import admit_due, form_queues
from cav_env.sim.event_log import log_gridlock, note_speed
from cav_env.sim.lanes import rear_leg, sort_into_lanes
from cav_env.sim.motion import aim, delay_so_far, move
from cav_env.sim.noise import Noise
from cav_env.observations.direct import observe
from cav_env.sim.outputs import Outputs
from cav_env.sim.rewards import close_trip, end_early, pay, report
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.buffer_pool import wipe
from cav_env.utils.intrinsics import prefetch
from cav_env.utils.jit import inlined, kernel, subroutine, threaded_kernel
from cav_env.utils.threads import WorkQueue, take_some
from cav_env.world.limits import TIME_TOLERANCE


class _Coming(NamedTuple):
    """The next world's large arrays, fetched a little for each vehicle, since a burst stalls the processor."""

    vehicles: np.ndarray
    infos: np.ndarray
    observations: np.ndarray


def _step_worlds(
    worlds: Worlds,
    queue: WorkQueue,
    actions: np.ndarray,
    max_cycles: int,
    observes: bool,
    weights: np.ndarray,
    track: Track,
    noise: Noise,
    scratch: Scratch,
    outputs: Outputs,
    neighbours: np.ndarray | None,
) -> bool:
    """Start each freshly loaded world of the queue and step each running one. Returns whether the slots sufficed."""
    fitted = True
    while True:
        first, end = take_some(queue)
        if first >= end:
            return fitted
        for place in range(first, end):
            index = queue.worlds[place]
            world, infos, rows = world_at(worlds, index), outputs.infos[index], outputs.observations[index]
            following = queue.worlds[min(place + 1, end - 1)]
            _prefetch_small_parts(worlds, outputs, following)
            coming = _Coming(worlds.vehicles[following], outputs.infos[following], outputs.observations[following])
            _clear(outputs, index)
            _free_slots(world)
            world.clock.incidents = 0
            moves = world.clock.phase == LOADED or world.clock.phase == RUNNING
            occupants = _drive(world, actions[index], track, scratch, infos, coming) if moves else 0
            wipe(rows, outputs.observations_written[index])
            if moves:
                cut_off = world.clock.cycles >= max_cycles
                if not cut_off:  # nobody joins only to be cut off before acting
                    admit_due(world, track, scratch, occupants)
                if world.clock.phase != OVERFLOWED:
                    if observes:
                        of_the_world = None if neighbours is None else neighbours[index]
                        observe(world, index, track, noise, scratch, rows, of_the_world)
                    _end_if_due(world, cut_off, track, infos)
                report(world, index, weights, outputs)
                fitted &= world.clock.phase != OVERFLOWED


# For -v0, whose `neighbours` are None, and for -v1, whose are those of the outputs.
step_in_v0, step_in_v1 = threaded_kernel(_step_worlds), threaded_kernel(_step_worlds)


@inlined
def _prefetch_small_parts(worlds: Worlds, outputs: Outputs, index: int) -> None:
    """A large batch does not fit into the cache, and each world's parts are too short for the processor to foresee."""
    prefetch(worlds.order[index], 0, 2)
    prefetch(worlds.passages[index], 0, 8)
    prefetch(worlds.queues[index], 0, 2)
    prefetch(outputs.infos[index, -1], 0, 2)
    prefetch(outputs.observations[index, -1], 0, 7)


@inlined
def _clear(outputs: Outputs, index: int) -> None:
    """All but the observations."""
    wipe(outputs.infos[index], outputs.infos_written[index])
    slots = outputs.rewards.shape[1]
    for slot in range(slots):
        outputs.rewards[index, slot] = 0.0
    for slot in range(slots):
        outputs.vehicle_ids[index, slot] = NOBODY
    neighbours = outputs.neighbours[index].flat
    for place in range(outputs.neighbours[index].size):
        neighbours[place] = NOBODY
    for flag in range(len(outputs.flags)):
        for slot in range(slots):
            outputs.flags[flag, index, slot] = False


@inlined
def _free_slots(world: World) -> None:
    """Those that left in the last step have been shown; now their slots may be used again."""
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
def _drive(
    world: World, actions: np.ndarray, track: Track, scratch: Scratch, infos: np.ndarray, coming: _Coming
) -> int:
    """Move and charge everyone, and return how many occupants the lanes have."""
    clock = world.clock
    for rank in range(clock.shown):
        slot = world.order[rank]
        vehicle = world.vehicles[slot]
        vehicle.rear_leg = rear_leg(vehicle, track.legs[vehicle.first_leg :])
        prefetch(coming.vehicles, rank, 4)
        prefetch(coming.infos, rank, 2)
        aim(vehicle, actions[slot], track)
    occupants = sort_into_lanes(world, track, scratch)
    judge_step(world, track, scratch)
    for rank in range(clock.shown):
        slot = world.order[rank]
        vehicle = world.vehicles[slot]
        prefetch(coming.observations, rank, 9)
        energy = move(vehicle, track)
        time = clock.step * track.step_length + min(vehicle.gone_after, track.step_length)
        delay = delay_so_far(vehicle, track.legs[vehicle.first_leg :], time, track.limits)
        pay(vehicle, actions[slot], delay, energy, infos[slot])
        note_speed(vehicle, time)
        if vehicle.status != DRIVING:
            close_trip(vehicle, world.trips[vehicle.trip], time)
            clock.driving -= 1
    if clock.phase == RUNNING:
        clock.step += 1
        clock.cycles += 1
    clock.phase = RUNNING
    return occupants


@inlined
def _end_if_due(world: World, cut_off: bool, track: Track, infos: np.ndarray) -> None:
    clock = world.clock
    now = clock.step * track.step_length
    gridlocked = clock.driving > 0 and now - clock.last_progress >= track.gridlock_after - TIME_TOLERANCE
    if gridlocked:
        log_gridlock(world)
    if gridlocked or cut_off:
        end_early(world, gridlocked, now, infos)
    elif clock.driving == 0:
        clock.phase = OVER


@kernel
def load_world(
    worlds: Worlds,
    index: int,
    due: np.ndarray,
    paths: np.ndarray,
    speeds: np.ndarray,
    humans: np.ndarray,
    path_origins: np.ndarray,
    off_map_times: np.ndarray,
) -> None:
    """Clear a world for an episode with these arrivals, which its next step starts."""
    world = world_at(worlds, index)
    clock = world.clock
    for rank in range(clock.shown):
        world.vehicles[world.order[rank]].status = WAITING
    clock.step = clock.cycles = clock.entered = clock.shown = clock.driving = 0
    clock.last_progress = clock.last_crash = -math.inf
    clock.episode_count, clock.trips, clock.phase = clock.episode_count + 1, len(due), LOADED
    for boundary in range(len(world.passages)):
        world.passages[boundary].time = -math.inf
    for number in range(len(due)):
        trip = world.trips[number]
        trip.due, trip.speed, trip.path, trip.origin = (
            due[number],
            speeds[number],
            paths[number],
            path_origins[paths[number]],
        )
        trip.off_map, trip.human, trip.forced_braking = off_map_times[paths[number]], humans[number], False
        trip.entered = trip.entry_speed = trip.gone = math.nan
        trip.delay = trip.cost = trip.fuel_ml = trip.energy = 0.0
        trip.steps, trip.shielded_steps, trip.privileged = 0, 0, False
        trip.outcome, trip.fell_back, trip.headway_breach, trip.gap_breach = WAITING, False, False, False
    form_queues(world)
