"""The one table of paths, which the simulator, planners, shield, signals and pictures all read.

A path is a row of *legs*: one for each zone, and a last one of kind OUTSIDE that starts at the exit. Each leg starts at
a *boundary*, where the headway holds, and lies in a *lane*: a zone together with the way into it. A vehicle holds a
lane from its front's entering until its rear passes `held_to`. Within a lane vehicles follow each other. A conflict is
a zone with two lanes, of which only one may be held at a time.

On the corridor a lane is held to the end of its leg, and a cell is a conflict. On a network conflicts overlap: a
JUNCTION leg's lane is the whole way across, and each CONFLICT leg starts where a vehicle could first touch another.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from cav_env.utils.jit import inlined, plain_int
from cav_env.utils.records import Array, Int16, Int32, Record, UInt32
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.lines import LinePoint, Lines, joined_lines
from cav_env.world.zone_times import release_time, spare_time

ENTRY, CELL, LINK, EXIT, OUTSIDE, JUNCTION, CONFLICT = range(7)  # kinds of zone; the last two are crossed at v_merge
RIGHT, STRAIGHT, LEFT = -1, 0, 1
# Where a driver at signals may have to wait. A left turn has a second gate, before the oncoming traffic's cell.
NO_GATE, STOP_LINE, TURN_GATE = range(3)
NO_LANE = 0
ACROSS, ONCOMING, ALONGSIDE = range(3)  # how the other lane of a conflict comes to it
_LEAST_SPARE_TIME = 1.0  # s; two junctions with less between them are crossed as one


class Zone(NamedTuple):
    """A stretch of road. A road belongs to the junction that it leads to, an exit road to the one that it leaves."""

    kind: int
    length: float
    junction: int
    heading: int  # for a cell, that of the traffic which enters the junction by it
    name: str


class Path(NamedTuple):
    origin: str
    destination: str
    zones: tuple[int, ...]
    starts: tuple[float, ...]  # the position of each zone's start, then of the exit
    turns: tuple[int, ...]  # one for each junction crossed

    @property
    def length(self) -> float:
        return self.starts[-1]


class Leg(Record):
    """A leg is one row of the path table: one path's way through one zone. Positions are along that path."""

    start: float
    end: float
    max_speed: float
    held_to: float  # A vehicle holds the lane until its rear passes this position.
    any_held_to: float  # This is the farthest `held_to` of this leg and of those before it.
    overhang: float  # On a bend or at a fork, vehicles touch when they are this much more than a length apart.
    extra_headway: float  # A long conflict needs this much more than the headway between its two lanes.
    release: float  # This is the release time from v_merge to v_merge.
    spare_time: float  # A vehicle can take this much longer than the release time on a link.
    free_flow_start: float  # Free flow takes this long from the end of the entry road to the start of the leg.
    path_length: float
    map_start: float  # The path comes onto the map at this position. On the corridor that is 0.
    map_end: float  # The path leaves the map at this position. On the corridor it is infinite.
    length: float
    run_end: float  # This is the end of the run of legs at v_merge that the leg is part of, or else its own end.
    first_sign: UInt32  # This row of the signs is the path's first that is not before the leg.
    conflict_light: Int32  # This light lets the path into the junction of a network's conflict.
    to_next_road: UInt32  # The next link that has time to spare is this many legs on. It is 0 if there is none.
    boundary: UInt32
    zone: UInt32
    onward: UInt32  # The two lanes of a conflict have the same value here if they merge.
    kind: Int16
    stream: Int16  # The other lane of a conflict comes ACROSS, ONCOMING or ALONGSIDE.
    cells_ahead: Int16  # This counts the conflicts on the rest of the path, this one included.
    lane: UInt32
    crossing_lane: UInt32  # This lane conflicts with the leg's own.
    priority: Int16  # In a conflict, the lane with the higher priority has the right of way.
    turn: Int16  # The path takes this turn at the junction that it is in or comes to next.
    later_turn: Int16  # The path takes this turn at the junction after that.
    gate: Int16  # A driver may have to wait at a gate of this kind, at the start of the leg.
    cells: Int16  # The gate opens this many legs.
    approach: Int16  # A gate's approach is 4 × junction + the heading by which the path came to the junction.
    link_lane: UInt32  # After the gate's junction, the path takes the link with this lane.
    heading: Int16  # This is the heading on the map at the start of the leg.
    bend: Int16  # The path bends this way within the leg.
    link_length: float
    x: float
    y: float


