"""Each path is cut into visits, so that every metre of it belongs to one approach of one junction.

A visit lasts until the vehicle's front leaves the junction. The first takes in the wait outside, and the last the way
out.
"""

import collections
import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.utils.records import Array, Record
from cav_env.world.legs import ENTRY, LINK, STRAIGHT
from cav_env.world.path_table import PathTable

_SAME_PLACE = 1e-6  # m


class Approach(NamedTuple):
    junction: str
    name: str  # This is the id of the edge that leads in, or on the corridor the direction of travel.


class Visit(Record):
    """A visit is the part of a path that belongs to one approach."""

    end: float  # This is a position along the path. It is infinite for the path's last visit.
    approach: int


class _Crossing(NamedTuple):
    """A path leaves the junction of one of the map's connections at a position."""

    connection: int
    end: float


class Approaches:
    """This table has the approaches that a scenario's paths take, and the visits of those paths end to end."""

    def __init__(self, path_table: PathTable) -> None:
        road = path_table.road
        paths = _on_a_network(road) if isinstance(road, RoadNetwork) else _on_the_corridor(path_table)
        self.all = sorted({approach for visits in paths.values() for approach, _ in visits})
        numbers = {approach: number for number, approach in enumerate(self.all)}
        self.counts = np.zeros(len(road.paths), np.int64)
        self.counts[list(paths)] = list(map(len, paths.values()))
        self.firsts = self.counts.cumsum() - self.counts
        rows = [(end, numbers[approach]) for path in sorted(paths) for approach, end in paths[path]]
        self.visits: Array[Visit] = Visit.zeros(len(rows))
        self.visits["end"][:], self.visits["approach"][:] = zip(*rows, strict=True)
        self.visits["end"][(self.firsts + self.counts - 1)[self.counts > 0]] = math.inf

    def at(self, path: int, position: float) -> int:
        """Return the number of the approach to which a place on a path belongs."""
        visits = self.visits[self.firsts[path] :][: self.counts[path]]
        return int(visits["approach"][visits["end"].searchsorted(position - _SAME_PLACE)])


approaches_of = functools.lru_cache(maxsize=4)(Approaches)


def _on_the_corridor(path_table: PathTable) -> dict[int, list[tuple[Approach, float]]]:
    paths = {}
    for path in path_table.paths:
        legs = path_table.legs_of(path)
        roads = legs[np.isin(legs["kind"], (ENTRY, LINK))]
        zones = (path_table.road.zones[zone] for zone in roads["zone"].tolist())
        approaches = (Approach(str(zone.junction + 1), f"{'ENWS'[zone.heading]}B") for zone in zones)
        paths[path] = list(zip(approaches, [*roads["start"][1:].tolist(), math.inf], strict=True))
    return paths


def _on_a_network(network: RoadNetwork) -> dict[int, list[tuple[Approach, float]]]:
    """A path that passes no junction worth the name takes the last node that it comes to."""
    streets, paths = network.street_map, {}
    crossed = {path: list(_crossings(network, path)) for path in range(len(network.paths))}
    counted = _where_traffic_is_held(streets, crossed)
    for path, crossings in crossed.items():
        connections = [(streets.connections[each.connection], each.end) for each in crossings]
        visits = [(Approach(each.junction, streets.lanes[each.from_lane].edge), end) for each, end in connections]
        edge = streets.lanes[network.path_lanes[path][0]].edge
        fallback = visits[-1:] or [(Approach(streets.edge_ends[edge][1], edge), math.inf)]
        paths[path] = [visit for visit in visits if visit[0].junction in counted] or fallback
    return paths


def _crossings(network: RoadNetwork, path: int) -> Iterator[_Crossing]:
    stretches = network.path_stretches[path]
    starts = itertools.accumulate((stretch.driven_length for stretch in stretches), initial=0.0)
    for start, stretch in zip(starts, stretches, strict=False):
        yield from (_Crossing(each.connection, start + stretch.driven(each.end)) for each in stretch.crossings)


def _where_traffic_is_held(streets: StreetMap, crossed: Mapping[int, list[_Crossing]]) -> set[str]:
    """Return the junctions with a light or a stop sign, those where a lane ends, and those where streets meet.

    A map has many other nodes, as where a turning lane begins. A queue that reaches back over one is not its fault.
    """
    counted, ways_in = set(), collections.defaultdict(set)
    neighbours: dict[str, set[str]] = collections.defaultdict(set)
    for index in {each.connection for crossings in crossed.values() for each in crossings}:
        connection = streets.connections[index]
        before, after = (streets.lanes[lane].edge for lane in (connection.from_lane, connection.to_lane))
        narrows = connection.turn == STRAIGHT and len(streets.edges[after]) < len(streets.edges[before])
        if connection.signal >= 0 or connection.has_stop_sign or narrows:
            counted.add(connection.junction)
        ways_in[connection.junction].add(before)
        neighbours[connection.junction] |= {streets.edge_ends[before][0], streets.edge_ends[after][1]}
    # The two directions of one street do not meet.
    return counted | {name for name, edges in ways_in.items() if len(edges) > 1 and len(neighbours[name]) > 2}
