"""The line of each path on the map, which turns a position along the path into a place and a heading."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cav_env.utils.jit import inlined, subroutine
from cav_env.utils.records import Array, Record, zeros
from cav_env.world.limits import VEHICLE_LENGTH


class LinePoint(Record):
    position: float  # The point lies this far along its path.
    x: float
    y: float


class Lines(NamedTuple):
    points: Array[LinePoint]  # These are the paths' polylines, end to end.
    firsts: Array[int]  # A path's points start at `firsts[path]`, and end where the next path's start.


class Place(NamedTuple):
    x: float
    y: float


class Pose(NamedTuple):
    """A pose is the middle of a vehicle's front, and its heading as a unit vector."""

    x: float
    y: float
    east: float
    north: float


def line_through(positions: np.ndarray, places: np.ndarray) -> Array[LinePoint]:
    """Return the line that has (points, 2) places at these positions."""
    line = LinePoint.zeros(len(positions))
    line["position"], line["x"], line["y"] = positions, places[:, 0], places[:, 1]
    return line


def joined_lines(lines: Mapping[int, Array[LinePoint]], paths: int) -> Lines:
    """Return the lines of those in use among a road's paths, in the form that kernels read."""
    firsts = zeros(paths + 1, np.int64)
    firsts[[path + 1 for path in lines]] = [len(line) for line in lines.values()]
    points: Any = np.concatenate([lines[path] for path in sorted(lines)], dtype=LinePoint.dtype)
    return Lines(points, firsts.cumsum())


@subroutine
def place_at(lines: Lines, path: int, position: float) -> Place:
    """Return the place of a position along a path. Beyond either end, the line goes straight on."""
    low, high = lines.firsts[path], lines.firsts[path + 1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        if lines.points[middle].position <= position:
            low = middle
        else:
            high = middle
    before, after = lines.points[low], lines.points[high]
    share = (position - before.position) / (after.position - before.position)
    return Place(before.x + share * (after.x - before.x), before.y + share * (after.y - before.y))


@inlined
def pose_at(lines: Lines, path: int, position: float) -> Pose:
    """Return the pose of a vehicle's front. As in SUMO, it points along the chord from its rear."""
    front, rear = place_at(lines, path, position), place_at(lines, path, position - VEHICLE_LENGTH)
    east, north = front.x - rear.x, front.y - rear.y
    chord = math.sqrt(east * east + north * north)
    if chord == 0.0:
        return Pose(front.x, front.y, 1.0, 0.0)
    return Pose(front.x, front.y, east / chord, north / chord)
