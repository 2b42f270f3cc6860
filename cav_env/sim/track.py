"""A track is a scenario in the form that kernels read: the path table, the limits and the rules."""

from typing import NamedTuple

from cav_env.scenarios.scenario import Scenario
from cav_env.utils.records import Array
from cav_env.world.cost import GRIDLOCK_PATIENCE, Charges, FuelModel
from cav_env.world.limits import Limits
from cav_env.world.path_table import LaneChoice, Leg, Sign
from cav_env.world.rules import Rules, named_rules

_MOST_EXPECTED_NOISE = 0.2  # A reserve for more would leave the entry rule hardly any braking to count on.


class Track(NamedTuple):
    legs: Array[Leg]  # A vehicle's own path is `legs[vehicle.first_leg :]`, up to the leg that is OUTSIDE.
    first_legs: Array[int]  # By path, this is the row of its first leg.
    signs: Array[Sign]
    lane_choices: Array[LaneChoice]  # There is one for each path.
    has_lane_choices: bool  # Some route has several paths.
    limits: Limits
    rules: Rules
    fuel: FuelModel
    charges: Charges
    step_length: float
    gridlock_after: float  # An episode ends in gridlock after this many seconds without progress.
    shortest_zone: float
    most_overhang: float
    conflicts_in_sight: int  # A vehicle looks this many conflicts ahead.
    automated_share: float
    expected_noise: float  # The entry rule and the expert keep reserves in proportion to this actuation noise.


def build_track(scenario: Scenario, rules: str, actuation_noise: float = 0.0) -> Track:
    path_table, named = scenario.path_table, named_rules(rules, scenario.limits)
    return Track(
        legs=path_table.legs,
        first_legs=path_table.first_legs,
        signs=path_table.signs,
        lane_choices=path_table.lane_choices,
        has_lane_choices=bool((path_table.lane_choices["first"] + 1 < path_table.lane_choices["end"]).any()),
        limits=scenario.limits,
        rules=named,
        fuel=scenario.fuel,
        charges=scenario.charges,
        step_length=scenario.step_length,
        gridlock_after=GRIDLOCK_PATIENCE + path_table.longest_release,
        shortest_zone=path_table.shortest_zone,
        most_overhang=path_table.most_overhang,
        # That covers any path over two of the corridor's junctions, or over a large junction of a network.
        conflicts_in_sight=16 if path_table.has_conflict_points else 6,
        automated_share=float(scenario.automated_share),
        # Under the human drivers' rules, emergency braking is the reserve.
        expected_noise=min(actuation_noise, _MOST_EXPECTED_NOISE) if named.coordinated else 0.0,
    )
