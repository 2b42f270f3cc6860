"""This module solves Problem 4 along a whole path: first as if the road were empty, and then where a gap binds."""

from typing import Literal, NamedTuple

import numpy as np

from cav_env.planning.problem import Problem, State
from cav_env.planning.trajectories.arcs import GAP_SLACK, Arc, Neighbour, begin_arc, joined, keeps_gap, least_gap_margin
from cav_env.planning.trajectories.closed_form import Passage, write_arcs
from cav_env.planning.trajectories.qp import numerical_arcs, step_grid
from cav_env.planning.trajectories.rear_end_arc import trajectory_behind_leader
from cav_env.utils.jit import inlined, kernel, plain_int
from cav_env.utils.records import Array
from cav_env.world.limits import GAP_TOLERANCE, Limits, with_max_speed

# This says how the rear-end constraint was met: it never bound, or it did and was solved for in one of two ways.
RearEnd = Literal["inactive", "analytic", "numerical"]


class Trajectory(NamedTuple):
    arcs: Array[Arc]
    rear_end: RearEnd


@kernel
def passage_through(problem: Problem, zone: int, enters: float, leaves: float) -> Passage:
    """Return the passage of a zone between two times.

    That of the first zone starts from the vehicle's state, and that of a later one where the vehicle may slow down.
    """
    here, end = problem.route[zone], problem.route[zone + 1]
    start, min_speed = State(enters, here.position, here.speed), problem.limits.min_speed
    if zone == 0:
        start, min_speed = problem.state, problem.min_speed
    elif here.run_on > 0.0 and leaves - enters >= here.run_on_from:
        start = State(enters + here.run_on / here.speed, here.position + here.run_on, here.speed)
    return Passage(start.time, start.position, start.speed, leaves, end.position, end.speed, min_speed)


@inlined
def write_unhindered(problem: Problem, times: np.ndarray, arcs: Array[Arc]) -> int:
    """Fill `arcs` with the trajectory that keeps a schedule on an empty road, and return their count."""
    count, cruising = plain_int(0), False
    for zone in range(len(problem.route) - 1):
        passage, max_speed = passage_through(problem, zone, times[zone], times[zone + 1]), problem.route[zone].max_speed
        if zone > 0 and passage.start_time > times[zone] and not cruising:
            begin_arc(arcs[count], times[zone], problem.route[zone].position, passage.start_speed)
            count, cruising = count + 1, True
        # Where the vehicle holds the speed limit through several zones, as across a network's junction, one arc serves.
        was_cruising, speed = cruising, passage.start_speed
        spare = (passage.end_time - passage.start_time) * speed - (passage.end_position - passage.start_position)
        cruising = speed == passage.end_speed == max_speed and not problem.route[zone].is_uniform and spare < GAP_SLACK
        if cruising:
            if not was_cruising:
                begin_arc(arcs[count], passage.start_time, passage.start_position, speed)
                count += 1
            begin_arc(arcs[count], passage.end_time, passage.end_position, speed)
        else:
            count = write_arcs(passage, with_max_speed(problem.limits, max_speed), arcs, count)
    return count + 1


def driven_among(
    neighbours: list[Neighbour], zone: int, problem: Problem, times: np.ndarray, arcs: Array[Arc], step_length: float
) -> Trajectory | None:
    """Return the trajectory with one zone solved again to keep the gaps to its neighbours, or None if none can."""
    here = problem.route[zone]
    passage = passage_through(problem, zone, times[zone], times[zone + 1])
    limits = with_max_speed(problem.limits, float(here["max_speed"]))
    # The numerical solution keeps a gap only at whole steps, so it must start before a gap that widens all at once.
    padding = 0.0 if here["is_uniform"] else step_length
    within = _solve_zone(passage, neighbours, limits, step_length, padding)
    if within is None and here["position"] == 0.0 and passage.min_speed > 0.0:
        # Rather than give up its schedule, a vehicle on its entry road may go as slowly as its leader makes it.
        within = _solve_zone(passage._replace(min_speed=0.0), neighbours, limits, step_length, padding)
    if within is None:
        return None
    # Without Lemma 4, a vehicle may come into a later zone too near or too fast for anything there to mend that.
    if (
        padding
        and here["position"]
        and min(least_gap_margin(within.arcs, each, limits) for each in neighbours) < -GAP_TOLERANCE
    ):
        return None
    before, after = arcs[arcs["time"] < passage.start_time], arcs[arcs["time"] > passage.end_time]
    onward = arcs[arcs["time"] <= passage.end_time][-1:].copy()  # An arc at one speed may run on into the next zone.
    onward["time"], onward["position"] = passage.end_time, passage.end_position
    return within._replace(arcs=joined(before, within.arcs[:-1], onward, after))


def _solve_zone(
    passage: Passage, neighbours: list[Neighbour], limits: Limits, step_length: float, padding: float
) -> Trajectory | None:
    for leader in (each for each in neighbours if not each.is_behind):
        arcs = trajectory_behind_leader(passage, leader, limits)
        if arcs is not None and all(keeps_gap(arcs, each, limits) for each in neighbours):
            return Trajectory(arcs, "analytic")
    padded = [each._replace(start=each.start - padding) for each in neighbours]
    arcs = numerical_arcs(passage, step_grid(passage.start_time, passage.end_time, step_length), padded, limits)
    return None if arcs is None else Trajectory(arcs, "numerical")
