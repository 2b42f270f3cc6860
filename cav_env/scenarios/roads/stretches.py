"""The lanes in use, cut into stretches: a path is a link, a movement, a link, and so on.

A *link* is one lane, or several that follow on with nothing joining or leaving. A *movement* leads from link to link.
It takes in any lane that is too short to hold a car, and the first reference length of the link after it.
"""

import collections
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.roads.curves import Curve, Lengthening, direction, driven, spline, turning_speed
from cav_env.scenarios.roads.lane_choice import LaneChooser
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.world.legs import SHORTEST_MERGE, STRAIGHT
from cav_env.world.limits import REFERENCE_LENGTH

SHORTEST_LINK = REFERENCE_LENGTH + 2.0  # m of lane
RUN_IN = SHORTEST_MERGE - REFERENCE_LENGTH  # m: the end of an approach, over which it merges into its lane
_TRUE_TO_SCALE = 8.0  # This many metres at each end of a lane are as long as they are drawn, whatever its length.
_SAME_LENGTH = 0.01  # m
_SAME_SPEED = 0.02  # Files round their speeds to within this many m/s.
APPROACH, LANE, RUN_OUT = range(3)  # a run-out is off the map, after a last lane that is too short for a link


class Piece(NamedTuple):
    kind: int
    lane: int


class Crossing(NamedTuple):
    """The part of a stretch that is in one of the map's junctions."""

    start: float
    end: float
    connection: int  # that it takes, or is most like
    changes_lane: bool
    turning_speed: float  # Its curvature allows this speed.


class Part(NamedTuple):
    """A part of a stretch is a lane or a way through a junction. It lasts until the next part starts."""

    start: float
    speed: float  # This is the part's own limit.
    junctions: tuple[str, ...]  # The part lies in this junction, or between these two.


@dataclass(eq=False)
class Stretch:
    """Positions on a stretch are those of a vehicle's front on the map, from 0 to `length`.

    Where a lane has a stated length, `driven` turns them into the positions of the path table.
    """

    name: str
    curve: Curve  # it begins `lead` before the stretch does
    lead: float
    max_speed: float  # This is the lowest of its parts' limits, and of what its turns allow.
    on_map: tuple[float, float]  # where a vehicle is wholly on the map
    crossings: list[Crossing]
    parts: list[Part]
    lengthenings: list[Lengthening]
    before: "Stretch | None" = None  # of a movement, its two links
    after: "Stretch | None" = None
    movements: list["Stretch"] = field(default_factory=list)  # of a link: those from it,
    is_an_exit: bool = False  # and whether any path ends with it

    @property
    def length(self) -> float:
        return self.curve.length - self.lead

    def driven(self, position: float) -> float:
        return float(driven(np.array(position), self.lengthenings)) if self.lengthenings else position

    @property
    def driven_length(self) -> float:
        return self.driven(self.length)

    @property
    def forks(self) -> bool:
        return len(self.movements) + self.is_an_exit > 1


class _Line(NamedTuple):
    """Pieces end to end."""

    curve: Curve
    spans: list[tuple[float, float]]  # of each piece
    crossings: list[Crossing]
    parts: list[Part]
    lengthenings: list[Lengthening]


