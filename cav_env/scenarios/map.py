"""The map that a view shows: a road's lanes, junctions, paths and lights, in metres east and north."""

import functools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.utils.records import Record, read_only
from cav_env.world.corridor import CELL_LENGTH, Corridor
from cav_env.world.geometry import ahead_of
from cav_env.world.legs import CELL, EXIT, JUNCTION, NO_LANE
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import Limits
from cav_env.world.path_table import PathTable, type_of


class MapLane(NamedTuple):
    line: np.ndarray  # These (points, 2) run along the middle of the lane, in the direction of travel.
    width: float
    speed_limit: float


class MapLight(NamedTuple):
    """A light stands at the end of a lane, and controls the way from there into a junction."""

    junction: str
    lane: str
    x: float
    y: float


class _Conflict(Record):
    """Two paths conflict where they have the same `zone`, and come into it by different sides."""

    start: float  # A vehicle is in the conflict from when its front passes `start` until its rear passes `end`.
    end: float
    zone: int
    side: int


class _StopLine(Record):
    position: float
    light: int  # This is an index into the second axis of the view's `light_states`.


class MapPath(NamedTuple):
    """A path is one way from an origin to a destination. All of its positions are in metres from its start."""

    origin: str
    destination: str
    type: str  # The path is for vehicles of the type with this name.
    length: float
    line: np.ndarray  # These (points, 2) are the places of a vehicle's front at the `positions`.
    positions: np.ndarray
    junctions: np.ndarray  # Each row has the positions at which the path enters and leaves a junction.
    conflicts: np.recarray  # These are `_Conflict`s, in the order in which the path comes to them.
    lights: np.recarray  # These are the `_StopLine`s that have a light, in the same order.


class Map:
    """A map describes one road. Each part is worked out when it is first read, and none can be changed."""

    def __init__(self, path_table: PathTable, limits: Limits) -> None:
        assert isinstance(path_table.road, Corridor | RoadNetwork)
        self._road, self._limits = path_table.road, limits
        self.paths: Mapping[int, MapPath] = _Paths(path_table)

    @functools.cached_property
    def lanes(self) -> Mapping[str, MapLane]:
        """These are the lanes between the junctions, under the names that the floating-car data gives them."""
        road = self._road
        if isinstance(road, RoadNetwork):
            lanes = road.street_map.lanes
            return {each.name: MapLane(read_only(each.shape[:, :2]), each.width, each.speed) for each in lanes}
        return {
            f"{number}_0": MapLane(read_only(_line_of_a_zone(road, number)), CELL_LENGTH, self._limits.max_speed)
            for number, zone in road.zones.items()
            if zone.kind != CELL
        }

    @functools.cached_property
    def junctions(self) -> Mapping[str, np.ndarray]:
        """These are the junctions' outlines, as (points, 2)."""
        road = self._road
        if isinstance(road, RoadNetwork):
            return {name: read_only(outline) for name, outline in road.street_map.outlines.items()}
        square = CELL_LENGTH * np.array([(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)])
        return {str(index + 1): read_only(square + np.array([x, 0.0])) for index, x in enumerate(road.junction_centres)}

    @property
    def light_count(self) -> int:
        """The view has the states of this many lights: each phase on the corridor, and each link on a network."""
        return 2 * self._road.junctions if isinstance(self._road, Corridor) else self._road.street_map.first_lights[-1]

    @functools.cached_property
    def lights(self) -> tuple[MapLight, ...]:
        """These are the places of the road's lights, whether those are on or off."""
        road = self._road
        if isinstance(road, Corridor):
            return tuple(
                MapLight(str(zone.junction + 1), f"{number}_0", *road.stop_line(zone.junction, zone.heading))
                for number, zone in road.zones.items()
                if zone.kind not in (CELL, EXIT)
            )
        streets = road.street_map
        lit = (each for index, each in enumerate(streets.connections) if streets.light_of(index) != NO_LIGHT)
        lanes = ((each.junction, streets.lanes[each.from_lane]) for each in lit)
        return tuple(dict.fromkeys(MapLight(name, lane.name, *lane.shape[-1, :2].tolist()) for name, lane in lanes))


class _Paths(Mapping[int, MapPath]):
    """This holds the paths that a scenario's vehicles can take. A town has thousands, so each is made when needed."""

    def __init__(self, path_table: PathTable) -> None:
        self._table, self._made = path_table, dict[int, MapPath]()

    def __len__(self) -> int:
        return len(self._table.paths)

    def __iter__(self) -> Iterator[int]:
        return iter(self._table.paths)

    def __getitem__(self, path: int) -> MapPath:
        if path not in self._made:
            if path not in self._table.paths:
                raise KeyError(path)
            self._made[path] = _map_path(self._table, int(path))
        return self._made[path]


def _map_path(path_table: PathTable, path: int) -> MapPath:
    legs, traced = path_table.legs_of(path), path_table.road.paths[path]
    line = path_table.road.line_of(path, legs)
    inside = (legs["kind"] == CELL) | (legs["kind"] >= JUNCTION)
    junctions = legs["start"][np.diff(inside, prepend=False)].reshape(-1, 2)
    crossed = legs[legs["crossing_lane"] != NO_LANE]
    conflicts = np.recarray(len(crossed), _Conflict.dtype)
    conflicts["start"], conflicts["end"] = crossed["start"], crossed["held_to"]
    conflicts["zone"], conflicts["side"] = np.divmod(crossed["lane"], 2)
    signs = path_table.signs[legs["first_sign"][0] :]
    signs = signs[: np.isinf(signs["position"]).argmax()]
    lit = signs[signs["light"] != NO_LIGHT]
    lights = np.recarray(len(lit), _StopLine.dtype)
    lights["position"], lights["light"] = lit["position"], lit["light"]
    places, positions = read_only(np.column_stack((line["x"], line["y"]))), read_only(line["position"])
    return MapPath(
        traced.origin,
        traced.destination,
        type_of(path_table.road, path).name,
        traced.length,
        places,
        positions,
        read_only(junctions),
        read_only(conflicts),
        read_only(lights),
    )


def _line_of_a_zone(corridor: Corridor, number: int) -> np.ndarray:
    zone = corridor.zones[number]
    start = 2 * CELL_LENGTH if zone.kind == EXIT else -zone.length
    stop_line = corridor.stop_line(zone.junction, zone.heading)
    return np.array([ahead_of(stop_line, zone.heading, along) for along in (start, start + zone.length)])
