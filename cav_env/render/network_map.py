"""A network as frames and the page draw it: to scale, around the lanes in use, and turned if it then fits better."""

import collections
import functools
import itertools
from collections.abc import Iterator

import numpy as np

from cav_env.render import colours
from cav_env.render.courses import NetworkCourse
from cav_env.render.road_map import FULL_SCALE, Entry, Label, Layout, Piece, Shape
from cav_env.scenarios.roads.curves import direction
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.roads.stretches import Stretch
from cav_env.world.geometry import Point
from cav_env.world.path_table import type_of
from cav_env.world.vehicle_types import PAPERS_CAR

_ROOM = np.array([1744.0, 1024.0])  # pixels that a frame of full size has for the map
_LARGEST_SCALE = 8.0  # pixels to a metre
_AMPLE_SCALE = 2.0  # at which north stays up
_WORTH_TURNING = 1.25  # times as large
_NEARLY_AS_LARGE = 0.9
_MARGIN, _LEAST_MARGIN = 0.025, 12.0  # a share of the longer side, for the queues' figures; and metres
_SMALLEST_VEHICLE = (7.0, 4.0)  # pixels, long and wide
_VEHICLE_OUTLINE = 0.75  # pixels
_KERB = 2.0  # pixels, both sides together
_MARKING, _STOP_LINE = 0.1, 0.7  # m


