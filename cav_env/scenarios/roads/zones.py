"""Stretches and their conflicts, as zones and legs."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.roads.conflicts import Conflicts, Side, crossing_of, precedence
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.roads.stretches import Stretch
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import HEADWAY_TOLERANCE, VEHICLE_LENGTH, Limits
from cav_env.world.path_table import ACROSS, ALONGSIDE, CONFLICT, JUNCTION, LINK, ONCOMING, Leg, Sign, Zone

_PARALLEL = 0.85  # the cosine of about 30°
_SHORTEST_ROAD = 1.0  # m of a link that is worth leaving v_merge for


class _Point(NamedTuple):
    side: Side
    lane: int
    extra_headway: float
    priority: int
    stream: int


class Zoning:
    """`legs` and `signs` have those of each stretch, with positions as they are driven from its start."""

    def __init__(self, stretches: Sequence[Stretch], street_map: StreetMap, limits: Limits) -> None:
        self._map, self._limits, self._conflicts = street_map, limits, Conflicts(stretches)
        self.zones: dict[int, Zone] = {}
        self.bridges = self._conflicts.bridges
        self._numbers = {stretch: number for number, stretch in enumerate(stretches, start=1)}
        self._points: dict[Stretch, list[_Point]] = collections.defaultdict(list)
        for sides in self._conflicts.pairs:
            self._add_conflict(*sides)
        self._forks = {link: self._new_zone(JUNCTION, 0.0, f"end of {link.name}") for link in stretches if link.forks}
        self.legs = {stretch: self._legs_of(stretch) for stretch in stretches}
        self.signs = {stretch: self._signs_of(stretch) for stretch in stretches}

    def fork_leg(self, link: Stretch, movement: Stretch | None) -> np.ndarray:
        """Those who leave a link follow each other in a lane of its own, until their ways have parted."""
        parted = 0.0 if movement is None else movement.driven(self._conflicts.fork_ends[movement])
        held_to = max(parted - VEHICLE_LENGTH, 0.0)
        return self._leg(self._forks[link], 0.0, held_to, overhang=self._conflicts.fork_overhangs[link])

    def _new_zone(self, kind: int, length: float, name: str) -> int:
        self.zones[len(self.zones) + 1] = Zone(kind, length, 0, 0, name)
        return len(self.zones)

    def _add_conflict(self, one: Side, other: Side) -> None:
        zone = self._new_zone(CONFLICT, 0.0, f"conflict of {one.stretch.name} with {other.stretch.name}")
        clearing = max(map(_driven_length, (one, other))) / self._limits.merge_speed
        extra = max(clearing + 2.0 * HEADWAY_TOLERANCE - self._limits.headway, 0.0)
        first = precedence(one, other, self._map)
        self._points[one.stretch].append(_Point(one, 2 * zone, extra, 1 + first, stream := _stream(one, other)))
        self._points[other.stretch].append(_Point(other, 2 * zone + 1, extra, 1 - first, stream))

    def _legs_of(self, stretch: Stretch) -> np.ndarray:
        points = sorted(self._points[stretch], key=lambda point: (point.side.start, point.lane))
        legs = [self.fork_leg(stretch.before, stretch)] if stretch.before is not None and stretch.before.forks else []
        sharp_until = min(self._conflicts.sharp_until(stretch), stretch.length)
        for kind, start, end in _sections(stretch, [point.side for point in points], sharp_until):
            name = stretch.name if kind == LINK or stretch.before is not None else f"junction on {stretch.name}"
            speed = stretch.max_speed if kind == LINK else self._limits.merge_speed
            overhang = self._conflicts.overhang(stretch, start, end)
            first, last = stretch.driven(start), stretch.driven(end)
            zone = self._new_zone(kind, last - first, name)
            legs.append(self._leg(zone, first, last, overhang=overhang, max_speed=speed))
            legs += [self._conflict_leg(point) for point in points if start <= point.side.start < end]
        joined = np.concatenate(legs, dtype=Leg.dtype)
        joined["length"] = np.diff(joined["start"], append=stretch.driven_length)
        for crossing in reversed(stretch.crossings):
            if turn := self._map.connections[crossing.connection].turn:
                joined["turn"][joined["kind"] >= JUNCTION] = turn
        return joined

    def _conflict_leg(self, point: _Point) -> np.ndarray:
        stretch, crossing = point.side.stretch, crossing_of(point.side)
        return self._leg(
            point.lane // 2,
            stretch.driven(point.side.start),
            stretch.driven(point.side.end) - VEHICLE_LENGTH,
            lane=point.lane,
            crossing_lane=point.lane ^ 1,
            extra_headway=point.extra_headway,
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
        signs["speed_limit"] = [min(part.speed, self._limits.max_speed) for part in parts]
        for crossing in stretch.crossings:
            sign, connection = signs[starts.index(crossing.start)], self._map.connections[crossing.connection]
            sign["light"], sign["is_a_stop"] = self._map.light_of(crossing.connection), connection.has_stop_sign
            sign["map_lane"], sign["gives_way"] = connection.from_lane, connection.is_minor
        return signs

    def _leg(self, zone: int, start: float, held_to: float, **fields: float) -> np.ndarray:
        leg = np.zeros(1, Leg.dtype)
        own: dict[str, float] = {"zone": zone, "boundary": zone, "lane": 2 * zone, "kind": self.zones[zone].kind}
        own["conflict_light"] = NO_LIGHT
        for name, value in (
            own | {"start": start, "held_to": held_to, "max_speed": self._limits.merge_speed} | fields
        ).items():
            leg[name] = value
        return leg


def _driven_length(side: Side) -> float:
    return side.stretch.driven(side.end) - side.stretch.driven(side.start)


def _stream(one: Side, other: Side) -> int:
    """By the headings with which the two come to their junctions. An approach runs beside its lane."""
    if any(side.start < side.stretch.on_map[0] for side in (one, other)):
        return ALONGSIDE
    places = (min((crossing_of(side) or side).start, side.start) for side in (one, other))
    first, second = (
        side.stretch.curve.poses(np.array([side.stretch.lead + max(place, 0.0)]))[0, 3:]
        for side, place in zip((one, other), places, strict=True)
    )
    return ALONGSIDE if first @ second > _PARALLEL else ONCOMING if first @ second < -_PARALLEL else ACROSS


def _sections(stretch: Stretch, sides: list[Side], sharp_until: float) -> list[tuple[int, float, float]]:
    """Kind, start and end. A link is crossed at v_merge where it has conflicts, with the junctions that they are in."""
    if stretch.before is not None:
        return [(JUNCTION, 0.0, stretch.length)]
    spans = [(0.0, sharp_until)]
    for side in sides:
        crossing = crossing_of(side) or side
        spans.append((max(min(side.start, crossing.start), 0.0), min(max(side.end, crossing.end), stretch.length)))
    sections: list[tuple[int, float, float]] = []
    reached = 0.0
    for start, end in (*sorted(spans), (stretch.length, stretch.length)):
        if start - reached >= _SHORTEST_ROAD:
            sections.append((LINK, reached, start))
            reached = start
        if end > reached:
            carries_on = sections and sections[-1][0] == JUNCTION
            sections.append((JUNCTION, sections.pop()[1] if carries_on else reached, end))
            reached = end
    return sections
