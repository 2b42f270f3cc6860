"""A layout is grown one junction at a time, so that its streets meet nowhere but at its junctions.

A place is a complex number, east + north·j, in metres. A heading is a complex number of size 1.
"""

import cmath
import itertools
import math
import random
from collections.abc import Iterator
from typing import NamedTuple

import shapely

from cav_env.scenarios.generated.ranges import CONTROLS, ROUNDABOUT, Range, RoadRanges, weighted_index
from cav_env.utils.errors import InputError

LANE_WIDTH = 3.2  # m, which is netconvert's default
_CORNER = 4.0  # m by which netconvert's rounded corner sets a stop line back
_SHARPEST = math.radians(40.0)  # between two arms; netconvert draws no sound junction with less
_SHORTEST_LANE = 8.0  # m between two junctions
_SHORTEST_RING_LANE = 8.0  # m between two arms of a roundabout
_VERGE = 3.0  # m between the kerbs of streets that do not meet
_SHORTEST_FRINGE = 30.0  # m from the stop line of an arm that leaves the map
_FRINGE = Range(100.0, 200.0)  # m of such an arm, where nothing is in its way
_RING_RADIUS = Range(14.0, 24.0)  # m, unless its arms need more
_BLOCK_CHANCE = 0.8  # that a new junction is tried where two arms would meet, so that it closes a block
_TRIES_OF_A_JUNCTION, _TRIES_OF_A_LAYOUT = 100, 60


class Street(NamedTuple):
    """A street has the same lanes each way, and keeps them from junction to junction."""

    lanes: int
    speed_limit: float


class Arm(NamedTuple):
    heading: complex  # It points away from the junction.
    street: Street
    turning_lane: bool  # This asks for a lane of its own for the turn across oncoming traffic.
    fringe_length: float  # m from the stop line to the edge of the map, if it leads there
    neighbour: int | None = None  # This is the junction that it leads to, if any.

    @property
    def half_width(self) -> float:
        return (self.street.lanes + self.turning_lane) * LANE_WIDTH


class Junction(NamedTuple):
    place: complex
    control: str
    arms: tuple[Arm, ...]  # They are listed anticlockwise.
    ring_radius: float = 0.0  # m to the middle of a roundabout's lanes

    @property
    def ring_lanes(self) -> int:
        return min(max(arm.street.lanes for arm in self.arms), 2)

    def setback(self, index: int) -> float:
        """Estimate how far from the junction's centre an arm's stop line lies."""
        if self.control == ROUNDABOUT:
            return self.ring_radius + 0.5 * self.ring_lanes * LANE_WIDTH + 1.5 * _CORNER
        arm, reach = self.arms[index], 0.0
        for other in (self.arms[index - 1], self.arms[(index + 1) % len(self.arms)]):
            angle = min(abs(cmath.phase(other.heading / arm.heading)), math.pi / 2)
            reach = max(reach, (other.half_width + arm.half_width * math.cos(angle)) / math.sin(angle))
        return reach + _CORNER

    def along(self, index: int, beyond_stop_line: float) -> complex:
        return self.place + self.arms[index].heading * (self.setback(index) + beyond_stop_line)

    def with_arm(self, index: int, arm: Arm) -> "Junction":
        return self._replace(arms=(*self.arms[:index], arm, *self.arms[index + 1 :]))


Layout = tuple[Junction, ...]


class _End(NamedTuple):
    """An end is an arm that leads to no other junction yet."""

    junction: int
    arm: int


class _Patch(NamedTuple):
    """A patch is the ground within `margin` of a line or a point. It belongs to one or two junctions."""

    shape: shapely.Geometry
    margin: float
    owners: frozenset[int]


def random_layout(ranges: RoadRanges, chance: random.Random) -> Layout:
    count = ranges.junctions.whole(chance)
    grower = _Grower(ranges, chance)
    for _ in range(_TRIES_OF_A_LAYOUT):
        if layout := grower.grown_to(count):
            return _with_long_fringe(layout)
    raise InputError(
        f"found no way to lay out {count} junctions without streets that overlap; "
        "allow a longer link_length, or fewer junctions, arms or lanes"
    )


def arm_towards(junction: Junction, neighbour: int) -> int:
    return next(index for index, arm in enumerate(junction.arms) if arm.neighbour == neighbour)


