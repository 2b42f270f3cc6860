"""A scenario is a road, its limits and its demand. This package builds one from a name, a file or keywords.

Start at scenario.py. demand.py draws an episode's arrivals, and charges.py sets what failing costs. sumo/ reads SUMO's
files, roads/ turns a network into paths, network_demand/ puts traffic on them, and counts/ reads turning counts.
"""
