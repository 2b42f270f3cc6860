"""The gap that a person needs before it crosses or joins traffic that has the right of way.

On the corridor the gaps are the Highway Capacity Manual's. On a network they follow from the way that the driver has to
go, and their constants were fitted to the capacities that SUMO gives a minor road.
"""

import math

from cav_env.sim.arrays import Vehicle
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import time_to_cover
from cav_env.sim.drivers.gates import JOINING, GatedLeg
from cav_env.sim.drivers.heeding_lights import LOOKING_SPEED
from cav_env.utils.jit import inlined
from cav_env.world.legs import ALONGSIDE, CONFLICT, cleared_at, is_on_the_map
from cav_env.world.lights import NO_LIGHT

LONGEST_GAP = 15.0  # These seconds are longer than any gap.
# A critical gap runs from front to front, and nobody sets off until the first of the two is nearly past.
_PASSING = 1.3  # These seconds were fitted to the Manual's capacities.
_AT_A_GREEN = 4.5  # At a light, a turn waits close to the traffic. This is the Manual's gap for a permitted left turn.
# A driver who crosses means to be out of the junction, or this many metres past the conflict, with seconds to spare.
_WELL_PAST, _TO_SPARE = 15.0, 2.5
_UNHURRIED = 0.8  # It counts on this share of its acceleration.
# A driver who turns in leaves a crawling vehicle the first of these times. The second is for gathering speed, and
# grows with the square of that vehicle's own.
_TO_TURN_IN, _TO_GATHER_SPEED = 1.5, 7.0
_FAST = 13.9  # m/s
_OUT_OF_PATIENCE = 180.0  # As in SUMO, a driver who has stood for this many seconds takes any gap that is safe.


@inlined
def head_start(conflict: GatedLeg, speed: float) -> float:
    """Return how much more time a vehicle at this speed is left at a conflict, by a driver who turns in ahead of it."""
    is_turned_into = conflict.merges and conflict.stream != ALONGSIDE and conflict.conflict_light == NO_LIGHT
    return _TO_GATHER_SPEED * min(speed / _FAST, 1.0) ** 2 * is_turned_into


@inlined
def gap_needed(
    conflict: GatedLeg, gate: GatedLeg, vehicle: Vehicle, caution: float, waited: float, driver: Driver
) -> float:
    """Return how long after a driver is at its gate another may come to a conflict, apart from its `head_start`.

    `caution` is the driver's own factor on every gap, and it has stood at the gate for `waited` seconds.
    """
    critical = gate.critical_gap * caution - _PASSING
    if conflict.kind != CONFLICT:
        return critical
    if conflict.stream == ALONGSIDE:  # A driver from off the map must not make anyone slow down, so it needs more.
        return JOINING.critical * caution - _PASSING * is_on_the_map(gate)
    if conflict.conflict_light != NO_LIGHT:
        return _AT_A_GREEN * caution - _PASSING
    gap = caution * (_TO_TURN_IN if conflict.merges else _time_to_cross(conflict, gate, vehicle, driver) + _TO_SPARE)
    if gate.follow_up > 0.0:  # Only a stop sign has one.
        return max(gap, critical)
    return gap - (gap + head_start(conflict, _FAST)) * min(waited / _OUT_OF_PATIENCE, 1.0) ** 2


@inlined
def _time_to_cross(conflict: GatedLeg, gate: GatedLeg, vehicle: Vehicle, driver: Driver) -> float:
    push, end = _UNHURRIED * driver.push, min(conflict.run_end, cleared_at(conflict) + _WELL_PAST)
    at_the_gate = math.sqrt(vehicle.speed**2 + 2.0 * push * max(gate.start - vehicle.position, 0.0))
    return time_to_cover(end - gate.start, min(at_the_gate, LOOKING_SPEED), push)
