"""Problem 4 on a fine grid, with states as variables, solved by HiGHS: neither the planner's model nor its solver."""

import highspy
import numpy as np


def least_energy(passage, limits, pieces=300, ceiling=None):
    """`ceiling(time)` bounds position + φ·speed. None if infeasible."""
    dt = (passage.end_time - passage.start_time) / pieces
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    u, v, p = (np.arange(pieces + 1) + part * (pieces + 1) for part in range(3))
    lower = np.repeat([limits.min_acceleration, passage.min_speed, -np.inf], pieces + 1)
    upper = np.repeat([limits.max_acceleration, limits.max_speed, np.inf], pieces + 1)
    ends = [v[0], v[-1], p[0], p[-1]]
    lower[ends] = upper[ends] = passage.start_speed, passage.end_speed, passage.start_position, passage.end_position
    solver.addVars(len(lower), lower, upper)
    for k in range(pieces):
        solver.addRow(0, 0, 3, [v[k + 1], v[k], u[k]], [1, -1, -dt])
        solver.addRow(0, 0, 4, [p[k + 1], p[k], v[k], v[k + 1]], [1, -1, -dt / 2, -dt / 2])
        if ceiling is not None:
            bound = ceiling(passage.start_time + (k + 1) * dt)
            solver.addRow(-np.inf, bound, 2, [p[k + 1], v[k + 1]], [1, limits.reaction_time])
    starts = np.minimum(np.arange(len(lower) + 1), pieces + 1)
    solver.passHessian(len(lower), pieces + 1, highspy.HessianFormat.kTriangular, starts, u, np.ones(pieces + 1))
    solver.setOptionValue("qp_regularization_value", 1e-12)
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:  # it can stall on a degenerate grid
        assert pieces < 340, solver.getModelStatus()
        return least_energy(passage, limits, pieces + 7, ceiling)
    return 0.5 * dt * np.sum(np.array(solver.getSolution().col_value)[u[:-1]] ** 2)
