"""What a scenario charges for failing, so that stranding or crashing vehicles never costs less than driving them.

A vehicle that fails leaves its queue, which spares its own wait and some of everyone's behind it. So where a demand can
build long queues, the charges grow with the wait that its worst bottleneck would have under slow drivers.
"""

import collections
import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.demand import Arrivals
from cav_env.scenarios.roads.light_programs import Program
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.roads.street_map import Connection
from cav_env.utils.jit import kernel
from cav_env.utils.records import Array
from cav_env.utils.seeding import EpisodeName
from cav_env.world.cost import Charges
from cav_env.world.legs import CELL, OUTSIDE, Leg
from cav_env.world.limits import Limits
from cav_env.world.path_table import PathTable, Road, type_of
from cav_env.world.vehicle_types import SUMO_CAR, VehicleType, limits_of

# A vehicle takes these seconds of a bottleneck's time, under the default limits. They are about the slowest that any of
# the built-in policies manages in a standing queue, which is the gentle drivers at lights.
_AT_A_CORRIDOR_JUNCTION, _AT_A_JUNCTION, _IN_A_LANE = 4.0, 3.0, 2.5
_CROSSING_SPEED = 8.0  # Those times hold for vehicles that may cross at this many m/s or more.
_LEAST_GREEN_SHARE = 0.02  # A light that is never green must not make the charges infinite.
_COVERED_WAIT = 240.0  # The plain charges outweigh a queue of up to this many seconds.
_FACTOR = 2.0  # Each further second of waiting adds this much to the charge for not finishing.
_FACTOR_ON_A_NETWORK = 4.0  # There, a long queue also stands in the way of traffic that is bound elsewhere.
_LIGHT_WAIT = 100.0  # Traffic is light for its road if nobody would wait longer than this many seconds.
_MINOR_GREEN = 0.5  # A driver who has to give way at a green can use this share of it.
_SHORT_LANE = 60.0  # A lane of fewer metres cannot hold the queue of one red light.
_ROUNDED_TO = 100.0  # s
# The demand is averaged over this many episodes, or over as few as have this many vehicles between them.
_EPISODES, _VEHICLES = 16, 20_000

Work = dict[Hashable, float]  # By bottleneck, one vehicle on a path takes so many seconds of its time.


class _Visits(NamedTuple):
    """The visits of a path to bottlenecks are those from `first[path]` up to `first[path + 1]`."""

    first: np.ndarray
    bottlenecks: np.ndarray
    seconds: np.ndarray


