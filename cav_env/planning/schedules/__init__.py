"""Problem 1: its data and constraints (problem.py), the timetable, and its solvers.

Problems 2 and 3, the release time and the deadline, are in world/zone_times.py, as the simulator needs them too.
"""
