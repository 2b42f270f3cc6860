"""A rule for every way in which two vehicles could touch: either one follows the other, or they are in a conflict."""

import collections
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from cav_env.scenarios.roads.overlaps import SPACING, overlaps
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.roads.stretches import RUN_IN, Crossing, Stretch
from cav_env.world.limits import VEHICLE_LENGTH

MOST_OVERHANG = 2.5  # m; vehicles that touch when farther apart along their way than this allows for are in a conflict
_SLIGHT_OVERHANG = 0.5  # m, which may as well be kept along the whole of a link
_SHORTEST_MERGE = RUN_IN + VEHICLE_LENGTH  # so that one who waits before it has its gap to those who pass


class Side(NamedTuple):
    """The positions on a stretch from which a vehicle may touch another until it cannot."""

    stretch: Stretch
    start: float
    end: float


class Conflicts:
    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self.pairs: list[tuple[Side, Side]] = []
        # By stretch, arrays of a leader's positions on it, and of the overhang that it has there.
        self._overhangs: dict[Stretch, list[tuple[np.ndarray, np.ndarray]]] = collections.defaultdict(list)
        self.fork_overhangs: dict[Stretch, float] = collections.defaultdict(float)  # by the link that forks
        self.fork_ends: dict[Stretch, float] = collections.defaultdict(float)  # where a movement is clear of the others
        self.bridges = 0  # Roads cross in this many places that have no junction.
        touching = {}
        for one, other, ones, others in overlaps(stretches):
            left = ~self._note_following(one, other, ones, others) & ~self._note_following(other, one, others, ones)
            if left.any():
                touching[one, other] = ones[left], others[left]
        for one, other in _merging(stretches):
            ones, others = touching.pop((one, other), (np.zeros(0), np.zeros(0)))
            last = np.arange(0.0, _SHORTEST_MERGE, SPACING)
            self._add(one, other, np.append(ones, one.length - last), np.append(others, other.length - last))
        for (one, other), (ones, others) in touching.items():
            self._add(one, other, ones, others)

    def overhang(self, stretch: Stretch, start: float, end: float) -> float:
        """The most of a leader whose front is within those positions."""
        within = (extra[(at >= start - SPACING) & (at <= end + SPACING)] for at, extra in self._overhangs[stretch])
        return max((float(each.max(initial=0.0)) for each in within), default=0.0)

    def sharp_until(self, link: Stretch) -> float:
        """How far along a link a leader has a large overhang, to a follower in the bend before it."""
        near = (at[(extra > _SLIGHT_OVERHANG) & (at <= VEHICLE_LENGTH)] for at, extra in self._overhangs[link])
        return max((float(each.max()) + 2.0 * SPACING for each in near if len(each)), default=0.0)

    def _note_following(
        self, ahead: Stretch, behind: Stretch, leaders: np.ndarray, followers: np.ndarray
    ) -> np.ndarray:
        """Which of these pairs of positions are a leader and its follower, who keeps its gap to it."""
        siblings = ahead is not behind and ahead.before is not None and ahead.before is behind.before
        if ahead is behind or siblings:
            start = 0.0
        elif behind.after is ahead or ahead.before is behind:
            start = behind.length
        elif behind.after is not None and behind.after is ahead.before:
            start = behind.length + behind.after.length
        else:
            return np.zeros(len(leaders), bool)
        gaps = np.round(start + leaders - followers, 6)
        extra = np.round(gaps + SPACING - VEHICLE_LENGTH, 6)
        following = (gaps >= 0.0) & (extra <= MOST_OVERHANG)
        if following.any():
            if ahead.before is not None and ahead.before.forks and ahead is not behind:
                fork = ahead.before
                self.fork_overhangs[fork] = max(self.fork_overhangs[fork], float(extra[following].max()))
                for stretch, positions in ((ahead, leaders), (behind, followers))[: 1 + siblings]:
                    self.fork_ends[stretch] = max(self.fork_ends[stretch], float(positions[following].max()) + SPACING)
            else:
                self._overhangs[ahead].append((leaders[following & (extra > 0.0)], extra[following & (extra > 0.0)]))
        return following

    def _add(self, one: Stretch, other: Stretch, ones: np.ndarray, others: np.ndarray) -> None:
        """Two stretches may meet in several places."""
        for part in _clusters(ones):
            for inner in _clusters(others[part]):
                sides = _side(one, ones[part][inner]), _side(other, others[part][inner])
                if _is_a_bridge(*sides):
                    self.bridges += 1
                else:
                    self.pairs.append(sides)


