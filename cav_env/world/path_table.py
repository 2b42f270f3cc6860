"""The one table of paths, which the simulator, planners, shield, signals and pictures all read.

A path is a row of *legs*: one for each zone, and a last one of kind OUTSIDE that starts at the exit. Each leg starts at
a *boundary*, where the headway holds, and lies in a *lane*: a zone together with the way into it. A vehicle holds a
lane from its front's entering until its rear passes `held_to`. Within a lane vehicles follow each other. A conflict is
a zone with two lanes, of which only one may be held at a time.

On the corridor a lane is held to the end of its leg, and a cell is a conflict. On a network conflicts overlap: a
JUNCTION leg's lane is the whole way across, and each CONFLICT leg starts where a vehicle could first touch another.

Each path is for one type of vehicle, so its legs (legs.py) have that type's length, limits and speeds.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from cav_env.utils.jit import inlined, plain_int
from cav_env.utils.records import Array, Int32, Record
from cav_env.world.kinematics import tracking_margin
from cav_env.world.legs import CONFLICT, JUNCTION, Leg, complete_legs, limits_on
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import Limits
from cav_env.world.lines import LinePoint, Lines, joined_lines
from cav_env.world.vehicle_types import PAPERS_CAR, VehicleType, limits_of
from cav_env.world.zone_times import release_time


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
def light_ahead(signs: Array[Sign], leg: Leg, position: float) -> int:
    """Return the row of the first sign ahead that has a light, or else of the path's last, which has none."""
    index = sign_ahead(signs, leg, position)
    while signs[index].light == NO_LIGHT and signs[index].position < math.inf:
        index += 1
    return index


class Road(Protocol):
    """What fills the table. Zones are numbered from 1, their lanes 2z and 2z + 1, and `ends` names the origins."""

    @property
    def ends(self) -> Sequence[str]: ...
    @property
    def zones(self) -> Any: ...
    @property
    def paths(self) -> Any: ...
    @property
    def types(self) -> tuple[VehicleType, ...]: ...
    @property
    def path_types(self) -> np.ndarray: ...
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
        """Return a path's legs, with all but what `complete_legs` works out from the rest.

        The overhang is that of the bends alone, and `followed_from` is where the path last merged with another.
        """

    def line_of(self, path: int, legs: Array[Leg]) -> Array[LinePoint]:
        """Return the line on the map of a path, whose legs these are."""

    def signs_of(self, path: int, limits: Limits) -> np.ndarray:
        """Return a path's signs, without the last one."""


