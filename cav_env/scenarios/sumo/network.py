"""A SUMO .net.xml as a street map."""

import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.roads.curves import Curve
from cav_env.scenarios.roads.light_programs import Program
from cav_env.scenarios.roads.street_map import ANY_CLASS, Connection, MapLane, StreetMap
from cav_env.scenarios.sumo.parsing import Attributes, described, read_elements
from cav_env.scenarios.sumo.programs import ProgramReader, fitted
from cav_env.scenarios.sumo.vehicle_classes import MOTOR_CLASSES, present_name
from cav_env.utils.errors import InputError
from cav_env.world.legs import LEFT, RIGHT, STRAIGHT

MOST_LANES = 50_000  # outside junctions
MOST_LINKS = 256  # of one junction, as in SUMO
FARTHEST = 1e8  # m from the origin of the coordinates
_ROUNDING = 0.5  # A lane's length may differ from its shape by this many metres without being a stated one.
_MINOR, _STOP_SIGNS, _TAKING_TURNS = ("m", "=", "o"), ("s", "w"), ("w", "Z")  # These are the states of connections.
_TURNS = {"s": STRAIGHT, "l": LEFT, "L": LEFT, "r": RIGHT, "R": RIGHT}
_STREETS = ("", "connector")  # an edge's function, unless it lies inside a junction


@functools.lru_cache(maxsize=4)
def read_network(source: SourceFile) -> StreetMap:
    reader = _Reader()
    read_elements(source, "a SUMO network (.net.xml)", ("net",), reader.start, reader.end)
    try:
        return _street_map(reader, source.digest)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


class _Reader:
    """Feeds sumolib, which checks nothing, and keeps what it drops or hides."""

    def __init__(self) -> None:
        from sumolib.net import NetReader

        self._sumolib = NetReader(withInternal=True, withMacroConnectors=True, withFoes=False)
        self.net = self._sumolib.getNet()
        self.lights = ProgramReader()
        self.left_hand = self.has_internal_lanes = False
        self.responses: dict[str, dict[int, str]] = {}  # by junction and link
        self._junction = ""
        self._edges: set[str] = set()
        self._in_street = False
        self._lanes = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        try:
            self._start(tag, attributes)
        except InputError:
            raise
        except KeyError as error:
            key = error.args[0]
            if tag == "connection" and key in (attributes.get("from"), attributes.get("to")):
                raise InputError(f"a connection names edge {key!r:.80}, which does not exist") from None
            raise InputError(f"{described(tag, attributes)} has no {key}") from None
        except (ValueError, OverflowError) as error:
            raise InputError(f"{described(tag, attributes)} has a bad value: {error!s:.100}") from None
        except (IndexError, AttributeError, TypeError):
            cause = "names a lane that does not exist" if tag == "connection" else "is incomplete or out of place"
            raise InputError(f"{described(tag, attributes)} {cause}") from None

    def _start(self, tag: str, attributes: Attributes) -> None:
        if tag == "net":
            self.left_hand = attributes.get("lefthand", "").lower() in ("true", "1")
        elif tag == "edge":
            self._start_edge(attributes)
        elif tag == "lane" and self._in_street:
            self._lanes += 1
            if self._lanes > MOST_LANES:
                raise InputError(f"more than the limit of {MOST_LANES:,} lanes; cut out a part with netconvert")
        elif tag == "junction":
            self._junction = attributes["id"]
            attributes = {"intLanes": "", **attributes}
        elif tag == "request":
            self.responses.setdefault(self._junction, {})[int(attributes["index"])] = attributes["response"]
        elif tag == "connection" and min(int(attributes["fromLane"]), int(attributes["toLane"])) < 0:
            raise IndexError
        if tag in ("edge", "lane", "junction", "connection"):
            self._sumolib.startElement(tag, _with_present_names(attributes))
        else:
            self.lights.start(tag, attributes)

    def _start_edge(self, attributes: Attributes) -> None:
        if attributes["id"] in self._edges:
            raise InputError(f"{described('edge', attributes)} is defined twice")
        self._edges.add(attributes["id"])
        self._in_street = attributes.get("function", "") in _STREETS
        self.has_internal_lanes |= attributes.get("function") == "internal"
        for end in ("from", "to") if self._in_street else ():
            if end not in attributes:
                raise KeyError(end)

    def end(self, tag: str) -> None:
        if tag == "tlLogic":
            self.lights.end(tag)
        elif tag != "net":
            self._sumolib.endElement(tag)