class _Grower:
    def __init__(self, ranges: RoadRanges, chance: random.Random) -> None:
        self._ranges, self._chance = ranges, chance
        self._skew = math.radians(ranges.skew.uniform(chance))
        self._turning_share = ranges.turning_lanes.uniform(chance)

    def grown_to(self, count: int) -> Layout | None:
        layout: Layout | None = ()
        while layout is not None and len(layout) < count:
            # The control is drawn once for all the tries, or roundabouts, which need room, would be rare.
            weights = [CONTROLS[name].weight for name in self._ranges.control]
            control = self._ranges.control[weighted_index(weights, self._chance)]
            tries = (self._with_another(layout, control) for _ in range(_TRIES_OF_A_JUNCTION))
            layout = next((grown for grown in tries if grown and _has_room(grown)), None)
        return layout

    def _with_another(self, layout: Layout, control: str) -> Layout | None:
        if not layout:
            first = self._junction(0j, control, [])
            return (first,) if first else None
        ends = [_End(*end) for end in _fringe_arms(layout)]
        if not ends:
            return None
        corners = list(self._corners(layout, ends)) if self._chance.random() < _BLOCK_CHANCE else []
        if corners:
            place, joined = corners[Range(0, len(corners) - 1).whole(self._chance)]
        else:
            joined = [ends[Range(0, len(ends) - 1).whole(self._chance)]]
            start, arm = layout[joined[0].junction], layout[joined[0].junction].arms[joined[0].arm]
            place = start.place + arm.heading * self._ranges.link_length.log_uniform(self._chance)
        grown, given = list(layout), []
        for number, index in joined:
            arm = layout[number].arms[index]
            grown[number] = layout[number].with_arm(index, arm._replace(neighbour=len(layout)))
            given.append(self._arm(-arm.heading, arm.street, control)._replace(neighbour=number))
        junction = self._junction(place, control, given)
        return (*grown, junction) if junction else None

    def _corners(self, layout: Layout, ends: list[_End]) -> Iterator[tuple[complex, list[_End]]]:
        """Yield the places where two arms would meet, if both were links of an allowed length."""
        low, high = self._ranges.link_length
        for one, other in itertools.combinations(ends, 2):
            first, second = (layout[number].arms[index].heading for number, index in (one, other))
            apart = layout[other.junction].place - layout[one.junction].place
            if abs(sine := _cross(first, second)) > 0.1:
                lengths = _cross(apart, second) / sine, _cross(apart, first) / sine
                if all(low - 1e-6 <= length <= high + 1e-6 for length in lengths):
                    yield layout[one.junction].place + first * lengths[0], [one, other]

    def _junction(self, place: complex, control: str, given: list[Arm]) -> Junction | None:
        """Draw a junction that has the given arms, or return None if they do not suit its number of arms."""
        count = self._ranges.arms.whole(self._chance)
        # Unskewed, three arms make a T, and four or five are evenly spaced.
        slots = [cmath.rect(1.0, math.tau * slot / max(count, 4)) for slot in range(count)]
        turns = [cmath.rect(1.0, Range(-self._skew, self._skew).uniform(self._chance)) for _ in slots]
        first = Range(0, count - 1).whole(self._chance)
        bearing = given[0].heading / (slots[first] * turns[first]) if given else 1.0
        arms: dict[int, Arm] = {}
        for arm in given:
            errors = [abs(cmath.phase(arm.heading / (bearing * slot))) for slot in slots]
            if min(errors) > self._skew + 1e-9 or errors.index(min(errors)) in arms:
                return None
            arms[errors.index(min(errors))] = arm
        for slot in (slot for slot in range(count) if slot not in arms):
            opposite = arms.get({0: 2, 2: 0, 1: 3, 3: 1}.get(slot, -1))
            street = opposite.street if opposite else self._street()
            arms[slot] = self._arm(bearing * slots[slot] * turns[slot], street, control)
        junction = Junction(place, control, tuple(arms[slot] for slot in range(count)))
        pairs = list(itertools.pairwise((*junction.arms, junction.arms[0])))
        angles = [cmath.phase(other.heading / one.heading) % math.tau for one, other in pairs]
        if min(angles) < _SHARPEST:
            return None
        if control != ROUNDABOUT:
            return junction
        arcs = (one.half_width + other.half_width + 2 * _CORNER + _SHORTEST_RING_LANE for one, other in pairs)
        needed = max(arc / angle for arc, angle in zip(arcs, angles, strict=True))
        return junction._replace(ring_radius=max(needed, _RING_RADIUS.uniform(self._chance)))

    def _street(self) -> Street:
        """Draw a street. Narrow streets are the commoner, as in a town."""
        low, high = map(int, self._ranges.lanes)
        lanes = low + weighted_index([1 / count for count in range(low, high + 1)], self._chance)
        return Street(lanes, self._ranges.speed_limit.uniform(self._chance))

    def _arm(self, heading: complex, street: Street, control: str) -> Arm:
        turning_lane = self._chance.random() < self._turning_share and control != ROUNDABOUT
        return Arm(heading, street, turning_lane, _FRINGE.uniform(self._chance))


