"""How soon each vehicle can reach the conflicts ahead of it, and which others come to them by the other lane.

Those others are its *rivals*. On the corridor the conflicts are the cells.
"""

import math
from collections.abc import Callable

import numpy as np

from cav_env.observations.features import SPEED_SCALE, unsigned
from cav_env.observations.workspace import Summary, Workspace
from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.lanes import rear_leg
from cav_env.sim.stepping.motion import to_action
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.utils.jit import inlined, plain_int
from cav_env.utils.records import Array
from cav_env.world.gap import safe_gap
from cav_env.world.kinematics import stopping_distance
from cav_env.world.legs import NO_LANE, cleared_at, limits_on
from cav_env.world.limits import Limits
from cav_env.world.zone_times import fastest_over

# A candidate rival is one whole number. Its highest bits are the time difference, the next are the rival's approach,
# and the lowest say which of the vehicle's own approaches that meets. So the nearest rivals are simply the smallest
# numbers. Own approaches that are 16 apart share those lowest bits, and are told apart by their lanes.
# The number is held in a float, because only floats are sure to be compared without a branch.
_OWN_BITS, _APPROACH_BITS = 4, 21
_TICKS_PER_SECOND, _HORIZON = 2.0**18, 2.0**10  # With the bits above, these fill the 53 of a float.
_OWN_MASK, _APPROACH_MASK, _TICK = 2**_OWN_BITS - 1, 2**_APPROACH_BITS - 1, 2.0 ** (_APPROACH_BITS + _OWN_BITS)
_ALWAYS_IN_SIGHT = 16  # A vehicle lists this many conflicts, however far off they are.
_SOON = 9.0  # A lorry can have 50 in one junction, so it also lists those that it could reach within these seconds.
NO_RIVAL = math.inf
Nearest = tuple[float, float, float, float, float, float]
NO_RIVALS: Nearest = (NO_RIVAL, NO_RIVAL, NO_RIVAL, NO_RIVAL, NO_RIVAL, NO_RIVAL)


@inlined
def lead_on(own: Summary, leader: Summary, to_boundary: float, limits: Limits) -> float:
    """Return how much earlier the leader can be at the follower's next boundary, which is `to_boundary` ahead of it."""
    return own.earliest - (leader.earliest if to_boundary > 0.0 else to_boundary * (1.0 / limits.merge_speed))


@inlined
def stopping_margin(gap: float, speed: float, leader_speed: float, limits: Limits, leaders: Limits) -> float:
    """Return the gap that is left if both vehicles brake to a stop under their own limits, less the safe gap."""
    return gap - (stopping_distance(speed, limits) - stopping_distance(leader_speed, leaders)) - safe_gap(speed, limits)


@inlined
def slowing_margin(
    gap: float, speed: float, leader_speed: float, lowest_speed: float, limits: Limits, leaders: Limits
) -> float:
    """Return the stopping margin if the leader brakes only down to `lowest_speed`, and then holds that speed."""
    gained = lowest_speed * max(speed - leader_speed, 0.0) * (-1.0 / limits.min_acceleration)
    return stopping_margin(gap, speed, leader_speed, limits, leaders) + gained


@inlined
def clear_approaches(space: Workspace) -> None:
    for lane in range(len(space.last_arriving)):
        space.last_arriving[lane] = NOBODY


@inlined
def note_motion(vehicle: Vehicle, summary: Summary, track: Track) -> None:
    summary.speed = unsigned(vehicle.speed, SPEED_SCALE)
    summary.acceleration = to_action(vehicle.acceleration, rules_on(leg_of(vehicle, track), track))


@inlined
def list_all(
    list_vehicle: Callable[[int, Vehicle, Summary, Track, Workspace], None],
    vehicles: Array[Vehicle],
    shown: Array[int],
    track: Track,
    space: Workspace,
) -> None:
    """Fill in the summary of each vehicle among the slots `shown`, and have `list_vehicle` list those that drive."""
    clear_approaches(space)
    space.used[0].approaches, space.used[0].windows = 0, 1  # The first window is shared by all who are in a junction.
    for slot in shown:
        vehicle, summary = vehicles[slot], space.summaries[slot]
        note_motion(vehicle, summary, track)
        if vehicle.status == DRIVING:
            list_vehicle(plain_int(slot), vehicle, summary, track, space)


