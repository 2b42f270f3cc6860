"""A corridor of junctions: its zones, and every path through them."""

import functools
import itertools
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cav_env.utils.errors import InputError, checked_keys, positive_number, unknown_name, whole_number

CELL_LENGTH = 15.0  # m
MOST_JUNCTIONS = 32
ROAD_KEYS = ("junctions", "link_length", "approach_length")
LONGEST_ZONE = 10_000.0  # m

ENTRY, CELL, LINK, EXIT, OUTSIDE = range(5)  # kinds of zone
# Anticlockwise, so that a left turn adds one.
EAST, NORTH, WEST, SOUTH = range(4)
RIGHT, STRAIGHT, LEFT = -1, 0, 1

# The cell by which each heading enters a junction, counted from its north-west one. Traffic circles in this order.
_FIRST_CELL = {EAST: 2, NORTH: 3, WEST: 1, SOUTH: 0}


class Zone(NamedTuple):
    """A stretch of road. A road belongs to the junction that it leads to, an exit road to the one that it leaves."""

    kind: int
    length: float
    junction: int
    heading: int  # for a cell, that of the traffic which enters the junction by it


class Path(NamedTuple):
    origin: str
    destination: str
    zones: tuple[int, ...]
    starts: tuple[float, ...]  # the position of each zone's start, then of the exit
    turns: tuple[int, ...]  # one for each junction crossed

    @property
    def length(self) -> float:
        return self.starts[-1]


@dataclass(frozen=True)
class Road:
    """Junctions from west to east. With two, the zones have the numbers of the paper's figure 1."""

    link_lengths: tuple[float, ...] = (100.0,)
    approach_length: float = 300.0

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
        zones = {
            self._cell(junction, heading): Zone(CELL, CELL_LENGTH, junction, heading)
            for junction, heading in itertools.product(range(self.junctions), range(4))
        }
        for junction, heading in itertools.product(range(self.junctions), range(4)):
            zones.setdefault(self._road_into(junction, heading), Zone(ENTRY, self.approach_length, junction, heading))
            neighbour = self._neighbour(junction, heading)
            if neighbour is None:
                onward = Zone(EXIT, self.approach_length, junction, heading)
            else:
                onward = Zone(LINK, self.link_lengths[min(junction, neighbour)], neighbour, heading)
            zones[self._road_out_of(junction, heading)] = onward
        return dict(sorted(zones.items()))

    @functools.cached_property
    def paths(self) -> tuple[Path, ...]:
        """Every pair of origin and destination but the U-turns."""
        pairs = itertools.product(self.ends, self.ends)
        return tuple(self._trace(*pair) for pair in pairs if not self._is_u_turn(*pair))

    @functools.cached_property
    def path_origins(self) -> np.ndarray:
        """Each path's origin, as an index into `ends`."""
        return np.array([self.ends.index(path.origin) for path in self.paths])

    @functools.cached_property
    def path_destinations(self) -> np.ndarray:
        return np.array([self.ends.index(path.destination) for path in self.paths])

    @functools.cached_property
    def path_lengths(self) -> np.ndarray:
        return np.array([path.length for path in self.paths])

    @functools.cached_property
    def paths_between(self) -> np.ndarray:
        """(origins, destinations): each path's index. A U-turn has one that is out of range."""
        indices = np.full((len(self.ends), len(self.ends)), len(self.paths))
        indices[self.path_origins, self.path_destinations] = np.arange(len(self.paths))
        return indices

    @property
    def boundary_count(self) -> int:
        return 2 * len(self.zones) + 1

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
        return {(path.origin, path.destination): index for index, path in enumerate(self.paths)}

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

    def _trace(self, origin: str, destination: str) -> Path:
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


def changed_road(base: Road, changes: object) -> Road:
    given = checked_keys("road key", changes, ROAD_KEYS)
    if not given:
        return base
    links = given.get("link_length")
    listed = isinstance(links, list | tuple)
    junctions = given.get("junctions", len(given["link_length"]) + 1 if listed else base.junctions)
    junctions = whole_number("road.junctions", junctions, 1, MOST_JUNCTIONS)
    if links is None:
        links = base.link_lengths if junctions == base.junctions else Road.link_lengths * (junctions - 1)
    elif not listed:
        links = [links] * (junctions - 1)
    if len(links) != junctions - 1:
        raise InputError(f"road.link_length lists {len(links)} links, but {junctions} junctions have {junctions - 1}")
    approach = _zone_length("road.approach_length", given.get("approach_length", base.approach_length))
    return Road(tuple(_zone_length("road.link_length", length) for length in links), approach)


def _zone_length(name: str, value: object) -> float:
    length = positive_number(name, value)
    if not CELL_LENGTH <= length <= LONGEST_ZONE:
        raise InputError(f"{name} must be from {CELL_LENGTH:g} to {LONGEST_ZONE:,.0f} m, not {length:g}")
    return length
