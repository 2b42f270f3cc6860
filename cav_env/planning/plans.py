"""What the planner is given, and what it gives back."""

import functools
import itertools
from typing import Literal, NamedTuple

import numpy as np

from cav_env.world.corridor import CELL, Road
from cav_env.world.limits import Limits
from cav_env.world.zone_times import deadline, release_time


class Route(NamedTuple):
    """A path as the planner reads it. What it says of the first zone gives way to the vehicle's own state."""

    boundaries: np.ndarray
    starts: np.ndarray  # the position of each boundary
    speeds: np.ndarray  # at each boundary
    releases: np.ndarray
    deadlines: np.ndarray
    roads: tuple[int, ...]  # which zones are not cells: only there can one vehicle close up on another


class State(NamedTuple):
    time: float
    position: float
    speed: float


class Start(NamedTuple):
    """A vehicle on its entry road, and the state from which it plans."""

    vehicle: int
    path: int
    entered: float
    state: State


# How the rear-end constraint was met: it never bound, or it did and was solved for in one of two ways.
RearEnd = Literal["inactive", "analytic", "numerical"]


class Plan(NamedTuple):
    route: Route
    times: np.ndarray  # the schedule: when each zone is entered, then the exit
    arcs: np.ndarray  # the trajectory
    rear_end: RearEnd = "inactive"
    feasible: bool = True  # if not, the vehicle is too fast to wait its turn, and this comes as near as it can


@functools.lru_cache(maxsize=16)
def routes_of(road: Road, limits: Limits) -> tuple[Route, ...]:
    return tuple(route_at(limits.merge_speed, road, path, limits) for path in range(len(road.paths)))


def route_at(merge_speed: float, road: Road, path_index: int, limits: Limits) -> Route:
    """With the junctions crossed at `merge_speed`. The exit is passed at the limits' own v_merge."""
    path = road.paths[path_index]
    speeds = [merge_speed] * len(path.zones) + [limits.merge_speed]
    zones = [
        (road.zones[zone].length, *ends) for zone, ends in zip(path.zones, itertools.pairwise(speeds), strict=True)
    ]
    return Route(
        np.array(road.boundaries(path)),
        np.array(path.starts),
        np.array(speeds),
        np.array([release_time(*zone, limits) for zone in zones]),
        np.array([deadline(*zone, limits.min_speed, limits) for zone in zones]),
        tuple(index for index, zone in enumerate(path.zones) if road.zones[zone].kind != CELL),
    )
