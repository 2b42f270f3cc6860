"""A scene is what the drivers of one world see at one step. This module has its records, and survey.py fills them."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from cav_env.sim.arrays import NOBODY, Passage, Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.gates import GatedLeg, GatedSign
from cav_env.sim.lanes import LaneIndex
from cav_env.utils.jit import inlined
from cav_env.utils.records import Array, Float32, Int16, Int32, Record, writable_when_unpickled
from cav_env.world.legs import NO_LANE
from cav_env.world.lights import Light

PRIORITIES = 4


class LaneState(Record):
    """This is what drivers know of a lane beyond who holds it. Some fields are for conflicts, and some for links."""

    # By priority, the next vehicle that does not hold the conflict yet will come to it in so many seconds.
    soonest: Annotated[Array[float], np.dtype((np.float32, PRIORITIES))]
    claimed_at: float  # The first vehicle that does not hold the conflict yet came to its gate then, or will come then.
    head_distance: Float32  # The first vehicle on the link is this far from its end.
    blocker_at: Float32  # The vehicle `blocker` is sure to come this far along the lane.
    onward: Int32  # The first vehicle on the link needs a place on the berth with this lane next.
    queued: Int32  # Those who have been let through to the link, and not yet on from it, take this much room.
    # Room is in centimetres, so that it adds up exactly.
    booked: Int32  # Those in transit to it will take this much more.
    room: Int32  # The link's queue has this much in all.
    largest: Int32  # No vehicle takes more than this of it.
    last: Int32  # This is the slot of the last vehicle that is queued on a short link.
    blocker: Int32  # This is the slot of the rearmost spilled vehicle that may stand in the lane.
    standing: Int16  # This is the highest priority among the vehicles that stand at the conflict's gate.
    stalls: bool  # Some vehicle on the link stands or nearly does, or has a red before it.
    taken: bool  # A driver who decided earlier in this step has taken the lane.
    is_being_left: bool  # Such a driver has taken the gate at the link's end.
    touched: bool


class Approach(Record):
    """An approach is one arm of a junction of the corridor under lights, where left turns wait inside the junction."""

    head_distance: float
    turner_distance: float
    head: Int32  # This is the slot of the first vehicle that the stop line has not let through.
    turner: Int32  # This is the slot of the first that it has let through, and that has yet to pass a turn gate.
    behind_turner: Int32  # This many others have been let through behind the turner.
    yielding: bool  # The turner has to wait for oncoming traffic.


class Span(Record):
    """A span is the stretch of its path that a vehicle holds, in legs counted from the path's first."""

    reach: float
    distance: float  # The reach is this far from the end of the link that the vehicle is queued on.
    first: Int32
    last: Int32  # The vehicle holds the legs from `first` up to this one, which is not included.
    line: Int32  # This stop line let the vehicle into the junction that it is still in. Otherwise it is NOBODY.
    gate: Int32  # This is the vehicle's next gate, or the end of its path.
    waits_at: Int32  # This is that gate too, until the vehicle takes it during the step. Then it is the one after.
    ahead: Int32  # On a short link, the vehicle in this slot is the next one ahead in the queue.
    hides: Int32  # This row of the search's `hidden` is the vehicle's first, or else it is NOBODY.
    has_spilled: bool


class Hidden(Record):
    """The vehicle in this slot blocks a lane that names another as its blocker."""

    slot: Int32
    next: Int32


class Memory(Record):
    """This is what a driver remembers of its wait at a gate.

    `episode_count`, `trip` and `gate` say whose wait it is.
    """

    episode_count: int
    ready_since: float  # The driver has stood at the line with nobody coming since this time.
    stood_since: float  # The driver first stood at the line at this time.
    stopping_since: float  # The driver has stood at a stop sign since this time.
    stopped_at: float  # The driver last made its stop for the sign at this position.
    trip: Int32
    gate: Int32
    waited_on_green: bool


@writable_when_unpickled
class Search(NamedTuple):
    """This is the working space for a search among the vehicles in transit. Each search has a number of its own."""

    counts: Array[int]  # These are the number of the search, the height of its stack, and the rows of `hidden` in use.
    stack: Array[int]
    visited: Array[int]  # By slot, this is the number of the last search that came to the vehicle.
    blocked: Array[int]  # By lane, this is the number of the last search whose own vehicle would block the lane.
    hidden: Array[Hidden]


@writable_when_unpickled
class Survey(NamedTuple):
    """The survey's arrays hold one world at a time."""

    turns_wait_inside: bool  # This is true only on the corridor under lights, and only there are `approaches` used.
    has_short_links: bool
    holders: LaneIndex  # A vehicle is in each lane that it holds, in order of reach until its front is in the lane.
    lanes: Array[LaneState]
    approaches: Array[Approach]
    spans: Array[Span]  # There is one for each slot.
    touched: Array[int]  # The first element counts the lanes that the last survey wrote to, and the rest name them.
    search: Search


class Scene(NamedTuple):
    """A scene is one world at one step, together with its survey."""

    time: float
    step_length: float
    episode_count: int
    key: np.uint64  # Each person's own gaps follow from this hash of the episode's name.
    drivers: Array[Driver]  # There is one for each type.
    under_lights: bool
    turns_wait_inside: bool
    has_short_links: bool
    vehicles: Array[Vehicle]
    order: Array[int]  # These are the slots shown, in order of entry.
    passages: Array[Passage]
    memories: Array[Memory]
    lights: Array[Light]
    legs: Array[GatedLeg]
    signs: Array[GatedSign]
    holders: LaneIndex
    lanes: Array[LaneState]
    approaches: Array[Approach]
    spans: Array[Span]
    touched: Array[int]
    search: Search


@inlined
def driver_of(vehicle: Vehicle, scene: Scene) -> Driver:
    return scene.drivers[scene.legs[vehicle.first_leg].type]


@inlined
def touch(lane: int, scene: Scene) -> None:
    """Note that a lane is about to be written to. A town has thousands, and the next survey clears only these."""
    if not scene.lanes[lane].touched:
        scene.touched[0] += 1
        scene.lanes[lane].touched, scene.touched[scene.touched[0]] = True, lane


@inlined
def clear(lane: LaneState) -> None:
    lane.queued = lane.booked = 0
    lane.standing = lane.last = lane.blocker = NOBODY
    lane.head_distance = lane.claimed_at = math.inf
    lane.onward = NO_LANE
    lane.stalls = lane.taken = lane.is_being_left = lane.touched = False
    for priority in range(PRIORITIES):
        lane.soonest[priority] = math.inf


@inlined
def refresh_memory(slot: int, scene: Scene) -> None:
    """Clear what a slot's memory holds of another vehicle, or of a gate that its vehicle has taken."""
    vehicle, memory, gate = scene.vehicles[slot], scene.memories[slot], scene.spans[slot].gate
    if memory.trip != vehicle.trip or memory.episode_count != scene.episode_count:
        memory.trip, memory.episode_count = vehicle.trip, scene.episode_count
        memory.gate, memory.stopped_at, memory.stopping_since = NOBODY, -math.inf, math.inf
    if memory.gate != gate:
        memory.gate, memory.waited_on_green = gate, False
        memory.ready_since = memory.stood_since = math.inf