class Stretches:
    """Of some paths, each given by its lanes."""

    def __init__(
        self,
        street_map: StreetMap,
        chooser: LaneChooser,
        paths: Sequence[tuple[int, ...]],
        approaches: Mapping[int, float],
    ) -> None:
        """`approaches` has the length of the approach to each lane on which a path begins."""
        self._map, self._chooser, self._approaches = street_map, chooser, approaches
        pieces = [[Piece(APPROACH, path[0]), *(Piece(LANE, lane) for lane in path)] for path in paths]
        self._chains = self._joined(pieces)
        self._links: dict[Piece, Stretch] = {}
        self._movements: dict[tuple[Piece, ...], Stretch] = {}
        self.paths = [self._along(each) for each in pieces]
        self.all = [*self._links.values(), *self._movements.values()]

    def _joined(self, paths: list[list[Piece]]) -> dict[Piece, list[Piece]]:
        """The pieces of each link, by its first."""
        onward: dict[Piece, set[Piece | None]] = collections.defaultdict(set)
        back: dict[Piece, set[Piece]] = collections.defaultdict(set)
        for path in paths:
            onward[path[-1]].add(None)
            for before, after in itertools.pairwise(path):
                onward[before].add(after)
                back[after].add(before)
        chains: dict[Piece, list[Piece]] = {}
        placed: set[Piece] = set()
        for path in paths:
            chain: list[Piece] = []
            for piece in path:
                if piece in placed:
                    chain = []
                    continue
                if chain and len(onward[chain[-1]]) == len(back[piece]) == 1 and self._carries_on(chain[-1], piece):
                    chain.append(piece)
                else:
                    chain = chains[piece] = [piece]
                placed.add(piece)
        return {
            first: chain
            for first, chain in chains.items()
            if first.kind == APPROACH or self._line(chain).curve.length >= SHORTEST_LINK
        }

    def _carries_on(self, before: Piece, piece: Piece) -> bool:
        """Return whether one lane leads straight on into another, with nothing that changes the speed."""
        if before.kind == APPROACH:
            return True
        cost, connection = self._chooser.connection(before.lane, piece.lane)
        way, speed = self._map.connections[connection], self._map.lanes[piece.lane].speed
        if cost or way.turn != STRAIGHT or self._map.lanes[before.lane].speed != speed:
            return False
        return min(way.speed, self._line([before, piece]).crossings[0].turning_speed) > speed - _SAME_SPEED

    def _along(self, pieces: list[Piece]) -> list[Stretch]:
        stretches, last_link, index = [self._link(pieces[0])], pieces[0], len(self._chains[pieces[0]])
        between: list[Piece] = []
        while index < len(pieces) or between:
            piece = pieces[index] if index < len(pieces) else Piece(RUN_OUT, pieces[-1].lane)
            if piece.kind == RUN_OUT:
                self._chains[piece] = [piece]
            if piece in self._chains:
                stretches += [self._movement(last_link, between, piece), self._link(piece)]
                last_link, between = piece, []
            else:
                between.append(piece)
            index += len(self._chains.get(piece, [piece]))
        stretches[-1].is_an_exit = True
        return stretches

    def _link(self, first: Piece) -> Stretch:
        if first not in self._links:
            chain = self._chains[first]
            line, lead = self._line(chain), REFERENCE_LENGTH * (first.kind != APPROACH)
            names = [self._map.lanes[piece.lane].name for piece in chain if piece.kind == LANE]
            name = f"lane{'s' * (len(names) > 1)} {' to '.join(dict.fromkeys(names[:1] + names[-1:]))}"
            if not names:
                name = (
                    f"{'approach to' if first.kind == APPROACH else 'end of'} lane {self._map.lanes[first.lane].name}"
                )
            self._links[first] = _stretch(name, line, chain, lead, line.curve.length)
        return self._links[first]

    def _movement(self, before: Piece, between: list[Piece], after: Piece) -> Stretch:
        key = (before, *between, after)
        if key not in self._movements:
            leaving = self._chains[before]
            pieces = [*leaving, *between, *self._chains[after]]
            line = self._line(pieces)
            start, end = line.spans[len(leaving) - 1][1], line.spans[len(leaving) + len(between)][0] + REFERENCE_LENGTH
            ends = (self._map.lanes[piece.lane].name for piece in (leaving[-1], after))
            name = "entry to lane {1}" if leaving[-1].kind == APPROACH else "way from lane {0} to {1}"
            movement = _stretch(name.format(*ends), line, pieces, start, end)
            movement.before, movement.after = self._link(before), self._link(after)
            movement.before.movements.append(movement)
            self._movements[key] = movement
        return self._movements[key]

    def _line(self, pieces: list[Piece]) -> _Line:
        shapes, spans, crossings, parts, lengthenings, length = list[np.ndarray](), [], [], [], [], 0.0

        def extend(shape: np.ndarray) -> float:
            """Returns where the shape starts."""
            nonlocal length
            start = length + (math.dist(shapes[-1][-1, :2], shape[0, :2]) if shapes else 0.0)
            length = start + Curve(shape).length
            shapes.append(shape)
            return start

        for before, piece in zip((None, *pieces), pieces, strict=False):
            left_at, taken = length, None
            if before is not None and before.kind == piece.kind == LANE:
                cost, taken = self._chooser.connection(before.lane, piece.lane)
                given = self._map.connections[taken]
                extend(spline(shapes[-1], self._shape(piece)) if cost or not len(given.shape) else given.shape)
                parts.append(Part(left_at, given.speed, (given.junction,)))
            spans.append((extend(self._shape(piece)), length))
            lane = self._map.lanes[piece.lane]
            parts.append(Part(spans[-1][0], lane.speed, self._map.edge_ends[lane.edge]))
            if piece.kind == LANE and abs(lane.length - (length - spans[-1][0])) > _SAME_LENGTH:
                lengthenings.append(_lengthening(spans[-1][0], length, lane.length))
            if before is not None and taken is not None:
                leaving = self._map.lanes[before.lane]
                speed = turning_speed(leaving.shape, lane.shape, spans[-1][0] - left_at, leaving.width)
                crossings.append(Crossing(left_at, spans[-1][0], taken, cost > 0, speed))
        return _Line(Curve(*shapes), spans, crossings, parts, lengthenings)

    def _shape(self, piece: Piece) -> np.ndarray:
        shape = self._map.lanes[piece.lane].shape
        if piece.kind == APPROACH:
            return shape[0] - np.outer((self._approaches[piece.lane], RUN_IN), direction(shape, False))
        return shape[-1] + np.outer((0.0, SHORTEST_LINK), direction(shape, True)) if piece.kind == RUN_OUT else shape


def _lengthening(start: float, end: float, stated: float) -> Lengthening:
    """Return what gives a lane its stated length. Only its middle changes, so its junctions keep their geometry."""
    kept = min(_TRUE_TO_SCALE, (end - start) / 3.0)
    middle = end - start - 2.0 * kept
    return Lengthening(start + kept, end - kept, max(stated - 2.0 * kept, min(middle, 1.0)) - middle)


def _stretch(name: str, line: _Line, pieces: list[Piece], start: float, end: float) -> Stretch:
    lead = min(start, REFERENCE_LENGTH)
    lanes = [span for span, piece in zip(line.spans, pieces, strict=True) if piece.kind == LANE]
    first, last = (lanes[0][0] + REFERENCE_LENGTH, lanes[-1][1]) if lanes else (math.inf, -math.inf)
    crossings = [
        each._replace(start=each.start - start, end=each.end - start)
        for each in line.crossings
        if start <= each.start < end
    ]
    parts = [part._replace(start=part.start - start) for part in line.parts if part.start < end]
    lengthenings = [
        each.within(start, end).shifted(-start)
        for each in line.lengthenings
        if max(each.start, start) < min(each.end, end)
    ]
    curve, on_map = Curve(line.curve.between(start - lead, end)), (max(first, start) - start, min(last, end) - start)
    first_part = max(index for index, part in enumerate(parts) if part.start <= 0.0)
    max_speed = min(*(part.speed for part in parts[first_part:]), *(each.turning_speed for each in crossings), math.inf)
    return Stretch(name, curve, lead, max_speed, on_map, crossings, parts, lengthenings)
