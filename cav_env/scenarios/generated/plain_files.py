"""A layout is written as netconvert's plain files of nodes, edges and connections.

Junctions are J1, J2 and so on. The link from J1 to J2 is the edge J1_J2, and the third arm of J1 has the edges J1c_in
and J1c_out if it leaves the map. The part of an edge that has a turning lane has `_turning` after its name.
"""

import cmath
import math
import xml.etree.ElementTree as ET
from typing import NamedTuple

from cav_env.scenarios.generated.layout import Junction, Layout, arm_towards
from cav_env.scenarios.generated.ranges import CONTROLS, ROUNDABOUT
from cav_env.scenarios.generated.xml_files import add, xml_file
from cav_env.scenarios.readers.source_file import SourceFile

_TURNING_LANE = 45.0  # m, or half of a short link
_SHORTEST_TURNING_LANE = 15.0  # m; a link with room for less has none
_LEAST_TURN = math.radians(45.0)  # A smaller change of heading is no turn.
_RING_SPEED = 8.33  # m/s
_RING_STEP = math.radians(10.0)  # between the points of a ring's shape
_MINOR, _MAJOR, _RING = 1, 2, 3  # These are the edges' priorities.


class EndEdge(NamedTuple):
    """Trips may begin or end on this edge."""

    name: str
    ends: frozenset[str]  # These are its two nodes, which the edge in the other direction shares.
    lanes: int


class PlainRoad(NamedTuple):
    files: dict[str, SourceFile]  # by netconvert's option
    options: tuple[str, ...]
    entries: list[EndEdge]
    exits: list[EndEdge]
    links: list[EndEdge]  # These lead from one junction to another.


def plain_road(layout: Layout, left_hand: bool) -> PlainRoad:
    writer = _Writer(layout, left_hand)
    for number, junction in enumerate(layout):
        writer.add_junction(number)
        for index in range(len(junction.arms)):
            writer.add_arm(number, index)
    files = {
        "--node-files": xml_file("road.nod.xml", writer.nodes),
        "--edge-files": xml_file("road.edg.xml", writer.edges),
        "--connection-files": xml_file("road.con.xml", writer.connections),
    }
    options = ("--no-turnarounds", "--offset.disable-normalization", *(("--lefthand",) if left_hand else ()))
    return PlainRoad(files, options, writer.entries, writer.exits, writer.links)


class _Writer:
    def __init__(self, layout: Layout, left_hand: bool) -> None:
        self._layout, self._left_hand = layout, left_hand
        self.nodes, self.edges, self.connections = map(ET.Element, ("nodes", "edges", "connections"))
        self.entries, self.exits, self.links = list[EndEdge](), list[EndEdge](), list[EndEdge]()

    def add_junction(self, number: int) -> None:
        junction = self._layout[number]
        if junction.control != ROUNDABOUT:
            control = CONTROLS[junction.control]
            self._add_node(f"J{number + 1}", junction.place, type=control.node_type, tlType=control.program_type)
            return
        names, edges = [self._node_of(number, index) for index in range(len(junction.arms))], []
        for index, arm in enumerate(junction.arms):
            self._add_node(names[index], junction.place + arm.heading * junction.ring_radius, type="priority")
            onward = (index + 1) % len(names)
            angle = cmath.phase(junction.arms[onward].heading / arm.heading) % math.tau
            steps = math.ceil(angle / _RING_STEP - 1e-6)
            arc = (arm.heading * cmath.rect(junction.ring_radius, angle * step / steps) for step in range(steps + 1))
            shape = " ".join(",".join(self._coordinates(junction.place + point)) for point in arc)
            edges.append(f"{names[index]}_{names[onward]}")
            ring = {"numLanes": junction.ring_lanes, "speed": _RING_SPEED, "priority": _RING, "spreadType": "center"}
            self._add_edge(edges[-1], names[index], names[onward], ring | {"shape": shape})
        add(self.edges, "roundabout", {"nodes": " ".join(names), "edges": " ".join(edges)})

    def add_arm(self, number: int, index: int) -> None:
        """Add the edges that lead in along an arm, and the one that leads out if the arm leaves the map."""
        junction, end = self._layout[number], self._node_of(number, index)
        arm = junction.arms[index]
        lanes = arm.street.lanes
        priority = _MAJOR if index in _major_arms(junction) else _MINOR
        street = {"numLanes": lanes, "speed": f"{arm.street.speed_limit:.2f}", "priority": priority}
        if arm.neighbour is None:
            label, room = _arm_name(number, index), arm.fringe_length
            start, name = f"{label}_end", f"{label}_in"
            self._add_node(start, junction.along(index, room), fringe="outer")
            self._add_edge(f"{label}_out", end, start, street)
            self.entries.append(EndEdge(name, frozenset((start, end)), lanes))
            self.exits.append(EndEdge(f"{label}_out", frozenset((start, end)), lanes))
        else:
            other = self._layout[arm.neighbour]
            back = arm_towards(other, number)
            start, name = self._node_of(arm.neighbour, back), f"J{arm.neighbour + 1}_J{number + 1}"
            room = abs(other.along(back, 0.0) - junction.along(index, 0.0))
            self.links.append(EndEdge(name, frozenset((start, end)), lanes))
        length = min(_TURNING_LANE, 0.5 * room)
        if not (arm.turning_lane and length >= _SHORTEST_TURNING_LANE and _turns_across(junction, index)):
            self._add_edge(name, start, end, street)
            return
        self._add_node(f"{name}_widens", junction.along(index, length), type="priority")
        self._add_edge(name, start, f"{name}_widens", street)
        self._add_edge(f"{name}_turning", f"{name}_widens", end, street | {"numLanes": lanes + 1})
        for lane in range(lanes + 1):
            link = {"from": name, "to": f"{name}_turning", "fromLane": min(lane, lanes - 1), "toLane": lane}
            add(self.connections, "connection", link)

    def _node_of(self, number: int, index: int) -> str:
        """Return the node at which an arm ends. Each arm of a roundabout has its own."""
        return _arm_name(number, index) if self._layout[number].control == ROUNDABOUT else f"J{number + 1}"

    def _coordinates(self, place: complex) -> tuple[str, str]:
        """Return a place as text. A layout keeps to the right, and its mirror image keeps to the left."""
        east, north = (round(value, 2) + 0.0 for value in (place.real, -place.imag if self._left_hand else place.imag))
        return f"{east:.2f}", f"{north:.2f}"

    def _add_node(self, name: str, place: complex, **attributes: object) -> None:
        east, north = self._coordinates(place)
        add(self.nodes, "node", {"id": name, "x": east, "y": north, **attributes})

    def _add_edge(self, name: str, start: str, end: str, attributes: dict[str, object]) -> None:
        add(self.edges, "edge", {"id": name, "from": start, "to": end, **attributes})


def _arm_name(number: int, index: int) -> str:
    return f"J{number + 1}{'abcde'[index]}"


def _major_arms(junction: Junction) -> tuple[int, int]:
    """Return the two arms of the main road, which is the widest, and then the fastest, that runs through."""
    pairs = [(0, 2), (1, 3)][: 1 + (len(junction.arms) > 3)]
    return max(pairs, key=lambda pair: min(junction.arms[index].street for index in pair))


def _turns_across(junction: Junction, index: int) -> bool:
    """Return whether traffic from an arm can turn across the oncoming traffic."""
    return cmath.phase(junction.arms[index - 1].heading / -junction.arms[index].heading) > _LEAST_TURN
