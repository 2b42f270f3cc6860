"""The shield among humans holds no plans. It cuts each action to what a driver's own rule, `decide`, would allow.

That rule keeps a vehicle able to stop behind whoever is ahead of it, and before a junction that another vehicle holds.
A vehicle that has lost `PATIENCE` seconds by its own choice is driven at full throttle, as far as the rule allows.
"""

import numpy as np

from cav_env.control.shield import PATIENCE
from cav_env.sim.arrays import DRIVING, RUNNING, Trip, Vehicle
from cav_env.sim.drivers.driver import automated_drivers
from cav_env.sim.drivers.drivers import Drivers, DriverSet, scene_at
from cav_env.sim.drivers.driving import decide
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.drivers.survey import take_survey
from cav_env.sim.simulator import Simulator
from cav_env.sim.stepping.motion import to_acceleration, to_action, trimmed_acceleration
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.sim.traffic import Traffic, traffic_in
from cav_env.sim.view import Guard
from cav_env.utils.jit import inlined, plain_int, threaded_kernel
from cav_env.utils.records import Array
from cav_env.utils.threads import WorkQueue, take_some, work_queue

_SAME = 1e-4  # Two accelerations within this many m/s² are the same. An action's rounding is less than this.


class MixedShield(Guard):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, drivers = simulator, automated_drivers(simulator.scenario)
        self._drivers = Drivers(
            simulator.scenario, simulator.shape, drivers, simulator.threads.size, simulator.scenario.lights
        )

    def lasting_state(self) -> list[object]:
        return [*self._drivers.lasting_arrays()]

    def correct(self, actions: np.ndarray) -> None:
        simulator, drivers, queue = self._simulator, self._drivers, work_queue(self._simulator.moving)
        traffic, trips, track = traffic_in(simulator.worlds), simulator.worlds.trips, simulator.track
        simulator.threads.all(
            lambda thread: _guard_worlds(
                queue, traffic, trips, actions, track, drivers.at_lights(simulator.lights.states, thread)
            )
        )


@threaded_kernel
def _guard_worlds(
    queue: WorkQueue, traffic: Traffic, trips: Array[Array[Trip]], actions: np.ndarray, track: Track, drivers: DriverSet
) -> bool:
    """Take worlds from the queue until it is empty, and make their (worlds, slots) actions safe."""
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for index in queue.worlds[first:end]:
            world = plain_int(index)
            if traffic.clocks[world].phase != RUNNING:
                continue
            scene = scene_at(traffic, world, drivers)
            take_survey(scene)
            for slot in scene.order:
                vehicle = scene.vehicles[slot]
                if vehicle.status == DRIVING and not vehicle.human:
                    action = min(max(np.float64(actions[world, slot]), -1.0), 1.0)
                    actions[world, slot] = _safe_action(action, plain_int(slot), scene, track)
                    trips[world, vehicle.trip].steps += 1
                    trips[world, vehicle.trip].shielded_steps += vehicle.shielded


@inlined
def _safe_action(action: float, slot: int, scene: Scene, track: Track) -> float:
    """Return the action to apply. Note on the vehicle whether it differs, and any time that it has chosen to lose."""
    vehicle = scene.vehicles[slot]
    rules = rules_on(leg_of(vehicle, track), track)
    wanted = rules.push if vehicle.dawdled >= PATIENCE else to_acceleration(action, rules)
    safe = to_action(decide(slot, wanted, scene).acceleration, rules)
    chosen = _acceleration_of(vehicle, action, track)
    vehicle.shielded = abs(_acceleration_of(vehicle, safe, track) - chosen) > _SAME
    if not vehicle.shielded and chosen < _acceleration_of(vehicle, 1.0, track) - _SAME:
        vehicle.dawdled += track.step_length * (
            1.0 - vehicle.speed / track.legs[vehicle.first_leg + vehicle.leg].max_speed
        )
    return safe if vehicle.shielded else action


@inlined
def _acceleration_of(vehicle: Vehicle, action: float, track: Track) -> float:
    legs = track.legs[vehicle.first_leg :]
    return trimmed_acceleration(action, vehicle.position, vehicle.speed, vehicle.leg, legs, track)
