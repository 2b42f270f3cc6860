"""Gap acceptance predicts how long each vehicle would wait if all gave way as `time_windows.first_gap` says.

The waits in the observation assume that every rival comes at its earliest. Here they are worked out from the true
state, and each is revised in view of the others, so the result comes close to a joint plan.
"""

from cav_env.observations.rivals import list_all
from cav_env.observations.time_windows import (
    CROSSING,
    LATER,
    first_gap,
    list_vehicle,
    queue_margin,
    settle_all,
    storage_margin,
    timing_margin,
)
from cav_env.observations.workspace import Workspace
from cav_env.sim.arrays import Vehicle
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array

_MARGIN = 0.1  # Where speeds differ, steps miss an earliest arrival by more, so a vehicle leaves these seconds extra.


@inlined
def work_out_waits(vehicles: Array[Vehicle], shown: Array[int], track: Track, space: Workspace, rounds: int) -> None:
    """Leave one world's waits in the workspace's windows."""
    list_all(list_vehicle, vehicles, shown, track, space)
    settle_waits(track, space, rounds)


@inlined
def settle_waits(track: Track, space: Workspace, rounds: int) -> None:
    """Work out the waits of the listed windows. In each round, every window in turn takes its `answer`."""
    end = space.used[0].windows
    settle_all(plain_int(CROSSING + 1), end, track, space)
    for _ in range(rounds):
        for index in range(CROSSING + 1, end):
            space.windows[index].wait = answer(index, track, space)


@subroutine
def answer(index: int, track: Track, space: Workspace) -> float:
    """Return a window's wait, given the waits of the others."""
    window, margin = space.windows[index], timing_margin(track) + _MARGIN * (not track.is_uniform)
    if window.junction == LATER:
        window.earlier_wait = space.windows[index - 1].wait
    wait = max(window.earlier_wait, margin - queue_margin(window, track, space))
    for_storage = -storage_margin(index, space)
    wait = max(wait, for_storage if for_storage <= window.spare_time else 0.0)
    return first_gap(window, wait, margin, 1.0, track, space)
