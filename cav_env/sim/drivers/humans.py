"""The simulator's own human drivers. They decide last in each step, because a person reacts within one."""

import math

from cav_env.scenarios.scenario import Scenario
from cav_env.sim.arrays import DRIVING, NOBODY, RUNNING, Worlds
from cav_env.sim.drivers.driver import human_drivers
from cav_env.sim.drivers.drivers import Drivers, DriverSet, scene_at
from cav_env.sim.drivers.driving import decide, look_around, take_gates_within_reach
from cav_env.sim.drivers.survey import take_survey
from cav_env.sim.stepping.motion import trimmed_acceleration
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic, traffic_in
from cav_env.utils.jit import plain_int, threaded_kernel
from cav_env.utils.records import Array
from cav_env.utils.threads import ThreadPool, WorkQueue, take_some, work_queue
from cav_env.world.lights import Light


class Humans:
    def __init__(self, scenario: Scenario, shape: tuple[int, int], threads: ThreadPool) -> None:
        self._threads, self.drivers = (
            threads,
            Drivers(scenario, shape, human_drivers(scenario), threads.size, scenario.lights),
        )

    def decide(
        self,
        worlds: Worlds,
        moving: Array[int],
        actions: Array[Array[float]],
        track: Track,
        lights: Array[Array[Light]],
    ) -> None:
        """Set `wanted` and `forced_by` of each human in the moving worlds, given the automated vehicles' actions."""
        queue, traffic, drivers = work_queue(moving), traffic_in(worlds), self.drivers
        self._threads.all(
            lambda thread: _decide_in_worlds(queue, traffic, actions, track, drivers.at_lights(lights, thread))
        )


@threaded_kernel
def _decide_in_worlds(
    queue: WorkQueue, traffic: Traffic, actions: Array[Array[float]], track: Track, drivers: DriverSet
) -> bool:
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for world in queue.worlds[first:end]:
            if traffic.clocks[world].phase != RUNNING:
                continue
            scene = scene_at(traffic, world, drivers)
            take_survey(scene)
            look_around(scene)
            for slot in scene.order:
                vehicle = scene.vehicles[slot]
                if vehicle.status == DRIVING and not vehicle.human:
                    action, legs = actions[world, plain_int(slot)], track.legs[vehicle.first_leg :]
                    acceleration = trimmed_acceleration(
                        action, vehicle.position, vehicle.speed, vehicle.leg, legs, track
                    )
                    take_gates_within_reach(plain_int(slot), acceleration, scene)
            for slot in scene.order:
                vehicle = scene.vehicles[slot]
                if vehicle.status == DRIVING and vehicle.human:
                    vehicle.wanted, cause = decide(plain_int(slot), math.inf, scene)
                    vehicle.forced_by = NOBODY if cause == NOBODY or scene.vehicles[cause].human else cause
