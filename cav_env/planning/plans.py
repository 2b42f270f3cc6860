"""A plan is what the planner gives back for one vehicle: a schedule, with the trajectory that keeps it."""

from typing import NamedTuple

import numpy as np

from cav_env.planning.problem import Problem
from cav_env.planning.routes import Route
from cav_env.planning.trajectories.arcs import Arc
from cav_env.planning.trajectories.path_trajectory import RearEnd
from cav_env.utils.records import Array


class Plan(NamedTuple):
    problem: Problem  # The plan solves this problem.
    times: np.ndarray  # This is the schedule: the time at which each zone is entered, and then that of the exit.
    arcs: Array[Arc]  # This is the trajectory.
    rear_end: RearEnd = "inactive"
    feasible: bool = True  # If this is false, the vehicle is too fast to wait its turn, and the plan only comes near.
    leg: int = 0  # The plan begins at this leg of the vehicle's path.
    reordered: bool = False  # The plan replaces another, because a search has changed the order.

    @property
    def route(self) -> Route:
        return self.problem.route
