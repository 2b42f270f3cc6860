"""A rule for every way in which two vehicles could touch: either one follows the other, or they are in a conflict."""

import collections
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from cav_env.scenarios.roads.following import Overhangs
from cav_env.scenarios.roads.overlaps import Overlap, overlaps
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.roads.stretches import Crossing, Stretch
from cav_env.scenarios.roads.sweeps import SPACING, Body, Sweep, sweeps_of
from cav_env.world.legs import EQUAL, SHORTEST_MERGE
from cav_env.world.limits import REFERENCE_LENGTH

_Pair = tuple[Stretch, Stretch]


class Side(NamedTuple):
    """A vehicle on a stretch may touch another from when its front passes `start`, until it passes its body's end."""

    stretch: Stretch
    start: float
    ends: dict[Body, float]  # Only these bodies take part in the conflict.

    @property
    def end(self) -> float:
        """A vehicle is clear once its rear is within the reference length of this position."""
        return max(self.start + SPACING, *(end - body.excess for body, end in self.ends.items()))

    @property
    def is_entering(self) -> bool:
        """Return whether the side begins where its vehicles come onto the map, which a longer one does later."""
        on_map = self.stretch.on_map[0]
        return on_map > 0.0 and self.start < on_map + min(body.excess for body in self.ends)


class Conflicts:
    """`paths` are the stretches of each path, with the body of its vehicles."""

    def __init__(self, stretches: Sequence[Stretch], paths: Sequence[tuple[Body, Sequence[Stretch]]]) -> None:
        self.pairs: list[tuple[Side, Side]] = []
        self.overhangs, self.bodies = Overhangs(), {stretch: dict[Body, None]() for stretch in stretches}
        self.bridges = 0  # Roads cross in this many places that have no junction.
        self._ranks = {stretch: rank for rank, stretch in enumerate(stretches)}
        self._all_bodies = list(dict.fromkeys(body for body, _ in paths))
        for body, path in paths:
            for stretch in path:
                self.bodies[stretch][body] = None
        # For a pair of stretches, each row of these has a position on the one and on the other, and the two bodies.
        self._touching = collections.defaultdict[_Pair, list[np.ndarray]](list)
        for one, other in _merging(stretches):
            for mine, theirs in itertools.product(self.bodies[one], self.bodies[other]):
                ends = (np.linspace(-SHORTEST_MERGE + SPACING, body.excess, 16) for body in (mine, theirs))
                self._add_rows((one, other), (mine, theirs), one.length + next(ends), other.length + next(ends))
        crossing = [left for each in overlaps(sweeps_of(paths)) if len((left := self._not_following(each)).ones)]
        known = {
            frozenset(pair)
            for pair in (*self._touching, *((each.one.stretch, each.other.stretch) for each in crossing))
        }
        for each in crossing:
            self._add_overlap(each, known)
        for (one, other), rows in self._touching.items():
            self._add_conflicts(one, other, np.concatenate(rows))

    def _not_following(self, overlap: Overlap) -> Overlap:
        one, other, ones, others = overlap
        left = ~self.overhangs.note(one, other, ones, others) & ~self.overhangs.note(other, one, others, ones)
        return Overlap(one, other, ones[left], others[left])

    def _add_overlap(self, overlap: Overlap, known: set[frozenset[Stretch]]) -> None:
        """A long body's tail may still be in the junction before, and then prolongs a `known` conflict there."""
        one, other, ones, others = overlap
        pairs = itertools.product(_ways_under(one), _ways_under(other))
        mine, theirs = next(pair for pair in pairs if frozenset(pair) in known)
        self._add_rows((mine, theirs), (one.body, other.body), ones - one.chain[mine], others - other.chain[theirs])

    def _add_rows(self, pair: _Pair, bodies: tuple[Body, Body], ones: np.ndarray, others: np.ndarray) -> None:
        rows = np.column_stack((ones, others, *(np.full(len(ones), self._all_bodies.index(each)) for each in bodies)))
        turned = (
            ones < others if pair[0] is pair[1] else np.full(len(ones), self._ranks[pair[0]] > self._ranks[pair[1]])
        )
        first, second = sorted(pair, key=self._ranks.__getitem__)
        self._touching[first, second].append(np.where(turned[:, None], rows[:, (1, 0, 3, 2)], rows))

    def _add_conflicts(self, one: Stretch, other: Stretch, rows: np.ndarray) -> None:
        """Two stretches may meet in several places. Where only some sizes touch, the conflict is for those alone."""
        for place in (inner for part in _clusters(rows, 0) for inner in _clusters(part, 1)):
            by_partners = collections.defaultdict[bytes, list[float]](list)
            for body in np.unique(place[:, 2]).tolist():
                by_partners[np.unique(place[place[:, 2] == body, 3]).tobytes()].append(body)
            if _is_a_bridge(self._side(one, place[:, ::2]), self._side(other, place[:, 1::2])):
                self.bridges += 1
                continue
            for own in (place[np.isin(place[:, 2], bodies)] for bodies in by_partners.values()):
                self.pairs.append((self._side(one, own[:, ::2]), self._side(other, own[:, 1::2])))

    def _side(self, stretch: Stretch, rows: np.ndarray) -> Side:
        """Each row has a position and a body. A link's side goes on from where a long body's movement leaves off."""
        ends, start = {}, stretch.length - SPACING
        for number in np.unique(rows[:, 1]).tolist():
            body, positions = self._all_bodies[int(number)], rows[rows[:, 1] == number, 0]
            first, last = float(positions.min()) - SPACING, float(positions.max())
            start = min(start, 0.0 if stretch.before is None and stretch.lead and first < body.excess else first)
            ends[body] = max(min(last + SPACING, stretch.length + body.excess * (stretch.before is not None)), last)
        return Side(stretch, max(start, 0.0), ends)


