"""Hints for backup plans: when each vehicle would come to its next two junctions by gap acceptance.

The times that a policy's vehicles hold can be far from those that they are heading for, and no order of planning need
lead back to these. A policy that gives way sensibly is heading for nearly the times that gap acceptance gives.
"""

import numpy as np

from cav_env.control.gap_acceptance import work_out_waits
from cav_env.observations.workspace import Workspace
from cav_env.sim.arrays import DRIVING
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import plain_int, threaded_kernel
from cav_env.utils.threads import WorkQueue, take_some

_ROUNDS = 2
_SOONER = 0.01  # s; a hint is a lower bound, and must not cost a vehicle a gap that is only just wide enough


@threaded_kernel
def hint_at_expected_times(
    queue: WorkQueue, traffic: Traffic, track: Track, space: Workspace, marks: np.ndarray
) -> bool:
    """`marks` are by world, slot and leg. All other legs get a hint of 0."""
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for index in queue.worlds[first:end]:
            clock, vehicles = traffic.clocks[index], traffic.vehicles[index]
            shown = traffic.order[index][: clock.shown]
            work_out_waits(vehicles, shown, track, space, plain_int(_ROUNDS))
            for slot in shown:
                vehicle, summary, own = vehicles[slot], space.summaries[slot], marks[index, slot]
                if vehicle.status != DRIVING:
                    continue
                for leg in range(len(own)):
                    own[leg].hint = 0.0
                road = plain_int(vehicle.leg)
                for window in space.windows[summary.first_window : summary.end_window]:
                    road += 0 if window.is_on_road else track.legs[vehicle.first_leg + road].to_next_road
                    own[road + 1].hint = clock.step * track.step_length + window.time + window.wait - _SOONER
