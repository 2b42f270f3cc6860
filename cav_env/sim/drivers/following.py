"""The Intelligent Driver Model, and the bounds on where and when a vehicle can be."""

import math
from typing import NamedTuple

from cav_env.sim.drivers.driver import Driver
from cav_env.utils.jit import inlined
from cav_env.world.kinematics import travel_time
from cav_env.world.zone_times import release_time


class Arrival(NamedTuple):
    time: float
    speed: float


@inlined
def idm_free(speed: float, desired_speed: float, driver: Driver) -> float:
    """Return the model's acceleration on an empty road. Above its desired speed, a driver slows down in comfort."""
    share = (speed / desired_speed) ** 2
    return max(driver.push * (1.0 - share * share), -driver.comfortable_brake)


@inlined
def idm_held_back(speed: float, gap: float, leader_speed: float, time_gap: float, driver: Driver) -> float:
    """Return what a leader takes off the acceleration on an empty road. The gap is from bumper to bumper."""
    closing = speed * (speed - leader_speed) * (0.5 / math.sqrt(driver.push * driver.comfortable_brake))
    return (
        driver.push * ((driver.jam_gap + max(speed * time_gap + closing - driver.spare_gap, 0.0)) / max(gap, 1e-3)) ** 2
    )


@inlined
def braking_distance(speed: float, brake: float, step_length: float) -> float:
    """Return the distance that a stop takes. Its last step brakes less, since an acceleration lasts a whole step."""
    rest = speed - math.floor(speed / (brake * step_length)) * brake * step_length
    return (speed * speed - rest * rest) / (2.0 * brake) + 0.5 * rest * step_length


@inlined
def acceleration_to_stop_within(distance: float, speed: float, brake: float, step_length: float) -> float:
    """Return the highest acceleration for this step after which a stop within the distance is still possible."""
    room, unit = distance - 0.5 * speed * step_length, brake * step_length**2
    if room <= 0.0:
        return -math.inf
    steps = math.floor(math.sqrt(0.25 + 2.0 * room / unit) - 0.5)
    end_speed = (room / (steps + 1) + 0.5 * steps * unit) / step_length
    return (end_speed - speed) / step_length


@inlined
def acceleration_to_slow_to(end_speed: float, distance: float, speed: float, brake: float, step_length: float) -> float:
    """Return the highest acceleration for this step after which `end_speed` can be reached within the distance."""
    half = 0.5 * brake * step_length
    room = end_speed * end_speed + brake * (2.0 * distance - speed * step_length)
    return (max(math.sqrt(max(half * half + room, 0.0)) - half, end_speed) - speed) / step_length


@inlined
def acceleration_for_headway(gap: float, speed: float, leader_speed: float, driver: Driver) -> float:
    """Return the highest acceleration for this step after which braking could keep a headway behind the leader."""
    brake, step_length, headway = driver.brake, driver.step_length, driver.headway
    leader_gain = max(leader_speed - 0.5 * brake * step_length, 0.0) * step_length
    room = gap + leader_gain - speed * (step_length + headway) + 0.5 * brake * headway**2
    acceleration = room / (step_length * (0.5 * step_length + headway))
    if speed + acceleration * step_length < brake * headway:  # It would stand before the headway is over.
        return acceleration_to_stop_within(gap + leader_gain, speed, brake, step_length)
    return acceleration


@inlined
def acceleration_to_arrive_after(time: float, distance: float, speed: float, driver: Driver) -> float:
    """Return the highest acceleration that, if it is kept up, does not cover the distance before the time."""
    if speed * time > 2.0 * distance:
        return acceleration_to_stop_within(distance, speed, driver.brake, driver.step_length)
    return 2.0 * (distance - speed * time) / (time * time)


@inlined
def fastest_through(distance: float, speed: float, top_speed: float, driver: Driver) -> Arrival:
    """Return the earliest arrival at a point that may be passed at `top_speed` at most."""
    limits = driver.limits
    pushed = math.sqrt(speed * speed + 2.0 * limits.max_acceleration * distance)
    if pushed <= top_speed:
        return Arrival(travel_time(distance, speed, limits.max_acceleration), pushed)
    end_speed = math.sqrt(max(top_speed**2, speed * speed + 2.0 * limits.min_acceleration * distance))
    return Arrival(release_time(distance, speed, end_speed, limits), end_speed)


@inlined
def time_to_cover(distance: float, speed: float, acceleration: float) -> float:
    """Return the time to a point. It is infinite if the vehicle stops short, and negative for a point behind it."""
    squared = speed * speed + 2.0 * acceleration * distance
    if squared <= 0.0:
        return math.inf if distance > 0.0 else 0.0
    return 2.0 * distance / (speed + math.sqrt(squared))