def _ways_under(sweep: Sweep) -> list[Stretch]:
    """Return the movements that a sweep's body can lie on, from the rearmost, or else its link."""
    return [each for each in sweep.chain if each.before is not None] or [sweep.stretch]


def _merging(stretches: Sequence[Stretch]) -> Iterator[tuple[Stretch, Stretch]]:
    into = collections.defaultdict(list)
    for stretch in stretches:
        if stretch.after is not None:
            into[stretch.after].append(stretch)
    return itertools.chain.from_iterable(itertools.combinations(movements, 2) for movements in into.values())


def _clusters(rows: np.ndarray, column: int) -> list[np.ndarray]:
    rows = rows[rows[:, column].argsort(kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(rows[:, column]) > REFERENCE_LENGTH) + 1)


def _is_a_bridge(one: Side, other: Side) -> bool:
    """Return whether two roads overlap where the network has no junction for them, so that one passes over the other.

    They do if they have no junction in common, or if they cut across each other far from the one that they share.
    """
    if _junctions_near(one).isdisjoint(_junctions_near(other)):
        return True
    lines = []
    for side in (one, other):
        stretch = side.stretch
        inland = side.start > REFERENCE_LENGTH and side.end < stretch.length - REFERENCE_LENGTH
        if stretch.before is not None or not inland or crossing_of(side):
            return False
        lines.append(shapely.linestrings(stretch.curve.between(stretch.lead + side.start, stretch.lead + side.end)))
    return bool(shapely.crosses(*lines))


def _junctions_near(side: Side) -> set[str]:
    parts, margin = side.stretch.parts, SHORTEST_MERGE + REFERENCE_LENGTH
    ends = [*(part.start for part in parts[1:]), side.stretch.length]
    near = (
        part for part, end in zip(parts, ends, strict=True) if part.start <= side.end and side.start - margin <= end
    )
    return {junction for part in near for junction in part.junctions}


def crossing_of(side: Side) -> Crossing | None:
    """The junction that a side is in, or has only just left."""
    return _crossing_at(side.stretch, side.start, side.end)


def _crossing_at(stretch: Stretch, start: float, end: float) -> Crossing | None:
    near = [each for each in stretch.crossings if each.start <= end and start <= each.end + REFERENCE_LENGTH]
    return max(near, key=lambda each: min(each.end, end) - max(each.start, start), default=None)


def priorities(one: Side, other: Side, street_map: StreetMap) -> tuple[int, int]:
    """Return the priority of each side. The higher has the right of way, and at EQUAL whoever comes first goes first.

    One who comes from off the map gives way. Then the table of the junction where they first meet decides. Then one
    who changes lanes gives way, but not to a minor road or at an all-way stop. Where a turn only swings over a lane
    beside the junction, the two have settled their order in the junction already, so neither gives way. Where lights
    are on, drivers put their letters before all this.
    """
    mine, theirs = (_crossing_at(side.stretch, side.start, side.start + REFERENCE_LENGTH) for side in (one, other))
    if not (mine and theirs) or len({street_map.connections[each.connection].junction for each in (mine, theirs)}) > 1:
        mine, theirs = crossing_of(one), crossing_of(other)

    def claims(side: Side, own: Crossing | None, rival: Crossing | None) -> tuple[bool, ...]:
        on_map = not side.is_entering
        if own is None or rival is None:
            return on_map, False, False, False
        theirs = street_map.connections[rival.connection]
        by_table = own.connection in theirs.yields_to and not theirs.takes_turns
        is_major = not street_map.connections[own.connection].is_minor
        changes_lane = own.changes_lane and not (theirs.takes_turns and theirs.has_stop_sign)
        return on_map, by_table, changes_lane and is_major and theirs.is_minor, not changes_lane

    first, second = claims(one, mine, theirs), claims(other, theirs, mine)
    if first == second and (mine is None) != (theirs is None):
        return EQUAL + 1, EQUAL + 1
    lead = (first > second) - (first < second)
    return EQUAL + lead, EQUAL - lead
