"""A vehicle type is a size, and the limits that differ from those of its scenario."""

import math
from typing import NamedTuple

from cav_env.world.cost import FuelModel
from cav_env.world.limits import REFERENCE_LENGTH, Limits

MOST_TYPES = 32  # in one scenario
_CAR_FOOTPRINTS = (6.75, 9.0)  # A vehicle that covers from the one to the other number of m² burns a car's fuel.


class VehicleType(NamedTuple):
    """A limit that is None is the scenario's own. Units are SI."""

    name: str
    length: float
    width: float
    max_acceleration: float | None = None
    min_acceleration: float | None = None
    max_speed: float | None = None
    min_gap: float | None = None  # The vehicle stands at least this far behind its leader's rear.
    vehicle_class: str = "passenger"  # This is SUMO's vClass, which says what lanes the type may use.


PAPERS_CAR = VehicleType("car", REFERENCE_LENGTH, 1.8)
SUMO_CAR = VehicleType("car", 5.0, 1.8)  # Its limits are the scenario's, whose defaults on a network are SUMO's.


def limits_of(vehicle_type: VehicleType, limits: Limits) -> Limits:
    """Return a type's own limits. The scenario's speeds cap the type's, and its other limits only fill in."""
    max_speed, gap = min(limits.max_speed, vehicle_type.max_speed or math.inf), vehicle_type.min_gap
    return limits._replace(
        min_speed=min(limits.min_speed, max_speed),
        max_speed=max_speed,
        merge_speed=min(limits.merge_speed, max_speed),
        min_acceleration=vehicle_type.min_acceleration or limits.min_acceleration,
        max_acceleration=vehicle_type.max_acceleration or limits.max_acceleration,
        standstill_gap=limits.standstill_gap if gap is None else REFERENCE_LENGTH + gap,
    )


def fuel_model_of(vehicle_type: VehicleType, car: FuelModel) -> FuelModel:
    """Return a car's fuel model, scaled to a type's size.

    Idling and cruising grow with the footprint, as drag and an engine's size do. Accelerating grows with the mass,
    which is taken to go with the footprint's power of 1.5.
    """
    footprint = vehicle_type.length * vehicle_type.width
    size = footprint / min(max(footprint, _CAR_FOOTPRINTS[0]), _CAR_FOOTPRINTS[1])
    return FuelModel(*(size * each for each in car[:4]), *(size**1.5 * each for each in car[4:]))
