"""Who sets out when on a network. Times here are the files' own, until `draw` turns them into an episode's."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cav_env.scenarios.demand import Arrivals, arrival_order, jittered, poisson_ceiling, poisson_times
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.roads.street_map import EdgeRoute
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms
from cav_env.world.limits import TIME_TOLERANCE
from cav_env.world.vehicle_types import SUMO_CAR, VehicleType

LEFT_OUT = -1  # in place of a route, for the share of a distribution that is cycles or has no way through


class Choice(NamedTuple):
    """The routes that a vehicle may take, and their weights."""

    routes: tuple[int, ...]
    weights: tuple[float, ...]


class Regular(NamedTuple):
    start: float
    period: float
    most: int

    @property
    def last(self) -> float:
        return self.start + self.period * (self.most - 1)

    def times(self, uniforms: Uniforms) -> np.ndarray:
        return self.start + self.period * np.arange(self.most)


class Random(NamedTuple):
    """Poisson; or with `trials`, that many tries in each second. It stops at `end` or after `number` vehicles."""

    start: float
    end: float
    rate: float  # veh/s
    number: float = math.inf
    trials: int = 0

    @property
    def last(self) -> float:
        """On average."""
        return min(self.end, self.start + self.number / self.rate)

    @property
    def most(self) -> int:
        expected = self.rate * (self.end - self.start + bool(self.trials))
        return int(min(self.number, poisson_ceiling(expected) if expected < math.inf else math.inf))

    def times(self, uniforms: Uniforms) -> np.ndarray:
        gaps = uniforms.draw(self.most)
        if not self.trials:
            times = self.start + poisson_times(gaps, self.rate)
        else:
            chance = self.rate / self.trials
            failures = np.floor(np.log1p(-gaps) / (math.log1p(-chance) if chance < 1 else -math.inf))
            times = self.start + (np.cumsum(failures + 1) - 1) // self.trials
        return times[times < self.end]


class NetworkFlow(NamedTuple):
    name: str
    choice: int
    timing: Regular | Random


class Singles(NamedTuple):
    """The vehicles that are given one by one."""

    times: np.ndarray = np.zeros(0)
    choices: np.ndarray = np.zeros(0, np.int64)
    names: Sequence[str] = ()


class _Drawn(NamedTuple):
    arrivals: Arrivals
    flows: np.ndarray  # of each vehicle, or -1 for a single one
    numbers: np.ndarray  # within its flow, or among the singles


@dataclass(frozen=True, eq=False)
class Traffic:
    """Every kind of demand on a network. Its routes are the road network's, in the same order."""

    routes: tuple[EdgeRoute, ...]
    route_types: tuple[VehicleType, ...]  # Each route is for vehicles of one type.
    choices: tuple[Choice, ...]
    singles: Singles = field(default_factory=Singles)
    flows: tuple[NetworkFlow, ...] = ()
    begin: float = 0.0
    jitter: float = 0.0  # Each departure moves by up to this many seconds either way, anew in each episode.
    named: bool = False  # by files; otherwise a vehicle's name is its number in the episode
    notes: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)  # the [demand] table that gives it

    @functools.cached_property
    def most_vehicles(self) -> int:
        return len(self.singles.times) + sum(flow.timing.most for flow in self.flows)

    @functools.cached_property
    def varies(self) -> bool:
        """This says whether the departures differ from episode to episode. The choice of lanes always may."""
        return self.jitter > 0 or any(isinstance(flow.timing, Random) for flow in self.flows)

    def draw(self, episode: EpisodeName, road: RoadNetwork, headway: float) -> Arrivals:
        """Vehicles that are due together are not spaced out: they queue off the map, and that counts as delay."""
        return self._drawn(episode, road).arrivals

    def names(self, episode: EpisodeName, road: RoadNetwork) -> list[str]:
        """In the order of the arrivals."""
        _, flows, numbers = self._drawn(episode, road)
        if not self.named:
            return [str(vehicle) for vehicle in range(len(flows))]
        return [
            self.singles.names[number] if flow < 0 else f"{self.flows[flow].name}.{number}"
            for flow, number in zip(flows.tolist(), numbers.tolist(), strict=True)
        ]

    def _drawn(self, episode: EpisodeName, road: RoadNetwork) -> _Drawn:
        uniforms = Uniforms(episode, Stream.ARRIVALS)
        parts = [self.singles.times, *(flow.timing.times(uniforms) for flow in self.flows)]
        parts = [part[part >= self.begin] for part in parts]
        sizes = np.array([len(part) for part in parts])
        times, flows = np.concatenate(parts), np.repeat(np.arange(-1, len(self.flows)), sizes)
        numbers = np.arange(len(times)) - np.repeat(sizes.cumsum() - sizes, sizes)
        choices = np.concatenate((self.singles.choices, np.repeat(self._flow_choices, sizes[1:])))
        routes = self._pick(choices, uniforms.draw(len(times)))
        if (driven := routes != LEFT_OUT).any():
            times, flows, numbers, routes = times[driven], flows[driven], numbers[driven], routes[driven]
        else:
            times, flows, numbers, routes = (np.array([value]) for value in self._only_vehicle())
        path = road.first_paths[routes] + (uniforms.draw(len(routes)) * road.path_counts[routes]).astype(np.int64)
        departures = jittered(times - self.begin, self.jitter, episode) + road.lead_time
        due, speed = departures - road.approach_times[path], road.entry_speeds[path]
        if len(road.types) > 1:
            _keep_order(due, departures, road.path_origins[path], road.limits.headway)
        order = arrival_order(due, path, speed, road.path_lengths)
        return _Drawn(Arrivals(due[order], path[order], speed[order]), flows[order], numbers[order])

    def _only_vehicle(self) -> tuple[float, int, int, int]:
        """An episode has at least one, so where chance brings none, the first that could have come does."""
        if len(self.singles.times):
            time, flow, choice = self.singles.times[0], -1, self.singles.choices[0]
        else:
            time, flow, choice = max(self.flows[0].timing.start, self.begin), 0, self.flows[0].choice
        return time, flow, 0, next(route for route in self.choices[choice].routes if route != LEFT_OUT)

    @functools.cached_property
    def _flow_choices(self) -> np.ndarray:
        return np.array([flow.choice for flow in self.flows], np.int64)

    @functools.cached_property
    def _shares(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """All choices end to end: the routes, where each one's share ends, and the place of each choice's last.

        The shares of choice i fill i to i + 1.
        """
        totals = [np.cumsum(choice.weights) for choice in self.choices]
        ends = np.concatenate([index + total / total[-1] for index, total in enumerate(totals)])
        routes = np.concatenate([choice.routes for choice in self.choices], dtype=np.int64)
        return routes, ends, np.cumsum([len(total) for total in totals]) - 1

    def _pick(self, choices: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        routes, ends, lasts = self._shares
        return routes[np.minimum(np.searchsorted(ends, choices + uniforms, side="right"), lasts[choices])]


def _keep_order(due: np.ndarray, departures: np.ndarray, origins: np.ndarray, headway: float) -> None:
    """Bring a vehicle forward if a slower one that departs after it would otherwise be ahead of it on the approach."""
    order = np.lexsort((departures, origins))
    for queue in np.split(order, np.flatnonzero(np.diff(origins[order])) + 1):
        spacing = np.minimum(np.diff(departures[queue], prepend=0.0), headway).cumsum()
        latest = np.minimum.accumulate((due[queue] - spacing)[::-1])[::-1] + spacing
        due[queue] = np.where(latest < due[queue] - TIME_TOLERANCE, latest, due[queue])


class Option(NamedTuple):
    """A vehicle has this type and takes these edges, with some weight. Without edges it is left out."""

    edges: EdgeRoute | None
    weight: float
    type: VehicleType = SUMO_CAR


class RouteTable:
    """Numbers routes and choices as they come into use."""

    def __init__(self) -> None:
        self._routes: dict[tuple[EdgeRoute, VehicleType], int] = {}
        self._choices: dict[Choice, int] = {}

    def choice(self, options: Sequence[Option]) -> int:
        routes = (
            LEFT_OUT if each.edges is None else self._routes.setdefault((each.edges, each.type), len(self._routes))
            for each in options
        )
        choice = Choice(tuple(routes), tuple(each.weight for each in options))
        return self._choices.setdefault(choice, len(self._choices))

    def traffic(self, **fields: Any) -> Traffic:
        routes, types = tuple(edges for edges, _ in self._routes), tuple(each for _, each in self._routes)
        return Traffic(routes, types, tuple(self._choices), **fields)
