"""These are the parts of the core, which plays an environment's worlds whatever its interface.

Start at group.py, which holds a simulator with its shield and view. placement.py says which group holds each world,
and episodes.py what each world plays next. observing.py keeps the observations, and rewards.py reshapes the rewards.
"""