def _street_map(reader: _Reader, digest: str) -> StreetMap:
    streets = [edge for edge in reader.net.getEdges() if edge.getFunction() in _STREETS]
    every_lane = [lane for edge in streets for lane in edge.getLanes()]
    indices = {lane: index for index, lane in enumerate(filter(_for_motors, every_lane))}
    if not indices:
        raise InputError("the network has no lane that motor vehicles may use")
    programs = _programs(reader)
    nodes = list(dict.fromkeys(node for lane in indices for node in _ends(lane.getEdge())))
    notes = []
    if left_out := len(every_lane) - len(indices):
        notes.append(f"lanes left out, as they are footways, cycle lanes, rails or closed: {left_out:,}")
    return StreetMap(
        digest,
        tuple(_map_lane(lane, reader.has_internal_lanes) for lane in indices),
        tuple(_connections(reader, indices, {program.name: index for index, program in enumerate(programs)})),
        {node.getID(): _points(f"junction {node.getID()!r}", node.getShape3D() or ())[:, :2] for node in nodes},
        programs,
        tuple(notes),
        {edge.getID(): (edge.getFromNode().getID(), edge.getToNode().getID()) for edge in streets},
    )


def _with_present_names(attributes: Attributes) -> Attributes:
    """sumolib takes a class's older name for another class, which a ban on the present one would leave allowed."""
    given = (key for key in ("allow", "disallow") if key in attributes)
    return {**attributes, **{key: " ".join(map(present_name, attributes[key].split())) for key in given}}


def _ends(edge: Any) -> tuple[Any, Any]:
    for node in (ends := (edge.getFromNode(), edge.getToNode())):
        if node.getType() is None:
            raise InputError(f"edge {edge.getID()!r} names junction {node.getID()!r}, which does not exist")
    return ends


def _for_motors(lane: Any) -> bool:
    return _classes(lane) != {ANY_CLASS}


def _map_lane(lane: Any, has_internal_lanes: bool) -> MapLane:
    name, edge = lane.getID(), lane.getEdge().getID()
    shape = _points(f"lane {name!r}", lane.getShape3D())
    if len(shape) < 2:
        raise InputError(f"lane {name!r} needs a shape of two points or more")
    width = _positive(f"the width of lane {name!r}", lane.getWidth())
    length = Curve(shape).length * _length_factor(lane, has_internal_lanes)
    return MapLane(name, edge, lane.getIndex(), _speed(lane), width, _classes(lane), shape, length)


def _classes(lane: Any) -> frozenset[str]:
    return _motor_classes(frozenset(lane.getPermissions()))


@functools.lru_cache(maxsize=256)
def _motor_classes(permissions: frozenset[str]) -> frozenset[str]:
    """Return the classes of motor vehicle among these. Thousands of lanes share a few sets."""
    return MOTOR_CLASSES if "all" in permissions else permissions & MOTOR_CLASSES | {ANY_CLASS}


def _length_factor(lane: Any, has_internal_lanes: bool) -> float:
    """Return how many times as long as its shape a lane is.

    netconvert gives every lane of an edge their mean length, and without internal lanes it adds the way to the middle
    of each junction. A length that differs from the shape only in those ways was not stated by anyone.
    """
    edge, stated = lane.getEdge(), _positive(f"the length of lane {lane.getID()!r}", lane.getLength())
    shapes = [_points(f"lane {each.getID()!r}", each.getShape3D()) for each in edge.getLanes()]
    lengths = [float(np.linalg.norm(np.diff(shape, axis=0), axis=1).sum()) for shape in shapes]
    own, in_junctions = shapes[lane.getIndex()], 0.0
    if not has_internal_lanes:
        in_junctions = sum(
            math.dist(node.getCoord(), end[:2]) for node, end in zip(_ends(edge), own[[0, -1]], strict=True)
        )
    if min(lengths) - _ROUNDING <= stated <= max(lengths) + in_junctions + _ROUNDING:
        return 1.0
    return max(stated - in_junctions, _ROUNDING) / max(Curve(own).length, _ROUNDING)


def _speed(lane: Any) -> float:
    return _positive(f"the speed of lane {lane.getID()!r}", lane.getSpeed())


