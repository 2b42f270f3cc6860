"""The controller that has the one model of a driver drive every agent: as `human`, and under the signal policies."""

import math

import numpy as np

from cav_env.control.controller import Controller
from cav_env.sim.arrays import DRIVING
from cav_env.sim.drivers.driver import Driver, drivers_at_lights, imitating_drivers
from cav_env.sim.drivers.drivers import Drivers, DriverSet, scene_at
from cav_env.sim.drivers.driving import decide, look_around
from cav_env.sim.drivers.survey import take_survey
from cav_env.sim.stepping.motion import to_action
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import kernel, plain_int
from cav_env.utils.records import Array, zeros


class Driven(Controller):
    """Drivers who are `under_lights` obey the world's lights, which must then be on."""

    def __init__(self, view: View, drivers: Array[Driver], under_lights: bool) -> None:
        self._view = view
        self._drivers = Drivers(view.scenario, view.shape, drivers, under_lights=under_lights)
        self._episode_counts = np.zeros(view.shape[0], np.int64)

    def __call__(self) -> np.ndarray:
        view, traffic, actions = self._view, self._view.traffic(), zeros(self._view.shape, np.float32)
        for world in np.flatnonzero(traffic.clocks["episode_count"] != self._episode_counts).tolist():
            self._drivers.start(world, view.episode(world))
        self._episode_counts[:] = traffic.clocks["episode_count"]
        _drive(traffic, view.track, self._drivers.at_lights(view.lights.states), actions)
        return actions


def human(view: View) -> Driven:
    return Driven(view, imitating_drivers(view.scenario), view.scenario.lights)


def at_lights(view: View) -> Driven:
    """Return the drivers of a signal policy, whose kind follows from the environment's rules."""
    return Driven(view, drivers_at_lights(view.scenario, view.rules), under_lights=True)


@kernel
def _drive(traffic: Traffic, track: Track, drivers: DriverSet, actions: Array[Array[float]]) -> None:
    for world in range(len(traffic.clocks)):
        scene = scene_at(traffic, world, drivers)
        take_survey(scene)
        look_around(scene)
        for slot in scene.order:
            if scene.vehicles[slot].status == DRIVING and not scene.vehicles[slot].human:
                decision = decide(plain_int(slot), math.inf, scene)
                actions[world, slot] = to_action(
                    decision.acceleration, rules_on(leg_of(scene.vehicles[slot], track), track)
                )
