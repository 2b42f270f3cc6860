"""Policies whose vehicles are all driven by the one driver: `human` in mixed traffic, and those at lights."""

import math

import numpy as np

from cav_env.control.controller import Controller
from cav_env.sim.arrays import DRIVING
from cav_env.sim.drivers.driver import Driver, imitating_driver
from cav_env.sim.drivers.drivers import Drivers, Minds, scene_at
from cav_env.sim.drivers.driving import decide, look_around
from cav_env.sim.drivers.survey import Survey, take_survey
from cav_env.sim.motion import to_action
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import kernel, plain_int
from cav_env.world.rules import Rules


class Driven(Controller):
    def __init__(self, view: View, driver: Driver, lights: int | None = None) -> None:
        self._view, self._drivers = view, Drivers(view.scenario, view.shape, driver, driver.brake, lights)
        self._episode_counts = np.zeros(view.shape[0], np.int64)

    def __call__(self) -> np.ndarray:
        traffic, actions = self._view.traffic(), np.zeros(self._view.shape, np.float32)
        for world in np.flatnonzero(traffic.clocks["episode_count"] != self._episode_counts).tolist():
            self._drivers.start(world, self._view.episode(world))
            self._start(world)
            self._episode_counts[world] = traffic.clocks["episode_count"][world]
        self._switch_lights(traffic)
        _drive(traffic, self._view.rules, *self._drivers.setting(), actions)
        return actions

    def _start(self, world: int) -> None:
        """A world has begun an episode."""

    def _switch_lights(self, traffic: Traffic) -> None:
        """Before the drivers look. A second call at the same time changes nothing."""


def human(view: View) -> Driven:
    return Driven(view, imitating_driver(view.scenario))


@kernel
def _drive(
    traffic: Traffic,
    rules: Rules,
    minds: Minds,
    legs: np.ndarray,
    survey: Survey,
    other_brake: float,
    driver: Driver,
    actions: np.ndarray,
) -> None:
    for world in range(len(traffic.clocks)):
        scene = scene_at(traffic, world, minds, legs, survey, other_brake, driver)
        take_survey(scene, driver.step_length)
        look_around(scene, driver)
        for slot in scene.order:
            if scene.vehicles[slot].status == DRIVING and not scene.vehicles[slot].human:
                actions[world, slot] = to_action(decide(plain_int(slot), math.inf, scene, driver)[0], rules)
