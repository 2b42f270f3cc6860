"""How long each vehicle would wait if all gave way as `windows.first_gap` says, on the true state.

The observed waits take every rival at its earliest. Here they answer each other's, which comes close to a joint plan.
"""

from cav_env.sim.arrays import World
from cav_env.observations.direct import list_all_for_v1
from cav_env.observations.time_windows import (
    CROSSING,
    LATER,
    first_gap,
    queue_margin,
    settle_all,
    storage_margin,
    timing_margin,
)
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, plain_int, subroutine


@inlined
def work_out_waits(world: World, track: Track, scratch: Scratch, rounds: int) -> None:
    """Leave them in the scratch's windows. In each round, every window in turn takes its `answer`."""
    end = list_all_for_v1(world, track, scratch)[1]
    settle_all(plain_int(CROSSING + 1), end, track, scratch)
    for _ in range(rounds):
        for index in range(CROSSING + 1, end):
            scratch.windows[index].wait = answer(index, track, scratch)


@subroutine
def answer(index: int, track: Track, scratch: Scratch) -> float:
    """A window's wait, given those of the others."""
    window, margin = scratch.windows[index], timing_margin(track)
    if window.junction == LATER:
        window.earlier_wait = scratch.windows[index - 1].wait
    wait = max(window.earlier_wait, margin - queue_margin(window, track, scratch))
    for_storage = -storage_margin(index, track, scratch)
    wait = max(wait, for_storage if for_storage <= window.spare_time else 0.0)
    return first_gap(window, wait, margin, 1.0, track, scratch)
