"""This module solves Problem 1 as the paper's mixed-integer linear program (eq. 9, 12, 67 to 69)."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp

from cav_env.planning.plans import Plan
from cav_env.planning.problem import Problem
from cav_env.planning.routes import Route
from cav_env.planning.schedules.timetable import SharedBoundary, shared_runs
from cav_env.planning.spacing import added_headway
from cav_env.world.limits import TIME_TOLERANCE

# This is below the tolerance of times. If it is any tighter, HiGHS now and then calls a feasible program infeasible.
_SOLVER_TOLERANCE = 1e-7
_STATUS = highspy.HighsModelStatus


def run_highs(model: Any, **options: Any) -> Any:
    """Solve a PuLP model and return HiGHS's own status, since PuLP's differs by version and hides a time limit."""
    solver = pulp.HiGHS(
        msg=False,
        threads=1,
        gapRel=0.0,
        gapAbs=1e-7,
        mip_feasibility_tolerance=_SOLVER_TOLERANCE,
        primal_feasibility_tolerance=_SOLVER_TOLERANCE,
        **options,
    )
    # HiGHS fixes its count of threads for each calling thread, and then solves nothing with another count.
    with ThreadPoolExecutor(1) as own_thread:
        own_thread.submit(model.solve, solver).result()
    return model.solverModel.getModelStatus()


def solve_milp(problem: Problem, held: Iterable[Plan]) -> np.ndarray | None:
    """Return the time at each boundary of the schedule with the earliest exit, or None if there is no schedule."""
    others = [(plan.route, (plan.times - problem.entered).tolist()) for plan in held]
    earliest, latest = _windows(
        problem, max((times[-1] + _longest_headway(problem, route) for route, times in others), default=0.0)
    )
    if any(first > last for first, last in zip(earliest, latest, strict=True)):
        return None

    model = pulp.LpProblem("schedule", pulp.LpMinimize)
    times = [
        model.add_variable(f"T{index}", first, last)
        for index, (first, last) in enumerate(zip(earliest, latest, strict=True))
    ]
    for zone, (release, deadline) in enumerate(
        zip(problem.release_times.tolist(), problem.deadlines.tolist(), strict=True)
    ):
        model += times[zone + 1] - times[zone] >= release
        if deadline < np.inf:
            model += times[zone + 1] - times[zone] <= deadline
    for vehicle, (route, their_times) in enumerate(others):
        for run in shared_runs(problem.route["boundary"].tolist(), route["boundary"].tolist()):
            first, pairs = run[0], [(times[each.mine], their_times[each.theirs]) for each in run]
            headways = [_headways(problem, each, route) for each in run]
            if first.mine == 0:  # The order is settled in the zone that the vehicle is in.
                keep_order_and_headway(model, pairs[1:], int(their_times[first.theirs] > 0.0), headways[1:])
            else:
                goes_first = model.add_variable(f"B{vehicle}_{first.mine}_{first.theirs}", 0, 1, pulp.LpInteger)
                keep_order_and_headway(model, pairs, goes_first, headways)

    model.setObjective(times[-1] + 0.0)
    if not _solved(model):
        return None
    # Among the schedules with that exit, break the tie. The exit's weight keeps the slack, which HiGHS needs, unused.
    model += times[-1] <= times[-1].value() + TIME_TOLERANCE
    model.setObjective(len(times) * times[-1] + (-1 if problem.delay_upstream else 1) * pulp.lpSum(times[:-1]))
    if not _solved(model):
        raise RuntimeError("HiGHS lost the schedule that it had found")
    return problem.entered + np.array([time.value() for time in times])


class Headways(NamedTuple):
    """One vehicle passes a boundary at least the first of these times after another, or the second before it."""

    after: float
    before: float


def _headways(problem: Problem, shared: SharedBoundary, their_route: Route) -> Headways:
    mine, theirs = problem.route.view(np.recarray)[shared.mine], their_route.view(np.recarray)[shared.theirs]
    added = added_headway(theirs, mine, problem.limits), added_headway(mine, theirs, problem.limits)
    return Headways(*(problem.headway + float(each) for each in added))


def _longest_headway(problem: Problem, their_route: Route) -> float:
    runs = shared_runs(problem.route["boundary"].tolist(), their_route["boundary"].tolist())
    return max((_headways(problem, each, their_route).after for run in runs for each in run), default=problem.headway)


def _windows(problem: Problem, last_held: float) -> tuple[list[float], list[float]]:
    """Return the earliest and the latest value of each time, counted from the vehicle's entry.

    Nothing is gained by waiting for longer than until the held plans hold nobody up, at `last_held`.
    """
    not_before = (problem.route["not_before"] - problem.entered).tolist()
    horizon = max(last_held, *not_before) + float(problem.release_times.sum()) + 1.0
    earliest, latest = [0.0], [0.0]
    for zone, (release, deadline) in enumerate(
        zip(problem.release_times.tolist(), problem.deadlines.tolist(), strict=True)
    ):
        earliest.append(max(earliest[-1] + release, not_before[zone + 1]))
        latest.append(min(latest[-1] + deadline, horizon))
    return earliest, latest


def keep_order_and_headway(
    model: Any, pairs: Sequence[tuple[Any, Any]], goes_first: Any, headways: Iterable[Headways]
) -> None:
    """Add eq. 67 and 68 for each pair of two vehicles' times, with the smallest big M that works.

    `goes_first` is 1 if the first vehicle of the pairs passes first. It and the second one's times may be constants.
    """
    for (mine, theirs), (after, before) in zip(pairs, headways, strict=False):
        earliest, latest = (theirs, theirs) if isinstance(theirs, float) else (theirs.lowBound, theirs.upBound)
        model += mine - theirs + max(after + latest - mine.lowBound, 0.0) * goes_first >= after
        model += theirs - mine + max(before - earliest + mine.upBound, 0.0) * (1 - goes_first) >= before


def _solved(model: Any) -> bool:
    # On programs this small, presolve, heuristics and restarts gain nothing, and presolve can lose a lone solution.
    options = {"mip_heuristic_effort": 0.0, "mip_allow_restart": False, "mip_heuristic_run_feasibility_jump": False}
    status = run_highs(model, presolve="off", **options)
    if status not in (_STATUS.kOptimal, _STATUS.kInfeasible):
        raise RuntimeError(f"HiGHS could not solve Problem 1: {status}")
    return status == _STATUS.kOptimal
