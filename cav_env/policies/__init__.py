"""This package finds a policy by its name or path, and fits it to an environment.

Start at names.py, which has the table of built-in policies, and go on to fitting.py, which has `make_policy`.
wrappers.py works out what other libraries' wrappers do, and sb3_models.py makes a policy of a Stable-Baselines3 model.
"""
