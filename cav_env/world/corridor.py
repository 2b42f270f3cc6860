"""The paper's road, of any length: junctions of four cells in a row. It fills the path table."""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cav_env.utils.errors import InputError, checked_keys, positive_number, unknown_name, whole_number
from cav_env.utils.records import Array
from cav_env.world.geometry import EAST, NORTH, SOUTH, WEST, Point, ahead_of, bend_overhang, point_on
from cav_env.world.legs import (
    CELL,
    ENTRY,
    EXIT,
    LEFT,
    LINK,
    NO_GATE,
    NO_LANE,
    OUTSIDE,
    RIGHT,
    STOP_LINE,
    STRAIGHT,
    TURN_GATE,
    Leg,
)
from cav_env.world.lights import NO_LIGHT
from cav_env.world.limits import Limits
from cav_env.world.lines import LinePoint, line_through
from cav_env.world.path_table import Path, Sign, Zone
from cav_env.world.vehicle_types import PAPERS_CAR, VehicleType

CELL_LENGTH = 15.0  # m
MOST_JUNCTIONS = 32
ROAD_KEYS = ("junctions", "link_length", "approach_length")
LONGEST_ZONE = 10_000.0  # m
_POINTS_OF_A_BEND = 65  # A path's line then stays within a millimetre of the bend.


# The cell by which each heading enters a junction, counted from its north-west one. Traffic circles in this order.
_FIRST_CELL = {EAST: 2, NORTH: 3, WEST: 1, SOUTH: 0}


class _Lane(NamedTuple):
    """These are the fields of a `Leg` that follow from the corridor's layout."""

    lane: int = NO_LANE
    crossing_lane: int = NO_LANE
    priority: int = 0
    turn: int = STRAIGHT
    later_turn: int = STRAIGHT
    gate: int = NO_GATE
    cells: int = 0
    approach: int = 0
    link_lane: int = NO_LANE
    heading: int = 0
    bend: int = STRAIGHT
    link_length: float = 0.0
    x: float = 0.0
    y: float = 0.0


class _Paths(Sequence[Path]):
    """Each is traced when it is first asked for. All of them together grow with the cube of the junctions."""

    def __init__(self, corridor: "Corridor") -> None:
        self._corridor, self._traced = corridor, dict[int, Path]()

    def __len__(self) -> int:
        return len(self._corridor.path_ends) * len(self._corridor.types)

    def __getitem__(self, index: Any) -> Any:
        if index not in self._traced:
            if index >= len(self):
                raise IndexError(index)
            ends = self._corridor.path_ends
            self._traced[index] = self._corridor.trace(*ends[index % len(ends)])
        return self._traced[index]


