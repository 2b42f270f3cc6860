"""This package is the environment `cav_env/Scheduling-v1`, whose action is a vehicle's place in the crossing order.

Start at environment.py. choices.py turns a request for an order into an observation, and an action into an order.
scheduled_episode.py has the expert drive the simulator from each entry to the next, and keeps the account of delays.
"""
