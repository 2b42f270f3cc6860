"""The working space in which one world is observed. Each thread has its own."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import Passage, Vehicle
from cav_env.sim.lanes import LaneIndex, new_lane_index
from cav_env.sim.view import View
from cav_env.utils.records import Array, Float32, Int32, Record, UInt32, thread_private, writable_when_unpickled
from cav_env.utils.references import passed_by_reference


class Approach(Record):
    """An approach is one vehicle's coming arrival at one conflict. The approaches by each lane form a chain."""

    time: float  # This is the earliest arrival, in seconds from now.
    tick: float  # `tick` and `tag` are parts of the number by which rivals are ranked.
    tag: float
    next: Int32
    slot: UInt32
    crossing_lane: UInt32
    leg: UInt32  # This is a row of the path table.
    window: UInt32  # The approach belongs to this time window of its vehicle.
    extra_headway: Float32  # A rival that goes second must come this much more than a headway later.
    lag: Float32  # From here until it has the next road's speed, the vehicle takes this long. It is 0 if all are alike.
    order: Float32  # This is lower for a vehicle that entered earlier. It is a float so as to compare without a branch.
    onward: Float32  # This is the same for two vehicles that merge.
    earliest: Float32  # `earliest`, `latest`, `acceleration` and `speed` are scaled as the basic features.
    latest: Float32
    acceleration: Float32
    speed: Float32
    stopping_margin: Float32  # These metres would be left before the conflict if the vehicle braked to a stop.
    age: Float32  # The message that told of the vehicle is this many seconds old.
    # From here to `is_standing`, the fields are set by stops.py, and stay 0 without it.
    line_margin: Float32  # These metres would be left before the conflict's waiting line.
    held_for: Float32  # The vehicle is expected to hold the conflict for this many seconds from its arrival.
    held_at_worst: Float32  # Among drivers, a committed vehicle may keep a rival out for this many.
    is_committed: bool
    is_standing: bool
    human: bool


class TimeWindow(Record):
    """A time window says when a vehicle can cross one of its next two junctions. Times are in seconds from now."""

    time: float  # This is the earliest arrival at the end of the road before the junction.
    headway: float  # The next vehicle in the road's queue can come this much later.
    speed: float  # The vehicle crosses at this speed.
    parting: float  # Its followers keep their gap to it for this many metres of the junction,
    gap: float  # and that is this at a standstill.
    spare_time: float  # The vehicle counts on being able to lose this much time on that road.
    room: float  # It can lose this much of its spare time without harming anyone who cannot give way.
    wait: float  # It expects to lose this much in all before the junction.
    earlier_wait: float  # This much of the wait comes before that road.
    priority: float  # Of two rivals that could both give way, the one with the lower value goes first.
    place: float  # The road's queue is in ascending order of this.
    storage: float  # A vehicle that queued longer than this on the link would block the junction behind it.
    road_end: float  # The road before the junction ends at this position of the vehicle's path.
    ahead: Int32  # `ahead` and `behind` are the neighbouring windows in the road's queue.
    behind: Int32
    road: UInt32  # This is the road's lane.
    slot: UInt32
    first_approach: UInt32
    end_approach: UInt32
    junction: Int32  # The junction is the vehicle's PRESENT, NEXT or LATER one.
    has_later: bool  # The following window is the same vehicle's, at its later junction.
    # The next two are set by stops.py, and stay 0 without it.
    red: Float32  # `time` includes this many seconds at red lights.
    can_stop: bool  # The vehicle can still wait before the junction, for as long as it must.
    is_on_road: bool
    human: bool


class Summary(Record):
    """A summary holds what has been worked out about one vehicle, and where its approaches and windows are."""

    earliest: float  # The vehicle can be at its next boundary in so many seconds.
    spare_time: float
    lowest_speed: float  # From this speed it could still regain v_merge at that boundary.
    # The next three are set by stops.py, and stay 0 without it.
    line_margin: float  # These metres would be left before its next place to wait,
    light_margin: float  # and these before a light that it must stop for.
    overhang_to_come: float  # Its follower keeps this much more gap, for the bends and forks at hand.
    first_window: UInt32
    end_window: UInt32
    speed: Float32  # `speed` and `acceleration` are scaled as the basic features.
    acceleration: Float32
    first_approach: UInt32
    end_approach: UInt32


class Used(Record):
    """This many approaches and time windows have been listed."""

    approaches: int
    windows: int


@writable_when_unpickled
@passed_by_reference
class Workspace(NamedTuple):
    """`vehicles` and `summaries` have one more element than there are slots, for a last known state."""

    vehicles: Array[Vehicle]  # These are copies, with the measured positions and speeds.
    lanes: LaneIndex
    summaries: Array[Summary]
    approaches: Array[Approach]
    windows: Array[TimeWindow]
    used: Array[Used]  # It has one element.
    last_arriving: Array[int]  # A conflict's lane has its latest approach here, and a road's lane its last window.
    known_passages: Array[Passage]  # By boundary, this is the last passage that the vehicle at hand has heard of.


class Ahead(NamedTuple):
    """This is the motion of a vehicle's leader, along the vehicle's own path."""

    position: float
    speed: float
    acceleration: float


NOTHING_AHEAD = Ahead(math.inf, 0.0, 0.0)


class Sight(NamedTuple):
    """A sight is one world as it is measured. Its vehicles are those of the workspace."""

    step: int
    shown: Array[int]  # These are the slots in use, in order of entry.
    passages: Array[Passage]


def new_workspace(view: View, slots: int | None = None) -> Workspace:
    """Return a workspace for the vehicles in the lowest `slots`, which by default are all of the view's."""
    slots, path_table = slots or view.shape[1], view.scenario.path_table
    listed = slots * (3 if view.channel.is_imperfect else 1)  # A table of messages is listed beside the vehicles.
    return Workspace(
        thread_private(slots + 1, Vehicle.dtype),
        new_lane_index(slots, path_table.lane_count, view.lanes_swept),
        thread_private(slots + 1, Summary.dtype),
        thread_private(listed * view.track.conflicts_in_sight, Approach.dtype),
        thread_private(2 * listed + 1, TimeWindow.dtype),
        thread_private(1, Used.dtype),
        thread_private(path_table.lane_count, np.int32),
        thread_private(path_table.boundary_count, Passage.dtype),
    )