def _cross(one: complex, other: complex) -> float:
    return (one.conjugate() * other).imag


def _fringe_arms(layout: Layout) -> Iterator[tuple[int, int]]:
    for number, junction in enumerate(layout):
        yield from ((number, index) for index, arm in enumerate(junction.arms) if arm.neighbour is None)


def _line(start: complex, end: complex) -> shapely.LineString:
    return shapely.LineString([(start.real, start.imag), (end.real, end.imag)])


def _fringe_patch(layout: Layout, number: int, index: int, length: float) -> _Patch:
    junction = layout[number]
    line = _line(junction.along(index, 0.0), junction.along(index, length))
    return _Patch(line, junction.arms[index].half_width, frozenset({number}))


def _inner_patches(layout: Layout) -> Iterator[_Patch]:
    """Yield the ground of each junction, and of each link between two."""
    for number, junction in enumerate(layout):
        reach = max(map(junction.setback, range(len(junction.arms))))
        yield _Patch(shapely.Point(junction.place.real, junction.place.imag), reach, frozenset({number}))
        for index, arm in enumerate(junction.arms):
            if arm.neighbour is not None and arm.neighbour < number:
                other = layout[arm.neighbour]
                back = arm_towards(other, number)
                line = _line(junction.along(index, 0.0), other.along(back, 0.0))
                width = max(arm.half_width, other.arms[back].half_width)
                yield _Patch(line, width, frozenset({number, arm.neighbour}))


def _overlap(one: _Patch, other: _Patch) -> bool:
    return one.owners.isdisjoint(other.owners) and one.shape.distance(other.shape) < one.margin + other.margin + _VERGE


def _has_room(layout: Layout) -> bool:
    """Return whether the newest junction leaves room for its links, and for every arm that leaves the map."""
    newest, junction = len(layout) - 1, layout[-1]
    for index, arm in enumerate(junction.arms):
        if arm.neighbour is not None:
            other = layout[arm.neighbour]
            taken = junction.setback(index) + other.setback(arm_towards(other, newest))
            if abs(other.place - junction.place) - taken < _SHORTEST_LANE:
                return False
    patches = [*_inner_patches(layout)]
    patches += [_fringe_patch(layout, *end, _SHORTEST_FRINGE) for end in _fringe_arms(layout)]
    return not any(_overlap(one, other) for one in patches if newest in one.owners for other in patches)


def _with_long_fringe(layout: Layout) -> Layout:
    """Lengthen the arms that leave the map, all together, until each has its own length or nears another street."""
    inner, lengths = list(_inner_patches(layout)), dict.fromkeys(_fringe_arms(layout), _SHORTEST_FRINGE)
    patches = {end: _fringe_patch(layout, *end, length) for end, length in lengths.items()}
    growing = list(lengths)
    while growing:
        number, index = end = growing.pop(0)
        longer = min(1.5 * lengths[end], layout[number].arms[index].fringe_length)
        patch = _fringe_patch(layout, number, index, longer)
        if longer > lengths[end] and not any(_overlap(patch, other) for other in (*inner, *patches.values())):
            lengths[end], patches[end] = longer, patch
            growing.append(end)
    grown = list(layout)
    for (number, index), length in lengths.items():
        grown[number] = grown[number].with_arm(index, grown[number].arms[index]._replace(fringe_length=length))
    return tuple(grown)