class Sign(Record):
    """A sign is a place on a path where a speed limit starts, and where there may be a stop line.

    A path's signs are in order. The first is at its start, and the last one lies infinitely far ahead.
    """

    position: float
    speed_limit: float  # This is the lane's own limit, for drivers who keep no speed envelope.
    light: Int32  # The stop line has this light, or NO_LIGHT.
    map_lane: Int32  # The stop line ends this lane of a street map.
    gives_way: bool  # Without a light, a person has to give way here.
    is_a_stop: bool  # A person has to come to a stop here.


class LaneChoice(Record):
    """A path is one choice of lanes for its route. The route's paths have consecutive numbers."""

    off_map: float  # This is the free-flow time of the path's parts that lie off the map.
    origin: Int32
    first: Int32  # This is the route's first path,
    end: Int32  # and this is the path after its last.


@inlined
def sign_ahead(signs: Array[Sign], leg: Leg, position: float) -> int:
    """Return the row of the first sign that a front at a position in a leg has yet to pass."""
    index = plain_int(leg.first_sign)
    while signs[index].position <= position:
        index += 1
    return index


@inlined
def at_merge_speed(leg: Leg) -> bool:
    return leg.kind >= JUNCTION


@inlined
def in_junction(leg: Leg) -> bool:
    return (leg.kind == CELL) | (leg.kind >= JUNCTION)


@inlined
def limits_on(leg: Leg, limits: Limits) -> Limits:
    return with_max_speed(limits, leg.max_speed)


@inlined
def with_max_speed(limits: Limits, max_speed: float) -> Limits:
    return Limits(
        limits.headway,
        limits.min_speed,
        max_speed,
        limits.merge_speed,
        limits.min_acceleration,
        limits.max_acceleration,
        limits.standstill_gap,
        limits.reaction_time,
    )


class Road(Protocol):
    """What fills the table. Zones are numbered from 1, their lanes 2z and 2z + 1, and `ends` names the origins."""

    @property
    def ends(self) -> Sequence[str]: ...
    @property
    def zones(self) -> Any: ...
    @property
    def paths(self) -> Any: ...
    @property
    def path_origins(self) -> np.ndarray: ...
    @property
    def path_routes(self) -> np.ndarray: ...
    @property
    def path_destinations(self) -> np.ndarray: ...
    @property
    def path_lengths(self) -> np.ndarray: ...
    @property
    def off_map_times(self) -> np.ndarray: ...
    @property
    def most_legs(self) -> int: ...
    def legs_of(self, path: int, limits: Limits) -> np.ndarray:
        """With all but what `PathTable` works out from the rest."""

    def line_of(self, path: int, legs: Array[Leg]) -> Array[LinePoint]:
        """Return the line on the map of a path, whose legs these are."""

    def signs_of(self, path: int, limits: Limits) -> np.ndarray:
        """Return a path's signs, without the last one."""


