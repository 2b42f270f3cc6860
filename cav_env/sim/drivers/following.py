"""A driver at signals: the Intelligent Driver Model, and the bounds on where and when a vehicle can be."""

import math
from typing import NamedTuple

from cav_env.scenarios.scenario import Scenario
from cav_env.utils.jit import inlined
from cav_env.world.kinematics import travel_time
from cav_env.world.limits import VEHICLE_LENGTH, Limits
from cav_env.world.rules import Rules
from cav_env.world.zone_times import release_time

TIME_GAP = 1.0  # s; SUMO's default, as is the next
JAM_GAP = 2.5  # m, bumper to bumper
_SIGHT_TIME = 2.0  # s at the speed limit, on top of a comfortable stop from it


class Driver(NamedTuple):
    rules: Rules
    limits: Limits  # with this driver's accelerations, and the highest speed that it can have at a boundary
    step_length: float
    headway: float  # 0 for one that is not held to it
    jam_gap: float
    sight: float


def driver_for(scenario: Scenario, rules: Rules) -> Driver:
    limits, step_length = scenario.limits, scenario.step_length
    # The envelope holds at the ends of steps, so a boundary can be passed a little above v_merge.
    enveloped = limits.merge_speed + 0.5 * max(rules.push, rules.brake) * step_length
    own_limits = limits._replace(
        merge_speed=min(enveloped, limits.max_speed) if rules.coordinated else limits.max_speed,
        max_acceleration=rules.push,
        min_acceleration=-rules.brake,
    )
    standing = limits.standstill_gap + limits.reaction_time * rules.push * step_length
    return Driver(
        rules,
        own_limits,
        step_length,
        headway=limits.headway if rules.coordinated else 0.0,
        jam_gap=max(JAM_GAP, standing - VEHICLE_LENGTH),
        sight=limits.max_speed**2 / (2.0 * rules.comfortable_brake) + _SIGHT_TIME * limits.max_speed,
    )


@inlined
def idm_acceleration(speed: float, gap: float, leader_speed: float, driver: Driver) -> float:
    """The Intelligent Driver Model with exponent 4. The gap is bumper to bumper, and infinite on a free road."""
    push, brake = driver.rules.push, driver.rules.comfortable_brake
    closing = speed * (speed - leader_speed) / (2.0 * math.sqrt(push * brake))
    wanted_gap = driver.jam_gap + max(speed * TIME_GAP + closing, 0.0)
    return push * (1.0 - (speed / driver.limits.max_speed) ** 4 - (wanted_gap / max(gap, 1e-3)) ** 2)


@inlined
def braking_distance(speed: float, driver: Driver) -> float:
    """Under the hardest braking. The last step brakes less, since an acceleration lasts a whole step."""
    brake, step_length = driver.rules.brake, driver.step_length
    rest = speed - math.floor(speed / (brake * step_length)) * brake * step_length
    return (speed * speed - rest * rest) / (2.0 * brake) + 0.5 * rest * step_length


@inlined
def acceleration_to_stop_within(distance: float, speed: float, driver: Driver) -> float:
    """The highest for this step that leaves a stop within the distance possible. It inverts `braking_distance`."""
    brake, step_length = driver.rules.brake, driver.step_length
    room, unit = distance - 0.5 * speed * step_length, brake * step_length**2
    if room <= 0.0:
        return -brake
    steps = math.floor(math.sqrt(0.25 + 2.0 * room / unit) - 0.5)
    end_speed = (room / (steps + 1) + 0.5 * steps * unit) / step_length
    return (end_speed - speed) / step_length


@inlined
def acceleration_for_headway(gap: float, speed: float, leader_speed: float, driver: Driver) -> float:
    """The highest for this step after which braking could keep a headway at any point that the leader passes."""
    brake, step_length, headway = driver.rules.brake, driver.step_length, driver.headway
    leader_gain = max(leader_speed - 0.5 * brake * step_length, 0.0) * step_length
    room = gap + leader_gain - speed * (step_length + headway) + 0.5 * brake * headway**2
    acceleration = room / (step_length * (0.5 * step_length + headway))
    if speed + acceleration * step_length < brake * headway:  # it would stand before the headway is over
        return acceleration_to_stop_within(gap + leader_gain, speed, driver)
    return acceleration


@inlined
def acceleration_to_arrive_after(time: float, distance: float, speed: float, driver: Driver) -> float:
    """The highest that, if kept up, does not cover the distance before that time."""
    if speed * time > 2.0 * distance:
        return acceleration_to_stop_within(distance, speed, driver)
    return 2.0 * (distance - speed * time) / (time * time)


@inlined
def fastest_through(distance: float, speed: float, top_speed: float, driver: Driver) -> tuple[float, float]:
    """The shortest time to a point that may be passed at `top_speed` at most, and the speed there."""
    limits = driver.limits
    pushed = math.sqrt(speed * speed + 2.0 * limits.max_acceleration * distance)
    if pushed <= top_speed:
        return travel_time(distance, speed, limits.max_acceleration), pushed
    end_speed = math.sqrt(max(top_speed**2, speed * speed + 2.0 * limits.min_acceleration * distance))
    return release_time(distance, speed, end_speed, limits), end_speed


@inlined
def time_to_cover(distance: float, speed: float, acceleration: float) -> float:
    """Infinite if the vehicle stops short, and negative for a point behind it."""
    squared = speed * speed + 2.0 * acceleration * distance
    if squared <= 0.0:
        return math.inf if distance > 0.0 else 0.0
    return 2.0 * distance / (speed + math.sqrt(squared))
