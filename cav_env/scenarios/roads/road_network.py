"""A network's counterpart of the corridor: the paths of some routes on a street map. It fills the table of paths."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cav_env.scenarios.roads.curves import Curve
from cav_env.scenarios.roads.lane_choice import LaneChooser
from cav_env.scenarios.roads.street_map import ANY_CLASS, EdgeRoute, StreetMap
from cav_env.scenarios.roads.stretches import RUN_IN, Stretch, Stretches
from cav_env.scenarios.roads.sweeps import Body
from cav_env.utils.errors import InputError
from cav_env.utils.records import Array
from cav_env.world.kinematics import free_flow_time, stopping_distance
from cav_env.world.legs import ENTRY, EXIT, JUNCTION, LINK, OUTSIDE, RUN_UP_SHARE, Leg, limits_on
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import LONGEST_STEP, REFERENCE_LENGTH, Limits
from cav_env.world.lines import LinePoint, line_through
from cav_env.world.path_table import Path, Sign, completed_legs, type_of
from cav_env.world.rules import ORDINARY_BRAKING
from cav_env.world.vehicle_types import VehicleType, limits_of

# These are those of SUMO's car. Each lane and each way through a junction has its own speed, which these only cap.
NETWORK_LIMITS = Limits(
    min_speed=2.0, max_speed=60.0, merge_speed=60.0, min_acceleration=-4.5, max_acceleration=2.6, standstill_gap=6.5
)
MOST_LANE_LENGTH = 2_000_000.0  # m in use
MOST_LANES_DRIVEN = 500_000  # summed over the paths
MOST_LEGS = 5_000_000
MOST_LEGS_OF_A_PATH = 5_000
_SHORTEST_APPROACH, _SHORTEST_LEAD = 64.0, 8  # These are metres and seconds.
_ROOM_FOR_A_GATE = 10.0  # A person may have to stop this many metres before the end of the approach.


class _Paths(Sequence[Path]):
    def __init__(self, network: "RoadNetwork") -> None:
        self._network, self._traced = network, dict[int, Path]()

    def __len__(self) -> int:
        return len(self._network.path_lanes)

    def __getitem__(self, index: Any) -> Any:
        if index not in self._traced:
            network, legs = self._network, self._network.legs_of(index, self._network.limits)
            lanes, connections = network.path_lanes[index], network.street_map.connections
            crossings = (each for stretch in network.path_stretches[index] for each in stretch.crossings)
            self._traced[index] = Path(
                network.street_map.lanes[lanes[0]].edge,
                network.street_map.lanes[lanes[-1]].edge,
                tuple(legs["zone"][:-1].tolist()),
                tuple(legs["start"].tolist()),
                tuple(connections[each.connection].turn for each in crossings),
            )
        return self._traced[index]


class RoadNetwork:
    """A route has one path for each of its equally good choices of lanes. An origin is a first lane, with its queue.

    Each route is for the type of vehicle at the same place in `route_types`.
    """

    def __init__(
        self, street_map: StreetMap, routes: tuple[EdgeRoute, ...], route_types: tuple[VehicleType, ...], limits: Limits
    ) -> None:
        from cav_env.scenarios.roads.zones import Zoning  # shapely is slow to import

        self.street_map, self.routes, self.route_types, self.limits = street_map, routes, route_types, limits
        self.types = tuple(dict.fromkeys(route_types))
        self._choosers = {each.vehicle_class: LaneChooser(street_map, each.vehicle_class) for each in self.types}
        _check_size("lanes in all", sum(map(len, routes)), MOST_LANES_DRIVEN)
        choices = [
            self._choosers[own.vehicle_class].choices(route) for route, own in zip(routes, route_types, strict=True)
        ]
        self.path_lanes = list(itertools.chain.from_iterable(choices))
        self.path_counts = np.array(list(map(len, choices)), np.int64)
        self.first_paths = self.path_counts.cumsum() - self.path_counts
        self.path_routes = np.repeat(np.arange(len(routes)), self.path_counts)
        self.path_types = np.array(list(map(self.types.index, route_types)))[self.path_routes]
        approaches = self._approach_lengths()
        self.map_starts = np.array([approaches[lanes[0]] for lanes in self.path_lanes])
        stretches = Stretches(street_map, LaneChooser(street_map, ANY_CLASS), self.path_lanes, approaches)
        _check_size(
            "metres of lane",
            round(sum(max(each.length, each.driven_length) for each in stretches.all)),
            MOST_LANE_LENGTH,
        )
        self.path_stretches = stretches.paths
        with_bodies = [(self._body(index), path) for index, path in enumerate(stretches.paths)]
        self._zoning = Zoning(stretches.all, with_bodies, street_map)
        self.zones = self._zoning.zones
        exits = [link for link in stretches.all if link.is_an_exit]
        self._exits = {link: len(self.zones) + number for number, link in enumerate(exits, start=1)}
        leg_counts = [sum(len(self._zoning.legs[each, body]) for each in path) + 2 for body, path in with_bodies]
        self.most_legs = max(leg_counts)
        _check_size("legs in one path", self.most_legs, MOST_LEGS_OF_A_PATH)
        _check_size("legs in all", sum(leg_counts), MOST_LEGS)
        origins, self.path_origins = np.unique([lanes[0] for lanes in self.path_lanes], return_inverse=True)
        self.ends = tuple(street_map.lanes[lane].name for lane in origins)
        self.path_destinations = np.unique([lanes[-1] for lanes in self.path_lanes], return_inverse=True)[1]
        self.path_lengths = np.array([_starts(path)[-1] for path in self.path_stretches])
        self.paths: Sequence[Path] = _Paths(self)
        self.notes = tuple(self._notes())

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, RoadNetwork) and self._key == other._key)

    def __hash__(self) -> int:
        return hash((self.street_map.digest, len(self.routes), self.limits))

    def __reduce__(self) -> tuple:
        return _unpickled, (self._key, self.street_map)

    @property
    def _key(self) -> tuple:
        return self.street_map.digest, self.routes, self.route_types, self.limits

    @functools.cached_property
    def _free_flow(self) -> np.ndarray:
        """The rows are each path's speed of entry, and its times on the approach and on the run-out."""
        return np.array([self._off_the_map(path) for path in range(len(self.path_lanes))]).T.copy()

    @property
    def entry_speeds(self) -> np.ndarray:
        return self._free_flow[0]

    @property
    def approach_times(self) -> np.ndarray:
        return self._free_flow[1]

    @functools.cached_property
    def off_map_times(self) -> np.ndarray:
        return self._free_flow[1] + self._free_flow[2]

    @functools.cached_property
    def lead_time(self) -> int:
        """An episode begins this many seconds before its demand does, so that every vehicle can be on time."""
        return max(math.ceil(self.approach_times.max()), _SHORTEST_LEAD)

    def legs_of(self, path: int, limits: Limits) -> np.ndarray:
        stretches, body = self.path_stretches[path], self._body(path)
        last, starts, outside = stretches[-1], _starts(stretches), np.zeros(1, Leg.dtype)
        parts = [self._zoning.legs[each, body] for each in stretches]
        parts.append(
            np.concatenate((self._zoning.fork_leg(last, None, body), outside), dtype=Leg.dtype)
            if last.forks
            else outside
        )
        legs, counts = np.concatenate(parts, dtype=Leg.dtype), list(map(len, parts))
        legs["start"] += np.repeat(starts, counts)
        legs["held_to"] += np.repeat(starts, counts)
        legs["followed_from"] = np.repeat(np.repeat((-math.inf, *starts[2::2]), 2), counts)
        legs["kind"][0], end = ENTRY, legs[-1]
        end["kind"], end["boundary"], end["held_to"] = OUTSIDE, self._exits[last], math.inf
        end["zone"], end["max_speed"] = legs[-2]["zone"], legs[-2]["max_speed"]
        end["conflict_light"] = NO_LIGHT
        legs["map_start"], legs["map_end"] = self.map_starts[path], starts[-1] - _run_out(stretches)
        _note_turns(legs)
        return legs

    def signs_of(self, path: int, limits: Limits) -> np.ndarray:
        stretches = self.path_stretches[path]
        parts = [self._zoning.signs[each] for each in stretches]
        signs = np.concatenate(parts, dtype=Sign.dtype)
        signs["position"] += np.repeat(_starts(stretches)[:-1], list(map(len, parts)))
        return signs

    def curve(self, path: int) -> Curve:
        stretches = self.path_stretches[path]
        starts = itertools.accumulate((each.length for each in stretches), initial=0.0)
        stated = [
            part.shifted(start) for each, start in zip(stretches, starts, strict=False) for part in each.lengthenings
        ]
        return Curve(*(each.curve.between(each.lead, each.curve.length) for each in stretches)).lengthened(stated)

    def line_of(self, path: int, legs: Array[Leg]) -> Array[LinePoint]:
        curve = self.curve(path)
        return line_through(curve.distances, curve.points)

    def on_map(self, path: int) -> tuple[float, float]:
        """The positions between which a vehicle is wholly on the map."""
        return self.map_starts[path] + self._body(path).length, self.path_lengths[path] - _run_out(
            self.path_stretches[path]
        )

    def _body(self, path: int) -> Body:
        own = type_of(self, path)
        return Body(own.length, own.width)

    def _approach_lengths(self) -> dict[int, float]:
        """Return the length of the approach to each first lane. Every type can stop on it, and regain its speed."""
        lengths: dict[int, float] = {}
        for lane, number in set(zip((lanes[0] for lanes in self.path_lanes), self.path_types.tolist(), strict=True)):
            limits = limits_of(self.types[number], self.limits)
            speed = min(self.street_map.lanes[lane].speed, limits.merge_speed)
            to_wait = stopping_distance(speed, limits) + speed**2 / (2.0 * RUN_UP_SHARE * limits.max_acceleration)
            by_a_person = speed**2 / (2.0 * min(ORDINARY_BRAKING, -limits.min_acceleration)) + _ROOM_FOR_A_GATE
            needed = math.ceil(speed * LONGEST_STEP + max(to_wait + 1.0, by_a_person) + RUN_IN)
            lengths[lane] = max(lengths.get(lane, _SHORTEST_APPROACH), needed)
        return lengths

    def _off_the_map(self, path: int) -> tuple[float, float, float]:
        """Return a path's speed of entry, and the free-flow times of its approach and of its run-out."""
        legs = completed_legs(self, path, self.limits).view(np.recarray)
        entry, end = legs[0], legs[-1]

        def time_at(position: float) -> float:
            index = int(legs["start"].searchsorted(position, "right")) - 1
            leg = legs[index]
            within = free_flow_time(
                position - leg.start, leg.length, leg.speed, leg.release, limits_on(leg, self.limits)
            )
            return float(legs["release"][:index].sum() + within)

        run_out = time_at(end.start) - time_at(end.map_end) if end.map_end < end.start else 0.0
        return entry.speed, time_at(entry.map_start), run_out

    def _notes(self) -> Iterator[str]:
        choosers = (self._choosers[each.vehicle_class] for each in self.route_types)
        if changing := sum(
            any(chooser.connection(*pair)[0] for pair in itertools.pairwise(self.path_lanes[path]))
            for chooser, path in zip(choosers, self.first_paths, strict=True)
        ):
            yield f"{changing:,} of {len(self.routes):,} routes change lanes, which they do inside a junction"
        if self._zoning.bridges:
            yield f"places where lanes cross with no junction, which are taken as bridges: {self._zoning.bridges:,}"


