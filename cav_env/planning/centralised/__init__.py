"""This package schedules all the vehicles of an episode at once, knowing every arrival in advance (section IV).

Start at scheduler.py. joint_problem.py poses the problem, and branch_and_bound.py and joint_milp.py each solve it
exactly if it is small. bounds.py gives lower bounds on the travel time for episodes of any size.
"""
