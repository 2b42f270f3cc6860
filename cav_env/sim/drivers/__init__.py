"""The one model of a driver, which serves for people at lights, people in mixed traffic, and automated vehicles there.

A driver follows the vehicle ahead, and stays able to stop at each *gate*, which is a place before a junction where it
may have to wait. It goes on only when the gate is open to it. Once it could no longer stop before the gate, it *holds*
the lanes through the junction, and drivers whose way crosses those must wait.

Start at `decide` in driving.py, which gives one driver's acceleration. `gate_state` in giving_way.py says whether a
gate is open, and so how a driver decides to enter a junction. Both read the survey of the world in survey.py.
right_of_way.py says to whom a person gives way and gaps.py by how much, and room.py has the rules that keep drivers
from locking a road up.

The words are those of world/path_table.py. A *leg* is one path's way through a zone, and lies in a *lane*. A
*conflict*, which on the corridor is a *cell*, is a zone with two lanes. A *link* is a road between two junctions.
"""
