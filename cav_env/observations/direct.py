"""Observing directly: where no message is late or lost, every vehicle knows the measured state of all the others."""

from collections.abc import Callable
from typing import NamedTuple

from cav_env.observations.rivals import list_all
from cav_env.observations.workspace import Sight, Summary, Workspace
from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle, is_on_the_road
from cav_env.sim.lanes import sort_into_lanes
from cav_env.sim.noise import Noise, measure
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.buffer_pool import wipe
from cav_env.utils.intrinsics import prefetch
from cav_env.utils.jit import inlined, plain_int, threaded_kernel
from cav_env.utils.records import Array, writable_when_unpickled
from cav_env.utils.threads import WorkQueue, take_some


class Parts(NamedTuple):
    """An observation gives these functions, from which its two kernels are built."""

    # This lists a driving vehicle's approaches, and its time windows if the observation has any.
    list_vehicle: Callable[[int, Vehicle, Summary, Track, Workspace], None]
    # This works out a range of time windows together, once all of them are listed.
    settle_all: Callable[[int, int, Track, Workspace], None]
    # This works out one vehicle's range of time windows, among settled ones that it does not join.
    settle_alone: Callable[[int, int, Track, Workspace], None]
    # This writes the row of the vehicle in a slot, and the slots of its leader and rivals.
    write: Callable[[Array[float], Array[int], int, Sight, Track, Workspace], None]


class Sensors(NamedTuple):
    traffic: Traffic
    noise: Noise
    track: Track


@writable_when_unpickled
class Observed(NamedTuple):
    """A vehicle that left or crashed in the last step sees only its own last state. A human's row is zero."""

    rows: Array[Array[Array[float]]]  # (worlds, slots, features)
    rows_written: Array[int]  # By world, the rows are known to be zero from this slot on.
    neighbours: Array[Array[Array[int]]]  # (worlds, slots, 1 + rivals): the leader's slot and the rivals', or NOBODY


def direct_kernel(parts: Parts) -> Callable[..., bool]:
    list_vehicle, settle_all, write = parts.list_vehicle, parts.settle_all, parts.write

    @threaded_kernel
    def observe(queue: WorkQueue, sensors: Sensors, space: Workspace, observed: Observed) -> bool:
        traffic, track = sensors.traffic, sensors.track
        while True:
            first, end = take_some(queue)
            if first >= end:
                return True
            for place in range(first, end):
                world, following = queue.worlds[place], queue.worlds[min(place + 1, end - 1)]
                clock = traffic.clocks[world]
                sight = Sight(clock.step, traffic.order[world][: clock.shown], traffic.passages[world])
                rows, neighbours = observed.rows[world], observed.neighbours[world]
                clear_rows(observed, world, sight.shown)
                copy_vehicles(traffic.vehicles[world], sight.shown, space)
                sort_into_lanes(space.lanes, space.vehicles, sight.shown, track.legs)
                measure_vehicles(world, sight, sensors, space)
                list_all(list_vehicle, space.vehicles, sight.shown, track, space)
                settle_all(plain_int(1), space.used[0].windows, track, space)
                _prefetch_small_parts(traffic, observed, following)
                for rank, slot in enumerate(sight.shown):
                    # A large batch does not fit into the cache, so the next world is fetched a little at a time.
                    prefetch(traffic.vehicles[following], rank, 4)
                    prefetch(observed.rows[following], rank, 9)
                    if not space.vehicles[slot].human:
                        write(rows[slot], neighbours[slot], slot, sight, track, space)

    return observe


@inlined
def _prefetch_small_parts(traffic: Traffic, observed: Observed, world: int) -> None:
    prefetch(traffic.order[world], 0, 2)
    prefetch(traffic.passages[world], 0, 8)
    prefetch(observed.rows[world, -1], 0, 7)


@inlined
def clear_rows(observed: Observed, world: int, shown: Array[int]) -> None:
    """Clear a world's rows and neighbours, of which only those of the slots `shown` are about to be written."""
    wipe(observed.rows[world], observed.rows_written[world])
    neighbours, written = observed.neighbours[world].flat, 0
    for place in range(observed.neighbours[world].size):
        neighbours[place] = NOBODY
    for slot in shown:
        written = max(written, slot + 1)
    observed.rows_written[world] = written


@inlined
def copy_vehicles(vehicles: Array[Vehicle], shown: Array[int], space: Workspace) -> None:
    """Copy vehicles into the workspace. If the episode has just ended early, those left over are seen as driving."""
    for slot in shown:
        space.vehicles[slot] = vehicles[slot]
        if is_on_the_road(vehicles[slot]):
            space.vehicles[slot].status = DRIVING


@inlined
def measure_vehicles(world: int, sight: Sight, sensors: Sensors, space: Workspace) -> None:
    """Put each vehicle's measured position and speed in the place of the true ones, in the workspace's copy."""
    for slot in sight.shown:
        vehicle = space.vehicles[slot]
        vehicle.position, vehicle.speed = measure(vehicle, world, sight.step, sensors.noise, sensors.track)
