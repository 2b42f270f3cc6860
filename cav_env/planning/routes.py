"""A route is a path as the planner reads it: an array with a `Waypoint` for each boundary, the exit included."""

import functools

from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import Array, Record
from cav_env.world.limits import Limits
from cav_env.world.path_table import OUTSIDE, Leg, PathTable, at_merge_speed, in_junction, limits_on
from cav_env.world.zone_times import deadline, release_time


class Waypoint(Record):
    """A waypoint describes one boundary of a path, and the zone that begins there. At the exit there is no zone."""

    boundary: int
    lane: int  # The path takes this lane through the zone.
    extra_headway: float  # A vehicle of the zone's other lane must pass this much more than a headway apart.
    not_before: float  # The vehicle may not pass the boundary before this time.
    release_time: float  # The zone takes at least this long (Problem 2).
    deadline: float  # The zone takes at most this long (Problem 3).
    position: float  # The boundary lies this far along the path.
    speed: float  # The vehicle passes the boundary at this speed.
    max_speed: float
    overhang: float  # A bend or a fork in the zone adds this much to the gap that a follower must keep.
    is_road: bool  # The zone lies outside the junctions, so one vehicle can close up on another in it.


Route = Array[Waypoint]


class _Routes(dict[int, Route]):
    """This maps each path to its route at v_merge, which is made when it is first asked for and must not be changed."""

    def __init__(self, path_table: PathTable, limits: Limits) -> None:
        self._path_table, self._limits = path_table, limits

    def __missing__(self, path: int) -> Route:
        self[path] = route_at(self._limits.merge_speed, self._path_table.legs_of(path), self._limits)
        return self[path]


routes_of = functools.lru_cache(maxsize=4)(_Routes)


def route_at(merge_speed: float, legs: Array[Leg], limits: Limits) -> Route:
    """Return the route of a path that crosses its junctions at `merge_speed`, and leaves at the limits' own v_merge."""
    route = Waypoint.zeros(len(legs))
    write_route(merge_speed, legs, limits, route)
    return route


@kernel
def write_route(merge_speed: float, legs: Array[Leg], limits: Limits, route: Route) -> int:
    """Fill `route` as `route_at` describes it, from the legs up to the first exit. Return the count of waypoints."""
    for index in range(len(legs)):
        leg, point = legs[index], route[index]
        if leg.kind == OUTSIDE:
            write_waypoint(leg, limits.merge_speed, point)
            break
        write_waypoint(leg, merge_speed, point)
        point.release_time = point.deadline = leg.release
        if not at_merge_speed(leg):
            end_speed = limits.merge_speed if legs[index + 1].kind == OUTSIDE else merge_speed
            point.deadline = deadline(leg.length, merge_speed, end_speed, limits.min_speed, limits)
            if merge_speed != limits.merge_speed:
                point.release_time = release_time(leg.length, merge_speed, end_speed, limits_on(leg, limits))
    return index + 1


@inlined
def write_waypoint(leg: Leg, speed: float, point: Waypoint) -> None:
    """Describe a leg that is entered at `speed`. The caller sets the release time and the deadline."""
    point.boundary, point.lane, point.extra_headway, point.not_before = leg.boundary, leg.lane, leg.extra_headway, 0.0
    point.position, point.speed, point.max_speed = leg.start, speed, leg.max_speed
    point.overhang, point.is_road = leg.overhang, not in_junction(leg)
