"""The simulator's state: the arrays that last from step to step, and the records in them.

A simulator holds many independent *worlds*, each of which plays its own episode. A *trip* is a vehicle from its
arrival to its result. While it is on the road, it also holds a *slot*, which is an index into the world's vehicles.
"""

from typing import NamedTuple

import numpy as np

from cav_env.utils.jit import inlined, pasted
from cav_env.utils.records import Array, Int8, Int32, Record, UInt32, sparse_zeros, writable_when_unpickled, zeros
from cav_env.utils.references import passed_by_reference, reference_to
from cav_env.world.path_table import PathTable

NOBODY = -1
IDLE, LOADED, RUNNING, OVER, OVERFLOWED = range(5)  # These are the phases of a world.
# These are both the outcomes of a trip and the statuses of a slot. A slot that is WAITING is free.
WAITING, DRIVING, EXITED, CRASHED, UNFINISHED, CUT_OFF = range(6)


class Clock(Record):
    """The clock of a world says how far its episode has come."""

    step: int  # The time is step × step_length.
    cycles: int  # This counts the steps taken, so it lags behind `step` where an empty road was skipped.
    episode_count: int  # This counts the episodes that the world has started, so a controller can notice a new one.
    last_progress: float  # A vehicle last entered, passed a boundary or crashed at this time.
    last_crash: float
    trips: Int32  # The episode has this many vehicles in all.
    entered: Int32
    shown: Int32  # This counts the vehicles on the road, and those that left it in the last step.
    driving: Int32
    phase: Int32
    incidents: Int32  # This counts only those of the last step.


class Trip(Record):
    """A trip is the account of one vehicle, from its drawn arrival to its cost. Its index is the vehicle's id."""

    due: float
    speed: float  # The vehicle enters at this nominal speed, unless its leader is too close.
    entered: float
    entry_speed: float
    gone: float
    off_map: float  # This is the free-flow time of what lies off the map, which is no part of the travel time.
    delay: float
    cost: float
    fuel_ml: float
    energy: float
    first_step: int
    path: Int32
    origin: Int32
    next_in_queue: Int32
    slot: Int32
    steps: Int32  # The shield judged the vehicle's action on this many steps.
    shielded_steps: Int32  # The shield changed the action on this many steps.
    outcome: Int8
    human: bool
    forced_braking: bool
    red_light: bool
    fell_back: bool  # Its policy left the vehicle to another policy for some steps.
    privileged: bool  # Its policy knew more than the messages that reached the vehicle.
    headway_breach: bool
    gap_breach: bool


class Vehicle(Record):
    """This is the state of a vehicle while it holds a slot."""

    position: float  # Positions are those of the vehicle's front, along its path.
    speed: float
    acceleration: float
    end_position: float  # The step under way takes the vehicle here.
    gone_after: float  # The vehicle leaves or crashes this many seconds into that step. It is infinite if it stays.
    due: float
    nominal_speed: float
    entry_release: float  # This is the release time of the entry road, from the nominal speed.
    delay_paid: float
    fuel_ml: float
    fuel_reported: float
    energy: float
    slowest: float  # This is the vehicle's lowest speed in its present zone.
    slowest_at: float
    dawdled: float  # The shield among humans counts here the seconds that the vehicle has lost by its own choice.
    wanted: float  # A human has chosen this acceleration for the coming step.
    braked_hard_at: float  # A human last braked harder than it counts on at this time.
    forced_by: Int32  # The vehicle in this slot makes the human brake that hard now.
    trip: Int32
    path: UInt32
    first_leg: UInt32  # The vehicle's path starts at this row of the path table.
    leg: UInt32  # The front is in this leg, counted from the first.
    rear_leg: UInt32  # This is the first leg that any part of the vehicle touches in the latest step.
    status: Int8
    joined: bool
    human: bool
    forced_braking: bool
    forced_braking_paid: bool
    red_light: bool  # The vehicle has passed a red light,
    red_light_unpaid: bool  # and its reward has yet to be charged for that.
    shielded: bool  # The shield changed the action of the step under way.
    headway_breach: bool
    gap_breach: bool
    headway_breach_paid: bool
    gap_breach_paid: bool


