"""Among humans and under lights, a vehicle sees whether it has room beyond its next gate, by the drivers' own rules.

Those rules are why people never lock a road up, and a policy cannot keep them unless it is shown them.
"""

from typing import NamedTuple

import numpy as np

from cav_env.observations.direct import Sensors, sensors_of
from cav_env.observations.stops import STALLED
from cav_env.sim.arrays import DRIVING, NOBODY, Clock, Passage, Vehicle
from cav_env.sim.drivers.driver import automated_drivers
from cav_env.sim.drivers.drivers import Drivers, DriverSet, scene_at
from cav_env.sim.drivers.gates import HOLD_SHORT, GatedLeg
from cav_env.sim.drivers.room import blocked
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.drivers.survey import take_survey
from cav_env.sim.noise import measure
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import inlined, plain_int, threaded_kernel
from cav_env.utils.records import zeros
from cav_env.world.legs import NO_GATE, STOP_LINE

_SOON = 2.5  # s


class Columns(NamedTuple):
    room: int  # This is 1 if there is room beyond the next gate, and −1 if not.
    margin: int  # This is lowered to the metres that would be left before that gate, over `reach`.
    reach: float


class RoomObserver:
    def __init__(self, view: View, columns: Columns) -> None:
        scenario, slots = view.scenario, view.shape[1]
        self._view, self._columns = view, columns
        self._drivers = Drivers(scenario, (1, slots), automated_drivers(scenario), under_lights=scenario.lights)
        self._measured = Traffic(
            Clock.zeros(1), Vehicle.zeros((1, slots)), zeros((1, slots), np.uint32), Passage.zeros((1, 0))
        )

    def observe(self, worlds: np.ndarray, rows: np.ndarray) -> None:
        """Fill the columns in, for each driving agent of these worlds."""
        drivers = self._drivers.at_lights(self._view.lights.states)
        _observe(sensors_of(self._view), drivers, self._measured, np.array(worlds, np.intp), rows, self._columns)


@threaded_kernel
def _observe(
    sensors: Sensors, drivers: DriverSet, measured: Traffic, worlds: np.ndarray, rows: np.ndarray, columns: Columns
) -> None:
    for world in worlds:
        _copy_as_measured(plain_int(world), sensors, measured)
        scene = scene_at(measured, plain_int(0), drivers)
        take_survey(scene)
        for slot in scene.order:
            vehicle, gate = scene.vehicles[slot], plain_int(scene.spans[slot].gate)
            if not vehicle.human:
                row, leg = rows[sensors.rows[world]][slot], scene.legs[vehicle.first_leg + gate]
                is_blocked = leg.gate == STOP_LINE and (
                    blocked(plain_int(slot), gate, scene) or _loses_the_room(vehicle, leg, scene)
                )
                margin = (leg.line - HOLD_SHORT - scene.spans[slot].reach) / columns.reach
                row[columns.room] = -1.0 if is_blocked else 1.0
                if leg.gate != NO_GATE:
                    row[columns.margin] = min(row[columns.margin], margin)


@inlined
def _loses_the_room(vehicle: Vehicle, gate: GatedLeg, scene: Scene) -> bool:
    """Return whether an oncoming vehicle, which entered first or is human, is about to queue behind its left turn.

    Only one side may queue behind two opposing left turns. Drivers settle that in turn, but agents act all at once.
    """
    if not scene.turns_wait_inside:
        return False
    own, oncoming = scene.approaches[gate.approach], scene.approaches[gate.approach ^ 2]
    if own.turner == NOBODY or oncoming.turner == NOBODY or oncoming.head == NOBODY:
        return False
    head = plain_int(oncoming.head)
    other = scene.vehicles[head]
    is_near = oncoming.head_distance < _SOON * max(other.speed, STALLED)
    return (
        is_near
        and (other.human or other.trip < vehicle.trip)
        and not blocked(head, plain_int(scene.spans[head].gate), scene)
    )


@inlined
def _copy_as_measured(world: int, sensors: Sensors, measured: Traffic) -> None:
    traffic, shown = sensors.traffic, 0
    clock = traffic.clocks[world]
    for slot in traffic.order[world][: clock.shown]:
        if traffic.vehicles[world][slot].status == DRIVING:
            measured.vehicles[0, slot], measured.order[0, shown] = traffic.vehicles[world][slot], slot
            vehicle, shown = measured.vehicles[0][slot], shown + 1
            vehicle.position, vehicle.speed = measure(vehicle, world, clock.step, sensors.noise, sensors.track)
    measured.clocks[0].shown = shown
