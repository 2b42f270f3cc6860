"""These kernels move a world on by one step.

Start at step.py, which shows the order of events. Vehicles move (motion.py), are judged (collisions_and_breaches.py),
are charged (rewards.py and fuel.py), choose their lanes (choosing_lanes.py) and enter (entry.py). scratch.py is the
working space of a step.
"""