class PathTable:
    """The legs of the paths in use, end to end. Paths keep the road's numbers.

    A kernel takes a vehicle's path as `legs[vehicle.first_leg :]`, and stops at the leg that is OUTSIDE.
    """

    def __init__(self, road: Road, limits: Limits, paths: Sequence[int], step_length: float) -> None:
        self.road, self.paths, self._limits, self._own_limits = road, paths, limits, dict[int, Limits]()
        rows = [completed_legs(road, path, limits) for path in paths]
        self.leg_counts = np.zeros(len(road.paths), np.int64)
        self.leg_counts[list(paths)] = list(map(len, rows))
        self.first_legs: Any = self.leg_counts.cumsum() - self.leg_counts
        legs: Any = np.concatenate(rows, dtype=Leg.dtype)
        self.legs: Array[Leg] = legs
        del rows
        self.signs: Array[Sign] = self._signs(limits)
        self.lane_choices: Array[LaneChoice] = _lane_choices(road)
        self.boundary_count, self.lane_count = int(legs["boundary"].max()) + 1, 2 * len(road.zones) + 2
        self.shortest_zone = min(zone.length for zone in road.zones.values())
        self.top_speed, self.most_overhang = float(legs["max_speed"].max()), max(float(legs["overhang"].max()), 0.0)
        self.has_conflict_points = bool((legs["kind"] >= JUNCTION).any())
        # The paper assumes that all vehicles are alike and cross at one speed, so that the headway keeps the gap too.
        self.is_uniform = road.types == (PAPERS_CAR,) and not self.has_conflict_points
        self.tracking_margin, self.most_extra_headway = self._note_drift(step_length), self._note_queue_headways()
        longest, merge = max(zone.length for zone in road.zones.values()), limits.merge_speed
        self.longest_release = max(release_time(longest, merge, merge, limits), float(legs["release"].max()))

    def limits_of(self, path: int) -> Limits:
        """Return the limits of a path's vehicles on their entry road."""
        if path not in self._own_limits:
            entry_road = self.legs_of(path).view(np.recarray)[0]
            self._own_limits[path] = Limits._make(map(float, limits_on(entry_road, self._limits)))
        return self._own_limits[path]

    def _note_drift(self, step_length: float) -> float:
        """Return the margin that every headway needs, and note in the legs what a slow boundary adds to it.

        A vehicle that falls behind its plan at a slow boundary may never make that up, so the drift never shrinks.
        """
        legs = self.legs
        margins = tracking_margin(legs["max_acceleration"] - legs["min_acceleration"], legs["speed"], step_length)
        legs["drift"] = 0.5 * (margins - margins.min())
        for own in map(self.legs_of, self.paths):
            own["drift"] = np.maximum.accumulate(own["drift"])
        return float(margins.min())

    def _note_queue_headways(self) -> float:
        """Return the most that any two vehicles can need on top of the headway."""
        legs, limits = self.legs, self._limits
        if self.is_uniform:
            return 0.0
        following = (legs["standstill_gap"] + legs["overhang"]) / legs["speed"] + limits.reaction_time
        legs["queue_headway"][:-1] = np.maximum(following[1:] - limits.headway, 0.0)
        widest = legs["standstill_gap"].max() + self.most_overhang + limits.reaction_time * self.top_speed
        return float(max(widest / legs["speed"].min(), legs["extra_headway"].max()) + 2.0 * legs["drift"].max())

    def _signs(self, limits: Limits) -> Any:
        """Return the signs of all the paths end to end, and point each leg at its own."""
        last, rows, count = Sign.zeros(1), [], 0
        last["position"], last["light"] = math.inf, NO_LIGHT
        for path in self.paths:
            legs, signs = self.legs_of(path), self.road.signs_of(path, limits)
            signs["speed_limit"] = np.minimum(
                signs["speed_limit"], limits_of(type_of(self.road, path), limits).max_speed
            )
            legs["first_sign"] = count + signs["position"].searchsorted(legs["start"])
            rows += [signs, last]
            count += len(signs) + 1
        return np.concatenate(rows, dtype=Sign.dtype)

    def legs_of(self, path: int) -> Array[Leg]:
        return self.legs[self.first_legs[path] :][: self.leg_counts[path]]

    @functools.cached_property
    def lines(self) -> Lines:
        lines = {path: self.road.line_of(path, self.legs_of(path)) for path in self.paths}
        return joined_lines(lines, np.array([each.length for each in self.road.types])[self.road.path_types])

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
            reached = legs["start"].searchsorted(legs["any_held_to"][:-1] + legs["vehicle_length"][0] + stride, "right")
            most = max(most, int((reached - np.arange(len(reached))).max()))
        return most


def type_of(road: Road, path: int) -> VehicleType:
    return road.types[road.path_types[path]]


def completed_legs(road: Road, path: int, limits: Limits) -> Array[Leg]:
    legs: Any = road.legs_of(path, limits)
    vehicle_type = type_of(road, path)
    legs["type"] = road.path_types[path]
    complete_legs(legs, limits_of(vehicle_type, limits), vehicle_type.length)
    return legs


def capacity(road: Road) -> int:
    """No more vehicles than this can be on the road, or leaving it, in one step."""
    shortest = min(each.length for each in road.types)
    return sum(math.floor(zone.length / shortest) + 2 for zone in road.zones.values() if zone.kind != CONFLICT)


def _lane_choices(road: Road) -> Any:
    choices, routes = LaneChoice.zeros(len(road.paths)), road.path_routes
    choices["off_map"], choices["origin"] = road.off_map_times, road.path_origins
    choices["first"], choices["end"] = routes.searchsorted(routes), routes.searchsorted(routes, "right")
    return choices
