"""What a step scribbles on."""

from typing import NamedTuple

import numpy as np

from cav_env.sim.track import conflicts_in_sight
from cav_env.utils.records import writable_when_unpickled
from cav_env.world.path_table import PathTable

# A vehicle's part in a lane. Each lane's occupants form a chain, from the rearmost forwards. `start` and
# `end` bound what is held, along the vehicle's path, and `offset` is how far past the start it began the step.
OCCUPANT = np.dtype(
    [("offset", "f8"), ("start", "f8"), ("end", "f8"), ("slot", "u4"), ("leg", "u4"), ("ahead", "i4")], align=True
)
# A vehicle's coming arrival at a cell. Each lane's approaches form a chain.
APPROACH = np.dtype(
    [
        ("time", "f8"),
        ("tick", "f8"),  # this and the next are parts of the number by which rivals are ranked
        ("tag", "f8"),
        ("next", "i4"),
        ("slot", "u4"),
        ("crossing_lane", "u4"),
        ("leg", "u4"),  # in the network's table
        ("window", "u4"),
        ("extra_headway", "f4"),
        ("order", "f4"),  # of entry; this and the next are floats so that comparing them takes no branch
        ("onward", "f4"),  # the same for two that merge
        ("earliest", "f4"),  # this and the next three are scaled as -v0's features
        ("latest", "f4"),
        ("acceleration", "f4"),
        ("speed", "f4"),
        ("stopping_margin", "f4"),  # m left before the cell, if it braked to a stop
        ("age", "f4"),  # s, of the message that told of it
        ("human", "?"),
    ],
    align=True,
)
# When a vehicle can cross one of its next two junctions; see observing/windows.py. Times are in seconds.
WINDOW = np.dtype(
    [
        ("time", "f8"),  # the earliest, at the end of the road before the junction
        ("spare_time", "f8"),  # that it counts on being able to lose on that road,
        ("room", "f8"),  # and as much of that as harms nobody who cannot give way
        ("wait", "f8"),  # all that it expects to lose before the junction,
        ("earlier_wait", "f8"),  # and what of that comes before the road
        ("priority", "f8"),  # the lower goes first
        ("place", "f8"),  # in the road's queue
        ("storage", "f8"),  # the longest that it may queue on a link, lest it block the junction behind
        ("ahead", "i4"),
        ("behind", "i4"),
        ("road", "u4"),  # its lane
        ("slot", "u4"),
        ("first_approach", "u4"),
        ("end_approach", "u4"),
        ("junction", "i4"),  # PRESENT, NEXT or LATER
        ("has_later", "?"),  # which is then the window after this one
        ("is_on_road", "?"),
        ("human", "?"),
    ],
    align=True,
)
# What is known of a vehicle while observations are written. The float32 fields are scaled as features.
OUTLOOK = np.dtype(
    [
        ("earliest", "f8"),  # at its next boundary
        ("spare_time", "f8"),  # this and the next three are for -v1
        ("lowest_speed", "f8"),  # from which it can still regain v_merge there
        ("first_window", "u4"),
        ("end_window", "u4"),
        ("speed", "f4"),
        ("acceleration", "f4"),
        ("occupant_before", "u4"),  # in the lane of its front, at the start of the step and at the end
        ("occupant_after", "u4"),
        ("first_approach", "u4"),
        ("end_approach", "u4"),
    ],
    align=True,
)
EVENT = np.dtype([("time", "f8"), ("gap", "f8"), ("kind", "i4"), ("slot", "u4"), ("other", "u4")], align=True)
ENTRANT = np.dtype([("time", "f8"), ("speed", "f8"), ("length", "f8"), ("trip", "i4")], align=True)

_CACHE_LINES = 256  # bytes; the processor also fetches neighbouring lines


@writable_when_unpickled
class Scratch(NamedTuple):
    """Working space for one world at a time, so each thread needs its own."""

    rearmost: np.ndarray  # by lane, an index into occupants
    occupants: np.ndarray
    last_arriving: np.ndarray  # by lane, an index into the approaches; for a road's lane, into the windows
    approaches: np.ndarray
    windows: np.ndarray
    outlooks: np.ndarray  # by slot
    events: np.ndarray
    entrants: np.ndarray


def new_scratch(slots: int, path_table: PathTable, lanes_swept: int) -> Scratch:
    return Scratch(
        _apart(path_table.lane_count, np.int32),
        _apart(slots * lanes_swept, OCCUPANT),
        _apart(path_table.lane_count, np.int32),
        _apart(slots * conflicts_in_sight(path_table), APPROACH),
        _apart(2 * slots + 1, WINDOW),
        _apart(slots, OUTLOOK),
        # A vehicle can meet only as many others as fit into a conflict, or into its gap.
        _apart(slots * (8 * lanes_swept + 256), EVENT),
        _apart(len(path_table.road.ends), ENTRANT),
    )


def _apart(size: int, dtype: np.dtype | type) -> np.ndarray:
    """Zeros that share no cache line with another array: threads that write to one line slow each other badly."""
    padding = -(-_CACHE_LINES // np.dtype(dtype).itemsize)
    return np.zeros(size + 2 * padding, dtype)[padding:-padding]
