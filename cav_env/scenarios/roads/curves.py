"""Polylines, as (points, 3) arrays of east, north and height. Distances are measured on the map."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cav_env.world.lines import line_through, poses_along

_SPLINE_POINTS = 13
_SAME_PLACE = 1e-3  # m
# These are netconvert's: a turn allows this many m/s² sideways, and the first so many degrees of it do not count.
_LATERAL_ACCELERATION, _FREE_ANGLE = 5.5, math.radians(15.0)
_SHORTEST_TURN = 1.0  # A junction of no more metres than this is only a kink in the road.


class Lengthening(NamedTuple):
    """Between two distances on the map, a road is longer than it is drawn by `extra`, which may be negative."""

    start: float
    end: float
    extra: float

    def shifted(self, by: float) -> "Lengthening":
        return Lengthening(self.start + by, self.end + by, self.extra)

    def within(self, start: float, end: float) -> "Lengthening":
        first, last = max(self.start, start), min(self.end, end)
        return Lengthening(first, last, self.extra * (last - first) / (self.end - self.start))


def driven(distances: np.ndarray, lengthenings: Iterable[Lengthening]) -> np.ndarray:
    """Return how far a vehicle drives to come to these distances on the map."""
    return distances + sum(np.interp(distances, (start, end), (0.0, extra)) for start, end, extra in lengthenings)


class Curve:
    def __init__(self, *shapes: np.ndarray) -> None:
        points = np.concatenate(shapes)
        distances = np.concatenate(([0.0], np.hypot(*np.diff(points[:, :2], axis=0).T).cumsum()))
        kept = np.diff(distances, prepend=-1.0) > 0.0
        self.points, self.distances, self.length = points[kept], distances[kept], float(distances[-1])

    def lengthened(self, lengthenings: Sequence[Lengthening]) -> "Curve":
        """Return the same curve, with distances as they are driven."""
        if not lengthenings:
            return self
        distances = np.union1d(self.distances, [end for each in lengthenings for end in (each.start, each.end)])
        curve = Curve(self.points)
        curve.points, curve.distances = self.at(distances), driven(distances, lengthenings)
        curve.length = float(curve.distances[-1])
        return curve

    def at(self, distances: np.ndarray) -> np.ndarray:
        return np.stack([np.interp(distances, self.distances, column) for column in self.points.T], axis=-1)

    def between(self, start: float, end: float) -> np.ndarray:
        first, last = self.at(np.array([start, end]))
        return np.vstack((first, self.points[(self.distances > start) & (self.distances < end)], last))

    def poses(self, fronts: np.ndarray, length: float) -> np.ndarray:
        """Return (n, 5): the middle of a vehicle's front with its height, then its heading as a unit vector."""
        flat = poses_along(line_through(self.distances, self.points), length, fronts)
        return np.insert(flat, 2, np.interp(fronts, self.distances, self.points[:, 2]), axis=1)


def direction(shape: np.ndarray, at_end: bool) -> np.ndarray:
    """A level unit vector along a lane's first or last piece."""
    pieces = np.diff(shape, axis=0) * (1.0, 1.0, 0.0)
    pieces = pieces[np.hypot(*pieces[:, :2].T) > _SAME_PLACE]
    piece = pieces[-1 if at_end else 0] if len(pieces) else np.array([1.0, 0.0, 0.0])
    return piece / np.hypot(*piece[:2])


def spline(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """From the end of one lane to the start of another: a cubic Bézier curve that is tangent to both."""
    start, end, leaving, joining = before[-1], after[0], direction(before, True), direction(after, False)
    span = (end - start) * (1.0, 1.0, 0.0)
    # A sidestep in a very short junction must not double back.
    handle = max(float(span @ leaving), 0.0) / 3.0 if leaving @ joining > 0.7 else float(np.hypot(*span[:2])) * 0.4
    controls = np.array([start, start + handle * leaving, end - handle * joining, end])
    share = np.linspace(0.0, 1.0, _SPLINE_POINTS)[:, None]
    rest = 1.0 - share
    return np.hstack((rest**3, 3.0 * rest**2 * share, 3.0 * rest * share**2, share**3)) @ controls


def turning_speed(before: np.ndarray, after: np.ndarray, length: float, lane_width: float) -> float:
    """Return the highest speed on a way of some length from one lane to another, by netconvert's rule for a turn.

    The radius is that of an arc through the angle between the lanes, which a driver widens by a quarter of the lane.
    """
    angle = math.acos(np.clip(direction(before, True) @ direction(after, False), -1.0, 1.0)) - _FREE_ANGLE
    if angle <= 0.0 or length <= _SHORTEST_TURN:
        return math.inf
    return math.sqrt(_LATERAL_ACCELERATION * (length / angle + 0.25 * lane_width))
