"""A route is a path as the planner reads it: an array with a `Waypoint` for each boundary, the exit included."""

import functools
import math

from cav_env.planning.spacing import Spacing, describe
from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import Array
from cav_env.world.legs import (
    CELL,
    CONFLICT,
    OUTSIDE,
    RUN_UP_SHARE,
    Leg,
    at_merge_speed,
    cell_headway,
    in_junction,
    limits_on,
)
from cav_env.world.limits import Limits
from cav_env.world.path_table import PathTable
from cav_env.world.zone_times import deadline, release_time


class Waypoint(Spacing):
    """A waypoint describes one boundary of a path, and the zone that begins there. At the exit there is no zone."""

    boundary: int
    not_before: float  # The vehicle may not pass the boundary before this time.
    release_time: float  # The zone takes at least this long (Problem 2).
    deadline: float  # The zone takes at most this long (Problem 3).
    position: float  # The boundary lies this far along the path.
    speed: float  # The vehicle passes the boundary at this speed.
    max_speed: float
    run_on: float  # A plan keeps its speed for this many metres of the zone,
    run_on_from: float  # if the zone takes at least this long. In less time it has no cause to slow down.
    is_road: bool  # The zone lies outside the junctions, so a vehicle can change its trajectory there to keep a gap.
    is_uniform: bool  # This is `PathTable.is_uniform`.


Route = Array[Waypoint]


class _Routes(dict[int, Route]):
    """This maps each path to its route, which is made when it is first asked for and must not be changed."""

    def __init__(self, path_table: PathTable) -> None:
        self._path_table = path_table

    def __missing__(self, path: int) -> Route:
        self[path] = route_at(math.inf, self._path_table, path)
        return self[path]


routes_of = functools.lru_cache(maxsize=4)(_Routes)


def route_at(merge_speed: float, path_table: PathTable, path: int) -> Route:
    """Return the route of a path that crosses no junction faster than `merge_speed`."""
    route = Waypoint.zeros(path_table.leg_counts[path])
    write_route(merge_speed, path_table.legs_of(path), path_table.limits_of(path), path_table.is_uniform, route)
    return route


@kernel
def write_route(merge_speed: float, legs: Array[Leg], limits: Limits, is_uniform: bool, route: Route) -> int:
    """Fill `route` as `route_at` describes it, from the legs up to the first exit. Return the count of waypoints."""
    for index in range(len(legs)):
        leg, point, speed = legs[index], route[index], _speed_at(legs, index, merge_speed)
        write_waypoint(leg, speed, is_uniform, point)
        if leg.kind == OUTSIDE:
            break
        own, end_speed = limits_on(leg, limits), _speed_at(legs, index + 1, merge_speed)
        point.release_time = point.deadline = leg.release
        if not at_merge_speed(leg):
            if speed != leg.speed or end_speed != leg.end_speed:
                point.release_time = point.deadline = release_time(leg.length, speed, end_speed, own)
            if leg.run_on < math.inf:
                rest, point.run_on = leg.length - leg.run_on, leg.run_on
                point.deadline = leg.run_on / speed + deadline(rest, speed, end_speed, leg.min_speed, own)
                point.run_on_from = leg.run_on / speed + release_time(rest, speed, end_speed, own)
            if speed != leg.speed and leg.kind == CELL and not is_uniform:
                point.extra_headway = max(cell_headway(leg, speed, own) - limits.headway, 0.0)
        elif speed != leg.speed:
            point.max_speed, point.release_time, point.deadline = speed, leg.length / speed, leg.length / speed
            point.extra_headway = ((limits.headway + leg.extra_headway) * leg.speed / speed - limits.headway) * (
                leg.kind == CONFLICT
            )
    return index + 1


@inlined
def _speed_at(legs: Array[Leg], index: int, merge_speed: float) -> float:
    """Return the speed at a boundary. A vehicle that crosses slowly regains what speed it can on its last road."""
    leg = legs[index]
    if leg.kind != OUTSIDE or at_merge_speed(legs[index - 1]):
        return min(leg.speed, merge_speed)
    return min(
        leg.speed, math.sqrt(merge_speed**2 + 2.0 * RUN_UP_SHARE * leg.max_acceleration * legs[index - 1].length)
    )


@inlined
def write_waypoint(leg: Leg, speed: float, is_uniform: bool, point: Waypoint) -> None:
    """Describe a leg that is entered at `speed`. The caller sets the release time and the deadline."""
    describe(leg, speed, is_uniform, point)
    point.boundary, point.not_before, point.is_road, point.is_uniform = (
        leg.boundary,
        0.0,
        not in_junction(leg),
        is_uniform,
    )
    point.position, point.speed, point.max_speed = leg.start, speed, leg.max_speed
    point.run_on = 0.0
