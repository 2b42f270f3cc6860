"""The ways in which a road's traffic lights can run. The simulator updates its lights after every step.

Start at lights.py, which has the interface, and own_lights.py, which picks a scenario's. corridor_lights.py has the
corridor's fixed-time and actuated lights, and programs.py runs a road network's own programs, by the rules in
phase_order.py and nema.py. What a single light shows is defined in world/lights.py.
"""
