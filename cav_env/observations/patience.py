"""With every vehicle automated, a ring of vehicles may each wait for the next, although one of them has room to go.

So once a vehicle has stood for a while, the waits end in which nobody is really in the way.
"""

import math

from cav_env.observations.rivals import withdraw
from cav_env.observations.workspace import Summary, Workspace
from cav_env.sim.arrays import Vehicle
from cav_env.sim.event_log import STANDING
from cav_env.sim.track import Track, leg_of
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.legs import LINK

PATIENCE = 10.0  # s
_FREE_WAY = 10.0  # So many metres between a link's end and the first conflict are room for one more car.
_CREEPING = 3.0  # Under these m/s a vehicle can easily stop within that room.
_PUT_OFF = 60.0  # An arrival that is put off by these seconds meets no rival.


@inlined
def has_run_out_of_patience(vehicle: Vehicle, now: float) -> bool:
    return vehicle.slowest <= STANDING and now - vehicle.slowest_at > PATIENCE


@subroutine
def stop_giving_way(vehicle: Vehicle, summary: Summary, track: Track, space: Workspace) -> None:
    """Revise the approaches and the windows of a vehicle that has run out of patience.

    Nobody waits for it at a conflict that it stands before, though it is committed, since it may be queued behind them.
    On a link it no longer waits for room on the next one, and it creeps on if its first conflict is far beyond the end.
    """
    here = leg_of(vehicle, track)
    for index in range(summary.first_approach, summary.end_approach):
        conflict = track.legs[space.approaches[index].leg]
        if space.approaches[index].is_committed and vehicle.speed < STANDING and vehicle.position < conflict.start:
            withdraw(plain_int(index), plain_int(conflict.lane), space)
    if here.kind != LINK:
        return
    for window in space.windows[summary.first_window : summary.end_window]:
        window.storage = math.inf
    if vehicle.speed < _CREEPING and _next_conflict_at(vehicle, summary, track, space) > here.end + _FREE_WAY:
        for approach in space.approaches[summary.first_approach : summary.end_approach]:
            approach.time += _PUT_OFF * (approach.time > 0.0)


@inlined
def _next_conflict_at(vehicle: Vehicle, summary: Summary, track: Track, space: Workspace) -> float:
    for approach in space.approaches[summary.first_approach : summary.end_approach]:
        if track.legs[approach.leg].start > vehicle.position:
            return track.legs[approach.leg].start
    return math.inf
