"""This package describes the physical world: the roads' paths, the limits, the lights, the rules and the cost.

Start at path_table.py, which is the one table that everything else reads. corridor.py fills it for the paper's road.
"""
