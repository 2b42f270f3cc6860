"""A scenario as the kernels read it."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.world.cost import GRIDLOCK_PATIENCE, FuelModel
from cav_env.world.kinematics import release_time
from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.road import CELL, OUTSIDE, Path, Road
from cav_env.world.rules import Rules, named_rules
from cav_env.world.scenario import Scenario

NO_TURN = 2

# One zone of one path. A last leg, of kind OUTSIDE, starts at the exit.
LEG = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),
        ("release", "f8"),  # from v_merge to v_merge
        ("free_flow_start", "f8"),  # counted from the end of the entry road
        ("path_length", "f8"),
        ("boundary", "i4"),  # at its start
        # A zone together with the way into it. A cell has two lanes, numbered 2z and 2z + 1; a road has one.
        ("lane", "i4"),
        ("kind", "i1"),
        ("cells_ahead", "i1"),  # this one included
        ("turn", "i1"),  # at this junction or the next
        ("later_turn", "i1"),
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
    road, limits = scenario.road, scenario.limits
    releases = {
        number: release_time(zone.length, limits.merge_speed, limits.merge_speed, limits)
        for number, zone in road.zones.items()
    }
    legs = np.zeros((len(road.paths), max(len(path.zones) for path in road.paths) + 1), LEG)
    for row, path in zip(legs, road.paths, strict=True):
        row[: len(path.zones) + 1] = _legs(path, road, releases)
    gridlock_after = GRIDLOCK_PATIENCE + max(releases.values())
    return Track(legs, limits, named_rules(rules, limits), scenario.fuel, scenario.step_length, gridlock_after)


def road_capacity(road: Road) -> int:
    """No more vehicles than this can be on the road, or leaving it, in one step."""
    return sum(math.floor(zone.length / VEHICLE_LENGTH) + 2 for zone in road.zones.values())


def _legs(path: Path, road: Road, releases: dict[int, float]) -> list[tuple]:
    kinds = [road.zones[zone].kind for zone in path.zones]
    turns = [*path.turns, NO_TURN, NO_TURN]
    boundaries = road.boundaries(path)
    legs, free_flow, cells = [], 0.0, kinds.count(CELL)
    for index, (zone, kind) in enumerate(zip(path.zones, kinds, strict=True)):
        from_cell = index > 0 and kinds[index - 1] == CELL
        if from_cell and kind != CELL:
            turns.pop(0)
        lane = 2 * zone + (from_cell and kind == CELL)
        start, end = path.starts[index : index + 2]
        legs.append((start, end, releases[zone], free_flow, path.length, zone, lane, kind, cells, *turns[:2]))
        free_flow += releases[zone] if index else 0.0
        cells -= kind == CELL
    return [
        *legs,
        (path.length, math.inf, 0.0, free_flow, path.length, boundaries[-1], 0, OUTSIDE, 0, NO_TURN, NO_TURN),
    ]
