"""Motion: an action is trimmed to an acceleration, which is then integrated exactly over the step."""

import math

import numpy as np

from cav_env.sim.arrays import Vehicle
from cav_env.sim.envelope import within_envelope
from cav_env.sim.track import Track, rules_on
from cav_env.utils.jit import inlined
from cav_env.utils.records import Array
from cav_env.world.kinematics import free_flow_time
from cav_env.world.legs import OUTSIDE, Leg, limits_on
from cav_env.world.limits import Limits
from cav_env.world.rules import EMERGENCY_BRAKING, Rules


@inlined
def to_acceleration(action: float, rules: Rules) -> float:
    return min(max(action, 0.0), 1.0) * rules.push + max(min(action, 0.0), -1.0) * rules.brake


@inlined
def to_action(acceleration: float, rules: Rules) -> float:
    return min(
        max(max(acceleration, 0.0) * (1.0 / rules.push) + min(acceleration, 0.0) * (1.0 / rules.brake), -1.0), 1.0
    )


@inlined
def aim(vehicle: Vehicle, action: float, track: Track) -> None:
    """Fix a vehicle's acceleration for the step, and the position to which that leads."""
    legs, step_length = track.legs[vehicle.first_leg :], track.step_length
    rules = rules_on(legs[vehicle.leg], track)
    acceleration = vehicle.wanted if vehicle.human else to_acceleration(np.float64(action), rules)
    hardest = EMERGENCY_BRAKING if vehicle.human else rules.brake
    allowed = _allowed(acceleration, vehicle.position, vehicle.speed, vehicle.leg, legs, track)
    vehicle.acceleration = max(allowed, -hardest)
    vehicle.end_position = _position_after(vehicle, step_length)
    vehicle.gone_after = math.inf
    vehicle.joined = False


@inlined
def trimmed_acceleration(
    action: float, position: float, speed: float, leg: int, legs: Array[Leg], track: Track
) -> float:
    """Return the acceleration that an action gives in a state, within the speed limits and the envelope."""
    rules = rules_on(legs[leg], track)
    return max(_allowed(to_acceleration(np.float64(action), rules), position, speed, leg, legs, track), -rules.brake)


@inlined
def _allowed(acceleration: float, position: float, speed: float, leg: int, legs: Array[Leg], track: Track) -> float:
    """Return the nearest acceleration after which the speed is within the limits and the envelope."""
    wanted = speed + acceleration * track.step_length
    allowed = min(max(wanted, 0.0), track.types[legs[leg].type].max_speed)
    if track.rules.coordinated:
        allowed = within_envelope(allowed, position, speed, leg, legs, track.limits, track.step_length)
    return acceleration if allowed == wanted else (allowed - speed) * (1.0 / track.step_length)


@inlined
def _position_after(vehicle: Vehicle, duration: float) -> float:
    return vehicle.position + duration * (vehicle.speed + 0.5 * vehicle.acceleration * duration)


@inlined
def move(vehicle: Vehicle, track: Track) -> None:
    """Move a vehicle to the end of the step, or to the instant at which it is gone."""
    duration = min(vehicle.gone_after, track.step_length)
    leg = track.legs[vehicle.first_leg + vehicle.leg]
    vehicle.position = leg.start if leg.kind == OUTSIDE else max(_position_after(vehicle, duration), leg.start)
    vehicle.speed = min(max(vehicle.speed + vehicle.acceleration * duration, 0.0), track.limits.max_speed)


@inlined
def delay_so_far(vehicle: Vehicle, legs: Array[Leg], time: float, limits: Limits) -> float:
    """Return the time since the vehicle was due, less the free-flow time of the stretch that it has covered."""
    leg = legs[vehicle.leg]
    limits = limits_on(leg, limits)
    if vehicle.leg == 0:
        free_flow = free_flow_time(vehicle.position, leg.end, vehicle.nominal_speed, vehicle.entry_release, limits)
    else:
        free_flow = vehicle.entry_release + leg.free_flow_start
        if leg.kind != OUTSIDE:
            covered = vehicle.position - leg.start
            free_flow += free_flow_time(covered, leg.end - leg.start, leg.speed, leg.release, limits)
    return time - vehicle.due - free_flow