def _starts(path: list[Stretch]) -> list[float]:
    return list(itertools.accumulate((each.driven_length for each in path), initial=0.0))


def _run_out(path: list[Stretch]) -> float:
    """How much of a path's end is off the map."""
    if path[-1].on_map[0] <= path[-1].on_map[1] or len(path) == 1:
        return 0.0
    return path[-1].length + REFERENCE_LENGTH


def _note_turns(legs: np.ndarray) -> None:
    """Give each leg the turn of the junction that it is in or comes to, and of the next. The last road is the exit."""
    inside = legs["kind"] >= JUNCTION
    junctions = np.concatenate(([0], (inside[:-1] & ~inside[1:]).cumsum()))
    turns = np.zeros(junctions[-1] + 2, np.int16)
    turning = legs["turn"] != 0
    turns[junctions[turning]] = legs["turn"][turning]
    legs["turn"], legs["later_turn"] = turns[junctions], turns[junctions + 1]
    last_road = np.flatnonzero(~inside)[-2]
    if legs["kind"][last_road] == LINK and legs["length"][last_road + 1 :].sum() == 0.0:
        legs["kind"][last_road] = EXIT


def _check_size(what: str, size: float, most: float) -> None:
    if size > most:
        raise InputError(f"the routes take {size:,.0f} {what}, beyond the limit of {most:,.0f}")


_unpickled_networks: dict[tuple, RoadNetwork] = {}


def _unpickled(key: tuple, street_map: StreetMap) -> RoadNetwork:
    """A worker gets the same road network with every task, and builds it once."""
    if key not in _unpickled_networks:
        _unpickled_networks.clear()
        _unpickled_networks[key] = RoadNetwork(street_map, *key[1:])
    return _unpickled_networks[key]
