"""This module solves the centralised problem as the paper's MILP over all vehicles (eq. 9, 67 to 69)."""

import itertools
import math

import highspy
import numpy as np
import pulp

from cav_env.planning.centralised.joint_problem import JointProblem, Solution
from cav_env.planning.schedules.milp import Headways, keep_order_and_headway, run_highs


def solve_by_milp(problem: JointProblem, time_limit: float, cutoff: float) -> Solution:
    """Return the best schedules that HiGHS finds within `time_limit` seconds.

    `cutoff` is a sum of exit times that some schedules are known to reach, which keeps each big M small.
    """
    origin = float(problem.entered.min())
    free = problem.free_times() - origin
    # No one vehicle's delay can exceed that of them all.
    slack = max(cutoff - float(free[:, -1].sum()) - len(free) * origin, 0.0) + 1e-4
    model = pulp.LpProblem("centralised", pulp.LpMinimize)
    times = [
        [model.add_variable(f"T{vehicle}_{index}", time, time + slack * (index > 0)) for index, time in enumerate(row)]
        for vehicle, row in enumerate(free.tolist())
    ]
    for row, release_times, deadlines in zip(
        times, problem.release_times.tolist(), problem.deadlines.tolist(), strict=True
    ):
        for zone, (release, deadline) in enumerate(zip(release_times, deadlines, strict=True)):
            model += row[zone + 1] - row[zone] >= release
            if deadline < math.inf:
                model += row[zone + 1] - row[zone] <= deadline
    plain = Headways(problem.headway, problem.headway)
    for number, run in enumerate(problem.runs):
        later, earlier = times[run["later"]][run["later_at"] :], times[run["earlier"]][run["earlier_at"] :]
        pairs = [(later[offset], earlier[offset]) for offset in range(run["length"])]
        if run["earlier_at"] == 0:
            keep_order_and_headway(model, pairs[1:], 0, itertools.repeat(plain))
        else:
            longer = problem.headway + float(run["extra_headway"])
            headways = itertools.chain([Headways(longer, longer)], itertools.repeat(plain))
            keep_order_and_headway(model, pairs, model.add_variable(f"B{number}", 0, 1, pulp.LpInteger), headways)
    model.setObjective(pulp.lpSum(row[-1] for row in times))

    status = run_highs(model, timeLimit=time_limit)
    if status == highspy.HighsModelStatus.kInfeasible:
        return Solution(None, -math.inf, complete=False)
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise RuntimeError(f"HiGHS could not solve the centralised problem: {status}")
    info, complete = model.solverModel.getInfo(), status == highspy.HighsModelStatus.kOptimal
    bound = info.objective_function_value if complete else max(info.mip_dual_bound, float(free[:, -1].sum()))
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    schedules = origin + np.array([[time.value() for time in row] for row in times]) if found else None
    return Solution(schedules, bound + len(free) * origin, complete)
