"""The fuel and the energy that a step counts towards a trip.

On a road network a trip begins on an approach off the map, which we invented, and it may end on another such stretch.
Like the travel time, the fuel and the energy leave out what it takes to drive those. What waiting there costs does
count: idling for each second that the vehicle loses, and slowing below its speed there and regaining that.
"""

from typing import NamedTuple

from cav_env.sim.arrays import Vehicle
from cav_env.sim.track import Track, fuel_model_on
from cav_env.utils.jit import inlined, subroutine
from cav_env.world.cost import FuelModel, fuel_used
from cav_env.world.kinematics import travel_time
from cav_env.world.legs import Leg


class Spent(NamedTuple):
    fuel_ml: float
    energy: float


@inlined
def spent_over(speed: float, acceleration: float, duration: float, model: FuelModel) -> Spent:
    return Spent(fuel_used(speed, acceleration, duration, model), 0.5 * acceleration**2 * duration)  # eq. 28


@inlined
def spent_in_step(vehicle: Vehicle, start: float, speed: float, lost: float, track: Track) -> Spent:
    """Return what counts of the step that has just taken a vehicle from the position `start` and from `speed`.

    The vehicle has `lost` so many seconds since its last step, or since it was due.
    """
    duration, leg = min(vehicle.gone_after, track.step_length), track.legs[vehicle.first_leg + vehicle.leg]
    if leg.map_start <= start and vehicle.position <= leg.map_end:
        return spent_over(speed, vehicle.acceleration, duration, fuel_model_on(leg, track))
    return _spent_partly_off_the_map(vehicle, leg, start, speed, lost, track)


@subroutine
def _spent_partly_off_the_map(
    vehicle: Vehicle, leg: Leg, start: float, speed: float, lost: float, track: Track
) -> Spent:
    duration, acceleration = min(vehicle.gone_after, track.step_length), vehicle.acceleration
    model = fuel_model_on(leg, track)
    comes = duration if vehicle.position < leg.map_start else travel_time(leg.map_start - start, speed, acceleration)
    goes = duration if vehicle.position <= leg.map_end else travel_time(leg.map_end - start, speed, acceleration)
    on_the_map = spent_over(speed + acceleration * comes, acceleration, max(goes - comes, 0.0), model)
    before = _spent_below(vehicle.nominal_speed, speed, acceleration, comes, model)
    after = _spent_below(leg.speed, speed + acceleration * goes, acceleration, duration - goes, model)
    idling = model.b0 * max(lost, 0.0) * (1.0 - max(goes - comes, 0.0) / duration if duration > 0.0 else 1.0)
    return Spent(
        on_the_map.fuel_ml + before.fuel_ml + after.fuel_ml + idling, on_the_map.energy + before.energy + after.energy
    )


@subroutine
def _spent_below(usual: float, speed: float, acceleration: float, duration: float, model: FuelModel) -> Spent:
    """Return the energy of the part of a change of speed that lies below `usual`, and its fuel beyond cruising."""
    first, last = min(speed, usual), min(speed + acceleration * duration, usual)
    if first == last:
        return Spent(0.0, 0.0)
    time = (last - first) / acceleration
    whole = spent_over(first, acceleration, time, model)
    # The rate's cruising part depends on the speed alone, so braking back over the same speeds burns just that.
    cruising = fuel_used(max(first, last), -abs(acceleration), time, model)
    return Spent(whole.fuel_ml - cruising, whole.energy)