@dataclass(frozen=True)
class Corridor:
    """Junctions from west to east. With two, the zones have the numbers of the paper's figure 1.

    The first type has a path for each of the `path_ends`, then the second has, and so on.
    """

    link_lengths: tuple[float, ...] = (100.0,)
    approach_length: float = 300.0
    types: tuple[VehicleType, ...] = (PAPERS_CAR,)

    @property
    def junctions(self) -> int:
        return len(self.link_lengths) + 1

    @functools.cached_property
    def ends(self) -> tuple[str, ...]:
        """The names of the origins, which are also those of the destinations: both go by heading."""
        sides = (f"{heading}{number}" for number in range(1, self.junctions + 1) for heading in ("NB", "SB"))
        return ("EB", "WB", *sides)

    @functools.cached_property
    def zones(self) -> dict[int, Zone]:
        zones = {}
        for junction, heading in itertools.product(range(self.junctions), range(4)):
            cell, into, out_of = (
                number(junction, heading) for number in (self._cell, self._road_into, self._road_out_of)
            )
            end = f"{'ENWS'[heading]}B{junction + 1 if heading % 2 else ''}"
            zones[cell] = Zone(CELL, CELL_LENGTH, junction, heading, f"cell {cell} of junction {junction + 1}")
            zones.setdefault(
                into, Zone(ENTRY, self.approach_length, junction, heading, f"{end} entry road (zone {into})")
            )
            zones[out_of] = Zone(EXIT, self.approach_length, junction, heading, f"{end} exit road (zone {out_of})")
            if (neighbour := self._neighbour(junction, heading)) is not None:
                name = f"link from junction {junction + 1} to {neighbour + 1} (zone {out_of})"
                zones[out_of] = Zone(LINK, self.link_lengths[min(junction, neighbour)], neighbour, heading, name)
        return dict(sorted(zones.items()))

    @functools.cached_property
    def path_ends(self) -> list[tuple[str, str]]:
        """Every pair of origin and destination but the U-turns."""
        return [pair for pair in itertools.product(self.ends, self.ends) if not self._is_u_turn(*pair)]

    @functools.cached_property
    def paths(self) -> Sequence[Path]:
        return _Paths(self)

    @functools.cached_property
    def path_origins(self) -> np.ndarray:
        """Each path's origin, as an index into `ends`."""
        return np.array([self.ends.index(origin) for origin, _ in self.path_ends] * len(self.types))

    @functools.cached_property
    def path_types(self) -> np.ndarray:
        return np.arange(len(self.types)).repeat(len(self.path_ends))

    @functools.cached_property
    def path_destinations(self) -> np.ndarray:
        return np.array([self.ends.index(destination) for _, destination in self.path_ends] * len(self.types))

    @functools.cached_property
    def path_lengths(self) -> np.ndarray:
        return np.array([self.trace(*ends).length for ends in self.path_ends] * len(self.types))

    @functools.cached_property
    def path_routes(self) -> np.ndarray:
        """Every road has one lane, so each path is a route of its own."""
        return np.arange(len(self.paths))

    @functools.cached_property
    def off_map_times(self) -> np.ndarray:
        """The whole of every path is on the map."""
        return np.zeros(len(self.paths))

    @functools.cached_property
    def most_legs(self) -> int:
        """Of any path, in use or not: it turns left at both ends."""
        return len(self.trace("SB1", f"NB{self.junctions}" if self.junctions > 1 else "EB").starts)

    @functools.cached_property
    def junction_centres(self) -> list[float]:
        """In metres east of the first."""
        return list(itertools.accumulate((link + 2 * CELL_LENGTH for link in self.link_lengths), initial=0.0))

    def stop_line(self, junction: int, heading: int) -> Point:
        """The middle of the lane where traffic with this heading enters a junction."""
        return ahead_of((self.junction_centres[junction], 0.0), heading, -CELL_LENGTH, -CELL_LENGTH / 2)

    def entry_road(self, origin: str) -> Zone:
        return self.zones[self._road_into(*self._locate(origin, leaving=False))]

    def legs_of(self, path: int, limits: Limits) -> np.ndarray:
        traced = self.paths[path]
        legs, zones = Leg.zeros(len(traced.starts)), [self.zones[number] for number in traced.zones]
        legs[list(_Lane._fields)] = [*self._lanes_along(traced), _Lane()]
        legs["start"], legs["held_to"] = traced.starts, (*traced.starts[1:], math.inf)
        legs["boundary"], legs["zone"] = self.boundaries(traced), (*traced.zones, traced.zones[-1])
        legs["onward"][:-1], legs["max_speed"] = legs["boundary"][1:], limits.max_speed
        legs["map_end"], legs["followed_from"] = math.inf, (-math.inf, *traced.starts[1:])
        legs["conflict_light"] = NO_LIGHT
        legs["kind"], legs["length"][:-1] = [*(zone.kind for zone in zones), OUTSIDE], [zone.length for zone in zones]
        if self.types != (PAPERS_CAR,):  # The paper's own gaps take no account of bends.
            self._allow_for_bends(legs, self.types[self.path_types[path]])
        return legs

    def _allow_for_bends(self, legs: np.ndarray, own: VehicleType) -> None:
        """Give a turn an overhang from its stop line to the end of its bend. Nobody merges at a stop line."""
        widest = max(each.width for each in self.types)
        overhang = bend_overhang(own.length, widest, CELL_LENGTH)
        firsts, bends = (legs["gate"] == STOP_LINE) & (legs["turn"] != STRAIGHT), legs["bend"] != STRAIGHT
        legs["overhang"][np.roll(bends, 1)] = 0.5 * widest  # A follower that is still turning leads with a corner.
        legs["overhang"][firsts | bends] = overhang
        # A second cell's gap must take over before the rear has left the first, which is empty until then.
        legs["followed_from"][bends] -= overhang
        legs["followed_from"][firsts] = -math.inf

    def line_of(self, path: int, legs: Array[Leg]) -> Array[LinePoint]:
        bends = (np.linspace(leg["start"], leg["end"], _POINTS_OF_A_BEND) for leg in legs if leg["bend"])
        positions = np.unique(np.concatenate((legs["start"], *bends)))
        return line_through(positions, np.array([point_on(legs, position) for position in positions.tolist()]))

    def signs_of(self, path: int, limits: Limits) -> np.ndarray:
        legs = self.legs_of(path, limits)
        lines = legs[legs["gate"] == STOP_LINE]
        signs = Sign.zeros(len(lines) + 1)
        signs["speed_limit"], signs["position"][1:] = limits.max_speed, lines["start"]
        signs["light"] = [NO_LIGHT, *(lines["approach"] // 4 * 2 + lines["approach"] % 2)]
        return signs

    def _lanes_along(self, path: Path) -> Iterator[_Lane]:
        turns, index = (*path.turns, STRAIGHT, STRAIGHT), 0
        for turn, later_turn in itertools.pairwise(turns):
            yield self._road_lane(path.zones[index])._replace(turn=turn, later_turn=later_turn)
            if index + 1 < len(path.zones):
                yield from self._crossing(path.zones[index + 1 : index + turn + 4], turn, later_turn)
                index += turn + 3

    def _road_lane(self, number: int) -> _Lane:
        zone = self.zones[number]
        start = 2 * CELL_LENGTH if zone.kind == EXIT else -zone.length
        x, y = ahead_of(self.stop_line(zone.junction, zone.heading), zone.heading, start)
        return _Lane(2 * number, heading=zone.heading, x=x, y=y)

    def _crossing(self, zones: tuple[int, ...], turn: int, later_turn: int) -> Iterator[_Lane]:
        """`zones` are a junction's cells on a path, and the road after them. A cell's odd lane comes from a cell."""
        *cells, onward = zones
        first, is_link = self.zones[cells[0]], self.zones[onward].kind == LINK
        # East–west before north–south, and oncoming traffic before a left turn.
        priority = 2 * (first.heading in (EAST, WEST)) + (turn != LEFT)
        link, link_length = 2 * onward * is_link, self.zones[onward].length * is_link
        gates = ((STOP_LINE, min(len(cells), 2)), (NO_GATE, 0), (TURN_GATE, 1))
        for place, cell in enumerate(cells):
            lane, own = 2 * cell + (place > 0), self.zones[cell].heading
            heading = (own - (place > 0)) % 4
            middle = ahead_of(self.stop_line(first.junction, own), own, CELL_LENGTH / 2)
            bend = turn if (turn, place) in ((RIGHT, 0), (LEFT, 1)) else STRAIGHT
            gate = (*gates[place], 4 * first.junction + first.heading, link)
            start = ahead_of(middle, heading, -CELL_LENGTH / 2)
            yield _Lane(lane, lane ^ 1, priority, turn, later_turn, *gate, heading, bend, link_length, *start)

    @functools.cached_property
    def paths_between(self) -> np.ndarray:
        """(origins, destinations): each path's index for the first type. A U-turn has one that is out of range."""
        indices = np.full((len(self.ends), len(self.ends)), len(self.paths))
        count = len(self.path_ends)
        indices[self.path_origins[:count], self.path_destinations[:count]] = np.arange(count)
        return indices

    def boundaries(self, path: Path) -> tuple[int, ...]:
        """Where a path needs the headway: each zone's start, under the zone's number, and then its exit."""
        return (*path.zones, len(self.zones) + path.zones[-1])

    def path_index(self, origin: object, destination: object) -> int:
        names = [str(name).strip().upper() for name in (origin, destination)]
        if (index := self._path_indices.get((names[0], names[1]))) is not None:
            return index
        for kind, name, given in zip(("origin", "destination"), names, (origin, destination), strict=True):
            if name in self.ends:
                continue
            if (side := re.fullmatch(r"[NS]B([1-9][0-9]?)", name)) and int(side[1]) <= MOST_JUNCTIONS:
                raise InputError(f"{kind} {name} needs road.junctions of at least {side[1]}, not {self.junctions}")
            raise InputError(unknown_name(kind, given, self.ends))
        raise InputError(f"{names[0]} to {names[1]} is a U-turn (origins and destinations are named by heading)")

    @functools.cached_property
    def _path_indices(self) -> dict[tuple[str, str], int]:
        return {ends: index for index, ends in enumerate(self.path_ends)}

    def _cell(self, junction: int, heading: int) -> int:
        return 4 * junction + _FIRST_CELL[heading % 4] + 1

    def _road_out_of(self, junction: int, heading: int) -> int:
        return 4 * self.junctions + 6 * junction + {SOUTH: 3, EAST: 5, NORTH: 7, WEST: 0 if junction else 1}[heading]

    def _road_into(self, junction: int, heading: int) -> int:
        return 4 * self.junctions + 6 * junction + {NORTH: 4, WEST: 6, SOUTH: 8, EAST: -1 if junction else 2}[heading]

    def _neighbour(self, junction: int, heading: int) -> int | None:
        neighbour = junction + (1 if heading == EAST else -1)
        return neighbour if heading in (EAST, WEST) and 0 <= neighbour < self.junctions else None

    def _locate(self, name: str, leaving: bool) -> tuple[int, int]:
        """The junction and heading of an origin or a destination."""
        heading = "ENWS".index(name[0])
        if heading in (NORTH, SOUTH):
            return int(name[2:]) - 1, heading
        return (self.junctions - 1 if (heading == EAST) == leaving else 0), heading

    def _is_u_turn(self, origin: str, destination: str) -> bool:
        junction, heading = self._locate(origin, leaving=False)
        return self._locate(destination, leaving=True) == (junction, (heading + 2) % 4)

    def trace(self, origin: str, destination: str) -> Path:
        junction, heading = self._locate(origin, leaving=False)
        last_junction, last_heading = self._locate(destination, leaving=True)
        zones, turns = [self._road_into(junction, heading)], []
        direction, along = (1, EAST) if last_junction > junction else (-1, WEST)
        for crossed in range(junction, last_junction + direction, direction):
            onward = last_heading if crossed == last_junction else along
            turn = (onward - heading + 1) % 4 - 1
            zones += [self._cell(crossed, heading + cell) for cell in range(turn + 2)]
            zones.append(self._road_out_of(crossed, onward))
            turns.append(turn)
            heading = onward
        starts = itertools.accumulate((self.zones[zone].length for zone in zones), initial=0.0)
        return Path(origin, destination, tuple(zones), tuple(starts), tuple(turns))


def changed_road(base: Corridor, changes: object) -> Corridor:
    given = checked_keys("road key", changes, ROAD_KEYS)
    if not given:
        return base
    links = given.get("link_length")
    listed = isinstance(links, list | tuple)
    junctions = given.get("junctions", len(given["link_length"]) + 1 if listed else base.junctions)
    junctions = whole_number("road.junctions", junctions, 1, MOST_JUNCTIONS)
    if links is None:
        links = base.link_lengths if junctions == base.junctions else Corridor.link_lengths * (junctions - 1)
    elif not listed:
        links = [links] * (junctions - 1)
    if len(links) != junctions - 1:
        raise InputError(f"road.link_length lists {len(links)} links, but {junctions} junctions have {junctions - 1}")
    approach = _zone_length("road.approach_length", given.get("approach_length", base.approach_length))
    return Corridor(tuple(_zone_length("road.link_length", length) for length in links), approach)


def _zone_length(name: str, value: object) -> float:
    length = positive_number(name, value)
    if not CELL_LENGTH <= length <= LONGEST_ZONE:
        raise InputError(f"{name} must be from {CELL_LENGTH:g} to {LONGEST_ZONE:,.0f} m, not {length:g}")
    return length
