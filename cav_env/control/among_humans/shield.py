"""The shield among humans: an action is cut to what keeps a way to stop, for whoever is ahead or holds a junction."""

import numpy as np

from cav_env.control.shield import PATIENCE
from cav_env.sim.arrays import DRIVING, RUNNING
from cav_env.sim.drivers.driver import automated_driver
from cav_env.sim.drivers.drivers import Drivers, DriverSet, scene_at
from cav_env.sim.drivers.driving import decide
from cav_env.sim.drivers.survey import take_survey
from cav_env.sim.motion import to_acceleration, to_action, trimmed_acceleration
from cav_env.sim.simulator import Simulator
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic, traffic_in
from cav_env.sim.view import Guard
from cav_env.utils.jit import Record, inlined, plain_int, threaded_kernel
from cav_env.utils.threads import WorkQueue, take_some, work_queue

_SAME = 1e-4  # m/s²; more than an action's rounding


class MixedShield(Guard):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, driver = simulator, automated_driver(simulator.scenario)
        shape = (simulator.world_count, simulator.slots)
        self._drivers = Drivers(simulator.scenario, shape, driver, driver.brake, threads=simulator.threads.size)

    def correct(self, actions: np.ndarray) -> None:
        """Change the unsafe ones among the next step's actions, in place."""
        simulator, worlds = self._simulator, self._simulator.worlds
        given = (work_queue(simulator.moving), traffic_in(worlds), worlds.trips, actions, simulator.track)
        simulator.threads.all(lambda member: _guard_worlds(*given, self._drivers.for_kernel(member)))


@threaded_kernel
def _guard_worlds(
    queue: WorkQueue,
    traffic: Traffic,
    trips: np.ndarray,
    actions: np.ndarray,
    track: Track,
    drivers: DriverSet,
) -> bool:
    driver = drivers.driver
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for world in queue.worlds[first:end]:
            if traffic.clocks[world].phase != RUNNING:
                continue
            scene = scene_at(traffic, world, drivers)
            take_survey(scene, driver.step_length)
            for slot in scene.order:
                vehicle = scene.vehicles[slot]
                if vehicle.status == DRIVING and not vehicle.human:
                    action = min(max(np.float64(actions[world, slot]), -1.0), 1.0)
                    wanted = driver.push if vehicle.dawdled >= PATIENCE else to_acceleration(action, track.rules)
                    safe = to_action(decide(plain_int(slot), wanted, scene, driver).acceleration, track.rules)
                    vehicle.shielded = abs(_given(vehicle, safe, track) - _given(vehicle, action, track)) > _SAME
                    actions[world, slot] = safe if vehicle.shielded else action
                    if not vehicle.shielded and _given(vehicle, action, track) < _given(vehicle, 1.0, track) - _SAME:
                        top = track.legs[vehicle.first_leg + vehicle.leg].max_speed
                        vehicle.dawdled += track.step_length * (1.0 - vehicle.speed / top)
                    trips[world, vehicle.trip].steps += 1
                    trips[world, vehicle.trip].shielded_steps += vehicle.shielded


@inlined
def _given(vehicle: Record, action: float, track: Track) -> float:
    legs = track.legs[vehicle.first_leg :]
    return trimmed_acceleration(action, vehicle.position, vehicle.speed, vehicle.leg, legs, track)
