"""What each vehicle sees, in either version."""

import numpy as np

from cav_env.sim.arrays import DRIVING, World, Worlds, world_at
from cav_env.sim.lanes import sort_into_lanes
from cav_env.sim.noise import Noise, blur, unblur
from cav_env.sim.observing.features_v0 import FEATURE_COUNT, write_v0
from cav_env.sim.observing.features_v1 import write_v1
from cav_env.sim.observing.rivals import list_approaches
from cav_env.sim.observing.waits import announce, look_around
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, kernel, subroutine


@subroutine
def observe(
    world: World, index: int, track: Track, noise: Noise, scratch: Scratch, rows: np.ndarray, neighbours: np.ndarray
) -> None:
    """Needs the lanes as they are now, and zeroed rows, whose width tells the version.

    A vehicle that has gone sees only its own last state.
    """
    blurred = noise.position > 0.0 or noise.speed > 0.0
    if blurred:
        blur(world, index, track, noise)
    list_approaches(world, track, scratch, rows.shape[1] == FEATURE_COUNT)
    for slot in world.order[: 0 if rows.shape[1] == FEATURE_COUNT else world.clock.shown]:
        if world.vehicles[slot].status == DRIVING:
            wait = 0.0 if world.vehicles[slot].human else look_around(slot, world, track, scratch)
            announce(scratch.outlooks[slot], wait, scratch)
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        if not world.vehicles[slot].human:
            write_row(rows, neighbours, slot, world, track, scratch)
    if blurred:
        unblur(world, index, noise)


@inlined
def write_row(
    rows: np.ndarray, neighbours: np.ndarray, slot: int, world: World, track: Track, scratch: Scratch
) -> None:
    if rows.shape[1] == FEATURE_COUNT:
        write_v0(rows[slot], slot, world, track, scratch)
    else:
        write_v1(rows[slot], neighbours[slot], slot, world, track, scratch)


@kernel
def observe_anew(
    worlds: Worlds, track: Track, noise: Noise, scratch: Scratch, observations: np.ndarray, neighbours: np.ndarray
) -> None:
    """Between two steps: what the vehicles that act next would have been shown in another version."""
    for index in range(len(observations)):
        world = world_at(worlds, index)
        sort_into_lanes(world, track, scratch)
        observe(world, index, track, noise, scratch, observations[index], neighbours[index])
