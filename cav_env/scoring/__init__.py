"""This package plays episodes and sums them up, with intervals and incidents.

Start at evaluation.py, which has `evaluate`. runner.py plays the episodes, and report.py makes the figures.
"""
