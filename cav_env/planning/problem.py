"""This module defines what one vehicle has to solve. Every scheduler reads it, and so does the controller."""

from typing import NamedTuple

import numpy as np

from cav_env.planning.routes import Route
from cav_env.utils.jit import inlined
from cav_env.world.limits import Limits, with_max_speed
from cav_env.world.zone_times import deadline, release_time


class State(NamedTuple):
    """At this time, a vehicle's front is this far along its path, and it has this speed."""

    time: float
    position: float
    speed: float


class Start(NamedTuple):
    """This is a vehicle on a road, with the time at which it came onto that and the state from which it plans."""

    vehicle: int
    path: int
    entered: float
    state: State
    leg: int = 0  # The road is this leg of the vehicle's path, and its plan's route begins there.


class Problem(NamedTuple):
    """These are the data of one vehicle's Problem 1, and of the Problem 4 that follows it in each zone.

    Problem 1 asks for the times at the route's boundaries that give the earliest exit (eq. 12), such that:

    - each zone takes between its release time and its deadline (eq. 9), where the first zone's count from `entered`;
    - the vehicle passes each boundary a headway apart from every other vehicle (eq. 11), and by the two
      vehicles' `added_headway` more;
    - two vehicles keep their order over consecutive boundaries that they share (eq. 69).

    Problem 4 asks for the trajectory of least energy (eq. 28) that leads from `state` through those times.
    """

    route: Route
    entered: float  # The vehicle passed the route's first boundary at this time.
    state: State  # This lies in the first zone.
    min_speed: float  # The vehicle may slow down to this speed in the first zone, and to v_min in the others.
    limits: Limits  # These are the vehicle's own.
    headway: float  # This includes any margin.
    delay_upstream: bool  # Of the schedules with the earliest exit, take the latest if true, and else the earliest.

    @property
    def release_times(self) -> np.ndarray:
        return self.route["release_time"][:-1]

    @property
    def deadlines(self) -> np.ndarray:
        return self.route["deadline"][:-1]


def posed(start: Start, route: Route, min_speed: float, headway: float, limits: Limits) -> Problem:
    """Return the problem of a vehicle on a road of a route. It has its own copy of the rest, which may be changed."""
    problem = Problem(route[start.leg :].copy(), start.entered, start.state, min_speed, limits, headway, True)
    first, second = problem.route[0], problem.route[1]
    first["release_time"], first["deadline"] = first_zone_times(
        problem, float(second["position"]), float(second["speed"]), float(first["max_speed"])
    )
    return problem


@inlined
def pose_first_zone(problem: Problem) -> None:
    """Set the first zone's release time and deadline within a kernel, as `posed` does outside one."""
    first, second = problem.route[0], problem.route[1]
    first.release_time, first.deadline = first_zone_times(problem, second.position, second.speed, first.max_speed)


@inlined
def first_zone_times(problem: Problem, end: float, end_speed: float, max_speed: float) -> tuple[float, float]:
    """Return the release time and the deadline of the zone that the vehicle is in, counted from when it entered."""
    state, limits = problem.state, with_max_speed(problem.limits, max_speed)
    spent, distance = state.time - problem.entered, end - state.position
    return (
        spent + release_time(distance, state.speed, end_speed, limits),
        spent + deadline(distance, state.speed, end_speed, problem.min_speed, limits),
    )
