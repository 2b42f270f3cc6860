"""Problem 4 along a whole path, given its schedule and the vehicles ahead and behind."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cav_env.planning.plans import Plan, RearEnd, Route, State
from cav_env.planning.trajectories.arcs import ARC_WIDTH, GAP_SLACK, TIME, Neighbour, least_margin_between, mark_end
from cav_env.planning.trajectories.closed_form import MOST_ARCS, Passage, write_arcs
from cav_env.planning.trajectories.qp import numerical_arcs, step_grid
from cav_env.planning.trajectories.rear_end_arc import trajectory_behind_leader
from cav_env.utils.jit import allocating_kernel, plain_int, subroutine
from cav_env.world.limits import TIME_TOLERANCE, Limits
from cav_env.world.path_table import with_max_speed


class Company(NamedTuple):
    """Who else is in one of a path's zones while the vehicle is."""

    zone: int
    leader: Neighbour | None
    follower: Neighbour | None


def drive(
    route: Route,
    times: np.ndarray,
    state: State,
    min_speed: float,
    company: Iterable[Company],
    limits: Limits,
    step_length: float,
) -> Plan | int:
    """The plan, or the index of a zone in which the gaps cannot be kept. `min_speed` is that of the entry road."""
    arcs = unhindered(route.starts, route.speeds, route.max_speeds, times, state, min_speed, limits)
    rear_end: RearEnd = "inactive"
    for zone, leader, follower in company:
        if _clear_of_leader(arcs, leader, limits) and _clear_of_follower(arcs, follower, limits):
            continue
        if zone and route.overhangs[zone] and not _clear_at_first(arcs, leader, limits):
            return zone  # Lemma 4 knows no overhang
        begin, end = (State(float(times[k]), float(route.starts[k]), float(route.speeds[k])) for k in (zone, zone + 1))
        # Rather than give up its slot, a vehicle on the entry road may go as slowly as its leader makes it.
        for floor in (limits.min_speed,) if zone else sorted({min_speed, 0.0}, reverse=True):
            passage = Passage(*(begin if zone else state), *end, floor)
            own_limits = with_max_speed(limits, route.max_speeds.item(zone))
            within, method = _among_others(passage, leader, follower, own_limits, step_length)
            if within is not None:
                break
        else:
            return zone
        arcs = np.concatenate((arcs[arcs[:, TIME] < passage.start_time], within[:-1], arcs[arcs[:, TIME] >= end.time]))
        rear_end = "numerical" if rear_end == "numerical" else method
    return Plan(route, times, arcs, rear_end)


def _among_others(
    passage: Passage, leader: Neighbour | None, follower: Neighbour | None, limits: Limits, step_length: float
) -> tuple[np.ndarray | None, RearEnd]:
    if leader is not None:
        arcs = trajectory_behind_leader(passage, leader, limits)
        if len(arcs) and _clear_of_follower(arcs, follower, limits):
            return arcs, "analytic"
    grid = step_grid(passage.start_time, passage.end_time, step_length)
    return numerical_arcs(passage, grid, leader, follower, limits), "numerical"


def _clear_of_leader(arcs: np.ndarray, leader: Neighbour | None, limits: Limits) -> bool:
    return leader is None or least_margin_between(arcs, *leader, limits) >= -GAP_SLACK


def _clear_of_follower(arcs: np.ndarray, follower: Neighbour | None, limits: Limits) -> bool:
    return (
        follower is None
        or least_margin_between(follower.arcs, arcs, -follower.shift, *follower[2:], limits) >= -GAP_SLACK
    )


def _clear_at_first(arcs: np.ndarray, leader: Neighbour | None, limits: Limits) -> bool:
    """Whether the gap holds as the vehicle enters the zone, which nothing that it does there can change."""
    return leader is None or _clear_of_leader(arcs, leader._replace(end=leader.start + TIME_TOLERANCE), limits)


@allocating_kernel
def unhindered(
    starts: np.ndarray,
    speeds: np.ndarray,
    max_speeds: np.ndarray,
    times: np.ndarray,
    state: State,
    min_speed: float,
    limits: Limits,
) -> np.ndarray:
    """Problem 4 in every zone, from a state in the first, as if the road were empty."""
    arcs = np.empty((MOST_ARCS * len(times), ARC_WIDTH))
    return arcs[: write_unhindered(starts, speeds, max_speeds, times, state, min_speed, limits, arcs)].copy()


@subroutine
def write_unhindered(
    starts: np.ndarray,
    speeds: np.ndarray,
    max_speeds: np.ndarray,
    times: np.ndarray,
    state: State,
    min_speed: float,
    limits: Limits,
    arcs: np.ndarray,
) -> int:
    """Returns the count of arcs."""
    count, cruising, (time, position, speed) = plain_int(0), False, state
    for zone in range(1, len(times)):
        passage = Passage(time, position, speed, times[zone], starts[zone], speeds[zone], min_speed)
        # Where it holds the speed limit for the whole zone, as across a network's junction, one arc serves for all.
        was_cruising = cruising
        slack = (times[zone] - time) * speed - (starts[zone] - position)
        cruising = speed == speeds[zone] == max_speeds[zone - 1] < limits.max_speed and slack < GAP_SLACK
        if cruising:
            if not was_cruising:
                mark_end(arcs, count, time, position, speed)
                count += 1
            mark_end(arcs, count, times[zone], starts[zone], speed)
        else:
            count = write_arcs(passage, with_max_speed(limits, max_speeds[zone - 1]), arcs, count)
        time, position, speed, min_speed = passage.end_time, passage.end_position, passage.end_speed, limits.min_speed
    return count + 1
