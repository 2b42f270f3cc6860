"""What a step scribbles on."""

from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import writable
from cav_env.world.network import Network

# A vehicle's part in a lane. Each lane's occupants form a chain, from the rearmost forwards. `start` and
# `end` are the lane's along the vehicle's path, and `offset` is how far past the start it began the step.
OCCUPANT = np.dtype(
    [("offset", "f8"), ("start", "f8"), ("end", "f8"), ("slot", "u4"), ("leg", "u4"), ("ahead", "i4")], align=True
)
# A vehicle's coming arrival at a cell. The first four float32 fields are scaled as -v0's features.
APPROACH = np.dtype(
    [
        ("time", "f8"),
        ("tick", "f8"),
        ("earliest", "f4"),
        ("latest", "f4"),
        ("acceleration", "f4"),
        ("speed", "f4"),
        ("order", "f4"),  # of entry; this and the next are floats so that comparing them takes no branch
        ("onward", "f4"),  # the boundary after the cell
        ("slack", "f4"),  # s: the latest arrival, less the earliest
        ("priority", "f4"),
        ("crossing_lane", "u4"),
        ("slot", "u4"),
    ],
    align=True,
)
ARRIVING = np.dtype([("tick", "f8"), ("tag", "f8")])  # an approach, as listed under its lane
# What is known of a vehicle while observations are written. The float32 fields are scaled as features.
OUTLOOK = np.dtype(
    [
        ("earliest", "f8"),  # at its next boundary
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
CELLS_IN_SIGHT = 6  # all of any path over two junctions


class Scratch(NamedTuple):
    """Working space for one world at a time, so each thread needs its own."""

    rearmost: np.ndarray  # by lane, an index into occupants
    occupants: np.ndarray
    arriving_counts: np.ndarray  # by lane of a cell
    arriving: np.ndarray  # (lanes of cells, slots)
    approaches: np.ndarray
    outlooks: np.ndarray  # by slot
    events: np.ndarray
    entrants: np.ndarray

    def __reduce__(self) -> tuple:
        return writable, (type(self), *self)


def new_scratch(slots: int, network: Network, lanes_swept: int) -> Scratch:
    return Scratch(
        _apart(network.lane_count, np.int32),
        _apart(slots * lanes_swept, OCCUPANT),
        _apart(network.conflict_lane_count, np.uint32),
        _apart((network.conflict_lane_count, slots), ARRIVING),
        _apart(slots * CELLS_IN_SIGHT, APPROACH),
        _apart(slots, OUTLOOK),
        # In each lane that it sweeps, a vehicle can meet only as many others as fit into the stretch swept.
        _apart(slots * lanes_swept * 16 * lanes_swept, EVENT),
        _apart(len(network.road.ends), ENTRANT),
    )


def _apart(shape: int | tuple[int, int], dtype: np.dtype | type) -> np.ndarray:
    """Zeros that share no cache line with another array: threads that write to one line slow each other badly."""
    padding = -(-_CACHE_LINES // np.dtype(dtype).itemsize)
    return np.zeros(int(np.prod(shape)) + 2 * padding, dtype)[padding:-padding].reshape(shape)
