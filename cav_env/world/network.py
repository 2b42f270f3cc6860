"""The one table of paths, which the simulator, planners, shield, signals and pictures all read.

A path is a row of *legs*: one for each zone, and a last one of kind OUTSIDE that starts at the exit. Each leg starts at
a *boundary*, where the headway holds, and lies in a *lane*: a zone together with the way into it. A conflict is a zone
with two lanes, of which only one may be occupied at a time.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.zone_times import release_time

ENTRY, CELL, LINK, EXIT, OUTSIDE = range(5)  # kinds of zone
RIGHT, STRAIGHT, LEFT = -1, 0, 1
# Where a driver at signals may have to wait. A left turn has a second gate, before the oncoming traffic's cell.
NO_GATE, STOP_LINE, TURN_GATE = range(3)
NO_LANE = 0


class Zone(NamedTuple):
    """A stretch of road. A road belongs to the junction that it leads to, an exit road to the one that it leaves."""

    kind: int
    length: float
    junction: int
    heading: int  # for a cell, that of the traffic which enters the junction by it
    name: str


class Path(NamedTuple):
    origin: str
    destination: str
    zones: tuple[int, ...]
    starts: tuple[float, ...]  # the position of each zone's start, then of the exit
    turns: tuple[int, ...]  # one for each junction crossed

    @property
    def length(self) -> float:
        return self.starts[-1]


class Lane(NamedTuple):
    """What a road says of a leg."""

    lane: int = NO_LANE
    crossing_lane: int = NO_LANE  # that it conflicts with
    priority: int = 0  # in a conflict, the higher has the right of way
    turn: int = STRAIGHT  # at the junction that it is in or comes to next,
    later_turn: int = STRAIGHT  # and at the one after that
    gate: int = NO_GATE  # at its start
    cells: int = 0  # that the gate opens
    approach: int = 0  # of a gate: 4 × junction + the heading by which the path came to the junction
    link: int = NO_LANE  # of a gate: the lane of the link that the path takes next
    heading: int = 0  # on the map, at its start
    bend: int = STRAIGHT  # within it
    link_length: float = 0.0
    x: float = 0.0
    y: float = 0.0


LEG = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),
        ("release", "f8"),  # from v_merge to v_merge
        ("free_flow_start", "f8"),  # counted from the end of the entry road
        ("path_length", "f8"),
        ("length", "f8"),
        ("boundary", "u4"),
        ("kind", "i2"),
        ("cells_ahead", "i2"),  # this one included
        *(
            (name, "u4" if "lane" in name else "i2" if kind is int else "f8")
            for name, kind in Lane.__annotations__.items()
        ),
    ],
    align=True,
)


class Road(Protocol):
    """What fills the table. Zones are numbered from 1, their lanes 2z and 2z + 1, and `ends` names the origins."""

    @property
    def ends(self) -> Sequence[str]: ...
    @property
    def zones(self) -> Any: ...
    @property
    def paths(self) -> Any: ...
    @property
    def path_origins(self) -> np.ndarray: ...
    @property
    def path_lengths(self) -> np.ndarray: ...
    @property
    def most_legs(self) -> int: ...
    def boundaries(self, path: Path) -> Sequence[int]: ...

    def lanes_along(self, path: Path) -> Iterable[Lane]: ...


class Network:
    """The legs of the paths in use, end to end. Paths keep the road's numbers.

    A kernel takes a vehicle's path as `legs[vehicle.first_leg :]`, and stops at the leg that is OUTSIDE.
    """

    def __init__(self, road: Road, limits: Limits, paths: Sequence[int]) -> None:
        self.road, self.paths = road, paths
        self.boundary_count, self.lane_count = 2 * len(road.zones) + 1, 2 * len(road.zones) + 2
        self.conflict_lane_count = 2 * max(number for number, zone in road.zones.items() if zone.kind == CELL) + 2
        self.shortest_zone = min(zone.length for zone in road.zones.values())
        release = functools.cache(lambda length: release_time(length, limits.merge_speed, limits.merge_speed, limits))
        self.longest_release = max(release(zone.length) for zone in road.zones.values())
        rows = [np.array(list(_legs(road, road.paths[path], release)), LEG) for path in paths]
        self.legs = np.concatenate(rows, dtype=LEG)
        self.leg_counts = np.zeros(len(road.paths), np.int64)
        self.leg_counts[list(paths)] = list(map(len, rows))
        self.first_legs = self.leg_counts.cumsum() - self.leg_counts

    def legs_of(self, path: int) -> np.ndarray:
        return self.legs[self.first_legs[path] :][: self.leg_counts[path]]


def capacity(road: Road) -> int:
    """No more vehicles than this can be on the road, or leaving it, in one step."""
    return sum(math.floor(zone.length / VEHICLE_LENGTH) + 2 for zone in road.zones.values())


def _legs(road: Road, path: Path, release: Any) -> Iterator[tuple]:
    zones, boundaries = [road.zones[number] for number in path.zones], road.boundaries(path)
    free_flow, cells = 0.0, sum(zone.kind == CELL for zone in zones)
    for index, (zone, lane) in enumerate(zip(zones, road.lanes_along(path), strict=True)):
        span, time = path.starts[index : index + 2], release(zone.length)
        yield *span, time, free_flow, path.length, zone.length, boundaries[index], zone.kind, cells, *lane
        free_flow += time if index else 0.0
        cells -= zone.kind == CELL
    yield path.length, math.inf, 0.0, free_flow, path.length, 0.0, boundaries[-1], OUTSIDE, 0, *Lane()
