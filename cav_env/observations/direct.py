"""What each vehicle sees, in either version."""

import numpy as np

from cav_env.sim.arrays import DRIVING, World, Worlds, world_at
from cav_env.sim.lanes import sort_into_lanes
from cav_env.sim.noise import Noise, blur, unblur
from cav_env.observations.basic import list_for_v0, write_v0
from cav_env.observations.windows import write_v1
from cav_env.observations.rivals import clear_approaches, note_motion
from cav_env.observations.time_windows import CROSSING, list_for_v1, open_windows, settle_all
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, kernel, plain_int, subroutine


@subroutine
def observe(
    world: World,
    index: int,
    track: Track,
    noise: Noise,
    scratch: Scratch,
    rows: np.ndarray,
    neighbours: np.ndarray | None,
) -> None:
    """Needs the lanes as they are now, and zeroed rows. A vehicle that has gone sees only its own last state.

    -v0 has no `neighbours`, which numba knows when it compiles, so it leaves out the other version.
    """
    blurred = noise.position > 0.0 or noise.speed > 0.0
    if blurred:
        blur(world, index, track, noise)
    if neighbours is None:
        list_all_for_v0(world, track, scratch)
    else:
        settle_all(plain_int(CROSSING + 1), list_all_for_v1(world, track, scratch)[1], track, scratch)
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        if world.vehicles[slot].human:
            continue
        if neighbours is None:
            write_v0(rows[slot], slot, world, track, scratch)
        else:
            write_v1(rows[slot], neighbours[slot], slot, world, track, scratch)
    if blurred:
        unblur(world, index, noise)


@inlined
def list_all_for_v0(world: World, track: Track, scratch: Scratch) -> int:
    """Fill in each vehicle's outlook and list its approaches. Returns their count."""
    clear_approaches(scratch)
    count = plain_int(0)
    for rank in range(world.clock.shown):
        slot = plain_int(world.order[rank])
        vehicle, outlook = world.vehicles[slot], scratch.outlooks[slot]
        note_motion(vehicle, outlook, track)
        if vehicle.status == DRIVING:
            count = list_for_v0(slot, vehicle, outlook, track, scratch, count)
    return count


@inlined
def list_all_for_v1(world: World, track: Track, scratch: Scratch) -> tuple[int, int]:
    """The same, with the windows and their count."""
    clear_approaches(scratch)
    count, windows = plain_int(0), open_windows(scratch)
    for rank in range(world.clock.shown):
        slot = plain_int(world.order[rank])
        vehicle, outlook = world.vehicles[slot], scratch.outlooks[slot]
        note_motion(vehicle, outlook, track)
        if vehicle.status == DRIVING:
            count, windows = list_for_v1(slot, vehicle, outlook, track, scratch, count, windows)
    return count, windows


@kernel
def observe_anew(
    worlds: Worlds,
    track: Track,
    noise: Noise,
    scratch: Scratch,
    observations: np.ndarray,
    neighbours: np.ndarray | None,
) -> None:
    """Between two steps: what the vehicles that act next would have been shown in another version."""
    for index in range(len(observations)):
        world = world_at(worlds, index)
        sort_into_lanes(world, track, scratch)
        of_the_world = None if neighbours is None else neighbours[index]
        observe(world, index, track, noise, scratch, observations[index], of_the_world)
