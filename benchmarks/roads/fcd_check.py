"""Check floating-car data against a SUMO network by geometry alone. It shares no code with the simulator."""

import functools
import itertools
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import shapely
import sumolib

_ROUNDING = 0.01  # m, of the file's figures
_OFF_CENTRE = 0.05  # m from the middle of a lane
_HEADROOM = 3.0  # m; more, and one road passes over the other
_COLUMNS = ("x", "y", "z", "angle", "speed", "length", "width")
_ROW = np.dtype([("vehicle", "i8"), ("time", "f8"), *((name, "f8") for name in _COLUMNS)])


class Findings(NamedTuple):
    """Each fault is a time and the vehicles' ids."""

    positions: int
    vehicles: set[str]
    overlaps: list[tuple[float, str, str]]
    off_route: list[tuple[float, str]]
    jumps: list[tuple[float, str]]

    @property
    def faults(self) -> tuple[int, int, int]:
        return len(self.overlaps), len(self.off_route), len(self.jumps)


def check_fcd(file: Path, network: Path, routes: Mapping[str, Sequence[str]], step_length: float) -> Findings:
    """`routes` has each vehicle's edges."""
    names, rows = _read(file)
    rows = rows[np.lexsort((rows["time"], rows["vehicle"]))]
    roads = _Roads(network)
    tracks = np.split(rows, np.flatnonzero(np.diff(rows["vehicle"])) + 1)
    off_route = [
        (time, name)
        for name, track in zip(names, tracks, strict=True)
        for time in track["time"][~shapely.intersects_xy(roads.area(tuple(routes[name])), track["x"], track["y"])]
    ]
    overlaps = [(one["time"], names[one["vehicle"]], names[other["vehicle"]]) for one, other in _overlaps(rows)]
    jumps = [(row["time"], names[row["vehicle"]]) for row in _jumps(rows, step_length)]
    return Findings(len(rows), set(names), overlaps, off_route, jumps)


def check_motion(file: Path, humans: Collection[str]) -> tuple[int, float]:
    """The overlaps, and the hardest braking of the named vehicles over a step, in m/s². It needs no network."""
    names, rows = _read(file)
    rows = rows[np.lexsort((rows["time"], rows["vehicle"]))]
    counted = (np.diff(rows["vehicle"]) == 0) & np.array([name in humans for name in names])[rows["vehicle"][1:]]
    braking = -np.diff(rows["speed"])[counted] / np.diff(rows["time"])[counted]
    return len(_overlaps(rows)), float(braking.max(initial=0.0))


def _read(file: Path) -> tuple[list[str], np.ndarray]:
    numbers: dict[str, int] = {}
    rows = []
    for _, step in ElementTree.iterparse(file):
        if step.tag == "timestep":
            for vehicle in step:
                number = numbers.setdefault(vehicle.attrib["id"], len(numbers))
                rows.append((number, float(step.attrib["time"]), *(float(vehicle.get(name, 0)) for name in _COLUMNS)))
            step.clear()
    return list(numbers), np.array(rows, _ROW)


def _overlaps(rows: np.ndarray) -> list[tuple[np.void, np.void]]:
    """Each instant is laid out beside the last, so that one query serves them all."""
    instants = np.unique(rows["time"], return_inverse=True)[1]
    fronts = np.column_stack((rows["x"] + instants * (np.ptp(rows["x"]) + 4.0 * rows["length"].max()), rows["y"]))
    ahead = np.column_stack((np.sin(np.radians(rows["angle"])), np.cos(np.radians(rows["angle"]))))
    aside = ahead[:, ::-1] * (1.0, -1.0) * (rows["width"][:, None] - _ROUNDING) / 2.0
    backs = fronts - (rows["length"][:, None] - _ROUNDING) * ahead
    bodies = shapely.polygons(np.stack((fronts + aside, fronts - aside, backs - aside, backs + aside), axis=1))
    ones, others = shapely.STRtree(bodies).query(bodies)
    near = (ones < others) & (np.abs(rows["z"][ones] - rows["z"][others]) < _HEADROOM)
    ones, others = ones[near], others[near]
    touching = shapely.intersects(bodies[ones], bodies[others])
    return list(zip(rows[ones[touching]], rows[others[touching]], strict=True))


def _jumps(rows: np.ndarray, step_length: float) -> np.ndarray:
    """Rows that come after a missing step, or farther from the last than their two speeds allow."""
    before, after = rows[:-1], rows[1:]
    distances = np.hypot(after["x"] - before["x"], after["y"] - before["y"])
    too_far = distances > 0.5 * (before["speed"] + after["speed"]) * step_length + _ROUNDING
    missing = ~np.isclose(after["time"] - before["time"], step_length, atol=1e-5)
    return after[(before["vehicle"] == after["vehicle"]) & (too_far | missing)]


class _Roads:
    def __init__(self, network: Path) -> None:
        self._network = sumolib.net.readNet(str(network), withInternal=True)
        self.area, self._junction = functools.cache(self._area), functools.cache(self._junction_area)

    def _area(self, route: tuple[str, ...]) -> shapely.Geometry:
        """Where a front may be: on the middle of one of the route's lanes, or in a junction between them."""
        edges = [self._network.getEdge(name) for name in route]
        for edge, onward in itertools.pairwise(edges):
            if onward not in edge.getOutgoing():
                raise ValueError(f"edge {edge.getID()} does not lead to {onward.getID()}")
        middles = shapely.MultiLineString([lane.getShape() for edge in edges for lane in edge.getLanes()])
        area = shapely.union_all([middles.buffer(_OFF_CENTRE), *(self._junction(e.getToNode()) for e in edges[:-1])])
        shapely.prepare(area)
        return area

    def _junction_area(self, node: sumolib.net.node.Node) -> shapely.Geometry:
        """All within its outline, its internal lanes and the ends of its roads."""
        points = list(node.getShape() or ())
        for edges, end in ((node.getIncoming(), -1), (node.getOutgoing(), 0)):
            for edge in edges:
                for lane in edge.getLanes():
                    points += lane.getShape() if edge.getFunction() == "internal" else [lane.getShape()[end]]
        return shapely.MultiPoint(points).convex_hull.buffer(_OFF_CENTRE)
