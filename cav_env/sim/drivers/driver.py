"""The kinds of driver differ in how hard they brake, and in which rules they keep."""

import math
from typing import Annotated

import numpy as np

from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.jit import inlined
from cav_env.utils.records import Array, Record
from cav_env.world.legs import Leg
from cav_env.world.limits import REFERENCE_LENGTH, Limits
from cav_env.world.rules import EMERGENCY_BRAKING, ORDINARY_BRAKING, STANDARD, rules_of
from cav_env.world.vehicle_types import limits_of

TIME_GAP = 1.0  # This mean, in seconds, is SUMO's default.
JAM_GAP = 2.5  # These metres from bumper to bumper are SUMO's default too.
_SPARE_GAP = 1.0  # These metres were fitted to SUMO's queues on networks. A vehicle that is weaker than a car has less.
_CLOSED_UP = 0.02  # A driver who closes up comes within this many metres of its standstill gap.
TIME_GAP_SPREAD, CRITICAL_GAP_SPREAD = 0.2, 0.15  # A person's own gaps differ from the mean by these shares at most.
_SIGHT_TIME = 2.0  # A driver looks ahead for this many seconds at the speed limit, plus a comfortable stop from it.
_HUMAN_PUSH, _UNHURRIED_BRAKING = 2.6, 2.0  # m/s²


class Driver(Record):
    """This is one kind of driver in one type of vehicle. Accelerations and brakings are all positive, in m/s²."""

    push: float
    comfortable_brake: float
    counted_brake: float  # The driver counts on this braking for its own stops.
    brake: float  # Other drivers must expect it to brake this hard.
    emergency_brake: float
    automated_brake: float  # The reach of this type is worked out with this braking, unless a simulator's human drives.
    human_brake: float
    limits: Annotated[Limits, np.dtype([(name, float) for name in Limits._fields])]  # These have `push` and `brake`.
    step_length: float
    # The envelope holds at the ends of steps, so a boundary can be passed this much above its speed. This is infinite
    # for a driver who keeps no envelope.
    overshoot: float
    headway: float  # This is 0 for a driver who is not held to the headway.
    jam_gap: float
    spare_gap: float  # So much of the gap in a standing queue counts towards the time gap once the queue moves.
    most_overhang: float  # This is the largest overhang of any leg of the road.
    sight: float  # The driver looks this many metres ahead.
    closes_up: bool  # The driver creeps up to the standstill gap, since a network's short links have no room to waste.
    follows_idm: bool  # If this is false, the driver may do whatever is safe.
    is_a_person: bool  # A person has gaps of its own, heeds the right of way, and goes by a light's colour.


def drivers_at_lights(scenario: Scenario, rules: str) -> Array[Driver]:
    """Return, by type, the drivers who drive every vehicle under these rules when the lights are on."""
    table, step_length, drivers = scenario.path_table, scenario.step_length, Driver.zeros(len(scenario.road.types))
    for driver, vehicle_type in zip(drivers.view(np.recarray), scenario.road.types, strict=True):
        limits, own = limits_of(vehicle_type, scenario.limits), rules_of(vehicle_type, rules, scenario.limits)
        top = min(table.top_speed if own.coordinated else float(table.signs["speed_limit"].max()), limits.max_speed)
        driver.closes_up = isinstance(scenario.road, RoadNetwork)
        margin = _CLOSED_UP if driver.closes_up else limits.reaction_time * own.push * step_length
        standing = limits.standstill_gap + margin - REFERENCE_LENGTH
        driver.push, driver.comfortable_brake = own.push, own.comfortable_brake
        driver.counted_brake = driver.brake = driver.emergency_brake = driver.automated_brake = own.brake
        driver.human_brake, driver.step_length = min(ORDINARY_BRAKING, own.brake), step_length
        driver["limits"] = limits._replace(max_speed=top, max_acceleration=own.push, min_acceleration=-own.brake)
        driver.overshoot = 0.5 * max(own.push, own.brake) * step_length if own.coordinated else math.inf
        driver.headway = limits.headway if own.coordinated else 0.0
        driver.jam_gap = max(JAM_GAP if vehicle_type.min_gap is None else 0.0, standing)
        driver.spare_gap = _SPARE_GAP * min(own.push / _HUMAN_PUSH, 1.0) * driver.closes_up
        driver.most_overhang, driver.sight = table.most_overhang, _sight(top, own.comfortable_brake)
        driver.follows_idm, driver.is_a_person = True, not own.coordinated
    return drivers


def automated_drivers(scenario: Scenario, reserve: float = 0.0) -> Array[Driver]:
    """Return the drivers that keep automated vehicles safe among humans. They keep a share of braking in `reserve`."""
    drivers = drivers_at_lights(scenario, STANDARD)
    drivers["follows_idm"], drivers["counted_brake"] = False, drivers["brake"] * (1.0 - reserve)
    return drivers


def human_drivers(scenario: Scenario) -> Array[Driver]:
    """Return the people of mixed traffic, who brake no harder than is ordinary unless someone is in their way."""
    drivers = imitating_drivers(scenario)
    drivers["brake"], drivers["emergency_brake"], drivers["headway"] = drivers["human_brake"], EMERGENCY_BRAKING, 0.0
    return drivers


def imitating_drivers(scenario: Scenario) -> Array[Driver]:
    """Return people at the wheels of automated vehicles, which keep their own limits and their headway."""
    drivers = automated_drivers(scenario)
    stated = [math.inf if each.max_acceleration else _HUMAN_PUSH for each in scenario.road.types]
    drivers["push"], drivers["counted_brake"] = np.minimum(drivers["push"], stated), drivers["human_brake"]
    drivers["comfortable_brake"] = np.minimum(_UNHURRIED_BRAKING, drivers["counted_brake"])
    drivers["sight"] = _sight(drivers["limits"]["max_speed"], drivers["comfortable_brake"])
    drivers["follows_idm"] = drivers["is_a_person"] = True
    return drivers


def _sight(speed: float, brake: float) -> float:
    return speed**2 / (2.0 * brake) + _SIGHT_TIME * speed


@inlined
def top_speed_after(leg: Leg, driver: Driver) -> float:
    """Return the highest speed that a driver can have at the end of a leg."""
    return min(leg.end_speed + driver.overshoot, driver.limits.max_speed)