def charges_for(
    path_table: PathTable, limits: Limits, programs: Sequence[Program], draw: Callable[[EpisodeName], Arrivals]
) -> Charges:
    """Return the charges of a scenario whose arrivals `draw` gives. They depend on no policy, share or seed."""
    episodes = [first := draw(EpisodeName(0, 0))]
    episodes += [draw(EpisodeName(0, number)) for number in range(1, min(_VEHICLES // len(first.due), _EPISODES))]
    wait = _longest_wait(path_table.road, limits, programs, episodes)
    if wait <= _LIGHT_WAIT:
        return Charges()
    # On a road with many junctions, FIFO is slower than any bottleneck, because each vehicle waits for faraway ones.
    passed = np.full(path_table.boundary_count, -math.inf)
    in_order = _mean_delay_in_order(first, path_table.legs, path_table.first_legs, limits.headway, passed)
    factor = _FACTOR_ON_A_NETWORK if isinstance(path_table.road, RoadNetwork) else _FACTOR
    raised = max(Charges().unfinished + factor * max(wait - _COVERED_WAIT, 0.0), _FACTOR * in_order)
    unfinished = _ROUNDED_TO * math.ceil(raised / _ROUNDED_TO)
    return Charges(unfinished, 2.0 * unfinished)


def _longest_wait(road: Road, limits: Limits, programs: Sequence[Program], episodes: list[Arrivals]) -> float:
    """Return the longest wait at any bottleneck, under the mean of some episodes' traffic."""
    due, paths = (np.concatenate([getattr(each, name) for each in episodes]) for name in ("due", "path"))
    vehicles = collections.Counter(paths.tolist())
    slowness = max(limits.headway / Limits().headway, 1.0)
    if isinstance(road, RoadNetwork):
        work, slowness = _work_on_network(road, programs, vehicles), max(slowness, _CROSSING_SPEED / limits.merge_speed)
    else:
        work = {path: _work_on_corridor(road, path) for path in vehicles}
    for path, own in work.items():
        bulk = _bulk(type_of(road, path), limits)
        work[path] = {place: bulk * seconds for place, seconds in own.items()}
    numbers: dict[Hashable, int] = {}
    visits = _Visits(
        np.cumsum([0, *(len(work.get(path, ())) for path in range(max(work) + 1))]),
        np.array([numbers.setdefault(place, len(numbers)) for path in sorted(work) for place in work[path]]),
        np.array([seconds for path in sorted(work) for seconds in work[path].values()]) * slowness / len(episodes),
    )
    order = due.argsort(kind="stable")
    return _serve(due[order], paths[order], visits, np.zeros(len(numbers)))


def _bulk(vehicle_type: VehicleType, limits: Limits) -> float:
    """Return how many times a car's time a type takes at a bottleneck, going by its time to clear its own length."""
    own = limits_of(vehicle_type, limits)
    from_rest = math.sqrt(vehicle_type.length / SUMO_CAR.length * limits.max_acceleration / own.max_acceleration)
    return max(from_rest, min(_CROSSING_SPEED, limits.max_speed) / own.max_speed, 1.0)


def _work_on_corridor(road: Road, path: int) -> Work:
    zones = (road.zones[number] for number in road.paths[path].zones)
    return {zone.junction: _AT_A_CORRIDOR_JUNCTION for zone in zones if zone.kind == CELL}


def _work_on_network(road: RoadNetwork, programs: Sequence[Program], vehicles: dict[int, int]) -> dict[int, Work]:
    """Each lane is a bottleneck, the more so behind a short green. So is each junction at which roads meet.

    The lanes of one edge cross a junction side by side, so only the share of its busiest lane counts there. The queue
    at a light spills back through short lanes, so a lane before those moves only while that light is green too.
    """
    streets, on_lane, on_edge = road.street_map, collections.Counter[int](), collections.Counter[str]()
    for path, count in vehicles.items():
        for lane in road.path_lanes[path]:
            on_lane[lane] += count
            on_edge[streets.lanes[lane].edge] += count
    busiest = {edge: max(on_lane[lane] for lane in streets.edges[edge]) / count for edge, count in on_edge.items()}
    neighbours = collections.defaultdict[str, set[str]](set)
    for start, end in map(streets.edge_ends.__getitem__, on_edge):
        neighbours[start].add(end)
        neighbours[end].add(start)
    work: dict[int, Work] = {}
    for path in vehicles:
        work[path] = dict.fromkeys(road.path_lanes[path], _IN_A_LANE)
        for crossing in (each for stretch in road.path_stretches[path] for each in stretch.crossings):
            connection = streets.connections[crossing.connection]
            work[path][connection.from_lane] = _IN_A_LANE / _green_share(connection, programs)
            if len(neighbours[connection.junction]) > 2:
                work[path][connection.junction] = _AT_A_JUNCTION * busiest[streets.lanes[connection.from_lane].edge]
        share = 1.0  # The queue beyond a lane moves for this share of the time.
        for lane in reversed(road.path_lanes[path]):
            own = _IN_A_LANE / work[path][lane]
            work[path][lane] /= share
            share = 1.0 if streets.lanes[lane].length >= _SHORT_LANE else own if own < 1.0 else share
    return work


def _green_share(connection: Connection, programs: Sequence[Program]) -> float:
    if connection.signal < 0:
        return 1.0
    phases, usable = programs[connection.signal].phases, dict.fromkeys("GO", 1.0) | dict.fromkeys("gso", _MINOR_GREEN)
    green = sum(phase.duration * usable.get(phase.state[connection.link :][:1], 0.0) for phase in phases)
    return max(green / sum(phase.duration for phase in phases), _LEAST_GREEN_SHARE)


@kernel
def _serve(due: np.ndarray, paths: np.ndarray, visits: _Visits, free_at: np.ndarray) -> float:
    """Queue each vehicle at all its bottlenecks as soon as it is due, and return the longest wait at any."""
    longest = 0.0
    for vehicle in range(len(due)):
        for visit in range(visits.first[paths[vehicle]], visits.first[paths[vehicle] + 1]):
            bottleneck = visits.bottlenecks[visit]
            free_at[bottleneck] = max(free_at[bottleneck], due[vehicle]) + visits.seconds[visit]
            longest = max(longest, free_at[bottleneck] - due[vehicle])
    return longest


@kernel
def _mean_delay_in_order(
    arrivals: Arrivals, legs: Array[Leg], first_legs: Array[int], headway: float, passed: np.ndarray
) -> float:
    """Return the mean delay if each vehicle waits at its entry until it can pass every boundary after all before it."""
    total = 0.0
    for vehicle in range(len(arrivals.due)):
        first = last = first_legs[arrivals.path[vehicle]] + 1
        while legs[last].kind != OUTSIDE:
            last += 1
        start = arrivals.due[vehicle]
        for leg in legs[first : last + 1]:
            start = max(start, passed[leg.boundary] + headway + leg.extra_headway - leg.free_flow_start)
        for leg in legs[first : last + 1]:
            passed[leg.boundary] = start + leg.free_flow_start
        total += start - arrivals.due[vehicle]
    return total / len(arrivals.due)
