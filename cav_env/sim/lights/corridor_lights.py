"""The corridor's signals with a given timing, and the drivers who obey them."""

from collections.abc import Callable

import numpy as np

from cav_env.baselines.human import Driven
from cav_env.sim.lights.actuation import actuate, resting_lights
from cav_env.sim.drivers.driver import driver_at_lights
from cav_env.sim.lights.light import Timing, fill_colours, fixed_lights
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms


def cycle_start(timing: Timing, episode: EpisodeName) -> int:
    """A random second of the cycle. Episodes are short, and a plan tied to their start would know when they come."""
    return int(Uniforms(episode, Stream.POLICY).draw(1)[0] * timing.cycle)


class Signals(Driven):
    """The drivers are those of the view's rules. Actuated signals take the timing's greens as their longest."""

    def __init__(
        self,
        view: View,
        timing: Timing,
        *,
        actuated: bool = False,
        start: Callable[[Timing, EpisodeName], int] = cycle_start,
    ) -> None:
        super().__init__(view, driver_at_lights(view.scenario, view.rules), 2 * len(timing.offsets))
        self.timing, self._actuated, self._cycle_start = timing, actuated, start
        self._longest_greens = fixed_lights(timing, 0.0)["green"].copy()

    @property
    def _lights(self) -> np.ndarray:
        """(worlds, junctions, phases)"""
        return self._drivers.minds.lights.reshape(self._view.shape[0], -1, 2)

    def lights(self) -> np.ndarray:
        """GREEN, YELLOW or RED for the coming step, as (worlds, junctions, headings)."""
        self()  # an actuated green may end at this very step
        return self.lights_at(self._view.traffic().clocks["step"] * self._view.scenario.step_length)

    def lights_at(self, times: np.ndarray) -> np.ndarray:
        """The same at a time for each world, by the lights' present plan."""
        colours = np.zeros((*self._lights.shape[:2], 4), np.int8)
        fill_colours(self._lights, times, colours)
        return colours

    def _start(self, world: int) -> None:
        if self._actuated:
            self._lights[world] = resting_lights(len(self.timing.offsets))
        else:
            self._lights[world] = fixed_lights(self.timing, self._cycle_start(self.timing, self._view.episode(world)))

    def _switch_lights(self, traffic: Traffic) -> None:
        if self._actuated:
            actuate(traffic, self._longest_greens, *self._drivers.setting())
