"""One step of many worlds."""

import math

import numpy as np

from cav_env.sim.accounts import close_trip, end_early, pay, report
from cav_env.sim.arrays import (
    DRIVING,
    LOADED,
    OVER,
    OVERFLOWED,
    RUNNING,
    WAITING,
    Outputs,
    Scratch,
    World,
    Worlds,
    world_at,
)
from cav_env.sim.entry import admit_due, form_queues
from cav_env.sim.lanes import sort_into_lanes
from cav_env.sim.motion import aim, delay_so_far, move
from cav_env.sim.observation import observe
from cav_env.sim.safety import judge_step
from cav_env.sim.track import Track
from cav_env.world.jit import inlined, kernel, plain_int, subroutine
from cav_env.world.limits import TIME_TOLERANCE


@kernel
def step_worlds(
    worlds: Worlds,
    span: tuple[int, int],
    actions: np.ndarray,
    max_cycles: int,
    weights: np.ndarray,
    track: Track,
    scratch: Scratch,
    outputs: Outputs,
) -> bool:
    """Start each freshly loaded world in `span` and step each running one. Returns whether the slots sufficed."""
    fitted = True
    for index in range(span[0], span[1]):
        world = world_at(worlds, index)
        _free_slots(world)
        if world.clock.phase == LOADED:
            _begin(world)
        elif world.clock.phase == RUNNING:
            _drive(world, actions[index], track, scratch, outputs.infos[index])
        else:
            continue
        _carry_on(world, max_cycles, track, scratch, outputs.observations[index], outputs.infos[index])
        report(world, index, weights, outputs)
        fitted &= world.clock.phase != OVERFLOWED
    return fitted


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
def _begin(world: World) -> None:
    clock = world.clock
    clock.step = clock.cycles = 0
    clock.last_progress = clock.last_crash = -math.inf
    clock.phase = RUNNING
    for boundary in range(len(world.passages)):
        world.passages[boundary].time = -math.inf
    form_queues(world)


@subroutine
def _drive(world: World, actions: np.ndarray, track: Track, scratch: Scratch, infos: np.ndarray) -> None:
    clock = world.clock
    for rank in range(clock.shown):
        slot = world.order[rank]
        aim(world.vehicles[slot], actions[slot], track)
    judge_step(world, track, scratch)
    for rank in range(clock.shown):
        slot = world.order[rank]
        vehicle = world.vehicles[slot]
        energy = move(vehicle, track)
        time = clock.step * track.step_length + min(vehicle.gone_after, track.step_length)
        pay(vehicle, delay_so_far(vehicle, track.legs[vehicle.path], time, track.limits), energy, infos[slot])
        if vehicle.status != DRIVING:
            close_trip(vehicle, world.trips[vehicle.trip], time)
            clock.driving -= 1
    clock.step += 1
    clock.cycles += 1


@subroutine
def _carry_on(
    world: World, max_cycles: int, track: Track, scratch: Scratch, observations: np.ndarray, infos: np.ndarray
) -> None:
    """Let vehicles in, show everyone the road, and end the episode if it is time."""
    clock = world.clock
    occupants = sort_into_lanes(world, track, scratch)
    cut_off = clock.cycles >= max_cycles
    if not cut_off:  # nobody joins only to be cut off before acting
        admit_due(world, track, scratch, occupants)
    if clock.phase == OVERFLOWED:
        return
    observe(world, track, scratch, observations)
    now = clock.step * track.step_length
    gridlocked = clock.driving > 0 and now - clock.last_progress >= track.gridlock_after - TIME_TOLERANCE
    if gridlocked or cut_off:
        end_early(world, gridlocked, now, infos)
    elif clock.driving == 0:
        clock.phase = OVER


@kernel
def first_nan(worlds: Worlds, actions: np.ndarray) -> tuple[int, int]:
    """The world and slot of the first driving vehicle whose action is NaN, or (-1, -1)."""
    for index in range(len(worlds.clocks)):
        for rank in range(worlds.clocks[index].shown):
            slot = worlds.order[index, rank]
            if math.isnan(actions[index, slot]) and worlds.vehicles[index, slot].status == DRIVING:
                return index, plain_int(slot)
    return -1, -1