class PathTable:
    """The legs of the paths in use, end to end. Paths keep the road's numbers.

    A kernel takes a vehicle's path as `legs[vehicle.first_leg :]`, and stops at the leg that is OUTSIDE.
    """

    def __init__(self, road: Road, limits: Limits, paths: Sequence[int]) -> None:
        self.road, self.paths = road, paths
        rows = [road.legs_of(path, limits) for path in paths]
        self.leg_counts = np.zeros(len(road.paths), np.int64)
        self.leg_counts[list(paths)] = list(map(len, rows))
        self.first_legs: Any = self.leg_counts.cumsum() - self.leg_counts
        legs: Any = np.concatenate(rows, dtype=Leg.dtype)
        self.legs: Array[Leg] = legs
        del rows
        legs["release"], legs["spare_time"] = _zone_times(legs, limits)
        for path in paths:
            _complete(self.legs_of(path))
        self.signs: Array[Sign] = self._signs(limits)
        self.lane_choices: Array[LaneChoice] = _lane_choices(road)
        self.boundary_count, self.lane_count = int(legs["boundary"].max()) + 1, 2 * len(road.zones) + 2
        self.shortest_zone = min(zone.length for zone in road.zones.values())
        self.top_speed, self.most_overhang = float(legs["max_speed"].max()), float(legs["overhang"].max())
        self.most_extra_headway = float(legs["extra_headway"].max())
        self.has_conflict_points = bool((legs["kind"] >= JUNCTION).any())
        longest_zone = max(zone.length for zone in road.zones.values())
        self.longest_release = max(
            release_time(longest_zone, limits.merge_speed, limits.merge_speed, limits), float(legs["release"].max())
        )

    def _signs(self, limits: Limits) -> Any:
        """Return the signs of all the paths end to end, and point each leg at its own."""
        last, rows, count = Sign.zeros(1), [], 0
        last["position"], last["light"] = math.inf, NO_LIGHT
        for path in self.paths:
            legs, signs = self.legs_of(path), self.road.signs_of(path, limits)
            legs["first_sign"] = count + signs["position"].searchsorted(legs["start"])
            rows += [signs, last]
            count += len(signs) + 1
        return np.concatenate(rows, dtype=Sign.dtype)

    def legs_of(self, path: int) -> Array[Leg]:
        return self.legs[self.first_legs[path] :][: self.leg_counts[path]]

    @functools.cached_property
    def lines(self) -> Lines:
        lines = {path: self.road.line_of(path, self.legs_of(path)) for path in self.paths}
        return joined_lines(lines, len(self.road.paths))

    @functools.cached_property
    def most_visits(self) -> int:
        """Of one path to one boundary: after a U-turn it may cross its own track."""
        return max(int(np.unique(self.legs_of(path)["boundary"], return_counts=True)[1].max()) for path in self.paths)

    @functools.cached_property
    def most_runs(self) -> int:
        """The most legs of any path, where those at v_merge in a row count as one."""
        if not self.has_conflict_points:
            return self.road.most_legs
        return max(len(np.unique(self.legs_of(path)["run_end"])) for path in self.paths)

    @functools.lru_cache(maxsize=4)  # noqa: B019 - a few networks are kept anyway
    def most_legs_touched(self, stride: float) -> int:
        """By one vehicle, in a step that takes it this far."""
        most = 0
        for legs in map(self.legs_of, self.paths):
            reached = legs["start"].searchsorted(legs["any_held_to"][:-1] + VEHICLE_LENGTH + stride, "right")
            most = max(most, int((reached - np.arange(len(reached))).max()))
        return most


def capacity(road: Road) -> int:
    """No more vehicles than this can be on the road, or leaving it, in one step."""
    return sum(math.floor(zone.length / VEHICLE_LENGTH) + 2 for zone in road.zones.values() if zone.kind != CONFLICT)


def _lane_choices(road: Road) -> Any:
    choices, routes = LaneChoice.zeros(len(road.paths)), road.path_routes
    choices["off_map"], choices["origin"] = road.off_map_times, road.path_origins
    choices["first"], choices["end"] = routes.searchsorted(routes), routes.searchsorted(routes, "right")
    return choices


def _zone_times(legs: np.ndarray, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    kinds, places = np.unique(legs["length"] + 1j * legs["max_speed"], return_inverse=True)
    merge, zones = limits.merge_speed, [(each.real, with_max_speed(limits, each.imag)) for each in kinds.tolist()]
    releases = np.array([release_time(length, merge, merge, own) for length, own in zones])[places]
    spares = np.array([spare_time(length, merge, own) for length, own in zones])[places]
    return np.where(legs["kind"] >= OUTSIDE, legs["length"] / merge, releases), spares * (legs["kind"] == LINK)


def _complete(legs: np.ndarray) -> None:
    legs["end"][:-1], legs["end"][-1], legs["path_length"] = legs["start"][1:], math.inf, legs["start"][-1]
    legs["any_held_to"] = np.maximum.accumulate(np.maximum(legs["held_to"], legs["end"]))
    legs["free_flow_start"][2:] = legs["release"][1:-1].cumsum()
    legs["cells_ahead"] = (legs["crossing_lane"][::-1] != NO_LANE).cumsum()[::-1]
    cruising = legs["kind"] >= JUNCTION
    next_road = np.minimum.accumulate(np.where(cruising, math.inf, legs["start"])[::-1])[::-1]
    legs["run_end"] = np.where(cruising, next_road, legs["end"])
    places = np.arange(len(legs))
    roads = np.flatnonzero(legs["spare_time"] > _LEAST_SPARE_TIME)
    legs["to_next_road"] = np.maximum(np.append(roads, 0)[roads.searchsorted(places, "right")] - places, 0)
