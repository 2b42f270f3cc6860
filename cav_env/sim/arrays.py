"""The simulator's arrays that last from step to step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cav_env.utils.jit import Record, pasted
from cav_env.world.path_table import PathTable

NOBODY = -1
IDLE, LOADED, RUNNING, OVER, OVERFLOWED = range(5)  # a world's phase
# A trip's outcome, and a slot's status (WAITING is then a free slot).
WAITING, DRIVING, EXITED, CRASHED, UNFINISHED, CUT_OFF = range(6)

CLOCK = np.dtype(
    [
        ("step", "i8"),  # the time is step × step_length
        ("cycles", "i8"),  # calls of step in this episode; empty stretches are skipped, so it may lag
        ("episode_count", "i8"),  # episodes loaded so far, by which a policy notices a new one
        ("last_progress", "f8"),
        ("last_crash", "f8"),
        ("trips", "i4"),
        ("entered", "i4"),
        ("shown", "i4"),  # vehicles on the road, and those that left in this step
        ("driving", "i4"),
        ("phase", "i4"),
        ("incidents", "i4"),  # in the last step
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
        ("off_map", "f8"),  # the free-flow time of what lies off the map, which is no part of the travel time
        ("delay", "f8"),
        ("cost", "f8"),
        ("fuel_ml", "f8"),
        ("energy", "f8"),
        ("first_step", "i8"),
        ("path", "i4"),
        ("origin", "i4"),
        ("next_in_queue", "i4"),
        ("slot", "i4"),
        ("steps", "i4"),  # on which the shield judged its action
        ("shielded_steps", "i4"),  # on which it changed it
        ("outcome", "i1"),
        ("human", "?"),
        ("forced_braking", "?"),
        ("fell_back", "?"),  # its policy left it to another for some steps
        ("privileged", "?"),  # it was driven by more than the messages that reached it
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
        ("slowest", "f8"),  # its lowest speed in its present zone,
        ("slowest_at", "f8"),  # and when it first had that
        ("dawdled", "f8"),  # s that it has lost by its own choice, as the shield among humans counts them
        ("wanted", "f8"),  # of a human: the acceleration for the coming step,
        ("braked_hard_at", "f8"),  # when it last braked harder than it counts on,
        ("forced_by", "i4"),  # and the slot of the vehicle that makes it do so now
        ("trip", "i4"),
        ("path", "u4"),  # indices are unsigned where they can be, which spares numba its test for negative ones
        ("first_leg", "u4"),  # of its path, in the network's table
        ("leg", "u4"),  # counted from that
        ("rear_leg", "u4"),  # the first that any part of it touches in the step under way, or touched in the last
        ("status", "i1"),
        ("joined", "?"),
        ("human", "?"),
        ("forced_braking", "?"),
        ("forced_braking_paid", "?"),
        ("shielded", "?"),  # in the step under way
        ("headway_breach", "?"),
        ("gap_breach", "?"),
        ("headway_breach_paid", "?"),
        ("gap_breach_paid", "?"),
    ],
    align=True,
)

# An entry of the event log. `trip` came later or from behind, and the position, speed and leg are its own.
INCIDENT = np.dtype(
    [
        ("time", "f8"),
        ("position", "f8"),
        ("speed", "f8"),
        ("other_speed", "f8"),
        ("separation", "f8"),  # s for a headway; m, front to front, along one lane; otherwise NaN
        ("trip", "i4"),
        ("other", "i4"),
        ("leg", "i4"),
        ("kind", "i4"),
    ],
    align=True,
)

QUEUE = np.dtype([("next_try", "f8"), ("head", "i4")], align=True)
# The latest over a boundary.
PASSAGE = np.dtype([("time", "f8"), ("slot", "i4"), ("trip", "i4"), ("lane", "u4")], align=True)


def are_agents(vehicles: np.ndarray) -> np.ndarray:
    """Which of these VEHICLE records take an action in the next step."""
    return (vehicles["status"] == DRIVING) & ~vehicles["human"]


def travel_times(trips: np.ndarray) -> np.ndarray:
    return trips["gone"] - trips["due"] - trips["off_map"]


def writable(group: Callable[..., tuple], *arrays: np.ndarray) -> tuple:
    """For unpickling: joblib and Ray hand over read-only memory, and a kernel would write to it unchecked."""
    return group(*(np.require(array, requirements="W") for array in arrays))


class WritableWhenUnpickled:
    """The same for an object, whose arrays are copied."""

    def __setstate__(self, state: dict) -> None:
        copies = {name: value.copy() for name, value in state.items() if isinstance(value, np.ndarray)}
        vars(self).update(state, **copies)


class Worlds(NamedTuple):
    """Everything that lasts from step to step. The first axis is the world."""

    clocks: np.ndarray
    vehicles: np.ndarray  # (worlds, slots)
    order: np.ndarray  # (worlds, slots): the slots shown, in order of entry
    trips: np.ndarray  # (worlds, most vehicles)
    entries: np.ndarray  # (worlds, most vehicles): the trips that entered, in that order
    queues: np.ndarray  # (worlds, origins)
    passages: np.ndarray  # (worlds, boundaries)
    incidents: np.ndarray  # (worlds, most in a step)

    def __reduce__(self) -> tuple:
        return writable, (type(self), *self)


class World(NamedTuple):
    """One world's part of `Worlds`."""

    clock: Record
    vehicles: np.ndarray
    order: np.ndarray
    trips: np.ndarray
    entries: np.ndarray
    queues: np.ndarray
    passages: np.ndarray
    incidents: np.ndarray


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
        worlds.incidents[index],
    )


def new_worlds(count: int, slots: int, most_vehicles: int, path_table: PathTable, lanes_swept: int) -> Worlds:
    return Worlds(
        np.zeros(count, CLOCK),
        np.zeros((count, slots), VEHICLE),
        np.zeros((count, slots), np.uint32),
        np.zeros((count, most_vehicles), TRIP),
        np.zeros((count, most_vehicles), np.int32),
        np.zeros((count, len(path_table.road.ends)), QUEUE),
        np.zeros((count, path_table.boundary_count), PASSAGE),
        # For each vehicle: a headway breach at every boundary that it can pass, the other breaches and a collision.
        np.zeros((count, slots * (lanes_swept + 2) + 1), INCIDENT),
    )
