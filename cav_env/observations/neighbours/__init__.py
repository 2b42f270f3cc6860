"""The raw observation `neighbours`: what a vehicle can sense, read from a map or hear broadcast, and nothing derived.

Start at features.py, which has the row. surroundings.py holds what a vehicle knows of the others and picks its
neighbours among them, and observer.py fills that in from the measured state or from the messages that arrived.
"""
