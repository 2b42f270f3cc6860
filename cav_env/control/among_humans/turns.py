"""A vehicle's turn is the time at which it expects to come to the next place on its road where it may have to wait.

That place is a light, or else the end of the road. A red is time that is already booked, and so is a *hold*, for which
an automated vehicle keeps itself and those behind it back. All times but a hold's are seconds from now.
"""

import math

from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.drivers.gates import FARTHEST_SET_BACK
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.drivers.survey import holder_ahead
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array, Int32, Record
from cav_env.world.legs import in_junction, limits_on
from cav_env.world.lights import NO_LIGHT, RED, Light, colour_at, next_green_after
from cav_env.world.limits import Limits
from cav_env.world.path_table import sign_ahead
from cav_env.world.zone_times import fastest_over

_HUMAN_HEADWAY, _HUMAN_START = 2.0, 1.0  # A human passes so many seconds after its leader, and after the green begins.
# A human who waits for more than so many seconds stops at the line, and passes it at so many m/s. Each place farther
# back in the queue adds the third to the square of that speed.
_STOPS_AFTER, _FROM_A_STOP, _GAIN_FOR_A_PLACE = 3.0, 2.5, 22.0
_MARGIN = 0.1  # An automated vehicle passes this many seconds later than it must.
_BEFORE_THE_RED = 0.5  # Nobody counts on passing a light in the last so many seconds before its red.


class Turn(Record):
    position: float  # The vehicle may have to wait at this position,
    speed: float  # which it would pass at this speed.
    earliest: float  # It could be there at this time,
    time: float  # and expects to be at this one.
    light: Int32
    leader: Int32  # The vehicle in this slot comes to the same place just before it.
    is_known: bool
    is_held: bool  # A red or a hold keeps it back, or keeps back one of those ahead of it.


class Hold(Record):
    """An automated vehicle does not pass its next gate before a time of the episode. The last three say whose it is."""

    until: float
    since: float  # The vehicle first weighed a hold at this gate at this time,
    weighed_at: float  # and last did so at this one.
    episode_count: int
    trip: Int32
    gate: Int32


@subroutine
def work_out_turns(turns: Array[Turn], holds: Array[Hold], scene: Scene, limits: Limits) -> None:
    """Give every driving vehicle its turn, and end the holds of those that have taken their gates."""
    for slot in scene.order:
        vehicle, turn, hold = scene.vehicles[slot], turns[slot], holds[slot]
        turn.time = turn.earliest = 0.0
        turn.is_known, turn.is_held = True, False
        if vehicle.status != DRIVING:
            continue
        if (
            hold.trip != vehicle.trip
            or hold.episode_count != scene.episode_count
            or hold.gate != scene.spans[slot].gate
        ):
            hold.trip, hold.episode_count, hold.gate = vehicle.trip, scene.episode_count, scene.spans[slot].gate
            hold.until, hold.since, hold.weighed_at = -math.inf, math.inf, -math.inf
        if not in_junction(scene.legs[vehicle.first_leg + vehicle.leg]):
            _find_place(plain_int(slot), turn, scene, limits)
    for slot in scene.order:
        while not turns[slot].is_known:
            first = plain_int(slot)
            while turns[first].leader != NOBODY and not turns[turns[first].leader].is_known:
                first = plain_int(turns[first].leader)
            _settle(first, turns, holds[first], scene, limits)


@inlined
def _find_place(slot: int, turn: Turn, scene: Scene, limits: Limits) -> None:
    vehicle = scene.vehicles[slot]
    road = scene.legs[vehicle.first_leg + vehicle.leg]
    turn.position, turn.speed, turn.light, turn.is_known = road.end, road.end_speed, NO_LIGHT, False
    sign = sign_ahead(scene.signs, road, vehicle.position)
    while scene.under_lights and turn.light == NO_LIGHT and scene.signs[sign].position < road.end + FARTHEST_SET_BACK:
        line, sign = scene.signs[sign], sign + 1
        turn.light = line.light
        if line.light != NO_LIGHT and line.position < road.end:
            turn.position = line.position
            turn.speed = min(
                road.max_speed, math.sqrt(turn.speed**2 - 2.0 * road.min_acceleration * (road.end - line.position))
            )
    turn.earliest, _ = fastest_over(
        turn.position - vehicle.position, vehicle.speed, limits_for(turn, vehicle, scene, limits)
    )
    ahead, turn.leader = holder_ahead(slot, plain_int(vehicle.leg), scene), NOBODY
    if ahead != NOBODY and 0.0 < scene.holders.occupants[ahead].front < turn.position - road.start:
        holder = scene.holders.occupants[ahead]
        turn.leader = holder.slot if holder.leg == scene.vehicles[holder.slot].leg and holder.slot != slot else NOBODY


@inlined
def limits_for(turn: Turn, vehicle: Vehicle, scene: Scene, limits: Limits) -> Limits:
    """Return a vehicle's limits on its road, with the speed of its turn as v_merge."""
    own = limits_on(scene.legs[vehicle.first_leg + vehicle.leg], limits)
    return with_speeds(own, own.min_speed, turn.speed, own.min_acceleration)


@inlined
def with_speeds(limits: Limits, min_speed: float, merge_speed: float, min_acceleration: float) -> Limits:
    return Limits(
        limits.headway,
        min_speed,
        limits.max_speed,
        merge_speed,
        min_acceleration,
        limits.max_acceleration,
        limits.standstill_gap,
        limits.reaction_time,
    )


@inlined
def _settle(slot: int, turns: Array[Turn], hold: Hold, scene: Scene, limits: Limits) -> None:
    """Work out the time of a vehicle whose leader has its own."""
    vehicle, turn = scene.vehicles[slot], turns[slot]
    turn.time, turn.is_known = turn.earliest, True
    if turn.leader != NOBODY:
        leader, theirs = scene.vehicles[turn.leader], turns[turn.leader]
        headway = _HUMAN_HEADWAY if vehicle.human else limits.headway + _MARGIN
        turn.time = max(turn.time, theirs.time + headway + scene.legs[leader.first_leg + leader.leg].queue_headway)
        turn.is_held = theirs.is_held
        if theirs.is_held:
            turn.speed = min(turn.speed, math.sqrt(theirs.speed**2 + _GAIN_FOR_A_PLACE))
    if hold.until - scene.time > turn.time:
        turn.time, turn.is_held = hold.until - scene.time, True
    if turn.light != NO_LIGHT:
        _wait_for_green(turn, scene.lights[turn.light], vehicle, scene)


@inlined
def _wait_for_green(turn: Turn, light: Light, vehicle: Vehicle, scene: Scene) -> None:
    arrival = scene.time + turn.time
    if colour_at(light, arrival) != RED and colour_at(light, arrival + _BEFORE_THE_RED) != RED:
        return
    green = next_green_after(light, arrival) - scene.time
    if green < math.inf:
        start = _HUMAN_START if vehicle.human else _MARGIN
        if colour_at(light, scene.time + green) == RED:  # Until a green is certain, the vehicle must be able to stop.
            start += scene.step_length - 0.5 * turn.speed / scene.legs[vehicle.first_leg].min_acceleration
        turn.time, turn.is_held = max(turn.time, green + start), True
        if vehicle.human and green + start > turn.earliest + _STOPS_AFTER:
            turn.speed = min(turn.speed, _FROM_A_STOP)
