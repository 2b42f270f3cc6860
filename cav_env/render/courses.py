"""Where a position along a path is, in the road's true coordinates."""

import functools
import itertools
import math
from typing import NamedTuple, Protocol

import numpy as np

from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario
from cav_env.world.lines import poses_along
from cav_env.world.path_table import PathTable, type_of

_SAME_PLACE = 1e-4  # m


class Part(NamedTuple):
    """A lane of a path, or its way through a junction. It ends where the next starts."""

    start: float
    name: str


class Course(Protocol):
    @property
    def on_map(self) -> tuple[float, float]:
        """The positions between which a vehicle is on the map."""

    @property
    def parts(self) -> list[Part]:
        """Named as SUMO names lanes: the edge, an underscore and a number."""

    def poses(self, positions: np.ndarray) -> np.ndarray:
        """Those of `Curve.poses`."""


def course_of(scenario: Scenario, path: int) -> Course:
    if isinstance(scenario.road, RoadNetwork):
        return NetworkCourse(scenario.road, path)
    return CorridorCourse(scenario.path_table, path)


class CorridorCourse:
    """Each zone counts as an edge of one lane."""

    on_map = (0.0, math.inf)

    def __init__(self, path_table: PathTable, path: int) -> None:
        legs = path_table.legs_of(path)
        self._line, self._length = path_table.road.line_of(path, legs), type_of(path_table.road, path).length
        self.parts = [Part(start, f"{zone}_0") for start, zone in legs[["start", "zone"]][:-1].tolist()]

    def poses(self, positions: np.ndarray) -> np.ndarray:
        return np.insert(poses_along(self._line, self._length, positions), 2, 0.0, axis=1)


class Passage(NamedTuple):
    """A path's way through one of the map's junctions."""

    junction: str
    from_lane: int
    start: float
    end: float


class NetworkCourse:
    def __init__(self, network: RoadNetwork, path: int) -> None:
        self._map, self._lanes, self._curve = network.street_map, network.path_lanes[path], network.curve(path)
        self.on_map, self._approach = network.on_map(path), float(network.map_starts[path])
        self._length = type_of(network, path).length

    def poses(self, positions: np.ndarray) -> np.ndarray:
        return self._curve.poses(positions, self._length)

    @functools.cached_property
    def passages(self) -> list[Passage]:
        passages, lanes, start = [], self._map.lanes, self._approach
        for before, after in itertools.pairwise(self._lanes):
            left_at = start + lanes[before].length
            start = self._reaches(lanes[after].shape[0], left_at)
            connection = self._map.between[lanes[before].edge, lanes[after].edge][0]
            passages.append(Passage(self._map.connections[connection].junction, before, left_at, start))
        return passages

    @functools.cached_property
    def parts(self) -> list[Part]:
        """A way through a junction may be none of the network's internal lanes, so it takes the junction's name."""
        parts = [Part(self._approach, self._map.lanes[self._lanes[0]].name)]
        for passage, lane in zip(self.passages, self._lanes[1:], strict=True):
            parts += [Part(passage.start, f":{passage.junction}_0"), Part(passage.end, self._map.lanes[lane].name)]
        return parts

    def _reaches(self, point: np.ndarray, onward_from: float) -> float:
        """The next position at one of the curve's own points."""
        first = int(self._curve.distances.searchsorted(onward_from - _SAME_PLACE))
        misses = np.hypot(*(self._curve.points[first:, :2] - point[:2]).T)
        return max(float(self._curve.distances[first + np.maximum(misses, _SAME_PLACE).argmin()]), onward_from)
