"""This package is the paper's lower level, Problem 4, which finds the trajectory of least energy for a schedule.

Start at arcs.py, which says how a trajectory is stored, and at path_trajectory.py, which puts one together zone by
zone. Within a zone, closed_form.py ignores other vehicles, rear_end_arc.py adds the gap to a leader, and qp.py solves
numerically what those two cannot.
"""
