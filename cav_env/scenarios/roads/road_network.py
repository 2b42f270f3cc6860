"""A network's counterpart of the corridor: the paths of some routes on a street map. It fills the table of paths."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cav_env.scenarios.roads.curves import Curve
from cav_env.scenarios.roads.lane_choice import LaneChooser
from cav_env.scenarios.roads.street_map import EdgeRoute, StreetMap
from cav_env.scenarios.roads.stretches import RUN_IN, Stretch, Stretches
from cav_env.utils.errors import InputError
from cav_env.utils.records import Array
from cav_env.world.kinematics import free_flow_time, stopping_distance
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import LONGEST_STEP, VEHICLE_LENGTH, Limits
from cav_env.world.lines import LinePoint, line_through
from cav_env.world.path_table import ENTRY, EXIT, JUNCTION, LINK, OUTSIDE, Leg, Path, Sign, with_max_speed
from cav_env.world.zone_times import release_time

# The highest speed is each lane's own, so `max_speed` only caps that.
NETWORK_LIMITS = Limits(min_speed=2.0, max_speed=60.0, merge_speed=8.0, min_acceleration=-4.5, max_acceleration=2.6)
MOST_LANE_LENGTH = 2_000_000.0  # m in use
MOST_LANES_DRIVEN = 500_000  # summed over the paths
MOST_LEGS = 5_000_000
MOST_LEGS_OF_A_PATH = 5_000
_SHORTEST_APPROACH = 8  # s at v_merge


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
    """A route has one path for each of its equally good choices of lanes. An origin is a first lane, with its queue."""

    def __init__(self, street_map: StreetMap, routes: tuple[EdgeRoute, ...], limits: Limits) -> None:
        from cav_env.scenarios.roads.zones import Zoning  # shapely is slow to import

        self.street_map, self.routes, self.limits = street_map, routes, limits
        chooser = LaneChooser(street_map)
        _check_size("lanes in all", sum(map(len, routes)), MOST_LANES_DRIVEN)
        choices = [chooser.choices(route) for route in routes]
        self.path_lanes = list(itertools.chain.from_iterable(choices))
        self.path_counts = np.array(list(map(len, choices)), np.int64)
        self.first_paths = self.path_counts.cumsum() - self.path_counts
        self.path_routes = np.repeat(np.arange(len(routes)), self.path_counts)
        self.lead_time = _lead_time(limits)
        self.approach_length = self.lead_time * limits.merge_speed
        stretches = Stretches(street_map, chooser, self.path_lanes, limits, self.approach_length)
        _check_size(
            "metres of lane",
            round(sum(max(each.length, each.driven_length) for each in stretches.all)),
            MOST_LANE_LENGTH,
        )
        self.path_stretches, self._zoning = stretches.paths, Zoning(stretches.all, street_map, limits)
        self.zones = self._zoning.zones
        exits = [link for link in stretches.all if link.is_an_exit]
        self._exits = {link: len(self.zones) + number for number, link in enumerate(exits, start=1)}
        leg_counts = [sum(len(self._zoning.legs[each]) for each in path) + 2 for path in self.path_stretches]
        self.most_legs = max(leg_counts)
        _check_size("legs in one path", self.most_legs, MOST_LEGS_OF_A_PATH)
        _check_size("legs in all", sum(leg_counts), MOST_LEGS)
        origins, self.path_origins = np.unique([lanes[0] for lanes in self.path_lanes], return_inverse=True)
        self.ends = tuple(street_map.lanes[lane].name for lane in origins)
        self.path_destinations = np.unique([lanes[-1] for lanes in self.path_lanes], return_inverse=True)[1]
        self.path_lengths = np.array([_starts(path)[-1] for path in self.path_stretches])
        self.approach_times = np.array([self._approach_time(path) for path in self.path_stretches])
        self.off_map_times = (
            self.approach_times + np.array(list(map(_run_out, self.path_stretches))) / limits.merge_speed
        )
        self.paths: Sequence[Path] = _Paths(self)
        self.notes = tuple(self._notes(chooser, stretches))

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, RoadNetwork) and self._key == other._key)

    def __hash__(self) -> int:
        return hash((self.street_map.digest, len(self.routes), self.limits))

    def __reduce__(self) -> tuple:
        return _unpickled, (self._key, self.street_map)

    @property
    def _key(self) -> tuple:
        return self.street_map.digest, self.routes, self.limits

    @functools.cached_property
    def most_overhang(self) -> float:
        return max(float(legs["overhang"].max()) for legs in self._zoning.legs.values())

    def legs_of(self, path: int, limits: Limits) -> np.ndarray:
        stretches = self.path_stretches[path]
        last, starts, outside = stretches[-1], _starts(stretches), np.zeros(1, Leg.dtype)
        parts = [self._zoning.legs[each] for each in stretches]
        parts.append(
            np.concatenate((self._zoning.fork_leg(last, None), outside), dtype=Leg.dtype) if last.forks else outside
        )
        legs, shifts = np.concatenate(parts, dtype=Leg.dtype), np.repeat(starts, list(map(len, parts)))
        legs["start"] += shifts
        legs["held_to"] += shifts
        legs["kind"][0], end = ENTRY, legs[-1]
        end["kind"], end["boundary"], end["held_to"] = OUTSIDE, self._exits[last], math.inf
        end["zone"], end["max_speed"] = legs[-2]["zone"], legs[-2]["max_speed"]
        end["conflict_light"] = NO_LIGHT
        legs["map_start"], legs["map_end"] = self.approach_length, starts[-1] - _run_out(stretches)
        _note_turns(legs)
        return legs

    def signs_of(self, path: int, limits: Limits) -> np.ndarray:
        stretches = self.path_stretches[path]
        parts = [self._zoning.signs[each] for each in stretches]
        signs = np.concatenate(parts, dtype=Sign.dtype)
        signs["position"] += np.repeat(_starts(stretches)[:-1], list(map(len, parts)))
        return signs

    def poses(self, path: int, positions: np.ndarray) -> np.ndarray:
        """Those of `Curve.poses`, for fronts at some positions along a path."""
        return self.curve(path).poses(positions)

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
        return self.approach_length + VEHICLE_LENGTH, self.path_lengths[path] - _run_out(self.path_stretches[path])

    def _approach_time(self, path: list[Stretch]) -> float:
        entry, merge = self._zoning.legs[path[0]][0], self.limits.merge_speed
        length, limits = float(entry["length"]), with_max_speed(self.limits, float(entry["max_speed"]))
        release, covered = release_time(length, merge, merge, limits), min(self.approach_length, length)
        on_the_approach = (
            free_flow_time(covered, length, merge, release, limits) + (self.approach_length - covered) / merge
        )
        return min(on_the_approach, self.lead_time)

    def _notes(self, chooser: LaneChooser, stretches: Stretches) -> Iterator[str]:
        lanes, merge = self.street_map.lanes, self.limits.merge_speed
        if slow := sum(lanes[lane].speed < merge for lane in set().union(*self.path_lanes)):
            yield f"lanes under the merge speed are driven at its {merge:g} m/s, except by signal policies: {slow:,}"
        if stretches.slowed_lanes:
            yield f"lanes that run straight on into slower ones take their limit: {len(stretches.slowed_lanes):,}"
        first_choices = (self.path_lanes[path] for path in self.first_paths)
        if changing := sum(
            any(chooser.connection(*pair)[0] for pair in itertools.pairwise(each)) for each in first_choices
        ):
            yield f"{changing:,} of {len(self.routes):,} routes change lanes, which they do inside a junction"
        if self._zoning.bridges:
            yield f"places where lanes cross with no junction, which are taken as bridges: {self._zoning.bridges:,}"


def _lead_time(limits: Limits) -> int:
    """An approach is long enough to stop on, and to regain v_merge."""
    merge = limits.merge_speed
    to_wait = merge * LONGEST_STEP + stopping_distance(merge, limits) + merge**2 / (2.0 * limits.max_acceleration)
    return max(math.ceil((to_wait + RUN_IN + 1.0) / merge), _SHORTEST_APPROACH)


def _starts(path: list[Stretch]) -> list[float]:
    return list(itertools.accumulate((each.driven_length for each in path), initial=0.0))


def _run_out(path: list[Stretch]) -> float:
    """How much of a path's end is off the map."""
    if path[-1].on_map[0] <= path[-1].on_map[1] or len(path) == 1:
        return 0.0
    return path[-1].length + VEHICLE_LENGTH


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
