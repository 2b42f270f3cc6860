"""This module works out what the detectors of a road network's lights see of the traffic."""

import math
from typing import NamedTuple

from cav_env.sim.arrays import Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import time_to_cover
from cav_env.sim.lights.program_tables import Detector
from cav_env.utils.jit import inlined, subroutine
from cav_env.utils.records import Array, Int32, Record
from cav_env.world.legs import Leg
from cav_env.world.lights import NO_LIGHT
from cav_env.world.path_table import Sign, sign_ahead


class LaneReading(Record):
    """These are the readings of one lane's detectors. Times are those of the episode."""

    at_loop: float  # A vehicle was last over the loop at this time,
    at_stop_bar: float  # and over the stop bar's detector at this one.
    delayed_in: float  # The nearest vehicle that has lost time could be at the line in this many seconds.


class LightReading(Record):
    arrives_in: float  # The next vehicle in sight could be at the light in this many seconds.
    called_since: float  # Some vehicle has been in sight of it ever since this time.
    is_approached: bool  # A vehicle is within the reach of its lane's detector.


class Loss(Record):
    """The vehicle `trip` has lost this many seconds within the reach of the detector before the row `sign`."""

    seconds: float
    trip: Int32
    sign: Int32


class Readings(NamedTuple):
    """These are the readings of one world."""

    lanes: Array[LaneReading]
    lights: Array[LightReading]


class Sensing(NamedTuple):
    legs: Array[Leg]
    signs: Array[Sign]
    detectors: Array[Detector]
    drivers: Array[Driver]  # There is one for each type.
    farthest: float  # No detector sees farther than this many metres.


@subroutine
def forget_vehicles(readings: Readings) -> None:
    """Clear the readings that hold only while a vehicle is there."""
    for lane in range(len(readings.lanes)):
        readings.lanes[lane].delayed_in = math.inf
    for index in range(len(readings.lights)):
        light = readings.lights[index]
        if light.arrives_in == math.inf:
            light.called_since = math.inf
        light.arrives_in, light.is_approached = math.inf, False


@subroutine
def sense(vehicle: Vehicle, loss: Loss, now: float, sensing: Sensing, readings: Readings) -> None:
    """Note a vehicle at the detectors of the lights ahead of it. It calls only the first of those lights."""
    driver, is_first = sensing.drivers[sensing.legs[vehicle.first_leg].type], True
    index = sign_ahead(sensing.signs, sensing.legs[vehicle.first_leg + vehicle.leg], vehicle.position)
    while sensing.signs[index].position - vehicle.position <= sensing.farthest:
        sign, index = sensing.signs[index], index + 1
        distance = sign.position - vehicle.position
        if sign.light == NO_LIGHT:
            continue
        detector, lane, light = (
            sensing.detectors[sign.map_lane],
            readings.lanes[sign.map_lane],
            readings.lights[sign.light],
        )
        past_loop = detector.loop - sensing.legs[vehicle.first_leg].vehicle_length - distance
        if distance <= detector.loop and past_loop <= vehicle.speed * driver.step_length:
            lane.at_loop = max(lane.at_loop, now - past_loop / vehicle.speed if past_loop > 0.0 else now)
        if distance <= detector.stop_bar:
            lane.at_stop_bar = now
        light.is_approached |= distance <= detector.reach
        if is_first and distance <= detector.reach:
            if loss.trip != vehicle.trip or loss.sign != index:
                loss.trip, loss.sign, loss.seconds = vehicle.trip, index, 0.0
            loss.seconds += (
                driver.step_length
                * max(1.0 - vehicle.speed / _limit_at(vehicle, sensing), 0.0)
                * _on_map(vehicle, sensing)
            )
            if loss.seconds > detector.least_loss:
                lane.delayed_in = min(lane.delayed_in, distance / detector.speed_limit)
        if is_first and distance <= driver.sight:
            time = max(time_to_cover(distance, vehicle.speed, driver.push), distance / driver.limits.max_speed)
            light.arrives_in, light.called_since = min(light.arrives_in, time), min(light.called_since, now)
        is_first = False


@inlined
def _limit_at(vehicle: Vehicle, sensing: Sensing) -> float:
    leg = sensing.legs[vehicle.first_leg + vehicle.leg]
    return sensing.signs[sign_ahead(sensing.signs, leg, vehicle.position) - 1].speed_limit


@inlined
def _on_map(vehicle: Vehicle, sensing: Sensing) -> bool:
    return vehicle.position >= sensing.legs[vehicle.first_leg].map_start
