"""Slack among humans, where no schedule lasts: each road of a path has a share of it, to be spent or lost there."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.plans import Start, State, routes_of
from cav_env.planning.problem import posed
from cav_env.planning.schedules.slack import Journey, solve_with_slack
from cav_env.planning.schedules.timetable import new_timetable
from cav_env.planning.trajectories.arcs import arc_at, state_on
from cav_env.planning.trajectories.closed_form import Passage, excess_distance, write_arcs
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.drivers.survey import Scene
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined, plain_int
from cav_env.utils.records import writable_when_unpickled
from cav_env.world.limits import Limits
from cav_env.world.path_table import limits_on
from cav_env.world.zone_times import fastest_over

ON_TIME = 0.02  # s

# When a vehicle means to leave the leg that it is on. The other fields say whose time that is.
_PACE = np.dtype([("leaves", "f8"), ("episode_count", "i8"), ("trip", "i4"), ("leg", "i4")], align=True)


@writable_when_unpickled
class Pacing(NamedTuple):
    shares: np.ndarray  # seconds, for each leg of the network
    paces: np.ndarray  # by world and slot


def new_pacing(scenario: Scenario, shape: tuple[int, int], slack: float) -> Pacing:
    """The shares are the best for a lone vehicle that enters at v_merge, and hurries across the junctions."""
    path_table, limits = scenario.path_table, scenario.limits
    shares, paces = np.zeros(len(path_table.legs)), np.full(shape, -1, _PACE)
    empty, state = new_timetable(path_table.boundary_count, 1), State(0.0, 0.0, limits.merge_speed)
    for path in path_table.paths if slack > 0.0 else ():
        route = routes_of(path_table, limits)[path]
        problem = posed(Start(0, path, 0.0, state), route, limits.min_speed, limits.headway, limits)
        junctions = [zone for zone in range(len(problem.deadlines)) if zone not in route.roads]
        problem.deadlines[junctions] = problem.release_times[junctions]
        journey = Journey(route.starts, route.speeds, route.max_speeds, state, limits.min_speed, limits)
        times = solve_with_slack(problem, empty, journey, problem.release_times.sum() + slack)
        shares[path_table.first_legs[path] :][: len(times) - 1] = np.diff(times) - problem.release_times
    return Pacing(shares, paces)


@inlined
def paced_time(vehicle: Record, pace: Record, shares: np.ndarray, scene: Scene, limits: Limits) -> float:
    """Seconds from now until the end of its leg, or 0 if others have held it up for as long as its share."""
    leg, share = scene.legs[vehicle.first_leg + vehicle.leg], shares[vehicle.first_leg + vehicle.leg]
    if share < ON_TIME:
        return 0.0
    earliest = scene.time + fastest_over(leg.end - vehicle.position, vehicle.speed, limits_on(leg, limits))[0]
    if pace.episode_count != scene.episode_count or pace.trip != vehicle.trip or pace.leg != vehicle.leg:
        pace.episode_count, pace.trip, pace.leg = scene.episode_count, vehicle.trip, vehicle.leg
        pace.leaves = earliest + share * (leg.end - vehicle.position) / leg.length
    return pace.leaves - scene.time if pace.leaves > earliest - ON_TIME else 0.0


@inlined
def to_keep_pace(vehicle: Record, leg: Record, time: float, track: Track, arcs: np.ndarray) -> float:
    """The most acceleration that a vehicle with this `paced_time` wants."""
    limits = limits_on(leg, track.limits)
    if time <= 0.0:
        return math.inf
    if time <= 2.0 * track.step_length:
        return (limits.merge_speed - vehicle.speed) / max(time, track.step_length)
    gentle = gentlest_acceleration(vehicle, leg, time, track, arcs)
    return math.inf if math.isnan(gentle) else gentle


@inlined
def gentlest_acceleration(vehicle: Record, leg: Record, time: float, track: Track, arcs: np.ndarray) -> float:
    """Problem 4's over the next step, to the leg's end in `time` seconds; NaN if it has no solution."""
    limits, step_length = limits_on(leg, track.limits), track.step_length
    passage = Passage(0.0, vehicle.position, vehicle.speed, time, leg.end, limits.merge_speed, 0.0)
    if time <= 2.0 * step_length or excess_distance(passage, limits) != 0.0:
        return math.nan
    last = write_arcs(passage, limits, arcs, plain_int(0))
    speed = state_on(arcs, arc_at(arcs, plain_int(0), last + 1, step_length), step_length)[1]
    return (speed - vehicle.speed) / step_length
