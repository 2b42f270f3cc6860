"""Quickest routes between edges. A route depends on its ends alone, never on what was asked before."""

import heapq
import itertools
import math
from collections.abc import Sequence

import numpy as np

from cav_env.scenarios.roads.street_map import Connection, EdgeRoute, StreetMap

_RESERVED_LANE = 3600.0  # s added to a step that the class may not take, so that it serves only where nothing else does
_GIVING_WAY, _TURNING_AROUND = 1.5, 5.0  # SUMO's router adds these seconds by default, the first only away from lights.


class Router:
    def __init__(self, street_map: StreetMap, vehicle_class: str) -> None:
        self._class = vehicle_class
        self._names = list(street_map.edges)
        self._indices = {name: index for index, name in enumerate(self._names)}
        self._lane_times = [lane.length / lane.speed for lane in street_map.lanes]
        self._map = street_map
        self._steps: list[list[tuple[int, float]]] = [[] for _ in self._names]
        for (edge, onward), links in street_map.between.items():
            time = min(self._step_time(street_map.connections[link]) for link in links)
            self._steps[self._indices[edge]].append((self._indices[onward], time))
        self._trees: dict[int, np.ndarray] = {}

    def route(self, origin: str, destination: str) -> EdgeRoute | None:
        """None if there is no way, or if either edge is not on the map."""
        if origin not in self._indices or destination not in self._indices:
            return None
        first, edges = self._indices[origin], [self._indices[destination]]
        previous = self._tree(first)
        while edges[-1] != first:
            edges.append(int(previous[edges[-1]]))
            if edges[-1] < 0:
                return None
        return tuple(self._names[edge] for edge in reversed(edges))

    def quickest(self, layers: Sequence[Sequence[str]]) -> EdgeRoute | None:
        """By way of one edge of each layer in turn."""
        routes: list[EdgeRoute] = [(edge,) for edge in layers[0] if edge in self._indices]
        for layer in layers[1:]:
            onward = (
                [(*route, *part[1:]) for route in routes if (part := self.route(route[-1], edge))] for edge in layer
            )
            routes = [self._best(options) for options in onward if options]
        return self._best(routes) if routes else None

    def is_allowed(self, route: EdgeRoute) -> bool:
        """Return whether the class may drive the whole of a route."""
        steps = (map(self._map.connections.__getitem__, self._map.between[pair]) for pair in itertools.pairwise(route))
        may_start = any(self._class in self._map.lanes[lane].classes for lane in self._map.edges[route[0]])
        return may_start and all(any(map(self._may_take, links)) for links in steps)

    def _may_take(self, link: Connection) -> bool:
        return all(
            self._class in each.classes
            for each in (link, self._map.lanes[link.from_lane], self._map.lanes[link.to_lane])
        )

    def _best(self, routes: Sequence[EdgeRoute]) -> EdgeRoute:
        return routes[0] if len(routes) == 1 else min(routes, key=self._time)

    def _time(self, route: EdgeRoute) -> float:
        edges = [self._indices[edge] for edge in route]
        first = min(self._lane_times[lane] for lane in self._map.edges[route[0]])
        return first + sum(dict(self._steps[edge])[onward] for edge, onward in itertools.pairwise(edges))

    def _step_time(self, link: Connection) -> float:
        """Through the junction, and to the end of the next lane."""
        before, after = self._map.lanes[link.from_lane], self._map.lanes[link.to_lane]
        crossing = _length(np.vstack((before.shape[-1:], link.shape, after.shape[:1]))) / link.speed
        penalty = _GIVING_WAY * (link.is_minor and link.signal < 0) + _TURNING_AROUND * link.turns_around
        return crossing + penalty + self._lane_times[link.to_lane] + _RESERVED_LANE * (not self._may_take(link))

    def _tree(self, origin: int) -> np.ndarray:
        """Dijkstra's: the edge before each on its quickest route from the origin, or -1."""
        if origin not in self._trees:
            times, previous = [math.inf] * len(self._names), [-1] * len(self._names)
            times[origin], frontier = 0.0, [(0.0, origin)]
            while frontier:
                time, edge = heapq.heappop(frontier)
                for onward, step in self._steps[edge] if time == times[edge] else ():
                    if time + step < times[onward]:
                        times[onward], previous[onward] = time + step, edge
                        heapq.heappush(frontier, (time + step, onward))
            if len(self._trees) * len(self._names) > 25_000_000:  # 100 MB
                self._trees.clear()
            self._trees[origin] = np.array(previous, np.int32)
        return self._trees[origin]


def _length(shape: np.ndarray) -> float:
    return sum(itertools.starmap(math.dist, itertools.pairwise(shape[:, :2].tolist())))
