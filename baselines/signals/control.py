"""Signals with a given timing, and the drivers who obey them."""

from collections.abc import Callable

import numpy as np

from cav_env.baselines.signals.actuation import resting_lights
from cav_env.baselines.signals.every_driver import drive
from cav_env.sim.drivers.following import driver_for
from cav_env.sim.drivers.lights import LIGHT, Timing, fill_colours, fixed_lights
from cav_env.sim.drivers.survey import new_survey
from cav_env.sim.view import View
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms


def cycle_start(timing: Timing, episode: EpisodeName) -> int:
    """A random second of the cycle. Episodes are short, and a plan tied to their start would know when they come."""
    return int(Uniforms(episode, Stream.POLICY).draw(1)[0] * timing.cycle)


class Signals:
    """The drivers are those of the view's rules. Actuated signals take the timing's greens as their longest."""

    def __init__(
        self,
        view: View,
        timing: Timing,
        *,
        actuated: bool = False,
        start: Callable[[Timing, EpisodeName], int] = cycle_start,
    ) -> None:
        self.timing = timing
        self._view, self._actuated, self._start = view, actuated, start
        (worlds, slots), road = view.shape, view.scenario.road
        self._driver = driver_for(view.scenario, view.rules)
        self._survey = new_survey(slots, view.scenario.network, road.junctions, self._driver)
        self._longest_greens = fixed_lights(timing, 0.0)["green"].copy() if actuated else np.zeros((0, 2))
        self._lights = np.zeros((worlds, road.junctions, 2), LIGHT)
        self._loads = np.zeros(worlds, np.int64)

    def __call__(self) -> np.ndarray:
        traffic, actions = self._view.traffic(), np.zeros(self._view.shape, np.float32)
        for world in np.flatnonzero(traffic.clocks["loads"] != self._loads).tolist():
            self._lights[world] = self._first_lights(world)
            self._loads[world] = traffic.clocks["loads"][world]
        drive(traffic, self._lights, self._longest_greens, self._view.track.legs, self._driver, self._survey, actions)
        return actions

    def lights(self) -> np.ndarray:
        """GREEN, YELLOW or RED for the coming step, as (worlds, junctions, headings)."""
        self()  # an actuated green may end at this very step
        return self.lights_at(self._view.traffic().clocks["step"] * self._driver.step_length)

    def lights_at(self, times: np.ndarray) -> np.ndarray:
        """The same at a time for each world, by the lights' present plan."""
        colours = np.zeros((*self._lights.shape[:2], 4), np.int8)
        fill_colours(self._lights, times, colours)
        return colours

    def _first_lights(self, world: int) -> np.ndarray:
        if self._actuated:
            return resting_lights(len(self.timing.offsets))
        return fixed_lights(self.timing, self._start(self.timing, self._view.episode(world)))
