"""The simulator's arrays: what lasts from step to step, what a step returns, and what it scribbles on."""

from typing import NamedTuple

import numpy as np

from cav_env.sim.features import FEATURE_NAMES, RIVALS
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
        ("path", "i4"),
        ("leg", "i4"),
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
        np.zeros((count, slots), np.int32),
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


class Outputs(NamedTuple):
    """What a step reports. It writes the whole of each slot that it shows, and leaves the others alone."""

    observations: np.ndarray  # (worlds, slots, features)
    rewards: np.ndarray  # (worlds, slots)
    infos: np.ndarray  # (worlds, slots, INFO_NAMES)
    flags: np.ndarray  # (4, worlds, slots): ACTIVE, JOINED, TERMINATED, TRUNCATED
    vehicle_ids: np.ndarray  # (worlds, slots)


def new_outputs(worlds: int, slots: int) -> Outputs:
    return Outputs(
        np.zeros((worlds, slots, len(FEATURE_NAMES)), np.float32),
        np.zeros((worlds, slots)),
        np.zeros((worlds, slots, len(INFO_NAMES))),
        np.zeros((4, worlds, slots), bool),
        np.full((worlds, slots), NOBODY, np.int32),
    )


# A vehicle's part in a lane. Each lane's occupants form a chain, from the rearmost forwards.
OCCUPANT = np.dtype([("offset", "f8"), ("slot", "i4"), ("leg", "i4"), ("ahead", "i4")], align=True)
# A vehicle's coming arrival at a cell. Each lane's approaches form a chain, in no order.
APPROACH = np.dtype(
    [
        ("earliest", "f8"),
        ("latest", "f8"),
        ("slot", "i4"),
        ("rank", "i4"),  # in the order of entry
        ("lane", "i4"),
        ("onward", "i4"),  # the boundary after the cell
        ("next", "i4"),
    ],
    align=True,
)
# What is known of a vehicle while observations are written.
OUTLOOK = np.dtype([("earliest", "f8"), ("occupant", "i4"), ("first_approach", "i4"), ("approaches", "i4")], align=True)
EVENT = np.dtype([("time", "f8"), ("kind", "i4"), ("slot", "i4"), ("other", "i4")], align=True)
ENTRANT = np.dtype([("time", "f8"), ("speed", "f8"), ("length", "f8"), ("trip", "i4")], align=True)
RIVAL = np.dtype([("distance", "f8"), ("own", "i4"), ("other", "i4")], align=True)

CELLS_IN_SIGHT = 6  # all of any path over two junctions


class Scratch(NamedTuple):
    """Working space for one world at a time, so each thread needs its own."""

    rearmost: np.ndarray  # by lane, an index into occupants
    occupants: np.ndarray
    first_approach: np.ndarray  # by lane, an index into approaches
    approaches: np.ndarray
    outlooks: np.ndarray  # by slot
    rivals: np.ndarray
    events: np.ndarray
    entrants: np.ndarray


def new_scratch(slots: int, road: Road, lanes_swept: int) -> Scratch:
    lanes = 2 * len(road.zones) + 2
    return Scratch(
        np.zeros(lanes, np.int32),
        np.zeros(slots * lanes_swept, OCCUPANT),
        np.zeros(lanes, np.int32),
        np.zeros(slots * CELLS_IN_SIGHT, APPROACH),
        np.zeros(slots, OUTLOOK),
        np.zeros(RIVALS, RIVAL),
        # In each lane that it sweeps, a vehicle can meet only as many others as fit into the stretch swept.
        np.zeros(slots * lanes_swept * 16 * lanes_swept, EVENT),
        np.zeros(len(road.ends), ENTRANT),
    )
