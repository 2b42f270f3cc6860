"""Observing directly: where no message is late or lost, every vehicle knows the measured state of all the others."""

from collections.abc import Callable
from typing import NamedTuple

from cav_env.observations.features import Observed
from cav_env.observations.rivals import list_all
from cav_env.observations.workspace import NOTHING_AHEAD, Ahead, Sight, Summary, Workspace
from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle, is_on_the_road
from cav_env.sim.lanes import leader_of, sort_into_lanes
from cav_env.sim.noise import Noise, measure
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.buffer_pool import wipe
from cav_env.utils.intrinsics import prefetch
from cav_env.utils.jit import inlined, named, plain_int, threaded_kernel
from cav_env.utils.records import Array
from cav_env.utils.references import passed_by_reference
from cav_env.utils.threads import WorkQueue, take_some
from cav_env.world.lights import Light


class Parts(NamedTuple):
    """An observation gives these functions, from which its two kernels are built."""

    name: str
    # This lists a driving vehicle's approaches, and its time windows if the observation has any.
    list_vehicle: Callable[[int, Vehicle, Summary, Track, Workspace], None]
    # This revises what has just been listed, given a world's lights and its time, where the track `has_stops`.
    revise: Callable[[Vehicle, Ahead, Summary, Array[Light], float, Track, Workspace], None]
    # This works out a range of time windows together, once all of them are listed.
    settle_all: Callable[[int, int, Track, Workspace], None]
    # This works out one vehicle's range of time windows, among settled ones that it does not join.
    settle_alone: Callable[[int, int, Track, Workspace], None]
    # This writes the row of the vehicle in a slot, and the slots of its leader and rivals.
    write: Callable[[Array[float], Array[int], int, Sight, Track, Workspace], None]


@passed_by_reference
class Sensors(NamedTuple):
    traffic: Traffic
    noise: Noise
    track: Track
    rows: Array[int]  # Each world is observed into this row of the batch.


def sensors_of(view: View) -> Sensors:
    return Sensors(view.traffic(), view.noise, view.track, view.rows)


def direct_kernel(parts: Parts) -> Callable[..., bool]:
    list_vehicle, revise, settle_all, write = parts.list_vehicle, parts.revise, parts.settle_all, parts.write

    @threaded_kernel
    @named(f"observe_{parts.name}")
    def observe(
        queue: WorkQueue, sensors: Sensors, lights: Array[Array[Light]], space: Workspace, observed: Observed
    ) -> bool:
        traffic, track = sensors.traffic, sensors.track
        while True:
            first, end = take_some(queue)
            if first >= end:
                return True
            for place in range(first, end):
                world, following = queue.worlds[place], queue.worlds[min(place + 1, end - 1)]
                clock = traffic.clocks[world]
                sight = Sight(clock.step, traffic.order[world][: clock.shown], traffic.passages[world])
                row, next_row = sensors.rows[world], sensors.rows[following]
                rows, neighbours = observed.rows[row], observed.neighbours[row]
                clear_rows(observed, row, sight.shown)
                copy_vehicles(traffic.vehicles[world], sight.shown, space)
                sort_into_lanes(space.lanes, space.vehicles, sight.shown, track.legs)
                _prefetch_passages(sight, track, space)
                measure_vehicles(world, sight, sensors, space)
                list_all(list_vehicle, space.vehicles, sight.shown, track, space)
                revise_all(revise, space.vehicles, sight, lights[world], track, space)
                settle_all(plain_int(1), space.used[0].windows, track, space)
                _prefetch_small_parts(traffic, following, observed.rows[next_row])
                for rank, slot in enumerate(sight.shown):
                    # A large batch does not fit into the cache, so the next world is fetched a little at a time.
                    prefetch(traffic.vehicles[following], rank, 4)
                    prefetch(observed.rows[next_row], rank, 9)
                    if not space.vehicles[slot].human:
                        write(rows[slot], neighbours[slot], slot, sight, track, space)

    return observe


@inlined
def revise_all(
    revise: Callable[[Vehicle, Ahead, Summary, Array[Light], float, Track, Workspace], None],
    vehicles: Array[Vehicle],
    sight: Sight,
    lights: Array[Light],
    track: Track,
    space: Workspace,
) -> None:
    if track.has_stops:
        for slot in sight.shown:
            if vehicles[slot].status == DRIVING:
                ahead = _ahead_of(plain_int(slot), vehicles, track, space) if track.keeps_schedules else NOTHING_AHEAD
                now = sight.step * track.step_length
                revise(vehicles[slot], ahead, space.summaries[slot], lights, now, track, space)


@inlined
def _ahead_of(slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> Ahead:
    leader, position = leader_of(slot, track.legs[vehicles[slot].first_leg :], vehicles, space.lanes)
    return NOTHING_AHEAD if leader == NOBODY else Ahead(position, vehicles[leader].speed, vehicles[leader].acceleration)


@inlined
def _prefetch_small_parts(traffic: Traffic, world: int, rows: Array[Array[float]]) -> None:
    prefetch(traffic.order[world], 0, 2)
    prefetch(rows[-1], 0, 7)


@inlined
def _prefetch_passages(sight: Sight, track: Track, space: Workspace) -> None:
    """Each vehicle's row needs the last passage over its next boundary."""
    for slot in sight.shown:
        vehicle = space.vehicles[slot]
        if vehicle.status == DRIVING:
            prefetch(sight.passages[track.legs[vehicle.first_leg + (vehicle.leg + 1)].boundary :], 0, 1)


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
