"""Problem 1 as the paper's mixed-integer linear program (eq. 9, 12, 67 to 69)."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np
import pulp

from cav_env.planning.plans import Plan
from cav_env.planning.problem import Problem
from cav_env.planning.schedules.timetable import shared_runs
from cav_env.world.limits import TIME_TOLERANCE

# Below the tolerance of times. Any tighter, and HiGHS now and then calls a feasible program infeasible.
_SOLVER_TOLERANCE = 1e-7
_STATUS = highspy.HighsModelStatus


def run_highs(model: Any, **options: Any) -> Any:
    """Solve a PuLP model, and return HiGHS's own status: PuLP's differs between versions, and hides a time limit."""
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


def solve_milp(problem: Problem, held: Iterable[Plan]) -> np.ndarray:
    """The time at each boundary, or an empty array if there is no schedule."""
    others = [(plan.route, (plan.times - problem.entered).tolist()) for plan in held]
    earliest, latest = _windows(problem, max((times[-1] for _, times in others), default=0.0))
    if any(first > last for first, last in zip(earliest, latest, strict=True)):
        return np.empty(0)

    model = pulp.LpProblem("schedule", pulp.LpMinimize)
    times = [
        model.add_variable(f"T{index}", *window) for index, window in enumerate(zip(earliest, latest, strict=True))
    ]
    for zone, (release, deadline) in enumerate(
        zip(problem.release_times.tolist(), problem.deadlines.tolist(), strict=True)
    ):
        model += times[zone + 1] - times[zone] >= release
        if deadline < np.inf:
            model += times[zone + 1] - times[zone] <= deadline
    for vehicle, (route, their_times) in enumerate(others):
        for run in shared_runs(problem.boundaries.tolist(), route.boundaries.tolist()):
            pairs = [(times[mine], their_times[theirs]) for mine, theirs in run]
            headways = [
                problem.headway
                + problem.extra_headways.item(mine) * (problem.lanes.item(mine) != route.lanes.item(theirs))
                for mine, theirs in run
            ]
            if run[0][0] == 0:  # the order in the zone that the vehicle is in is settled
                keep_order_and_headway(model, pairs[1:], int(pairs[0][1] > 0.0), headways[1:])
            else:
                goes_first = model.add_variable(f"B{vehicle}_{run[0][0]}_{run[0][1]}", 0, 1, pulp.LpInteger)
                keep_order_and_headway(model, pairs, goes_first, headways)

    model.setObjective(times[-1] + 0.0)
    if not _solved(model):
        return np.empty(0)
    # Among the schedules with that exit, break the tie. The exit's weight keeps the slack, which HiGHS needs, unused.
    model += times[-1] <= times[-1].value() + TIME_TOLERANCE
    model.setObjective(len(times) * times[-1] + (-1 if problem.delay_upstream else 1) * pulp.lpSum(times[:-1]))
    if not _solved(model):
        raise RuntimeError("HiGHS lost the schedule that it had found")
    return problem.entered + np.array([time.value() for time in times])


def _windows(problem: Problem, last_held: float) -> tuple[list[float], list[float]]:
    """Bounds on each time, from the entry. Nothing is gained by waiting longer than until everyone has left."""
    not_before = (problem.not_before - problem.entered).tolist()
    horizon = (
        max(last_held + problem.headway + problem.extra_headways.max(), *not_before)
        + float(problem.release_times.sum())
        + 1.0
    )
    earliest, latest = [0.0], [0.0]
    for zone, (release, deadline) in enumerate(
        zip(problem.release_times.tolist(), problem.deadlines.tolist(), strict=True)
    ):
        earliest.append(max(earliest[-1] + release, not_before[zone + 1]))
        latest.append(min(latest[-1] + deadline, horizon))
    return earliest, latest


def keep_order_and_headway(
    model: Any, pairs: Sequence[tuple[Any, Any]], goes_first: Any, headways: Iterable[float]
) -> None:
    """Eq. 67 and 68 for pairs of my time and theirs, each with the smallest M that works. Theirs may be fixed."""
    for (mine, theirs), headway in zip(pairs, headways, strict=False):
        earliest, latest = (theirs, theirs) if isinstance(theirs, float) else (theirs.lowBound, theirs.upBound)
        model += mine - theirs + max(headway + latest - mine.lowBound, 0.0) * goes_first >= headway
        model += theirs - mine + max(headway - earliest + mine.upBound, 0.0) * (1 - goes_first) >= headway


def _solved(model: Any) -> bool:
    # On programs this small, presolve, heuristics and restarts gain nothing, and presolve can lose a lone solution.
    options = {"mip_heuristic_effort": 0.0, "mip_allow_restart": False, "mip_heuristic_run_feasibility_jump": False}
    status = run_highs(model, presolve="off", **options)
    if status not in (_STATUS.kOptimal, _STATUS.kInfeasible):
        raise RuntimeError(f"HiGHS could not solve Problem 1: {status}")
    return status == _STATUS.kOptimal
