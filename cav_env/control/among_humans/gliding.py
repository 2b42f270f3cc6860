"""A vehicle that is held loses its time on the way, so that it comes to its turn at speed and leads those behind it."""

import math

from cav_env.control.among_humans.turns import Turn, limits_for, with_speeds
from cav_env.control.backup.braking import braking_time
from cav_env.planning.trajectories.arcs import Arc, state_at
from cav_env.planning.trajectories.closed_form import Passage, excess_distance, write_arcs
from cav_env.sim.arrays import Vehicle
from cav_env.sim.drivers.following import acceleration_to_stop_within
from cav_env.sim.drivers.gates import CENTIMETRES
from cav_env.sim.drivers.scene import Scene
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.legs import LINK
from cav_env.world.limits import Limits

ON_TIME = 0.02  # A vehicle does not slow down in order to lose fewer seconds than this.
_GENTLE_BRAKING, _SHARE_OF_THE_CRUISE = 2.0, 0.98
_ROLLING = 4.0  # On a link, a vehicle keeps this many m/s until it is where it can wait without blocking the junction.


@subroutine
def to_keep_turn(vehicle: Vehicle, turn: Turn, scene: Scene, limits: Limits, arcs: Array[Arc]) -> float:
    """Return the highest acceleration that a vehicle wants. `arcs` is working space.

    It solves Problem 4, or if that has no solution, it brakes first and then hurries.
    """
    if not turn.is_held or not turn.earliest + ON_TIME < turn.time < math.inf:
        return math.inf
    own, distance, step_length = (
        limits_for(turn, vehicle, scene, limits),
        turn.position - vehicle.position,
        scene.step_length,
    )
    wanted = gentlest_acceleration(
        distance, vehicle.speed, turn.time, _for_gliding(own, distance, vehicle.speed, turn.time), step_length, arcs
    )
    if math.isnan(wanted):
        wanted = gentlest_acceleration(
            distance,
            vehicle.speed,
            turn.time,
            with_speeds(own, 0.0, own.merge_speed, own.min_acceleration),
            step_length,
            arcs,
        )
    if math.isnan(wanted):
        braking = min(braking_time(distance, vehicle.speed, turn.time, own) / step_length, 1.0)
        hardest = max(own.min_acceleration, -vehicle.speed / step_length)
        wanted = braking * hardest + (1.0 - braking) * own.max_acceleration
    road = scene.legs[vehicle.first_leg + vehicle.leg]
    if road.kind != LINK:
        return wanted
    link = scene.lanes[road.lane]
    run_up = min(0.5 * turn.speed**2 / own.max_acceleration, max(link.room - link.queued, 0) / CENTIMETRES)
    to_the_place = acceleration_to_stop_within(
        distance - run_up - 1.0, vehicle.speed, -own.min_acceleration, step_length
    )
    return max(wanted, min((_ROLLING - vehicle.speed) / step_length, to_the_place))


@inlined
def _for_gliding(limits: Limits, distance: float, speed: float, time: float) -> Limits:
    """Return limits with gentle braking, and a v_min nearly as high as still lets a distance take this time.

    Fuel goes on regaining speed, so a vehicle should rather slow down early than deeply.
    """
    push, brake, end = limits.max_acceleration, min(_GENTLE_BRAKING, -limits.min_acceleration), limits.merge_speed
    softness, spare = 1.0 / push + 1.0 / brake, time - speed / brake - end / push
    room = distance - 0.5 * (speed * speed / brake + end * end / push)
    cruise = (math.sqrt(max(spare * spare + 2.0 * softness * room, 0.0)) - spare) / softness
    return with_speeds(limits, max(min(_SHARE_OF_THE_CRUISE * cruise, speed, end), 0.0), end, -brake)


@inlined
def gentlest_acceleration(
    distance: float, speed: float, time: float, limits: Limits, step_length: float, arcs: Array[Arc]
) -> float:
    """Return Problem 4's mean acceleration over the next step, to cover a distance in `time` and end at v_merge.

    The result is NaN if that problem has no solution. `arcs` is working space.
    """
    passage = Passage(0.0, 0.0, speed, time, distance, limits.merge_speed, limits.min_speed)
    if time <= 2.0 * step_length or excess_distance(passage, limits) != 0.0:
        return math.nan
    last = write_arcs(passage, limits, arcs, plain_int(0))
    return (state_at(arcs[: last + 1], step_length).speed - speed) / step_length
