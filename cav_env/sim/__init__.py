"""The one simulator: arrays for many worlds, and the kernels that step them. Start at step.py.

It imports `scenarios` and below, and knows nothing of `planning`.
"""
