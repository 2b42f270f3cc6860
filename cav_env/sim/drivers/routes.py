"""The paths as drivers at signals see them: lanes, and the gates at which they may have to wait.

A junction's first gate is its stop line. A left turn has a second inside it, before the oncoming traffic's cell.
"""

import functools
import math

import numpy as np

from cav_env.world.corridor import CELL, LEFT, LINK, Path, Road

NO_GATE, STOP_LINE, TURN_GATE = range(3)
NO_LANE = 0

# One zone of one path. A last one, with NO_LANE, starts at the exit.
STRETCH = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),
        ("link_length", "f8"),
        ("lane", "i4"),  # a cell has two, 2z from a road and 2z + 1 from a cell; a road has 2z
        ("link", "i4"),  # of a stop line: the lane of the link that the path takes next, or NO_LANE
        ("approach", "i2"),  # of a gate: 4 × junction + the heading by which the path came to the junction
        ("gate", "i1"),  # at its start
        ("cells", "i1"),  # that the gate opens
    ],
    align=True,
)


@functools.lru_cache(maxsize=4)
def build_routes(road: Road) -> np.ndarray:
    """(paths, stretches). The array is shared, so leave it unchanged."""
    routes = np.zeros((len(road.paths), max(len(path.zones) for path in road.paths) + 1), STRETCH)
    for route, path in zip(routes, road.paths, strict=True):
        route[: len(path.zones) + 1] = _stretches(path, road)
    return routes


def _stretches(path: Path, road: Road) -> list[tuple]:
    def stretch(index: int, from_cell: bool = False, link: int = 0, gate: tuple[int, ...] = (0, NO_GATE, 0)) -> tuple:
        link_length = road.zones[link].length if link else 0.0
        return *path.starts[index : index + 2], link_length, 2 * path.zones[index] + from_cell, 2 * link, *gate

    stretches = [stretch(0)]
    for turn in path.turns:
        first, cells = len(stretches), turn + 2
        cell, onward = road.zones[path.zones[first]], path.zones[first + cells]
        assert cell.kind == CELL
        approach, link = 4 * cell.junction + cell.heading, onward if road.zones[onward].kind == LINK else 0
        stretches.append(stretch(first, link=link, gate=(approach, STOP_LINE, min(cells, 2))))
        if cells > 1:
            stretches.append(stretch(first + 1, from_cell=True))
        if turn == LEFT:
            stretches.append(stretch(first + 2, from_cell=True, gate=(approach, TURN_GATE, 1)))
        stretches.append(stretch(first + cells))
    return [*stretches, (path.length, math.inf, 0.0, NO_LANE, NO_LANE, 0, NO_GATE, 0)]
