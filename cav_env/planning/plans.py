"""What the planner is given, and what it gives back."""

import functools
from typing import Literal, NamedTuple

import numpy as np

from cav_env.world.limits import Limits
from cav_env.world.network import CELL, Network
from cav_env.world.zone_times import deadline, release_time


class Route(NamedTuple):
    """A path's legs, with the speeds to pass them at. The first zone's times give way to the vehicle's own."""

    boundaries: np.ndarray
    starts: np.ndarray  # the position of each boundary
    speeds: np.ndarray  # at each boundary
    release_times: np.ndarray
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


@functools.lru_cache(maxsize=4)
def routes_of(network: Network, limits: Limits) -> dict[int, Route]:
    return {path: route_at(limits.merge_speed, network.legs_of(path), limits) for path in network.paths}


def route_at(merge_speed: float, legs: np.ndarray, limits: Limits) -> Route:
    """With the junctions crossed at `merge_speed`. The exit is passed at the limits' own v_merge."""
    speeds = [merge_speed] * (len(legs) - 1) + [limits.merge_speed]
    zones = list(zip(legs["length"].tolist(), speeds, speeds[1:], strict=False))
    return Route(
        legs["boundary"].astype(np.int64),
        legs["start"].copy(),
        np.array(speeds),
        np.array([release_time(*zone, limits) for zone in zones]),
        np.array([deadline(*zone, limits.min_speed, limits) for zone in zones]),
        tuple(np.flatnonzero(legs["kind"][:-1] != CELL).tolist()),
    )
