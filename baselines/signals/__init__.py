"""This package chooses and times the lights of the signal policies. Start at policies.py.

The lights themselves are in sim/lights, and the drivers who heed them in sim/drivers.
"""
