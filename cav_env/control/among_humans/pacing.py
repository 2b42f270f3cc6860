"""No schedule lasts among humans, so each road of a path has a fixed share of the slack, to be spent or lost there."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.among_humans.gliding import ON_TIME, gentlest_acceleration
from cav_env.control.among_humans.turns import with_speeds
from cav_env.planning.problem import Start, State, posed
from cav_env.planning.routes import routes_of
from cav_env.planning.schedules.slack import solve_with_slack
from cav_env.planning.schedules.timetable import new_timetable
from cav_env.planning.trajectories.arcs import Arc
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.arrays import Vehicle
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined
from cav_env.utils.records import Array, Int32, Record, writable_when_unpickled
from cav_env.world.legs import Leg, limits_on
from cav_env.world.limits import Limits
from cav_env.world.zone_times import fastest_over


class Pace(Record):
    """A vehicle means to leave the leg that it is on at this time. The other fields say whose time that is."""

    leaves: float
    episode_count: int
    trip: Int32
    leg: Int32


@writable_when_unpickled
class Pacing(NamedTuple):
    shares: np.ndarray  # Each leg of the path table has so many seconds of the slack.
    paces: Array[Array[Pace]]  # The axes are the world and the slot.


def new_pacing(scenario: Scenario, shape: tuple[int, int], slack: float) -> Pacing:
    """Share out the slack as is best for a lone vehicle that enters at v_merge and hurries across the junctions."""
    path_table = scenario.path_table
    shares, empty = np.zeros(len(path_table.legs)), new_timetable(path_table.boundary_count, 1)
    for path in path_table.paths if slack > 0.0 else ():
        limits, route = path_table.limits_of(path), routes_of(path_table)[path]
        start = Start(0, path, 0.0, State(0.0, 0.0, route["speed"].item(0)))
        problem, junctions = posed(start, route, limits.min_speed, limits.headway, limits), ~route["is_road"][:-1]
        problem.deadlines[junctions] = problem.release_times[junctions]
        if (times := solve_with_slack(problem, empty, problem.release_times.sum() + slack)) is not None:
            shares[path_table.first_legs[path] :][: len(times) - 1] = np.diff(times) - problem.release_times
    return Pacing(shares, Pace.zeros(shape))


@inlined
def paced_time(vehicle: Vehicle, pace: Pace, shares: np.ndarray, scene: Scene, limits: Limits) -> float:
    """Return the seconds in which a vehicle means to finish its leg, or 0 if it has no slack left to spend there."""
    leg, share = scene.legs[vehicle.first_leg + vehicle.leg], shares[vehicle.first_leg + vehicle.leg]
    if share < ON_TIME:
        return 0.0
    fastest, _ = fastest_over(leg.end - vehicle.position, vehicle.speed, limits_on(leg, limits))
    earliest = scene.time + fastest
    if pace.episode_count != scene.episode_count or pace.trip != vehicle.trip or pace.leg != vehicle.leg:
        pace.episode_count, pace.trip, pace.leg = scene.episode_count, vehicle.trip, vehicle.leg
        pace.leaves = earliest + share * (leg.end - vehicle.position) / leg.length
    return pace.leaves - scene.time if pace.leaves > earliest - ON_TIME else 0.0


@inlined
def to_keep_pace(vehicle: Vehicle, leg: Leg, time: float, track: Track, arcs: Array[Arc]) -> float:
    """Return the highest acceleration that a vehicle wants if `time` is its `paced_time`."""
    if time <= 0.0:
        return math.inf
    if time <= 2.0 * track.step_length:
        return (leg.end_speed - vehicle.speed) / max(time, track.step_length)
    own = limits_on(leg, track.limits)
    gentle = gentlest_acceleration(
        leg.end - vehicle.position,
        vehicle.speed,
        time,
        with_speeds(own, 0.0, own.merge_speed, own.min_acceleration),
        track.step_length,
        arcs,
    )
    return math.inf if math.isnan(gentle) else gentle
