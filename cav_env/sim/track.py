"""A scenario as the kernels read it."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.sim.observing.scaling import CELLS_SCALE, unsigned
from cav_env.world.corridor import CELL, EAST, ENTRY, EXIT, LEFT, LINK, OUTSIDE, RIGHT, STRAIGHT, WEST, Path, Road
from cav_env.world.cost import GRIDLOCK_PATIENCE, FuelModel
from cav_env.world.kinematics import release_time
from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.rules import Rules, named_rules

# One zone of one path. A last leg, of kind OUTSIDE, starts at the exit.
LEG = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),
        ("release", "f8"),  # from v_merge to v_merge
        ("free_flow_start", "f8"),  # counted from the end of the entry road
        ("path_length", "f8"),
        ("boundary", "u4"),  # at its start
        # A zone together with the way into it. A cell has two lanes, numbered 2z and 2z + 1; a road has one.
        ("lane", "u4"),
        ("kind", "i1"),
        ("cells_ahead", "i1"),  # this one included
        ("priority", "i1"),  # in a cell, the higher has the right of way
        ("kind_features", "f4", 4),  # as observed
        ("route_features", "f4", 5),
    ],
    align=True,
)


class Track(NamedTuple):
    legs: np.ndarray  # (paths, legs)
    limits: Limits
    rules: Rules
    fuel: FuelModel
    step_length: float
    gridlock_after: float


def build_track(scenario: Scenario, rules: str) -> Track:
    legs, limits = _table_of_legs(scenario.road, scenario.limits), scenario.limits
    gridlock_after = GRIDLOCK_PATIENCE + float(legs["release"].max())
    return Track(legs, limits, named_rules(rules, limits), scenario.fuel, scenario.step_length, gridlock_after)


@functools.lru_cache(maxsize=4)  # it grows with the cube of the junctions, and many environments may share a road
def _table_of_legs(road: Road, limits: Limits) -> np.ndarray:
    releases = {
        number: release_time(zone.length, limits.merge_speed, limits.merge_speed, limits)
        for number, zone in road.zones.items()
    }
    legs = np.zeros((len(road.paths), max(len(path.zones) for path in road.paths) + 1), LEG)
    for row, path in zip(legs, road.paths, strict=True):
        row[: len(path.zones) + 1] = list(_legs(path, road, releases))
    return legs


def road_capacity(road: Road) -> int:
    """No more vehicles than this can be on the road, or leaving it, in one step."""
    return sum(math.floor(zone.length / VEHICLE_LENGTH) + 2 for zone in road.zones.values())


def _legs(path: Path, road: Road, releases: dict[int, float]) -> Iterator[tuple]:
    kinds = [*(road.zones[zone].kind for zone in path.zones), OUTSIDE]
    turns = [*path.turns, STRAIGHT, STRAIGHT]
    ends = itertools.pairwise((*path.starts, math.inf))
    free_flow, cells, priority = 0.0, kinds.count(CELL), 0
    for index, (boundary, kind, span) in enumerate(zip(road.boundaries(path), kinds, ends, strict=True)):
        from_cell = index > 0 and kinds[index - 1] == CELL
        if from_cell and kind != CELL:
            turns.pop(0)
        if kind == CELL and not from_cell:  # east–west before north–south, and oncoming traffic before a left turn
            priority = 2 * (road.zones[boundary].heading in (EAST, WEST)) + (turns[0] != LEFT)
        lane, release = (
            (0, 0.0) if kind == OUTSIDE else (2 * boundary + (from_cell and kind == CELL), releases[boundary])
        )
        kind_features = [kind == each for each in (ENTRY, CELL, LINK, EXIT)]
        route_features = [unsigned(cells, CELLS_SCALE), *(turn == side for turn in turns[:2] for side in (LEFT, RIGHT))]
        features = (kind_features, route_features)
        yield *span, release, free_flow, path.length, boundary, lane, kind, cells, priority, *features
        free_flow += release if index else 0.0
        cells -= kind == CELL