def _merging(stretches: Sequence[Stretch]) -> Iterator[tuple[Stretch, Stretch]]:
    into = collections.defaultdict(list)
    for stretch in stretches:
        if stretch.after is not None:
            into[stretch.after].append(stretch)
    return itertools.chain.from_iterable(itertools.combinations(movements, 2) for movements in into.values())


def _clusters(positions: np.ndarray) -> list[np.ndarray]:
    order = positions.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(positions[order]) > VEHICLE_LENGTH) + 1)


def _side(stretch: Stretch, positions: np.ndarray) -> Side:
    start, end = float(positions.min()) - SPACING, float(positions.max()) + SPACING
    return Side(stretch, min(max(start, 0.0), stretch.length - SPACING), min(end, stretch.length))


def _is_a_bridge(one: Side, other: Side) -> bool:
    """Return whether two roads overlap where the network has no junction for them, so that one passes over the other.

    They do if they have no junction in common, or if they cut across each other far from the one that they share.
    """
    if _junctions_near(one).isdisjoint(_junctions_near(other)):
        return True
    lines = []
    for side in (one, other):
        stretch = side.stretch
        inland = side.start > VEHICLE_LENGTH and side.end < stretch.length - VEHICLE_LENGTH
        if stretch.before is not None or not inland or crossing_of(side):
            return False
        lines.append(shapely.linestrings(stretch.curve.between(stretch.lead + side.start, stretch.lead + side.end)))
    return bool(shapely.crosses(*lines))


def _junctions_near(side: Side) -> set[str]:
    parts, margin = side.stretch.parts, _SHORTEST_MERGE + VEHICLE_LENGTH
    ends = [*(part.start for part in parts[1:]), side.stretch.length]
    near = (
        part for part, end in zip(parts, ends, strict=True) if part.start <= side.end and side.start - margin <= end
    )
    return {junction for part in near for junction in part.junctions}


def crossing_of(side: Side) -> Crossing | None:
    """The junction that a side is in, or has only just left."""
    near = [
        each for each in side.stretch.crossings if each.start <= side.end and side.start <= each.end + VEHICLE_LENGTH
    ]
    return max(near, key=lambda each: min(each.end, side.end) - max(each.start, side.start), default=None)


def precedence(one: Side, other: Side, street_map: StreetMap) -> int:
    """1 if the one has the right of way, −1 if the other has, and 0 if whoever comes first goes first.

    One who comes from off the map gives way. Then the table of the junction where they first meet decides. Then one
    who changes lanes gives way, but not to a minor road. Where lights are on, their letters come before all this.
    """
    mine, theirs = (crossing_of(side._replace(end=side.start + VEHICLE_LENGTH)) for side in (one, other))
    if not (mine and theirs) or len({street_map.connections[each.connection].junction for each in (mine, theirs)}) > 1:
        mine, theirs = crossing_of(one), crossing_of(other)

    def claims(side: Side, own: Crossing | None, rival: Crossing | None) -> tuple[bool, ...]:
        on_map = side.start >= side.stretch.on_map[0]
        if own is None or rival is None:
            return on_map, False, False, False
        theirs = street_map.connections[rival.connection]
        by_table = own.connection in theirs.yields_to and not theirs.takes_turns
        is_major = not street_map.connections[own.connection].is_minor
        return on_map, by_table, own.changes_lane and is_major and theirs.is_minor, not own.changes_lane

    first, second = claims(one, mine, theirs), claims(other, theirs, mine)
    return (first > second) - (first < second)