class NetworkMap:
    tick_spacing: int | None = None

    def __init__(self, network: RoadNetwork) -> None:
        self._network, self._streets = network, network.street_map
        self._course = functools.cache(functools.partial(NetworkCourse, network))
        used = np.concatenate([self._streets.lanes[lane].shape[:, :2] for lane in set().union(*network.path_lanes)])
        self._axes = _best_axes(used)
        turned = used @ self._axes
        extent = np.ptp(turned, axis=0)
        margin = max(_MARGIN * extent.max(), _LEAST_MARGIN)
        self._corner = turned.min(axis=0) - margin
        self.width, self.height = (extent + 2.0 * margin).tolist()
        self.north: Point | None = _point(self._axes[1])

    def place(self, points: np.ndarray) -> np.ndarray:
        """Of points in the network's coordinates."""
        return points[..., :2] @ self._axes - self._corner

    def layout(self, scale: float) -> Layout:
        share = scale / FULL_SCALE
        pixels = share * min(*(_ROOM / (self.width, self.height)).tolist(), _LARGEST_SCALE)
        shortest, narrowest = _SMALLEST_VEHICLE
        return Layout(
            pixels,
            [0.0],
            13 if share > 0.7 else 11,
            max(PAPERS_CAR.width * pixels, narrowest),
            shortest,
            _VEHICLE_OUTLINE,
        )

    def on_map(self, path: int) -> tuple[float, float]:
        return self._course(path).on_map

    def body(self, path: int, position: float) -> tuple[Point, Point]:
        (pose,) = self._course(path).poses(np.array([position]))
        return _point(self.place(pose)), _point(self.place(pose[:2] - type_of(self._network, path).length * pose[3:]))

    def pieces(self, path: int) -> Iterator[Piece]:
        stretches = self._network.path_stretches[path]
        starts = itertools.accumulate((stretch.driven_length for stretch in stretches), initial=0.0)
        for start, stretch in zip(starts, stretches, strict=False):
            yield Piece(start, stretch, functools.partial(self._trace, stretch))

    def scenery(self) -> Iterator[Shape]:
        lanes = self._streets.lanes
        roads = [(self._points(lane.shape), lane.width) for lane in lanes if self._shows(lane.shape)]
        # A junction's outline may be missing, or cut the corner of a way through it.
        ways = [
            (self._points(each.shape), lanes[each.from_lane].width)
            for each in self._streets.connections
            if self._shows(each.shape)
        ]
        crossed = {each.junction for each in self._streets.connections}
        outlines = (outline for junction, outline in self._streets.outlines.items() if junction in crossed)
        areas = [self._points(outline) for outline in outlines if len(outline) > 2 and self._shows(outline)]
        yield from (Shape("line", points, colours.KERB, width, _KERB) for points, width in (*roads, *ways))
        yield from (Shape("line", [*points, points[0]], colours.KERB, 0.0, _KERB) for points in areas)
        yield from (Shape("line", points, colours.MARKING, width) for points, width in roads)
        yield from (Shape("line", points, colours.ROAD, max(width - _MARKING, 0.0), -0.7) for points, width in roads)
        yield from (Shape("line", points, colours.JUNCTION, width) for points, width in ways)
        yield from (Shape("area", points, colours.JUNCTION) for points in areas)
        yield from (light._replace(rim=0.0) for light in self.lights)

    def cell_labels(self) -> list[Label]:
        return []

    @functools.cached_property
    def entries(self) -> list[Entry]:
        """The origins of one edge are a lane apart, so they share a place, and their queues are added up."""
        by_name, entries = {lane.name: lane for lane in self._streets.lanes}, []
        for name in self._network.ends:
            shapes = [self._streets.lanes[lane].shape for lane in self._streets.edges[by_name[name].edge]]
            start = np.mean([shape[0] for shape in shapes], axis=0)
            outwards = -direction(shapes[0], at_end=False)[:2] @ self._axes
            entries.append(Entry(*_point(self.place(start)), "", _point(outwards)))
        return entries

    @functools.cached_property
    def lights(self) -> list[Shape]:
        """Of each connection that has a signal, in the map's order: its share of its lane's stop line."""
        controlled = [each for each in self._streets.connections if each.signal >= 0]
        turns = collections.defaultdict(list)
        for index, each in enumerate(controlled):
            turns[each.from_lane].append((each.turn, index))
        lights = []
        for index, each in enumerate(controlled):
            lane, from_the_right = self._streets.lanes[each.from_lane], sorted(turns[each.from_lane])
            east, north, _ = direction(lane.shape, at_end=True)
            shares = (from_the_right.index((each.turn, index)) + np.arange(2)) / len(from_the_right) - 0.5
            ends = lane.shape[-1, :2] + np.outer(shares * lane.width, (-north, east))
            lights.append(Shape("line", self._points(ends), colours.MARKING, _STOP_LINE, 2.0))
        return lights

    @functools.cached_property
    def light_numbers(self) -> list[int]:
        streets = self._streets
        return [streets.light_of(index) for index, each in enumerate(streets.connections) if each.signal >= 0]

    def _trace(self, stretch: Stretch) -> np.ndarray:
        curve = stretch.curve.lengthened([each.shifted(stretch.lead) for each in stretch.lengthenings])
        distances = np.concatenate(([stretch.lead], curve.distances[curve.distances > stretch.lead]))
        return np.column_stack((distances - stretch.lead, self.place(curve.at(distances))))

    def _points(self, shape: np.ndarray) -> list[Point]:
        return [(x, y) for x, y in self.place(shape).round(2).tolist()]

    def _shows(self, shape: np.ndarray) -> bool:
        """A window may be wider or taller than the map, so the streets around it count."""
        places, reach = self.place(shape), max(self.width, self.height)
        return len(shape) > 1 and bool((places.max(axis=0) > -reach).all() and (places.min(axis=0) < 2 * reach).all())


def _best_axes(points: np.ndarray) -> np.ndarray:
    """A matrix that takes east and north to right and down."""
    angles = np.radians(sorted(range(-89, 91), key=abs))
    choices = [np.array([[cos, sin], [sin, -cos]]) for cos, sin in zip(np.cos(angles), np.sin(angles), strict=True)]
    extents = np.array([np.ptp(points @ axes, axis=0) + 2.0 * _LEAST_MARGIN for axes in choices])
    scales = np.minimum((_ROOM / extents).min(axis=1), _LARGEST_SCALE)
    if scales[0] >= _AMPLE_SCALE or scales.max() <= _WORTH_TURNING * scales[0]:
        return choices[0]
    areas = np.where(scales >= _NEARLY_AS_LARGE * scales.max(), extents.prod(axis=1), np.inf)
    return choices[int(areas.argmin())]


def _point(pair: np.ndarray) -> Point:
    return float(pair[0]), float(pair[1])
