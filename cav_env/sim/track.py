"""A track is a scenario in the form that kernels read: the path table, the limits and the rules."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.shares import has_lights, keeps_schedules
from cav_env.sim.arrays import Vehicle
from cav_env.utils.jit import inlined
from cav_env.utils.records import Array, Record
from cav_env.utils.references import passed_by_reference
from cav_env.world.cost import GRIDLOCK_PATIENCE, Charges, FuelModel
from cav_env.world.gap import safe_gap
from cav_env.world.legs import Leg
from cav_env.world.limits import Limits
from cav_env.world.path_table import LaneChoice, Sign
from cav_env.world.rules import Rules, named_rules, rules_of
from cav_env.world.vehicle_types import fuel_model_of, limits_of

_MOST_EXPECTED_NOISE = 0.2  # A reserve for more would leave the entry rule hardly any braking to count on.


class Dynamics(Record):
    """This is how one type of vehicle moves and burns fuel under the rules in force."""

    push: float  # This and the next two are those of `Rules`.
    brake: float
    comfortable_brake: float
    max_speed: float
    width: float
    fuel: Annotated[Array[float], np.dtype((np.float64, len(FuelModel._fields)))]


@passed_by_reference
class Track(NamedTuple):
    legs: Array[Leg]  # A vehicle's own path is `legs[vehicle.first_leg :]`, up to the leg that is OUTSIDE.
    first_legs: Array[int]  # By path, this is the row of its first leg.
    signs: Array[Sign]
    waiting_lines: Array[float]  # There is one for each leg, unless the track `keeps_schedules`.
    lane_choices: Array[LaneChoice]  # There is one for each path.
    has_lane_choices: bool  # Some route has several paths.
    types: Array[Dynamics]  # A leg's `type` is an index into these.
    limits: Limits  # These are the scenario's. `limits_on` gives those of one vehicle on one leg.
    rules: Rules  # These are those of a car with the scenario's limits. `rules_on` gives those of one vehicle.
    is_uniform: bool
    keeps_schedules: bool
    has_stops: bool  # Speeds differ, or there are humans or lights, so not everyone crosses at one v_merge.
    under_lights: bool
    charges: Charges
    step_length: float
    gridlock_after: float  # An episode ends in gridlock after this many seconds without progress.
    shortest_zone: float
    most_overhang: float
    most_standstill_gap: float
    widest_gap: float  # No vehicle ever needs more gap than this behind any other.
    most_push: float  # No type has more than this of either.
    most_brake: float
    tracking_margin: float
    conflicts_in_sight: int  # A vehicle looks at most this many conflicts ahead.
    automated_share: float
    expected_noise: float  # The entry rule and the expert keep reserves in proportion to this actuation noise.


def build_track(scenario: Scenario, rules: str, waiting_lines: Array[float], actuation_noise: float = 0.0) -> Track:
    path_table, named = scenario.path_table, named_rules(rules, scenario.limits)
    limits = [limits_of(each, scenario.limits) for each in scenario.road.types]
    return Track(
        legs=path_table.legs,
        first_legs=path_table.first_legs,
        signs=path_table.signs,
        waiting_lines=waiting_lines,
        lane_choices=path_table.lane_choices,
        types=_dynamics(scenario, rules),
        has_lane_choices=bool((path_table.lane_choices["first"] + 1 < path_table.lane_choices["end"]).any()),
        limits=scenario.limits,
        rules=named,
        is_uniform=path_table.is_uniform,
        keeps_schedules=keeps_schedules(scenario),
        has_stops=not (path_table.is_uniform and keeps_schedules(scenario)),
        under_lights=scenario.lights and has_lights(scenario),
        charges=scenario.charges,
        step_length=scenario.step_length,
        gridlock_after=GRIDLOCK_PATIENCE + path_table.longest_release,
        shortest_zone=path_table.shortest_zone,
        most_overhang=path_table.most_overhang,
        most_standstill_gap=max(each.standstill_gap for each in limits),
        widest_gap=max(safe_gap(path_table.top_speed, each) for each in limits) + path_table.most_overhang,
        most_push=max(each.max_acceleration for each in limits),
        most_brake=max(-each.min_acceleration for each in limits),
        tracking_margin=path_table.tracking_margin,
        # That covers any path over two of the corridor's junctions, or a lorry's over a large junction of a network.
        conflicts_in_sight=min(int(path_table.legs["cells_ahead"].max()), 64) if path_table.has_conflict_points else 6,
        automated_share=float(scenario.automated_share),
        # Under the human drivers' rules, emergency braking is the reserve.
        expected_noise=min(actuation_noise, _MOST_EXPECTED_NOISE) if named.coordinated else 0.0,
    )


def _dynamics(scenario: Scenario, rules: str) -> Any:
    rows = [
        (
            *rules_of(each, rules, scenario.limits)[:3],
            limits_of(each, scenario.limits).max_speed,
            each.width,
            fuel_model_of(each, scenario.fuel),
        )
        for each in scenario.road.types
    ]
    return np.array(rows, Dynamics.dtype)


@inlined
def leg_of(vehicle: Vehicle, track: Track) -> Leg:
    """Return the leg that a vehicle's front is in."""
    return track.legs[vehicle.first_leg + vehicle.leg]


@inlined
def rules_on(leg: Leg, track: Track) -> Rules:
    """Return the rules of the type of vehicle that a leg is for."""
    own = track.types[leg.type]
    return Rules(own.push, own.brake, own.comfortable_brake, track.rules.coordinated)


@inlined
def fuel_model_on(leg: Leg, track: Track) -> FuelModel:
    own = track.types[leg.type].fuel
    return FuelModel(own[0], own[1], own[2], own[3], own[4], own[5], own[6])
