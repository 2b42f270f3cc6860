"""The teacher keeps these rules where speeds differ, for the times when a wait does not work out.

A vehicle is *committed* once it can no longer stop before its junction. It commits itself only if its way is clear of
those that already have.
"""

import math

import numpy as np

from cav_env.observations.rivals import lead_on
from cav_env.observations.time_windows import CROSSING
from cav_env.observations.workspace import Approach, Sight, Workspace
from cav_env.sim.arrays import NOBODY, Vehicle
from cav_env.sim.drivers.following import acceleration_to_stop_within
from cav_env.sim.lanes import leader_of
from cav_env.sim.stepping.motion import to_action
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.legs import EXIT, cleared_at, in_junction, limits_on
from cav_env.world.limits import HEADWAY_TOLERANCE

SPARE_GAP = 0.5  # m
_AT_THE_LINE = 0.1  # m
_WATCHED = 6.0  # A vehicle watches for a blocked conflict from this many seconds before it.
_SPARE_TIME, _SPARE_BRAKING, _CRAWL = 0.1, 0.9, 0.1  # These are seconds, a share of the braking limit, and m/s.
_BRAKING_FOR_HEADWAY = 2.0  # A vehicle that would leave the road too soon brakes by this action for each second.


@inlined
def to_stop_before(position: float, vehicle: Vehicle, braking: float, track: Track) -> float:
    """Return the highest action after which a vehicle can stop short of a position, by this share of its braking."""
    rules, room = rules_on(leg_of(vehicle, track), track), position - SPARE_GAP - vehicle.position
    return to_action(acceleration_to_stop_within(room, vehicle.speed, braking * rules.brake, track.step_length), rules)


@inlined
def is_committed(vehicle: Vehicle, track: Track) -> bool:
    leg = leg_of(vehicle, track)
    stop = vehicle.position + vehicle.speed**2 / (2.0 * rules_on(leg, track).brake)
    return in_junction(leg) or stop > leg.end - _AT_THE_LINE


@subroutine
def is_barred(
    index: int, vehicles: Array[Vehicle], committed: Array[bool], sight: Sight, track: Track, space: Workspace
) -> bool:
    """Return whether going on through this window would come too near a committed rival, or too soon after a leader."""
    window = space.windows[index]
    vehicle = vehicles[window.slot]
    for own in range(window.first_approach, window.end_approach):
        mine = space.approaches[own]
        following = space.last_arriving[mine.crossing_lane]
        while following != NOBODY:
            other = space.approaches[np.uint32(following)]
            following = other.next
            counts = other.window == CROSSING or (committed[other.slot] and space.windows[other.window].is_on_road)
            if counts and other.slot != mine.slot:
                is_behind = mine.time >= _free_from(other, vehicles[other.slot], track)
                if not is_behind and other.time < _free_from(mine, vehicle, track):
                    return True
    last = sight.passages[track.legs[vehicle.first_leg + vehicle.leg + 1].boundary]
    return sight.step * track.step_length + window.time - last.time < track.limits.headway - HEADWAY_TOLERANCE


@inlined
def _free_from(approach: Approach, vehicle: Vehicle, track: Track) -> float:
    """Return when a rival may follow a vehicle into a conflict. A slow one may hold it beyond the headway."""
    leg = track.legs[approach.leg]
    gained = 2.0 * leg.max_acceleration * max(leg.start - vehicle.position, 0.0)
    shortfall = max(leg.speed - math.sqrt(vehicle.speed**2 + gained), 0.0)
    way = cleared_at(leg) - max(leg.start, vehicle.position) + shortfall**2 / (2.0 * leg.max_acceleration)
    headway = track.limits.headway + approach.extra_headway - HEADWAY_TOLERANCE
    return max(approach.time + headway, max(approach.time, 0.0) + way / leg.speed)


@inlined
def before_blocked_conflicts(slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> float:
    """Return the highest action with which a vehicle can stop before each conflict that a rival will still hold.

    Only a rival that can no longer stop counts. If neither can, the later of the two brakes.
    """
    vehicle, summary, action = vehicles[slot], space.summaries[slot], 1.0
    for own in range(plain_int(summary.first_approach), plain_int(summary.end_approach)):
        mine = space.approaches[own]
        index = space.last_arriving[mine.crossing_lane] if 0.0 < mine.time <= _WATCHED else NOBODY
        while index != NOBODY:
            other = space.approaches[np.uint32(index)]
            rival, index = vehicles[other.slot], other.next
            if (
                other.slot == slot
                or other.stopping_margin > 0.0
                or (mine.stopping_margin < 0.0 < other.time - mine.time)
            ):
                continue
            speed = max(rival.speed + track.step_length * rival.acceleration, _CRAWL)
            is_gone = (cleared_at(track.legs[other.leg]) - rival.position) / speed + 0.5 * _SPARE_TIME <= mine.time
            if not is_gone and other.time < mine.time + track.limits.headway + mine.extra_headway - _SPARE_TIME:
                action = min(action, to_stop_before(track.legs[mine.leg].start, vehicle, _SPARE_BRAKING, track))
    return action


@inlined
def keeping_headway_at_exit(slot: int, vehicles: Array[Vehicle], track: Track, space: Workspace) -> float:
    """Return the highest action for a vehicle on its last road, where it may be catching a slower leader up."""
    vehicle = vehicles[slot]
    legs, road = track.legs[vehicle.first_leg :], leg_of(vehicle, track)
    if road.kind != EXIT:
        return 1.0
    leader, position = leader_of(slot, legs, vehicles, space.lanes)
    if leader == NOBODY:
        return 1.0
    lead = lead_on(space.summaries[slot], space.summaries[leader], road.end - position, limits_on(road, track.limits))
    shortfall = track.limits.headway + _SPARE_TIME - lead
    return max(-_BRAKING_FOR_HEADWAY * shortfall, -1.0) if shortfall > 0.0 else 1.0
