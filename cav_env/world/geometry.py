"""Places on the map, in metres east and north."""

import functools
import math

import numpy as np

Point = tuple[float, float]
EAST, NORTH, WEST, SOUTH = range(4)  # headings; anticlockwise, so that a left turn adds one
_DIRECTIONS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_SPACING = 0.25  # A bend is measured at points that are this many metres apart.


def ahead_of(point: Point, heading: int, forwards: float, leftwards: float = 0.0) -> Point:
    east, north = _DIRECTIONS[heading % 4]
    return point[0] + forwards * east - leftwards * north, point[1] + forwards * north + leftwards * east


def point_on(legs: np.ndarray, position: float) -> Point:
    """Along one path's legs. A bend is a quarter circle within one cell, so a vehicle is drawn in the zone it is in."""
    leg = legs[max(int(legs["start"][:-1].searchsorted(position, "right")) - 1, 0)]
    start, length, x, y, heading, bend = leg[["start", "length", "x", "y", "heading", "bend"]].item()
    if not bend:
        return ahead_of((x, y), heading, position - start)
    angle, radius = 0.5 * math.pi * (position - start) / length, length / 2
    return ahead_of((x, y), heading, radius * math.sin(angle), bend * radius * (1.0 - math.cos(angle)))


@functools.cache
def bend_overhang(length: float, widest: float, cell_length: float) -> float:
    """Return how much farther back than its length a vehicle in a bend can reach, measured along its path.

    Its body lies on a chord, and the bend is shorter on the map than along the path. Its corners reach farther still.
    """
    reach, radius = length + 0.5 * widest, 0.5 * cell_length
    positions = np.arange(-2.0 * reach, cell_length + reach, _SPACING)
    angles = 0.5 * math.pi * (positions / cell_length).clip(0.0, 1.0)
    places = radius * np.exp(1j * angles) + 1j * np.minimum(positions, 0.0) - np.maximum(positions - cell_length, 0.0)
    in_reach = np.abs(places[:, None] - places) < reach
    return float((positions[:, None] - positions)[in_reach].max()) + _SPACING - length
