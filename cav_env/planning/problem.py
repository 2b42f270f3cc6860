"""The data of Problem 1, which every scheduler reads: the fast one, the MILP, `replan` and the centralised one."""

from typing import NamedTuple

import numpy as np

from cav_env.planning.plans import Route, Start, State
from cav_env.utils.jit import inlined
from cav_env.world.limits import Limits
from cav_env.world.path_table import with_max_speed
from cav_env.world.zone_times import deadline, release_time


class Problem(NamedTuple):
    """Find the times T at the boundaries that give the earliest exit (eq. 12), such that:

    - each zone takes from its release time to its deadline (eq. 9); the first zone's count from `entered`;
    - every boundary is passed a headway apart from each other vehicle: the headway constraint (eq. 11); and
      the extra headway more from one in another lane;
    - the order is kept over consecutive shared boundaries (eq. 69).
    """

    boundaries: np.ndarray  # (zones + 1,)
    lanes: np.ndarray  # (zones + 1,)
    extra_headways: np.ndarray  # (zones + 1,)
    entered: float
    release_times: np.ndarray  # (zones,)
    deadlines: np.ndarray  # (zones,)
    not_before: np.ndarray  # (zones + 1,)
    headway: float
    delay_upstream: bool = True  # how ties are broken: with the latest times that make the exit, or else the earliest


def posed(start: Start, route: Route, min_speed: float, headway: float, limits: Limits) -> Problem:
    """For a vehicle on its entry road, where it may slow down to `min_speed`."""
    zone_times = (route.release_times.copy(), route.deadlines.copy())
    problem = Problem(*route[:3], start.entered, *zone_times, np.zeros(len(route.boundaries)), headway, True)
    limits = with_max_speed(limits, route.max_speeds.item(0))
    start_from(problem, start.state, route.starts.item(1), route.speeds.item(1), min_speed, limits)
    return problem


@inlined
def start_from(problem: Problem, state: State, end: float, end_speed: float, min_speed: float, limits: Limits) -> None:
    """Set the first zone's release time and deadline by the vehicle's state in it."""
    time, position, speed = state
    spent = time - problem.entered
    problem.release_times[0] = spent + release_time(end - position, speed, end_speed, limits)
    problem.deadlines[0] = spent + deadline(end - position, speed, end_speed, min_speed, limits)
