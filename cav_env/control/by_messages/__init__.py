"""This package is the expert for when messages between the vehicles and the coordinator are late or lost.

Start at negotiation.py, which is the coordinator's side. holding.py is the side of the vehicles, which ask for a
schedule and drive cautiously until they have one.
"""
