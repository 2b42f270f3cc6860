"""The streets of a SUMO network that motor vehicles may use, in its own coordinates. Lengths are in metres."""

import functools
import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.roads.light_programs import Program
from cav_env.world.lights import NO_LIGHT

EdgeRoute = tuple[str, ...]  # the ids of edges, each of which has a connection to the next
CARS, ANY_CLASS = "passenger", "ignoring"  # These are two of SUMO's classes of vehicle. The second may go anywhere.


class MapLane(NamedTuple):
    name: str
    edge: str
    number: int  # on its edge, from the kerb
    speed: float  # its limit
    width: float
    classes: frozenset[str]  # These classes of vehicle may use it.
    shape: np.ndarray  # (points, 3): east, north and height of its middle
    length: float  # Vehicles drive this far along it, which differs from its shape if the file states a length.


class Connection(NamedTuple):
    """A way through a junction that the network provides."""

    from_lane: int  # this and the next index the map's lanes
    to_lane: int
    junction: str
    turn: int  # RIGHT, STRAIGHT or LEFT
    speed: float  # the lowest limit along it
    shape: np.ndarray  # (points, 3) of its internal lanes; no points if the network has none
    yields_to: frozenset[int]  # the connections that have the right of way over it
    signal: int  # which of the map's programs controls it, or -1
    link: int  # its place in that program's states
    classes: frozenset[str]  # These classes of vehicle may use it.
    is_minor: bool  # It has to give way if its junction has no lights, or while they are off.
    has_stop_sign: bool
    takes_turns: bool  # At an all-way stop or a zipper, whoever comes first goes first.
    turns_around: bool


@dataclass(frozen=True, eq=False)
class StreetMap:
    digest: str  # of the file that it came from
    lanes: tuple[MapLane, ...]
    connections: tuple[Connection, ...]
    outlines: dict[str, np.ndarray]  # by junction, (points, 2)
    programs: tuple[Program, ...]
    notes: tuple[str, ...]  # what was left out or changed
    edge_ends: dict[str, tuple[str, str]] = field(default_factory=dict)  # junctions, of the edges left out too

    @functools.cached_property
    def edges(self) -> dict[str, list[int]]:
        """The lanes of each."""
        edges: dict[str, list[int]] = {}
        for index, lane in enumerate(self.lanes):
            edges.setdefault(lane.edge, []).append(index)
        return edges

    @functools.cached_property
    def first_lights(self) -> list[int]:
        """Each link of each program is one light. These are the programs' first, and then the count of all."""
        return list(itertools.accumulate((len(each.phases[0].state) for each in self.programs), initial=0))

    def light_of(self, connection: int) -> int:
        given = self.connections[connection]
        return NO_LIGHT if given.signal < 0 else self.first_lights[given.signal] + given.link

    @functools.cached_property
    def between(self) -> dict[tuple[str, str], list[int]]:
        """The connections from one edge to another."""
        between: dict[tuple[str, str], list[int]] = {}
        for index, each in enumerate(self.connections):
            between.setdefault((self.lanes[each.from_lane].edge, self.lanes[each.to_lane].edge), []).append(index)
        return between