@inlined
def add_approaches(
    slot: int, vehicle: Vehicle, summary: Summary, track: Track, space: Workspace, out_of_sight: int
) -> None:
    """Add a vehicle's approaches to the chains of its conflicts' lanes, but for its last `out_of_sight` conflicts."""
    legs, limits, count = track.legs[vehicle.first_leg :], track.limits, space.used[0].approaches
    here = legs[vehicle.leg]
    earliest, speed = fastest_over(here.end - vehicle.position, vehicle.speed, limits_on(here, limits))
    summary.earliest, summary.first_approach = earliest, count
    leg, last = rear_leg(vehicle, legs), count + track.conflicts_in_sight
    while legs[leg].cells_ahead > out_of_sight and count < last:
        if count >= summary.first_approach + _ALWAYS_IN_SIGHT and earliest > _SOON:
            break
        if legs[leg].crossing_lane != NO_LANE and vehicle.position < cleared_at(legs[leg]):
            # A vehicle inside the conflict is dated by its distance, so that it stays a near rival if it stalls.
            inside = (legs[leg].start - vehicle.position) * (1.0 / legs[leg].speed)
            approach, lane = space.approaches[count], legs[leg].lane
            approach.time, approach.leg = earliest if leg > vehicle.leg else inside, vehicle.first_leg + leg
            approach.speed, approach.acceleration, approach.slot = summary.speed, summary.acceleration, slot
            approach.crossing_lane, approach.onward = legs[leg].crossing_lane, legs[leg].onward
            approach.order, approach.tag = count, count << _OWN_BITS
            approach.next, space.last_arriving[lane] = space.last_arriving[lane], count
            count += 1
        if leg > vehicle.leg:
            if speed == legs[leg].speed:
                earliest, speed = earliest + legs[leg].release, legs[leg].end_speed
            else:
                time, speed = fastest_over(legs[leg].end - legs[leg].start, speed, limits_on(legs[leg], limits))
                earliest += time
        leg += 1
    summary.end_approach = space.used[0].approaches = count


@inlined
def withdraw(index: int, lane: int, space: Workspace) -> None:
    """Take an approach out of its lane's chain. Its vehicle still sees its rivals there, but is not one of theirs."""
    after, following = space.approaches[index].next, plain_int(space.last_arriving[lane])
    if following == index:
        space.last_arriving[lane] = after
        return
    while space.approaches[following].next != index:
        following = plain_int(space.approaches[following].next)
    space.approaches[following].next = after


@inlined
def tick_of(time: float) -> float:
    return np.trunc(min(time, _HORIZON) * _TICKS_PER_SECOND) * _TICK


@inlined
def inserted(nearest: Nearest, new: float) -> Nearest:
    """Return the six smallest of these and a new one. The compiler drops the work for any that are never read."""
    a, b, c, d, e, f = nearest
    return (
        min(a, new),
        max(a, min(b, new)),
        max(b, min(c, new)),
        max(c, min(d, new)),
        max(d, min(e, new)),
        max(e, min(f, new)),
    )


@inlined
def own_bits(own: int) -> int:
    """Return the part of a rival's number that stands for the vehicle's `own` approach, counted from its first."""
    return own & _OWN_MASK


@inlined
def approaches_of(rival: float, summary: Summary, track: Track, space: Workspace) -> tuple[int, int]:
    """Return the indices of the vehicle's own approach and of the rival's, from the rival's number."""
    bits = int(rival)
    own, other = plain_int(summary.first_approach) + own_bits(bits), (bits >> _OWN_BITS) & _APPROACH_MASK
    while space.approaches[own].crossing_lane != track.legs[space.approaches[other].leg].lane:
        own += _OWN_MASK + 1
    return own, other
