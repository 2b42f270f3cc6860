"""The kinds of driver differ in how hard they brake, and in which rules they keep."""

import math
from typing import NamedTuple

from cav_env.scenarios.scenario import Scenario
from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.rules import EMERGENCY_BRAKING, ORDINARY_BRAKING, STANDARD, Rules, named_rules

TIME_GAP = 1.0  # This mean, in seconds, is SUMO's default.
JAM_GAP = 2.5  # These metres from bumper to bumper are SUMO's default too.
TIME_GAP_SPREAD, CRITICAL_GAP_SPREAD = 0.2, 0.15  # A person's own gaps differ from the mean by these shares at most.
_SIGHT_TIME = 2.0  # A driver looks ahead for this many seconds at the speed limit, plus a comfortable stop from it.
_HUMAN_PUSH, _UNHURRIED_BRAKING = 2.6, 2.0  # m/s²


class Driver(NamedTuple):
    """These settings describe a kind of driver. Accelerations and brakings are all positive, in m/s²."""

    push: float
    comfortable_brake: float
    counted_brake: float  # The driver counts on this braking for its own stops.
    brake: float  # Other drivers must expect it to brake this hard.
    emergency_brake: float
    limits: Limits  # These have `push` and `brake`, and as v_merge the highest speed that it can have at a boundary.
    step_length: float
    merge_speed: float  # The driver passes boundaries at this speed. It is infinite if the driver keeps no envelope.
    headway: float  # This is 0 for a driver who is not held to the headway.
    jam_gap: float
    most_overhang: float  # This is the largest overhang of any leg of the road.
    sight: float  # The driver looks this many metres ahead.
    follows_idm: bool  # If this is false, the driver may do whatever is safe.
    is_a_person: bool  # A person has gaps of its own, heeds the right of way, and goes by a light's colour.


def driver_at_lights(scenario: Scenario, rules: Rules) -> Driver:
    """Return the driver who drives every vehicle under these rules when the lights are on."""
    limits, step_length = scenario.limits, scenario.step_length
    table = scenario.path_table
    top = table.top_speed if rules.coordinated else float(table.signs["speed_limit"].max())
    # The envelope holds at the ends of steps, so a boundary can be passed a little above v_merge.
    enveloped = limits.merge_speed + 0.5 * max(rules.push, rules.brake) * step_length
    own_limits = limits._replace(
        max_speed=top,
        merge_speed=min(enveloped, top) if rules.coordinated else top,
        max_acceleration=rules.push,
        min_acceleration=-rules.brake,
    )
    standing = limits.standstill_gap + limits.reaction_time * rules.push * step_length
    return Driver(
        rules.push,
        rules.comfortable_brake,
        counted_brake=rules.brake,
        brake=rules.brake,
        emergency_brake=rules.brake,
        limits=own_limits,
        step_length=step_length,
        merge_speed=limits.merge_speed if rules.coordinated else math.inf,
        headway=limits.headway if rules.coordinated else 0.0,
        jam_gap=max(JAM_GAP, standing - VEHICLE_LENGTH),
        most_overhang=scenario.path_table.most_overhang,
        sight=_sight(top, rules.comfortable_brake),
        follows_idm=True,
        is_a_person=not rules.coordinated,
    )


def automated_driver(scenario: Scenario, reserve: float = 0.0) -> Driver:
    """Return the driver that keeps an automated vehicle safe among humans. It keeps a share of braking in `reserve`."""
    driver = driver_at_lights(scenario, named_rules(STANDARD, scenario.limits))
    return driver._replace(follows_idm=False, counted_brake=driver.brake * (1.0 - reserve))


def human_driver(scenario: Scenario) -> Driver:
    """Return the person of mixed traffic, who brakes no harder than is ordinary unless someone is in its way."""
    driver = _as_a_person(automated_driver(scenario))
    return driver._replace(brake=ORDINARY_BRAKING, emergency_brake=EMERGENCY_BRAKING, headway=0.0)


def imitating_driver(scenario: Scenario) -> Driver:
    """Return a person at the wheel of an automated vehicle, which keeps its own limits and its headway."""
    return _as_a_person(automated_driver(scenario))


def _as_a_person(driver: Driver) -> Driver:
    counted = min(ORDINARY_BRAKING, driver.brake)
    comfortable = min(_UNHURRIED_BRAKING, counted)
    return driver._replace(
        push=min(driver.push, _HUMAN_PUSH),
        comfortable_brake=comfortable,
        counted_brake=counted,
        sight=_sight(driver.limits.max_speed, comfortable),
        follows_idm=True,
        is_a_person=True,
    )


def _sight(speed: float, brake: float) -> float:
    return speed**2 / (2.0 * brake) + _SIGHT_TIME * speed
