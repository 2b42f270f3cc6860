"""Turning-movement counts, from a user's file to the flows that the corridor's demand draws on.

Start at reader.py. It has blocks.py cut a file into titles, headers and rows, and gives the `Counts` of flows.py.
"""
