"""The one simulator: the state of many worlds, and the kernels that step them.

Start at simulator.py, which holds the state, and stepping/, which moves it on by a step. arrays.py defines the state
itself, and view.py is how the rest of the package reads it. Three parts of the world have folders of their own:
drivers/ for people at the wheel, lights/ for traffic lights, and messages/ for late and lost messages.

The simulator knows nothing of observations or of planning.
"""
