"""Stretches and their conflicts, as zones and legs."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.roads.conflicts import Conflicts, Side, crossing_of, priorities
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.roads.stretches import Stretch
from cav_env.scenarios.roads.sweeps import Body
from cav_env.world.legs import ACROSS, ALONGSIDE, CONFLICT, JUNCTION, LINK, ONCOMING, Leg
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import REFERENCE_LENGTH
from cav_env.world.path_table import Sign, Zone

_PARALLEL = 0.85  # the cosine of about 30°
_SHORTEST_ROAD = 1.0  # A piece of a link of fewer metres is part of the junctions around it.


class _Point(NamedTuple):
    side: Side
    lane: int
    priority: int
    stream: int


class _Section(NamedTuple):
    kind: int
    start: float
    end: float


class Zoning:
    """`legs` has those of each stretch and body, and `signs` those of each stretch.

    Their positions are as they are driven from the stretch's start.
    """

    def __init__(
        self, stretches: Sequence[Stretch], paths: Sequence[tuple[Body, Sequence[Stretch]]], street_map: StreetMap
    ) -> None:
        conflicts = Conflicts(stretches, paths)
        self._map, self._overhangs, self.bridges = street_map, conflicts.overhangs, conflicts.bridges
        self.zones: dict[int, Zone] = {}
        self._numbers = {stretch: number for number, stretch in enumerate(stretches, start=1)}
        self._points: dict[Stretch, list[_Point]] = collections.defaultdict(list)
        for sides in conflicts.pairs:
            self._add_conflict(*sides)
        self._forks = {link: self._new_zone(JUNCTION, 0.0, f"end of {link.name}") for link in stretches if link.forks}
        self.legs: dict[tuple[Stretch, Body], np.ndarray] = {}
        for stretch in stretches:
            sections = self._sections_of(stretch)
            self.legs |= {(stretch, body): self._legs_of(stretch, sections, body) for body in conflicts.bodies[stretch]}
        self.signs = {stretch: self._signs_of(stretch) for stretch in stretches}

    def fork_leg(self, link: Stretch, movement: Stretch | None, body: Body) -> np.ndarray:
        """Those who leave a link follow each other in a lane of its own, until their ways have parted."""
        way = movement or link
        parted, overhang = way.driven(self._overhangs.fork_ends[way, body]), self._overhangs.at_forks[way, body]
        return self._leg(
            self._forks[link], 0.0, max(parted - body.length, 0.0), overhang=overhang, max_speed=way.max_speed
        )

    def _new_zone(self, kind: int, length: float, name: str) -> int:
        self.zones[len(self.zones) + 1] = Zone(kind, length, 0, 0, name)
        return len(self.zones)

    def _add_conflict(self, one: Side, other: Side) -> None:
        zone = self._new_zone(CONFLICT, 0.0, f"conflict of {one.stretch.name} with {other.stretch.name}")
        (mine, theirs), stream = priorities(one, other, self._map), _stream(one, other)
        self._points[one.stretch].append(_Point(one, 2 * zone, mine, stream))
        self._points[other.stretch].append(_Point(other, 2 * zone + 1, theirs, stream))

    def _sections_of(self, stretch: Stretch) -> dict[int, _Section]:
        """Return a stretch's sections, under the numbers of their new zones."""
        sharp_until, numbered = min(self._overhangs.sharp_until(stretch), stretch.length), {}
        for each in _sections(stretch, [point.side for point in self._points[stretch]], sharp_until):
            name = stretch.name if each.kind == LINK or stretch.before is not None else f"junction on {stretch.name}"
            numbered[self._new_zone(each.kind, stretch.driven(each.end) - stretch.driven(each.start), name)] = each
        return numbered

    def _legs_of(self, stretch: Stretch, sections: dict[int, _Section], body: Body) -> np.ndarray:
        points = [point for point in self._points[stretch] if body in point.side.ends]
        points.sort(key=lambda point: (point.side.start, point.lane))
        legs = (
            [self.fork_leg(stretch.before, stretch, body)]
            if stretch.before is not None and stretch.before.forks
            else []
        )
        for zone, (_, start, end) in sections.items():
            overhang = self._overhangs.within(stretch, body, start, end)
            legs.append(self._leg(zone, stretch.driven(start), stretch.driven(end), overhang=overhang))
            legs += [self._conflict_leg(point, body) for point in points if start <= point.side.start < end]
        joined = np.concatenate(legs, dtype=Leg.dtype)
        joined["length"], joined["max_speed"] = (
            np.diff(joined["start"], append=stretch.driven_length),
            stretch.max_speed,
        )
        for crossing in reversed(stretch.crossings):
            if turn := self._map.connections[crossing.connection].turn:
                joined["turn"][joined["kind"] >= JUNCTION] = turn
        return joined

    def _conflict_leg(self, point: _Point, body: Body) -> np.ndarray:
        stretch, crossing = point.side.stretch, crossing_of(point.side)
        return self._leg(
            point.lane // 2,
            stretch.driven(point.side.start),
            stretch.driven(point.side.ends[body]) - body.length,
            lane=point.lane,
            crossing_lane=point.lane ^ 1,
            priority=point.priority,
            stream=point.stream,
            onward=self._numbers[stretch.after or stretch],
            conflict_light=NO_LIGHT if crossing is None else self._map.light_of(crossing.connection),
        )

    def _signs_of(self, stretch: Stretch) -> np.ndarray:
        """Return a sign for the start of each lane and junction on a stretch."""
        parts = [part for part in stretch.parts if part.start >= 0.0]
        signs, starts = Sign.zeros(len(parts)), [part.start for part in parts]
        signs["position"], signs["light"] = list(map(stretch.driven, starts)), NO_LIGHT
        signs["speed_limit"] = [part.speed for part in parts]
        for crossing in stretch.crossings:
            sign, connection = signs[starts.index(crossing.start)], self._map.connections[crossing.connection]
            sign["light"], sign["is_a_stop"] = self._map.light_of(crossing.connection), connection.has_stop_sign
            sign["map_lane"], sign["gives_way"] = connection.from_lane, connection.is_minor
        return signs

    def _leg(self, zone: int, start: float, held_to: float, **fields: float) -> np.ndarray:
        leg = np.zeros(1, Leg.dtype)
        own: dict[str, float] = {"zone": zone, "boundary": zone, "lane": 2 * zone, "kind": self.zones[zone].kind}
        own["conflict_light"] = NO_LIGHT
        for name, value in (own | {"start": start, "held_to": held_to} | fields).items():
            leg[name] = value
        return leg


