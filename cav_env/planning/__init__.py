"""This package is the paper's hierarchy of a scheduler and a controller. It works without the simulator.

Start at coordinator.py, which holds the plans of an episode and is told of each vehicle that enters. It has
vehicle_planner.py plan for that vehicle, which needs only common_case.py unless the rear-end constraint binds.

- routes.py, problem.py and plans.py define what the planner is given and what it gives back.
- schedules/ is the upper level, Problem 1, and trajectories/ is the lower level, Problem 4.
- replanning.py and late_entry.py let vehicles that are still on their entry roads change their order.
- offline.py plans a whole episode, whose vehicles enter as episode.py and entry_rule.py say.
- centralised/ schedules all the vehicles of an episode at once.

Numbers of equations, problems and sections are the paper's, and all units are SI.
"""
