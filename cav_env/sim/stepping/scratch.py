"""The working space of a step. It holds one world at a time, so each thread has its own."""

from typing import NamedTuple

from cav_env.sim.lanes import LaneIndex, new_lane_index
from cav_env.utils.records import Array, Int32, Record, UInt32, thread_private, writable_when_unpickled
from cav_env.utils.references import passed_by_reference
from cav_env.world.path_table import PathTable


class Event(Record):
    """An event is a crossing of a boundary, a gap breach or a collision that may happen within the step."""

    time: float  # This counts from the start of the step.
    gap: float  # If the two vehicles are in one lane, they are this far apart at the start of the step.
    kind: Int32
    slot: UInt32
    other: UInt32  # This is the other vehicle's slot, or for a crossing the leg that is entered.


class Entrant(Record):
    """An entrant is a vehicle that can enter the road in this step."""

    time: float
    speed: float
    path_length: float
    trip: Int32


@writable_when_unpickled
@passed_by_reference
class Scratch(NamedTuple):
    lanes: LaneIndex
    events: Array[Event]  # These are kept in order of time.
    entrants: Array[Entrant]  # These are kept in order of entry.


def new_scratch(slots: int, path_table: PathTable, lanes_swept: int) -> Scratch:
    return Scratch(
        new_lane_index(slots, path_table.lane_count, lanes_swept),
        # A vehicle can meet only as many others as fit into a conflict, or into its gap.
        thread_private(slots * (8 * lanes_swept + 256), Event.dtype),
        thread_private(len(path_table.road.ends), Entrant.dtype),
    )
