"""Stretches and their conflicts, as zones and legs."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.roads.conflicts import Conflicts, Side, crossing_of, precedence
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.roads.stretches import Stretch
from cav_env.world.limits import HEADWAY_TOLERANCE, VEHICLE_LENGTH, Limits
from cav_env.world.path_table import ACROSS, ALONGSIDE, CONFLICT, JUNCTION, LINK, NO_LIGHT, ONCOMING, Leg, Zone

_PARALLEL = 0.85  # the cosine of about 30°
_SHORTEST_ROAD = 1.0  # m of a link that is worth leaving v_merge for


class _Point(NamedTuple):
    side: Side
    lane: int
    extra_headway: float
    priority: int
    stream: int


class Zoning:
    """`legs` has those of each stretch, with positions from its start."""

    def __init__(self, stretches: Sequence[Stretch], street_map: StreetMap, limits: Limits) -> None:
        self._map, self._limits, self._conflicts = street_map, limits, Conflicts(stretches)
        self.zones: dict[int, Zone] = {}
        self.level_crossings = 0  # conflicts away from any junction
        self._numbers = {stretch: number for number, stretch in enumerate(stretches, start=1)}
        self._points: dict[Stretch, list[_Point]] = collections.defaultdict(list)
        for sides in self._conflicts.pairs:
            self._add_conflict(*sides)
        self._forks = {link: self._new_zone(JUNCTION, 0.0, f"end of {link.name}") for link in stretches if link.forks}
        self.legs = {stretch: self._legs_of(stretch) for stretch in stretches}

    def fork_leg(self, link: Stretch, movement: Stretch | None) -> np.ndarray:
        """Those who leave a link follow each other in a lane of its own, until their ways have parted."""
        held_to = 0.0 if movement is None else max(self._conflicts.fork_ends[movement] - VEHICLE_LENGTH, 0.0)
        return self._leg(self._forks[link], 0.0, held_to, overhang=self._conflicts.fork_overhangs[link])

    def _new_zone(self, kind: int, length: float, name: str) -> int:
        self.zones[len(self.zones) + 1] = Zone(kind, length, 0, 0, name)
        return len(self.zones)

    def _add_conflict(self, one: Side, other: Side) -> None:
        zone = self._new_zone(CONFLICT, 0.0, f"conflict of {one.stretch.name} with {other.stretch.name}")
        clearing = max(side.end - side.start for side in (one, other)) / self._limits.merge_speed
        extra = max(clearing + 2.0 * HEADWAY_TOLERANCE - self._limits.headway, 0.0)
        first = precedence(one, other, self._map)
        self._points[one.stretch].append(_Point(one, 2 * zone, extra, 1 + first, stream := _stream(one, other)))
        self._points[other.stretch].append(_Point(other, 2 * zone + 1, extra, 1 - first, stream))
        inland = all(
            side.start > VEHICLE_LENGTH and side.end < side.stretch.length - VEHICLE_LENGTH for side in (one, other)
        )
        self.level_crossings += inland and all(
            side.stretch.before is None and not crossing_of(side) for side in (one, other)
        )

    def _legs_of(self, stretch: Stretch) -> np.ndarray:
        points = sorted(self._points[stretch], key=lambda point: (point.side.start, point.lane))
        legs = [self.fork_leg(stretch.before, stretch)] if stretch.before is not None and stretch.before.forks else []
        sharp_until = min(self._conflicts.sharp_until(stretch), stretch.length)
        for kind, start, end in _sections(stretch, [point.side for point in points], sharp_until):
            name = stretch.name if kind == LINK or stretch.before is not None else f"junction on {stretch.name}"
            speed = stretch.max_speed if kind == LINK else self._limits.merge_speed
            overhang = self._conflicts.overhang(stretch, start, end)
            legs.append(
                self._leg(self._new_zone(kind, end - start, name), start, end, overhang=overhang, max_speed=speed)
            )
            for side, lane, extra_headway, priority, stream in points:
                if start <= side.start < end:
                    conflict = {"lane": lane, "crossing_lane": lane ^ 1, "extra_headway": extra_headway}
                    onward = self._numbers[stretch.after or stretch]
                    span = side.start, side.end - VEHICLE_LENGTH
                    legs.append(
                        self._leg(lane // 2, *span, **conflict, priority=priority, stream=stream, onward=onward)
                    )
        joined = np.concatenate(legs, dtype=Leg.dtype)
        joined["length"] = np.diff(joined["start"], append=stretch.length)
        for crossing in reversed(stretch.crossings):
            if turn := self._map.connections[crossing.connection].turn:
                joined["turn"][joined["kind"] >= JUNCTION] = turn
        self._note_signs(stretch, joined)
        return joined

    def _note_signs(self, stretch: Stretch, legs: np.ndarray) -> None:
        """Give each leg the lowest speed limit along it, and the first light."""
        starts, speeds = np.array(stretch.lane_speeds).T
        for leg, (first, last) in zip(
            legs, zip(legs["start"], legs["start"] + legs["length"], strict=True), strict=True
        ):
            along = speeds[max(starts.searchsorted(first, "right") - 1, 0) : starts.searchsorted(last, "right")]
            leg["speed_limit"] = stretch.max_speed if leg["kind"] == LINK else along.min(initial=self._limits.max_speed)
        for crossing in reversed(stretch.crossings):
            if (light := self._map.light_of(crossing.connection)) != NO_LIGHT:
                leg = legs[max(int(legs["start"].searchsorted(crossing.start, "right")) - 1, 0)]
                leg["light"], leg["light_at"] = light, crossing.start

    def _leg(self, zone: int, start: float, held_to: float, **fields: float) -> np.ndarray:
        leg = np.zeros(1, Leg.dtype)
        own: dict[str, float] = {"zone": zone, "boundary": zone, "lane": 2 * zone, "kind": self.zones[zone].kind}
        own |= {"light": NO_LIGHT, "speed_limit": self._limits.max_speed}
        for name, value in (
            own | {"start": start, "held_to": held_to, "max_speed": self._limits.merge_speed} | fields
        ).items():
            leg[name] = value
        return leg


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
