"""How long each vehicle must wait if it goes behind those who arrive before it. It tells its neighbours in -v1.

An earliest arrival alone misleads: a vehicle that has yet to give way, perhaps on a link, will come later than that.
"""

from cav_env.sim.arrays import NOBODY, World
from cav_env.sim.lanes import leader_of
from cav_env.sim.observing.rivals import NO_RIVAL, approaches_of, lead_on, nearest_rivals
from cav_env.sim.scratch import Scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined

TIE = 0.01  # s; within the headway's own tolerance


@inlined
def look_around(slot: int, world: World, track: Track, scratch: Scratch) -> float:
    """Note a driving vehicle's leader and its nearest rivals in its outlook, and return its wait."""
    vehicle, outlook, limits = world.vehicles[slot], scratch.outlooks[slot], track.limits
    legs, wait = track.legs[vehicle.first_leg :], 0.0
    leader, position = leader_of(slot, legs, world, scratch)
    outlook.leader, outlook.leader_position = leader, position
    if leader != NOBODY:
        theirs, ahead, leg = scratch.outlooks[leader], world.vehicles[leader], legs[vehicle.leg]
        outlook.lead = lead_on(outlook, theirs, leg.end - position, limits)
        goes_my_way = track.legs[ahead.first_leg + ahead.leg].turn == leg.turn
        wait = max(
            limits.headway - outlook.lead + (theirs.wait if goes_my_way else min(theirs.wait, theirs.spare_time)), 0.0
        )
    nearest = nearest_rivals(outlook, scratch)
    outlook.rivals[0], outlook.rivals[1], outlook.rivals[2] = nearest[:3]
    outlook.rivals[3], outlook.rivals[4], outlook.rivals[5] = nearest[3:]
    for rival in outlook.rivals:
        if rival == NO_RIVAL:
            break
        own_index, other_index = approaches_of(rival, outlook)
        own, other = scratch.approaches[own_index], scratch.approaches[other_index]
        difference, headway = other.time - own.time, limits.headway + own.extra_headway
        counts = (difference < headway - TIE) & goes_behind(own, other, difference, headway)
        wait = max(wait, (difference + headway) * counts)
    return wait


@inlined
def goes_behind(own: Record, other: Record, difference: float, headway: float) -> bool:
    """If only one of the two has the time to, it does. Otherwise the later does, or in a tie the later to enter."""
    i_can, it_can = own.spare_time >= headway + difference - TIE, other.spare_time >= headway - difference - TIE
    am_later = difference < (TIE if other.order < own.order else -TIE)
    return (i_can & ~it_can) | ((i_can == it_can) & am_later)


@inlined
def announce(outlook: Record, wait: float, scratch: Scratch) -> None:
    outlook.wait = wait
    for index in range(outlook.first_approach, outlook.end_approach):
        scratch.approaches[index].wait = min(wait, scratch.approaches[index].spare_time)
