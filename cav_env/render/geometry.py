"""Where on a map each position of each path lies. Metres, east and north of the first junction's centre."""

import bisect
import itertools
import math

from cav_env.world.corridor import CELL, CELL_LENGTH, LEFT, RIGHT, Path, Road

Point = tuple[float, float]
DIRECTIONS = ((1, 0), (0, 1), (-1, 0), (0, -1))  # by heading
LANE_OFFSET = CELL_LENGTH / 2  # lanes run through the middles of the cells


def junction_centres(road: Road) -> list[float]:
    return list(itertools.accumulate((link + 2 * CELL_LENGTH for link in road.link_lengths), initial=0.0))


def ahead_of(point: Point, heading: int, forwards: float, leftwards: float = 0.0) -> Point:
    east, north = DIRECTIONS[heading % 4]
    return point[0] + forwards * east - leftwards * north, point[1] + forwards * north + leftwards * east


def stop_line(road: Road, junction: int, heading: int) -> Point:
    """The middle of the lane where traffic with this heading enters a junction."""
    return ahead_of((junction_centres(road)[junction], 0.0), heading, -CELL_LENGTH, -LANE_OFFSET)


class Course:
    """A path on the map. A turn is a quarter circle within one cell, so a vehicle is drawn in the zone it is in."""

    def __init__(self, road: Road, path: Path) -> None:
        entry = road.zones[path.zones[0]]
        heading = entry.heading
        point = ahead_of(stop_line(road, entry.junction, heading), heading, -entry.length)
        turns, cells_crossed = list(path.turns), 0
        self.starts = path.starts[:-1]
        self.pieces: list[tuple[Point, int, int]] = []  # start, heading and turn, by zone
        for number in path.zones:
            zone = road.zones[number]
            if zone.kind != CELL and cells_crossed:
                turns.pop(0)
            cells_crossed = cells_crossed + 1 if zone.kind == CELL else 0
            turn = turns[0] if turns and (turns[0], cells_crossed) in ((RIGHT, 1), (LEFT, 2)) else 0
            self.pieces.append((point, heading, turn))
            point, heading = _along(point, heading, turn, zone.length), (heading + turn) % 4

    def point(self, position: float) -> Point:
        index = max(bisect.bisect_right(self.starts, position) - 1, 0)
        return _along(*self.pieces[index], position - self.starts[index])


def _along(start: Point, heading: int, turn: int, distance: float) -> Point:
    if not turn:
        return ahead_of(start, heading, distance)
    angle = 0.5 * math.pi * distance / CELL_LENGTH
    return ahead_of(start, heading, LANE_OFFSET * math.sin(angle), turn * LANE_OFFSET * (1.0 - math.cos(angle)))
