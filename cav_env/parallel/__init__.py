"""This package runs tasks in this process, in other processes or on Ray, and returns their results in order.

Start at `start_workers` in `start.py`, which picks one of the `Workers` of `workers.py` and `cluster.py`. The package
imports only `utils`.
"""
