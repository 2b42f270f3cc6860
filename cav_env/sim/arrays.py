"""The simulator's arrays: what lasts from step to step, what a step returns, and what it scribbles on."""

from typing import NamedTuple

import numpy as np

from cav_env.world.jit import Record, pasted
from cav_env.world.road import Road

NOBODY = -1
IDLE, LOADED, RUNNING, OVER, OVERFLOWED = range(5)  # a world's phase
# A trip's outcome, and a slot's status (WAITING is then a free slot).
WAITING, DRIVING, EXITED, CRASHED, UNFINISHED, CUT_OFF = range(6)

CLOCK = np.dtype(
    [
        ("step", "i8"),  # the time is step × step_length
        ("cycles", "i8"),  # calls of step in this episode; empty stretches are skipped, so it may lag
        ("loads", "i8"),  # episodes loaded so far, by which a policy notices a new one
        ("last_progress", "f8"),
        ("last_crash", "f8"),
        ("trips", "i4"),
        ("entered", "i4"),
        ("shown", "i4"),  # vehicles on the road, and those that left in this step
        ("driving", "i4"),
        ("phase", "i4"),
    ],
    align=True,
)

# A vehicle from the timetable of arrivals to its result.
TRIP = np.dtype(
    [
        ("due", "f8"),
        ("speed", "f8"),  # nominal
        ("entered", "f8"),
        ("entry_speed", "f8"),
        ("gone", "f8"),
        ("delay", "f8"),
        ("cost", "f8"),
        ("fuel_ml", "f8"),
        ("energy", "f8"),
        ("first_step", "i8"),
        ("path", "i4"),
        ("origin", "i4"),
        ("next_in_queue", "i4"),
        ("slot", "i4"),
        ("outcome", "i1"),
        ("headway_breach", "?"),
        ("gap_breach", "?"),
    ],
    align=True,
)

# A vehicle while it holds a slot.
VEHICLE = np.dtype(
    [
        ("position", "f8"),  # of its front, along its path
        ("speed", "f8"),
        ("acceleration", "f8"),
        ("end_position", "f8"),  # where the step under way takes it
        ("gone_after", "f8"),  # seconds into that step; infinite if it stays
        ("due", "f8"),
        ("nominal_speed", "f8"),
        ("entry_release", "f8"),  # of the entry road, from the nominal speed
        ("delay_paid", "f8"),
        ("fuel_ml", "f8"),
        ("fuel_reported", "f8"),
        ("energy", "f8"),
        ("trip", "i4"),
        ("path", "u4"),  # indices are unsigned where they can be, which spares numba its test for negative ones
        ("leg", "u4"),
        ("status", "i1"),
        ("joined", "?"),
        ("headway_breach", "?"),
        ("gap_breach", "?"),
        ("headway_breach_paid", "?"),
        ("gap_breach_paid", "?"),
    ],
    align=True,
)

QUEUE = np.dtype([("next_try", "f8"), ("head", "i4")], align=True)
PASSAGE = np.dtype([("time", "f8"), ("slot", "i4"), ("trip", "i4")], align=True)  # the latest over a boundary


class Worlds(NamedTuple):
    """Everything that lasts from step to step. The first axis is the world."""

    clocks: np.ndarray
    vehicles: np.ndarray  # (worlds, slots)
    order: np.ndarray  # (worlds, slots): the slots shown, in order of entry
    trips: np.ndarray  # (worlds, most vehicles)
    entries: np.ndarray  # (worlds, most vehicles): the trips that entered, in that order
    queues: np.ndarray  # (worlds, origins)
    passages: np.ndarray  # (worlds, boundaries)


class World(NamedTuple):
    """One world's part of `Worlds`."""

    clock: Record
    vehicles: np.ndarray
    order: np.ndarray
    trips: np.ndarray
    entries: np.ndarray
    queues: np.ndarray
    passages: np.ndarray


@pasted
def world_at(worlds: Worlds, index: int) -> World:
    return World(
        worlds.clocks[index],
        worlds.vehicles[index],
        worlds.order[index],
        worlds.trips[index],
        worlds.entries[index],
        worlds.queues[index],
        worlds.passages[index],
    )


