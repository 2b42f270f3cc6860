"""What the planner is given, and what it gives back."""

import functools
from typing import Literal, NamedTuple

import numpy as np

from cav_env.world.limits import Limits
from cav_env.world.path_table import CELL, JUNCTION, PathTable, with_max_speed
from cav_env.world.zone_times import deadline, release_time


class Route(NamedTuple):
    """A path's legs, with the speeds to pass them at. The first zone's times give way to the vehicle's own."""

    boundaries: np.ndarray
    lanes: np.ndarray  # that each boundary leads into
    extra_headways: np.ndarray  # at each boundary, between its two lanes
    starts: np.ndarray  # the position of each boundary
    speeds: np.ndarray  # at each boundary
    max_speeds: np.ndarray  # in each zone
    overhangs: np.ndarray
    release_times: np.ndarray
    deadlines: np.ndarray
    roads: frozenset[int]  # which zones are outside junctions: only there can one vehicle close up on another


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


class _Routes(dict[int, Route]):
    """By path, each made when it is first asked for."""

    def __init__(self, path_table: PathTable, limits: Limits) -> None:
        self._path_table, self._limits = path_table, limits

    def __missing__(self, path: int) -> Route:
        self[path] = route_at(self._limits.merge_speed, self._path_table.legs_of(path), self._limits)
        return self[path]


routes_of = functools.lru_cache(maxsize=4)(_Routes)


def route_at(merge_speed: float, legs: np.ndarray, limits: Limits) -> Route:
    """With the junctions crossed at `merge_speed`. The exit is passed at the limits' own v_merge."""
    speeds, kinds = [merge_speed] * (len(legs) - 1) + [limits.merge_speed], legs["kind"][:-1]
    release_times, deadlines = legs["release"][:-1].copy(), legs["release"][:-1].copy()
    for index in np.flatnonzero(kinds < JUNCTION).tolist():
        zone = (legs["length"].item(index), speeds[index], speeds[index + 1])
        release_times[index] = release_time(*zone, with_max_speed(limits, legs["max_speed"].item(index)))
        deadlines[index] = deadline(*zone, limits.min_speed, limits)
    return Route(
        legs["boundary"].astype(np.int64),
        legs["lane"].astype(np.int64),
        legs["extra_headway"].copy(),
        legs["start"].copy(),
        np.array(speeds),
        legs["max_speed"].copy(),
        legs["overhang"].copy(),
        release_times,
        deadlines,
        frozenset(np.flatnonzero((kinds != CELL) & (kinds < JUNCTION)).tolist()),
    )
