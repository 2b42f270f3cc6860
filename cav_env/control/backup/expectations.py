"""This module gives the shield's group search its hints: when each vehicle would come to its next two junctions.

The schedules that a policy's vehicles hold can be far from the times that they are really heading for, and no order of
planning need lead back to those. A policy that gives way sensibly is heading for nearly the times that gap acceptance
gives, so those are the hints.
"""

from cav_env.control.backup.plans import LegTiming
from cav_env.control.gap_acceptance import work_out_waits
from cav_env.observations.workspace import Workspace
from cav_env.sim.arrays import DRIVING
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import plain_int, threaded_kernel
from cav_env.utils.records import Array
from cav_env.utils.threads import WorkQueue, take_some

_ROUNDS = 2
# A hint is this many seconds early. It is a lower bound, and must not cost a vehicle a gap that only just suffices.
_SOONER = 0.01


@threaded_kernel
def hint_at_expected_times(
    queue: WorkQueue, traffic: Traffic, track: Track, space: Workspace, timings: Array[Array[Array[LegTiming]]]
) -> bool:
    """Take worlds from the queue, and set the hints among their timings. Each other leg gets a hint of 0."""
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for place in range(first, end):
            index = plain_int(queue.worlds[place])
            clock, vehicles = traffic.clocks[index], traffic.vehicles[index]
            shown = traffic.order[index][: clock.shown]
            work_out_waits(vehicles, shown, track, space, plain_int(_ROUNDS))
            for slot in shown:
                vehicle, summary, own = vehicles[slot], space.summaries[slot], timings[index, slot]
                if vehicle.status != DRIVING:
                    continue
                for leg in range(len(own)):
                    own[leg].hint = 0.0
                road = plain_int(vehicle.leg)
                for window in space.windows[summary.first_window : summary.end_window]:
                    road += 0 if window.is_on_road else track.legs[vehicle.first_leg + road].to_next_road
                    own[road + 1].hint = clock.step * track.step_length + window.time + window.wait - _SOONER
