"""The event log records each incident: which vehicle breached a rule or hit another, where and when."""

import math

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle, World, Worlds
from cav_env.utils.jit import inlined, plain_int, subroutine

COLLISION, HEADWAY, GAP, GRIDLOCK, FORCED_BRAKE, RED_LIGHT = range(6)
STANDING = 0.1  # m/s


@subroutine
def log_incident(world: World, kind: int, time: float, into_step: float, vehicle: Vehicle, other: int) -> int:
    """Add an entry and return its index. `vehicle` has its state at the start of the step, and `other` is an id."""
    entry = world.incidents[world.clock.incidents]
    entry.time, entry.kind, entry.trip, entry.other, entry.leg = time, kind, vehicle.trip, other, vehicle.leg
    entry.speed = speed_after(vehicle, into_step)
    entry.position = vehicle.position + 0.5 * (vehicle.speed + entry.speed) * into_step
    entry.other_speed = entry.separation = math.nan
    world.clock.incidents += 1
    return world.clock.incidents - 1


@inlined
def speed_after(vehicle: Vehicle, into_step: float) -> float:
    return max(vehicle.speed + vehicle.acceleration * into_step, 0.0)


@inlined
def note_speed(vehicle: Vehicle, time: float) -> None:
    """Note when the vehicle first stood in its present zone, or else when it was slowest there."""
    if max(vehicle.speed, STANDING) < vehicle.slowest:
        vehicle.slowest, vehicle.slowest_at = max(vehicle.speed, STANDING), time


@subroutine
def log_gridlock(world: World) -> None:
    """Log a gridlock as an incident of the vehicle that stalled first."""
    first = NOBODY
    for rank in range(world.clock.shown):
        slot = plain_int(world.order[rank])
        vehicle = world.vehicles[slot]
        if vehicle.status == DRIVING and (first == NOBODY or vehicle.slowest_at < world.vehicles[first].slowest_at):
            first = slot
    stalled = world.vehicles[first]
    log_incident(world, plain_int(GRIDLOCK), stalled.slowest_at, 0.0, stalled, plain_int(NOBODY))


class EventLog:
    """An event log collects the incidents of each world's episode. It must `gather` after every step."""

    def __init__(self, worlds: Worlds) -> None:
        self._worlds = worlds
        self._entries = [[incidents[:0].copy()] for incidents in worlds.incidents]

    def gather(self) -> None:
        counts = self._worlds.clocks["incidents"]
        for world in np.flatnonzero(counts).tolist():
            self._entries[world].append(self._worlds.incidents[world, : counts[world]].copy())

    def by_world(self) -> list[np.ndarray]:
        """Return each world's `LoggedIncident` records."""
        return [np.concatenate(entries) for entries in self._entries]
