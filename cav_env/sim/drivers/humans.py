"""The simulator's own human drivers. They decide last in each step, as a person reacts within one."""

import math

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.sim.arrays import DRIVING, NOBODY, RUNNING, Worlds
from cav_env.sim.drivers.driver import Driver, human_driver
from cav_env.sim.drivers.drivers import Drivers, Minds, scene_at
from cav_env.sim.drivers.driving import decide, look_around, take_gates_within_reach
from cav_env.sim.drivers.survey import Survey, take_survey
from cav_env.sim.motion import trimmed_acceleration
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic, traffic_in
from cav_env.utils.jit import plain_int, threaded_kernel
from cav_env.utils.threads import ThreadPool, WorkQueue, take_some, work_queue


class Humans:
    def __init__(self, scenario: Scenario, shape: tuple[int, ...], threads: ThreadPool) -> None:
        self._threads, brake = threads, -scenario.limits.min_acceleration
        self.drivers = Drivers(scenario, (shape[0], shape[1]), human_driver(scenario), brake, threads=threads.size)

    def decide(self, worlds: Worlds, moving: np.ndarray, actions: np.ndarray, track: Track) -> None:
        """Set each human's `wanted` and `forced_by`."""
        queue, traffic, setting = work_queue(moving), traffic_in(worlds), self.drivers.setting
        self._threads.all(lambda member: _decide_in_worlds(queue, traffic, actions, track, *setting(member)))


@threaded_kernel
def _decide_in_worlds(
    queue: WorkQueue,
    traffic: Traffic,
    actions: np.ndarray,
    track: Track,
    minds: Minds,
    legs: np.ndarray,
    survey: Survey,
    other_brake: float,
    driver: Driver,
) -> bool:
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for world in queue.worlds[first:end]:
            if traffic.clocks[world].phase != RUNNING:
                continue
            scene = scene_at(traffic, world, minds, legs, survey, other_brake, driver)
            take_survey(scene, driver.step_length)
            look_around(scene, driver)
            for slot in scene.order:
                vehicle = scene.vehicles[slot]
                if vehicle.status == DRIVING and not vehicle.human:
                    state = (vehicle.position, vehicle.speed, vehicle.leg, track.legs[vehicle.first_leg :], track)
                    acceleration = trimmed_acceleration(actions[world, plain_int(slot)], *state)
                    take_gates_within_reach(plain_int(slot), acceleration, scene, driver.step_length)
            for slot in scene.order:
                vehicle = scene.vehicles[slot]
                if vehicle.status == DRIVING and vehicle.human:
                    vehicle.wanted, cause = decide(plain_int(slot), math.inf, scene, driver)
                    vehicle.forced_by = NOBODY if cause == NOBODY or scene.vehicles[cause].human else cause
