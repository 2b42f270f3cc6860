"""A scenario as the kernels read it."""

from typing import NamedTuple

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.world.cost import GRIDLOCK_PATIENCE, FuelModel
from cav_env.world.limits import Limits
from cav_env.world.path_table import PathTable
from cav_env.world.rules import Rules, named_rules


class Track(NamedTuple):
    legs: np.ndarray  # the network's
    first_legs: np.ndarray  # by path
    limits: Limits
    rules: Rules
    fuel: FuelModel
    step_length: float
    gridlock_after: float
    shortest_zone: float
    most_overhang: float
    conflicts_in_sight: int
    automated_share: float
    expected_noise: float = 0.0  # on actuation; the entry rule and the expert keep reserves in proportion


def build_track(scenario: Scenario, rules: str) -> Track:
    path_table, limits = scenario.path_table, scenario.limits
    setting = (limits, named_rules(rules, limits), scenario.fuel, scenario.step_length)
    sizes = (path_table.shortest_zone, path_table.most_overhang, conflicts_in_sight(path_table))
    patience, share = GRIDLOCK_PATIENCE + path_table.longest_release, float(scenario.automated_share)
    return Track(path_table.legs, path_table.first_legs, *setting, patience, *sizes, share)


def conflicts_in_sight(path_table: PathTable) -> int:
    """All of any path over two of the corridor's junctions, or over a large one of a network."""
    return 16 if path_table.has_conflict_points else 6
