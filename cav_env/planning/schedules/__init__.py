"""This package is the paper's upper level, Problem 1, which finds the time at which a vehicle passes each boundary.

Start at timetable.py, which holds the times that are taken, and go on to fast_scheduler.py, which solves the problem.
milp.py solves it in the paper's own way, and is the check on the fast scheduler. The rest goes beyond the paper:
slack.py trades time for energy, reordering.py searches over the order in which vehicles are scheduled, and
user_scheduler.py lets a user's function hold vehicles back.

Problems 2 and 3, the release time and the deadline, are in world/zone_times.py, because the simulator needs them too.
"""
