"""The line of each path on the map, which turns a position along the path into a place and a heading."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cav_env.utils.jit import inlined, kernel, plain_int, subroutine
from cav_env.utils.records import Array, Record, zeros
from cav_env.utils.references import passed_by_reference

# In a sharp turn the chord is so much shorter than a long vehicle that its rear would swing out over the next lane.
# If that excess is over the first of these, in metres, the chord starts farther back by the second times the rest.
_REAR_SWING, _FARTHER_BACK = 1.0, 1.4
LOOK_BACK = 1.25  # A pose never depends on the path more than this many of the vehicle's lengths behind its front.


class LinePoint(Record):
    position: float  # The point lies this far along its path.
    x: float
    y: float


@passed_by_reference
class Lines(NamedTuple):
    points: Array[LinePoint]  # These are the paths' polylines, end to end.
    firsts: Array[int]  # A path's points start at `firsts[path]`, and end where the next path's start.
    lengths: np.ndarray  # By path, this is the length of its vehicles.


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


def joined_lines(lines: Mapping[int, Array[LinePoint]], lengths: np.ndarray) -> Lines:
    """Return the lines of those in use among a road's paths, in the form that kernels read."""
    firsts = zeros(len(lengths) + 1, np.int64)
    firsts[[path + 1 for path in lines]] = [len(line) for line in lines.values()]
    points: Any = np.concatenate([lines[path] for path in sorted(lines)], dtype=LinePoint.dtype)
    return Lines(points, firsts.cumsum(), lengths)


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
    front, length = place_at(lines, path, position), lines.lengths[path]
    rear = place_at(lines, path, position - length)
    swing = length - math.hypot(front.x - rear.x, front.y - rear.y) - _REAR_SWING
    if swing > 0.0:
        rear = place_at(lines, path, position - min(length + _FARTHER_BACK * swing, LOOK_BACK * length))
    east, north = front.x - rear.x, front.y - rear.y
    chord = math.sqrt(east * east + north * north)
    if chord == 0.0:
        return Pose(front.x, front.y, 1.0, 0.0)
    return Pose(front.x, front.y, east / chord, north / chord)


def poses_along(line: Array[LinePoint], length: float, positions: np.ndarray) -> np.ndarray:
    """Return the (positions, 4) fields of the `Pose` that a vehicle of some length has at each position on a line."""
    poses = np.empty((len(positions), len(Pose._fields)))
    _write_poses(joined_lines({0: line}, np.array([float(length)])), np.array(positions, float), poses)
    return poses


@kernel
def _write_poses(lines: Lines, positions: np.ndarray, poses: np.ndarray) -> None:
    for index in range(len(positions)):
        pose = pose_at(lines, plain_int(0), positions[index])
        poses[index, 0], poses[index, 1], poses[index, 2], poses[index, 3] = pose.x, pose.y, pose.east, pose.north
