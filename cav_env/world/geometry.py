"""Places on the map, in metres east and north."""

import math

import numpy as np

Point = tuple[float, float]
EAST, NORTH, WEST, SOUTH = range(4)  # headings; anticlockwise, so that a left turn adds one
_DIRECTIONS = ((1, 0), (0, 1), (-1, 0), (0, -1))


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
