"""A corridor as frames and the page draw it. Long roads shrink away from the junctions, or these would be specks.

A map's unit is a metre at a junction. x runs east and y south, from its top left corner.
"""

import bisect
import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from cav_env.render import colours
from cav_env.render.road_map import Entry, Label, Layout, Piece, Shape
from cav_env.scenarios.scenario import Scenario
from cav_env.world.corridor import CELL_LENGTH, Corridor
from cav_env.world.geometry import Point, ahead_of, point_on
from cav_env.world.legs import CELL, ENTRY, EXIT
from cav_env.world.path_table import type_of

_LANE_WIDTH = 9.0
_LONGEST_APPROACH, _LONGEST_LINK = 83.0, 120.0  # as drawn
_MARGIN = 16.0
_MOST_TICKS = 8
_JUNCTIONS_IN_A_ROW = 8
_WIDEST = 1920  # pixels
_VEHICLE_WIDTH = 2.8  # m; wider than life, so that its colour shows
_POINTS_IN_A_ZONE = 25

_Box = tuple[Point, Point]


class CorridorMap:
    north: Point | None = None
    tick_spacing: int | None

    def __init__(self, scenario: Scenario) -> None:
        assert isinstance(scenario.road, Corridor)
        self.road = road = scenario.road
        self._network, self._centres = scenario.path_table, road.junction_centres
        reach = _MARGIN + self._outwards(road.approach_length) + CELL_LENGTH
        links = [min(length, _LONGEST_LINK) + 2 * CELL_LENGTH for length in road.link_lengths]
        self.junction_xs = list(itertools.accumulate(links, initial=reach))
        self.width, self.height = self.junction_xs[-1] + reach, 2 * reach
        spacings = (digit * 10**power for power in itertools.count(1) for digit in (1, 2, 5))
        self.tick_spacing = self._tick = next(each for each in spacings if road.approach_length <= _MOST_TICKS * each)

    def layout(self, scale: float) -> Layout:
        """A long corridor is cut into rows, which read from the top like lines of text."""
        xs = self.junction_xs
        in_a_row = math.ceil(len(xs) / math.ceil(len(xs) / _JUNCTIONS_IN_A_ROW))
        cuts = [0.0, *((xs[first - 1] + xs[first]) / 2 for first in range(in_a_row, len(xs), in_a_row))]
        scale = min(scale, _WIDEST / float(np.diff([*cuts, self.width]).max()))
        width = max(_VEHICLE_WIDTH * scale, 5.5)
        return Layout(scale, cuts, 13 if scale > 2.0 else 11, width, width)

    def place(self, point: Point) -> Point:
        """Of a point in true metres."""
        east, north = point
        south = _beyond(-north, self._outwards)
        link = bisect.bisect_right(self._centres, east) - 1
        if 0 <= link < len(self._centres) - 1:
            nearest = link + (2 * east > self._centres[link] + self._centres[link + 1])
            shrunk = functools.partial(_shrunk, self.road.link_lengths[link] / 2, _LONGEST_LINK / 2)
            along = _beyond(east - self._centres[nearest], shrunk)
        else:
            nearest = max(link, 0)
            along = _beyond(east - self._centres[nearest], self._outwards)
        return self.junction_xs[nearest] + along, self.height / 2 + south

    def on_path(self, path: int, position: float) -> Point:
        return self.place(point_on(self._network.legs_of(path), position))

    def on_map(self, path: int) -> tuple[float, float]:
        return -math.inf, math.inf

    def body(self, path: int, position: float) -> tuple[Point, Point]:
        return self.on_path(path, position), self.on_path(path, position - type_of(self.road, path).length)

    def pieces(self, path: int) -> Iterator[Piece]:
        """A zone is drawn alike for all who come and go by the same zones."""
        zones, starts = self.road.paths[path][2:4]
        for start, *way in zip(starts, (0, *zones), zones, (*zones[1:], 0), strict=False):
            yield Piece(start, tuple(way), functools.partial(self._trace, path, start, self.road.zones[way[1]].length))

    def scenery(self) -> Iterator[Shape]:
        return (Shape("box", box, colour) for box, colour in self._boxes())

    def _boxes(self) -> Iterator[tuple[_Box, str]]:
        for zone in self.road.zones.values():
            line = self.road.stop_line(zone.junction, zone.heading)
            if zone.kind == CELL:
                yield self._box(line, zone.heading, 0.0, CELL_LENGTH, CELL_LENGTH), colours.JUNCTION
                continue
            start = 2 * CELL_LENGTH if zone.kind == EXIT else -zone.length
            yield self._box(line, zone.heading, start, start + zone.length, _LANE_WIDTH), colours.ROAD
            if zone.kind == ENTRY:
                for back in range(self._tick, math.ceil(zone.length), self._tick):
                    yield self._bar(line, zone.heading, -back, 0.4, _LANE_WIDTH), colours.MARKING
        for centre, heading in itertools.product(self._centres, range(2)):
            yield self._bar((centre, 0.0), heading, 0.0, 0.4, 2 * CELL_LENGTH), colours.MARKING

    def cell_labels(self) -> list[Label]:
        labels = []
        for number, zone in self.road.zones.items():
            if zone.kind == CELL:
                middle = ahead_of(self.road.stop_line(zone.junction, zone.heading), zone.heading, CELL_LENGTH / 2)
                labels.append(Label(*self.place(middle), str(number)))
        return labels

    @functools.cached_property
    def entries(self) -> list[Entry]:
        """Each name is just outside its entry."""
        entries = {origin: self.road.entry_road(origin) for origin in self.road.ends}
        labels = []
        for name, zone in entries.items():
            line = self.road.stop_line(zone.junction, zone.heading)
            x, y = self.place(ahead_of(line, zone.heading, -zone.length))
            east, north = ahead_of((0.0, 0.0), zone.heading, -_MARGIN * (0.5 if zone.heading % 2 else 0.62))
            labels.append(Entry(x + east, y - north, name, ahead_of((0.0, 0.0), 2 - zone.heading, 1.0)))
        return labels

    @functools.cached_property
    def lights(self) -> list[Shape]:
        """A bar across the lane at each stop line, by junction and then heading."""
        return [
            Shape(
                "box",
                self._box(self.road.stop_line(junction, heading), heading, 0.0, 2.0, _LANE_WIDTH + 2.0),
                colours.MARKING,
            )
            for junction, heading in itertools.product(range(self.road.junctions), range(4))
        ]

    @property
    def light_numbers(self) -> range:
        return range(len(self.lights))

    def _trace(self, path: int, start: float, length: float) -> np.ndarray:
        """Its points are closer together at the ends, where the map's scale changes fastest."""
        offsets = length * (0.5 - 0.5 * np.cos(np.linspace(0.0, np.pi, _POINTS_IN_A_ZONE)))
        return np.column_stack([offsets, [self.on_path(path, start + offset) for offset in offsets]])

    def _outwards(self, distance: float) -> float:
        return _shrunk(self.road.approach_length, _LONGEST_APPROACH, distance)

    def _box(self, origin: Point, heading: int, start: float, end: float, width: float) -> _Box:
        corners = (ahead_of(origin, heading, *at) for at in ((start, width / 2), (end, -width / 2)))
        (x0, y0), (x1, y1) = map(self.place, corners)
        return (min(x0, x1), min(y0, y1)), (max(x0, x1), max(y0, y1))

    def _bar(self, origin: Point, heading: int, at: float, thickness: float, width: float) -> _Box:
        """As thick on the map wherever it is."""
        x, y = self.place(ahead_of(origin, heading, at))
        across, down = (width / 2, thickness / 2) if heading % 2 else (thickness / 2, width / 2)
        return (x - across, y - down), (x + across, y + down)


def _beyond(offset: float, shrunk: Callable[[float], float]) -> float:
    """An offset from a junction's centre, with the part outside the junction shrunk."""
    outside = abs(offset) - CELL_LENGTH
    return offset if outside <= 0 else math.copysign(CELL_LENGTH + shrunk(outside), offset)


def _shrunk(length: float, room: float, distance: float) -> float:
    """True to scale at first, and ever shorter so that `length` fits in `room`."""
    if length <= room:
        return distance
    knee = _knee(length, room)
    return knee * math.log1p(distance / knee)


@functools.cache
def _knee(length: float, room: float) -> float:
    """Solves knee × log(1 + length / knee) = room, by bisection."""
    low, high = 1e-3, 1e9
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if middle * math.log1p(length / middle) < room else (low, middle)
    return low