def new_worlds(count: int, slots: int, most_vehicles: int, road: Road) -> Worlds:
    return Worlds(
        np.zeros(count, CLOCK),
        np.zeros((count, slots), VEHICLE),
        np.zeros((count, slots), np.uint32),
        np.zeros((count, most_vehicles), TRIP),
        np.zeros((count, most_vehicles), np.int32),
        np.zeros((count, len(road.ends)), QUEUE),
        np.zeros((count, road.boundary_count), PASSAGE),
    )


# The reward's terms come first, then what else the infos report.
TERM_NAMES = ("delay", "headway_breach", "gap_breach", "collision", "unfinished", "fuel_ml", "energy")
INFO_NAMES = (*TERM_NAMES, "acceleration", "never_entered_cost")
DELAY, HEADWAY_BREACH, GAP_BREACH, COLLISION, NOT_FINISHED, FUEL, ENERGY, ACCELERATION, NEVER_ENTERED = range(9)
ACTIVE, JOINED, TERMINATED, TRUNCATED = range(4)


def info_dict(
    delay: float,
    headway: float,
    gap: float,
    crash: float,
    stuck: float,
    fuel: float,
    energy: float,
    applied: float,
    outside: float,
) -> dict[str, float]:
    """A row of infos under INFO_NAMES, spelt out because that is three times as fast as zipping."""
    return {
        "delay": delay,
        "headway_breach": headway,
        "gap_breach": gap,
        "collision": crash,
        "unfinished": stuck,
        "fuel_ml": fuel,
        "energy": energy,
        "acceleration": applied,
        "never_entered_cost": outside,
    }


class Outputs(NamedTuple):
    """What a step reports. Empty slots are zero, and their id is NOBODY."""

    observations: np.ndarray  # (worlds, slots, features)
    observations_written: np.ndarray  # (worlds,): from this slot on, they are zero already
    infos: np.ndarray  # (worlds, slots, INFO_NAMES)
    infos_written: np.ndarray
    rewards: np.ndarray  # (worlds, slots)
    flags: np.ndarray  # (4, worlds, slots): ACTIVE, JOINED, TERMINATED, TRUNCATED
    vehicle_ids: np.ndarray  # (worlds, slots)


# A vehicle's part in a lane. Each lane's occupants form a chain, from the rearmost forwards. `start` and
# `end` are the lane's along the vehicle's path, and `offset` is how far past the start it began the step.
OCCUPANT = np.dtype(
    [("offset", "f8"), ("start", "f8"), ("end", "f8"), ("slot", "u4"), ("leg", "u4"), ("ahead", "i4")], align=True
)
# A vehicle's coming arrival at a cell. The float32 fields are scaled as features.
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
        ("lane", "u4"),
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
EVENT = np.dtype([("time", "f8"), ("kind", "i4"), ("slot", "u4"), ("other", "u4")], align=True)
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


def new_scratch(slots: int, road: Road, lanes_swept: int) -> Scratch:
    lanes, cell_lanes = 2 * len(road.zones) + 2, 8 * road.junctions + 2  # cells are numbered first
    return Scratch(
        _apart(lanes, np.int32),
        _apart(slots * lanes_swept, OCCUPANT),
        _apart(cell_lanes, np.uint32),
        _apart((cell_lanes, slots), ARRIVING),
        _apart(slots * CELLS_IN_SIGHT, APPROACH),
        _apart(slots, OUTLOOK),
        # In each lane that it sweeps, a vehicle can meet only as many others as fit into the stretch swept.
        _apart(slots * lanes_swept * 16 * lanes_swept, EVENT),
        _apart(len(road.ends), ENTRANT),
    )


def _apart(shape: int | tuple[int, int], dtype: np.dtype | type) -> np.ndarray:
    """Zeros that share no cache line with another array: threads that write to one line slow each other badly."""
    padding = -(-_CACHE_LINES // np.dtype(dtype).itemsize)
    return np.zeros(int(np.prod(shape)) + 2 * padding, dtype)[padding:-padding].reshape(shape)