def _positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be a number above 0, not {value:g}")
    return float(value)


def _points(owner: str, shape: Iterable[tuple[float, float, float]]) -> np.ndarray:
    points = np.array(list(shape), float).reshape(-1, 3)
    if not (np.abs(points) <= FARTHEST).all():
        raise InputError(f"the shape of {owner} has a point that is not a number, or lies beyond {FARTHEST:g} m")
    return points


def _connections(reader: _Reader, lanes: dict[Any, int], signals: dict[str, int]) -> list[Connection]:
    by_junction: dict[str, dict[Any, list[Any]]] = {}
    for lane in lanes:
        for link in lane.getOutgoing():
            if link.getToLane() in lanes and _link_classes(link) != {ANY_CLASS}:
                inside = _internal_lanes(reader.net, link)
                if all(map(_for_motors, inside)):
                    by_junction.setdefault(link.getJunction().getID(), {})[link] = inside
    u_turn = RIGHT if reader.left_hand else LEFT
    connections: list[Connection] = []
    for junction, links in by_junction.items():
        priorities = _priorities(junction, list(links), reader.responses.get(junction, {}), len(connections))
        for (link, inside), yields_to in zip(links.items(), priorities, strict=True):
            shape = _points(f"junction {junction!r}", (point for lane in inside for point in lane.getShape3D()))
            repeated = np.flatnonzero((shape[1:] == shape[:-1]).all(axis=1)) + 1
            signal = signals.get(link.getTLSID(), -1) if link.getTLLinkIndex() >= 0 else -1
            turns_around = link.getDirection() in ("t", "T")
            connections.append(
                Connection(
                    lanes[link.getFromLane()],
                    lanes[link.getToLane()],
                    junction,
                    u_turn if turns_around else _TURNS.get(link.getDirection(), STRAIGHT),
                    min(map(_speed, inside or (link.getFromLane(), link.getToLane()))),
                    np.delete(shape, repeated, axis=0),
                    yields_to,
                    signal,
                    link.getTLLinkIndex() if signal >= 0 else -1,
                    classes=_link_classes(link).intersection(*map(_classes, inside)),
                    is_minor=link.getState() in _MINOR,
                    has_stop_sign=signal < 0 and link.getState() in _STOP_SIGNS,
                    takes_turns=signal < 0 and link.getState() in _TAKING_TURNS,
                    turns_around=turns_around,
                )
            )
    return connections


def _link_classes(link: Any) -> frozenset[str]:
    return _motor_classes(frozenset(filter(link.allows, (*MOTOR_CLASSES - {ANY_CLASS}, "all"))))


def _internal_lanes(net: Any, link: Any) -> list[Any]:
    """There are two where a turning vehicle may wait inside the junction."""
    lanes: list[Any] = []
    via = link.getViaLaneID()
    while via:
        try:
            lane = net.getLane(via)
        except (KeyError, IndexError, ValueError):
            raise InputError(f"a connection goes via lane {via!r}, which does not exist") from None
        if lane in lanes or len(lanes) > MOST_LINKS:
            raise InputError(f"the connection via lane {via!r} never leaves its junction")
        lanes.append(lane)
        via = next((onward.getViaLaneID() for onward in lane.getOutgoing()), "")
    return lanes


def _priorities(junction: str, links: list[Any], responses: dict[int, str], first: int) -> list[frozenset[int]]:
    """Whom each of a junction's links yields to, if they are numbered from `first`."""
    if len(links) > MOST_LINKS:
        raise InputError(f"junction {junction!r} has more than the limit of {MOST_LINKS} connections")
    try:
        places = [link.getJunctionIndex() if responses else -1 for link in links]
    except (IndexError, ValueError):
        raise InputError(f"the incLanes of junction {junction!r} name a lane that does not end there") from None
    rows = [responses.get(place, "")[::-1] for place in places]  # a response is read from the right
    return [
        frozenset(first + other for other, place in enumerate(places) if 0 <= place < len(row) and row[place] == "1")
        for row in rows
    ]


def _programs(reader: _Reader) -> tuple[Program, ...]:
    """Return the program of each traffic light. Level crossings have none."""
    links = {light.getID(): max(light.getLinks(), default=-1) + 1 for light in reader.net.getTrafficLights()}
    return tuple(fitted(program, links.get(name, 0)) for name, program in reader.lights.programs.items())
