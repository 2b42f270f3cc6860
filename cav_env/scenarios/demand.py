"""Who arrives when. Arrivals depend on the episode's name alone, never on the policy."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from cav_env.scenarios.counts.flows import COMING, LEAVING, Counts
from cav_env.utils.jit import kernel
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms
from cav_env.world.corridor import Corridor
from cav_env.world.geometry import EAST, NORTH, SOUTH, WEST
from cav_env.world.limits import TIME_TOLERANCE

ENTRY_SPEEDS = (13.0, 16.0)  # m/s


class Arrivals(NamedTuple):
    """An episode's vehicles. A vehicle's id is its index here."""

    due: np.ndarray
    path: np.ndarray
    speed: np.ndarray


class Flow(NamedTuple):
    origin: str
    destination: str
    per_hour: float


@dataclass(frozen=True)
class AllPaths:
    """A fixed number of vehicles, Poisson at `rate` veh/s, with paths drawn uniformly."""

    vehicles: int
    rate: float
    entry_speed: tuple[float, float] = ENTRY_SPEEDS
    varies: ClassVar[bool] = True

    @property
    def most_vehicles(self) -> int:
        return self.vehicles

    def peak_flows(self, road: Corridor) -> np.ndarray:
        """The highest veh/h that is asked of each origin."""
        return np.full(len(road.ends), 3600.0 * self.rate / len(road.ends))

    def draw(self, episode: EpisodeName, road: Corridor, headway: float) -> Arrivals:
        gaps, paths, speeds = Uniforms(episode, Stream.ARRIVALS).draw(3 * self.vehicles).reshape(-1, 3).T
        path = (paths * len(road.path_ends)).astype(np.int64)
        return _spaced(self, poisson_times(gaps, self.rate), path, _between(self.entry_speed, speeds), road, headway)


@dataclass(frozen=True)
class Flows:
    """Poisson arrivals on each of some paths, for `duration` seconds."""

    flows: tuple[Flow, ...]
    duration: float
    entry_speed: tuple[float, float] = ENTRY_SPEEDS
    varies: ClassVar[bool] = True

    @property
    def rate(self) -> float:
        return sum(flow.per_hour for flow in self.flows) / 3600.0

    @property
    def most_vehicles(self) -> int:
        return poisson_ceiling(self.rate * self.duration)

    def peak_flows(self, road: Corridor) -> np.ndarray:
        origins = [road.ends.index(flow.origin) for flow in self.flows]
        return np.bincount(origins, [flow.per_hour for flow in self.flows], len(road.ends))

    def draw(self, episode: EpisodeName, road: Corridor, headway: float) -> Arrivals:
        gaps, paths, speeds = Uniforms(episode, Stream.ARRIVALS).draw(3 * self.most_vehicles).reshape(-1, 3).T.copy()
        gaps[0] *= -math.expm1(-self.rate * self.duration)  # an episode has at least one vehicle
        due = poisson_times(gaps, self.rate)
        count = max(int(np.searchsorted(due, self.duration)), 1)
        shares = np.cumsum([flow.per_hour for flow in self.flows])
        choices = np.array([road.path_index(flow.origin, flow.destination) for flow in self.flows])
        path = choices[np.searchsorted(shares, paths[:count] * shares[-1], side="right")]
        return _spaced(self, due[:count], path, _between(self.entry_speed, speeds[:count]), road, headway)


@dataclass(frozen=True, eq=False)
class Counted:
    """Poisson arrivals at the flows of the outer approaches. Each junction's turning shares then decide the route.

    A vehicle takes all its turns by the shares of the interval in which it is due.
    """

    counts: Counts
    scale: float
    entry_speed: tuple[float, float] = ENTRY_SPEEDS
    varies: ClassVar[bool] = True

    @functools.cached_property
    def expected_vehicles(self) -> float:
        return float(self._entering.sum(axis=1) @ self.counts.shares_played)

    @property
    def most_vehicles(self) -> int:
        return poisson_ceiling(self.expected_vehicles)

    def peak_flows(self, road: Corridor) -> np.ndarray:
        return self._entering.max(axis=0) * 3600.0 / self.counts.interval

    def draw(self, episode: EpisodeName, road: Corridor, headway: float) -> Arrivals:
        uniforms = Uniforms(episode, Stream.ARRIVALS)
        gaps, origins, speeds = uniforms.draw(3 * self.most_vehicles).reshape(-1, 3).T.copy()
        expected = np.concatenate(([0.0], np.cumsum(self._entering.sum(axis=1) * self.counts.shares_played)))
        gaps[0] *= -math.expm1(-expected[-1])  # an episode has at least one vehicle
        ticks = poisson_times(gaps, 1.0)  # on a clock that counts the vehicles expected
        ticks = ticks[ticks < expected[-1]]
        interval = np.searchsorted(expected, ticks, side="right") - 1
        origin = np.concatenate(
            [
                _choose(self._entering[index], part)
                for index, part in enumerate(np.split(origins[: len(ticks)], np.searchsorted(ticks, expected[1:-1])))
            ]
        )
        path = road.paths_between[origin, self._destinations(interval, origin, uniforms)]
        due = np.interp(ticks, expected, self.counts.edges)
        return _spaced(self, due, path, _between(self.entry_speed, speeds[: len(due)]), road, headway)

    @functools.cached_property
    def _origins(self) -> np.ndarray:
        """The junction and heading of each, in the order of `Corridor.ends`."""
        junctions = len(self.counts.names)
        sides = [(junction, heading) for junction in range(junctions) for heading in (NORTH, SOUTH)]
        return np.array([(0, EAST), (junctions - 1, WEST), *sides])

    @functools.cached_property
    def _entering(self) -> np.ndarray:
        """(intervals, origins): the vehicles of a whole interval."""
        volumes = [self.counts.volumes[:, junction, heading == COMING] for junction, heading in self._origins]
        return self.scale * np.sum(volumes, axis=2).T

    @functools.cached_property
    def _turning(self) -> np.ndarray:
        """(intervals, junctions, headings, turns): weights, with the turns in the order of the counts.

        A neighbour may send traffic to an approach that counted none. That takes the shares of the whole period, or
        else goes straight on if it can.
        """
        movements = np.array([np.flatnonzero(heading == COMING) for heading in range(4)])
        weights, exists = self.counts.volumes[:, :, movements], ~self.counts.absent[:, movements]
        for fallback in (weights.sum(axis=0), exists & (LEAVING == COMING)[movements], exists):
            weights = np.where(weights.any(axis=-1, keepdims=True), weights, fallback)
        return weights

    def _destinations(self, interval: np.ndarray, origin: np.ndarray, uniforms: Uniforms) -> np.ndarray:
        """As indices into `Corridor.ends`. All vehicles cross one junction at a time, until none is left."""
        leaving = np.array([LEAVING[heading == COMING] for heading in range(4)])
        junction, heading = self._origins[origin].T.copy()
        driving = np.arange(len(origin))
        while len(driving):
            weights = self._turning[interval[driving], junction[driving], heading[driving]]
            heading[driving] = leaving[heading[driving], _choose(weights, uniforms.draw(len(driving)))]
            driving = driving[np.isin(heading[driving], (EAST, WEST))]
            junction[driving] += np.where(heading[driving] == EAST, 1, -1)
            driving = driving[(junction[driving] >= 0) & (junction[driving] < len(self.counts.names))]
        return np.select([heading == EAST, heading == WEST], [0, 1], 2 + 2 * junction + (heading == SOUTH))


@dataclass(frozen=True, eq=False)
class Listed:
    """These vehicles come in every episode, each within `jitter` seconds of its given time."""

    arrivals: Arrivals
    jitter: float = 0.0

    @property
    def varies(self) -> bool:
        return self.jitter > 0

    @property
    def most_vehicles(self) -> int:
        return len(self.arrivals.due)

    def draw(self, episode: EpisodeName, road: Corridor, headway: float) -> Arrivals:
        due, path, speed = self.arrivals
        return in_order(jittered(due, self.jitter, episode), path, speed, road) if self.jitter else self.arrivals


Demand = AllPaths | Flows | Counted | Listed


def paths_in_use(demand: Demand, road: Corridor) -> Sequence[int]:
    if isinstance(demand, Listed):
        used = np.unique(demand.arrivals.path).tolist()
    elif isinstance(demand, Flows):
        used = sorted({road.path_index(flow.origin, flow.destination) for flow in demand.flows})
    else:
        return range(len(road.paths))
    return tuple(first + path for first in range(0, len(road.paths), len(road.path_ends)) for path in used)


def in_order(due: np.ndarray, path: np.ndarray, speed: np.ndarray, road: Corridor) -> Arrivals:
    order = arrival_order(due, path, speed, road.path_lengths)
    return Arrivals(due[order], path[order], speed[order])


def arrival_order(due: np.ndarray, path: np.ndarray, speed: np.ndarray, path_lengths: np.ndarray) -> np.ndarray:
    """By due time. Among ties the shorter path goes first, and the order of the rows never matters."""
    order = due.argsort(kind="stable")
    apart = due[order[1:]] - due[order[:-1]] > TIME_TOLERANCE
    if apart.all():
        return order
    instant = np.concatenate(([0], np.cumsum(apart)))
    return order[np.lexsort((speed[order], path[order], path_lengths[path[order]], instant))]


def jittered(times: np.ndarray, jitter: float, episode: EpisodeName) -> np.ndarray:
    """Move each time by up to `jitter` seconds either way. One that would fall before 0 is reflected there."""
    return np.abs(times + jitter * (2.0 * Uniforms(episode, Stream.JITTER).draw(len(times)) - 1.0))


def poisson_ceiling(mean: float) -> int:
    """A Poisson count exceeds this less than once in 10¹² episodes."""
    return math.ceil(mean + 7.5 * math.sqrt(mean) + 10.0)


def _choose(weights: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """For each uniform an index along the last axis, which is never that of a weight of 0."""
    totals = np.cumsum(weights, axis=-1)
    return (totals <= uniforms[:, None] * totals[..., -1:]).sum(axis=-1)


def poisson_times(uniforms: np.ndarray, rate: float) -> np.ndarray:
    return np.cumsum(np.log1p(-uniforms)) / -rate


def _between(bounds: tuple[float, float], uniforms: np.ndarray) -> np.ndarray:
    return bounds[0] + (bounds[1] - bounds[0]) * uniforms


def _spaced(
    demand: AllPaths | Flows | Counted,
    due: np.ndarray,
    path: np.ndarray,
    speed: np.ndarray,
    road: Corridor,
    headway: float,
) -> Arrivals:
    """Push each due time back until it is a headway after the one before it at its origin, as the paper does.

    At an origin that is asked for more than the headway lets in, that would hide a queue that grows without end. There
    the due times stay, so the vehicles wait outside and are charged for it.
    """
    spacings = np.where(demand.peak_flows(road) > 3600.0 / headway, 0.0, headway)
    _push_back(due, road.path_origins[path], np.full(len(road.ends), -np.inf), spacings)
    return in_order(due, path, speed, road)


@kernel
def _push_back(due: np.ndarray, origin: np.ndarray, previous: np.ndarray, spacings: np.ndarray) -> None:
    for vehicle in range(len(due)):
        due[vehicle] = max(due[vehicle], previous[origin[vehicle]] + spacings[origin[vehicle]])
        previous[origin[vehicle]] = due[vehicle]