class LoggedIncident(Record):
    """This is an entry of the event log. The position, speed and leg are those of the vehicle `trip`."""

    time: float
    position: float
    speed: float
    other_speed: float
    separation: float  # This is in seconds for a headway, and in metres from front to front within a lane.
    trip: Int32  # This vehicle came later, or from behind.
    other: Int32
    leg: Int32
    kind: Int32


class EntryQueue(Record):
    """The vehicles that have yet to enter at an origin are chained from `head` through `Trip.next_in_queue`."""

    next_try: float
    head: Int32


class Passage(Record):
    """This is the latest passing of a boundary, from which the next vehicle's headway counts."""

    time: float
    extra_headway: float  # The next vehicle of the crossing lane must come this much more than a headway later.
    slot: Int32
    trip: Int32
    lane: UInt32


def are_agents(vehicles: np.ndarray) -> np.ndarray:
    """Return which of these vehicles take an action in the next step."""
    return (vehicles["status"] == DRIVING) & ~vehicles["human"]


def is_on_the_road_in(vehicles: np.ndarray) -> np.ndarray:
    """Return `is_on_the_road` for each of these vehicles."""
    return np.isin(vehicles["status"], (DRIVING, UNFINISHED, CUT_OFF))


@inlined
def is_on_the_road(vehicle: Vehicle) -> bool:
    """Return whether a vehicle is driving, or was when its episode ended early in the last step."""
    return (vehicle.status == DRIVING) | (vehicle.status == UNFINISHED) | (vehicle.status == CUT_OFF)


def travel_times(trips: np.ndarray) -> np.ndarray:
    return trips["gone"] - trips["due"] - trips["off_map"]


@writable_when_unpickled
@passed_by_reference
class Worlds(NamedTuple):
    """These arrays hold everything that lasts from step to step. The first axis of each is the world."""

    clocks: Array[Clock]
    vehicles: Array[Array[Vehicle]]  # The second axis is the slot.
    order: Array[Array[int]]  # The first `clock.shown` are the slots in use, in the order in which they entered.
    trips: Array[Array[Trip]]  # The second axis is the vehicle's id.
    entries: Array[Array[int]]  # The first `clock.entered` are the ids of those that entered, in that order.
    queues: Array[Array[EntryQueue]]  # The second axis is the origin.
    passages: Array[Array[Passage]]  # The second axis is the boundary.
    incidents: Array[Array[LoggedIncident]]  # The first `clock.incidents` are those of the last step.


class World(NamedTuple):
    """This is one world's part of `Worlds`."""

    clock: Clock
    vehicles: Array[Vehicle]
    order: Array[int]
    trips: Array[Trip]
    entries: Array[int]
    queues: Array[EntryQueue]
    passages: Array[Passage]
    incidents: Array[LoggedIncident]


@pasted
def world_at(worlds: Worlds, index: int) -> World:
    return reference_to(
        World(
            worlds.clocks[index],
            worlds.vehicles[index],
            worlds.order[index],
            worlds.trips[index],
            worlds.entries[index],
            worlds.queues[index],
            worlds.passages[index],
            worlds.incidents[index],
        )
    )


def new_worlds(count: int, slots: int, most_vehicles: int, path_table: PathTable, lanes_swept: int) -> Worlds:
    """Return empty worlds. One vehicle can touch up to `lanes_swept` lanes during a step."""
    return Worlds(
        Clock.zeros(count),
        sparse_zeros((count, slots), Vehicle.dtype),
        zeros((count, slots), np.uint32),
        Trip.zeros((count, most_vehicles)),
        zeros((count, most_vehicles), np.int32),
        EntryQueue.zeros((count, len(path_table.road.ends))),
        Passage.zeros((count, path_table.boundary_count)),
        # Each vehicle can breach the headway at every boundary that it passes, have two other breaches, and collide.
        sparse_zeros((count, slots * (lanes_swept + 3) + 1), LoggedIncident.dtype),
    )