def _stream(one: Side, other: Side) -> int:
    """By the headings with which the two come to their junctions. An approach runs beside its lane."""
    if one.is_entering or other.is_entering:
        return ALONGSIDE
    places = (min((crossing_of(side) or side).start, side.start) for side in (one, other))
    first, second = (
        side.stretch.curve.poses(np.array([side.stretch.lead + max(place, 0.0)]), REFERENCE_LENGTH)[0, 3:]
        for side, place in zip((one, other), places, strict=True)
    )
    return ALONGSIDE if first @ second > _PARALLEL else ONCOMING if first @ second < -_PARALLEL else ACROSS


def _sections(stretch: Stretch, sides: list[Side], sharp_until: float) -> list[_Section]:
    """A link counts as a junction where it has conflicts, together with the map's junctions that those are in."""
    if stretch.before is not None:
        return [_Section(JUNCTION, 0.0, stretch.length)]
    spans = [(0.0, sharp_until)]
    for side in sides:
        # At the link's start, a vehicle is clear once it is as far in as it must be to have cleared the movement.
        crossing, end = crossing_of(side) or side, max(side.ends.values()) if side.start else side.end
        spans.append((max(min(side.start, crossing.start), 0.0), min(max(end, crossing.end), stretch.length)))
    sections: list[_Section] = []
    reached = 0.0
    for start, end in (*sorted(spans), (stretch.length, stretch.length)):
        if start - reached >= _SHORTEST_ROAD:
            sections.append(_Section(LINK, reached, start))
            reached = start
        if end > reached:
            carries_on = sections and sections[-1].kind == JUNCTION
            sections.append(_Section(JUNCTION, sections.pop().start if carries_on else reached, end))
            reached = end
    return sections
