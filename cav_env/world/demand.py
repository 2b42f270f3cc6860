"""Who arrives when. Arrivals depend on the episode's name alone, never on the policy."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cav_env.world.jit import kernel
from cav_env.world.limits import TIME_TOLERANCE
from cav_env.world.road import Road
from cav_env.world.seeding import EpisodeName, Stream, Uniforms

MOST_VEHICLES = 1_000_000
LATEST_ARRIVAL = 31 * 86_400.0  # s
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

    @property
    def most_vehicles(self) -> int:
        return self.vehicles

    def draw(self, episode: EpisodeName, road: Road, headway: float) -> Arrivals:
        gaps, paths, speeds = Uniforms(episode, Stream.ARRIVALS).draw(3 * self.vehicles).reshape(-1, 3).T
        path = (paths * len(road.paths)).astype(np.int64)
        return _spaced(_poisson_times(gaps, self.rate), path, _between(self.entry_speed, speeds), road, headway)


@dataclass(frozen=True)
class Flows:
    """Poisson arrivals on each of some paths, for `duration` seconds."""

    flows: tuple[Flow, ...]
    duration: float
    entry_speed: tuple[float, float] = ENTRY_SPEEDS

    @property
    def rate(self) -> float:
        return sum(flow.per_hour for flow in self.flows) / 3600.0

    @property
    def most_vehicles(self) -> int:
        """A Poisson count exceeds this less than once in 10¹² episodes."""
        mean = self.rate * self.duration
        return math.ceil(mean + 7.5 * math.sqrt(mean) + 10.0)

    def draw(self, episode: EpisodeName, road: Road, headway: float) -> Arrivals:
        gaps, paths, speeds = Uniforms(episode, Stream.ARRIVALS).draw(3 * self.most_vehicles).reshape(-1, 3).T.copy()
        gaps[0] *= -math.expm1(-self.rate * self.duration)  # an episode has at least one vehicle
        due = _poisson_times(gaps, self.rate)
        count = max(int(np.searchsorted(due, self.duration)), 1)
        shares = np.cumsum([flow.per_hour for flow in self.flows])
        choices = np.array([road.path_index(flow.origin, flow.destination) for flow in self.flows])
        path = choices[np.searchsorted(shares, paths[:count] * shares[-1], side="right")]
        return _spaced(due[:count], path, _between(self.entry_speed, speeds[:count]), road, headway)


@dataclass(frozen=True, eq=False)
class Listed:
    """The same given vehicles in every episode."""

    arrivals: Arrivals

    @property
    def most_vehicles(self) -> int:
        return len(self.arrivals.due)

    def draw(self, episode: EpisodeName, road: Road, headway: float) -> Arrivals:
        return self.arrivals


Demand = AllPaths | Flows | Listed


def in_order(due: np.ndarray, path: np.ndarray, speed: np.ndarray, road: Road) -> Arrivals:
    """Sort by due time. Among ties the shorter path goes first, and the order of the rows never matters."""
    order = due.argsort()
    apart = due[order[1:]] - due[order[:-1]] > TIME_TOLERANCE
    if not apart.all():
        instant = np.concatenate(([0], np.cumsum(apart)))
        order = order[np.lexsort((speed[order], path[order], road.path_lengths[path[order]], instant))]
    return Arrivals(due[order], path[order], speed[order])


def _poisson_times(uniforms: np.ndarray, rate: float) -> np.ndarray:
    return np.cumsum(np.log1p(-uniforms)) / -rate


def _between(bounds: tuple[float, float], uniforms: np.ndarray) -> np.ndarray:
    return bounds[0] + (bounds[1] - bounds[0]) * uniforms


def _spaced(due: np.ndarray, path: np.ndarray, speed: np.ndarray, road: Road, headway: float) -> Arrivals:
    _push_back(due, road.path_origins[path], np.full(len(road.ends), -np.inf), headway)
    return in_order(due, path, speed, road)


@kernel
def _push_back(due: np.ndarray, origin: np.ndarray, previous: np.ndarray, headway: float) -> None:
    for vehicle in range(len(due)):
        due[vehicle] = max(due[vehicle], previous[origin[vehicle]] + headway)
        previous[origin[vehicle]] = due[vehicle]
