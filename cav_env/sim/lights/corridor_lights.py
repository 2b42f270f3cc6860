"""The corridor's lights. Each junction has two phases, with a yellow and an all-red after each green."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.drivers import Drivers
from cav_env.sim.lights.actuation import actuate, resting_lights
from cav_env.sim.lights.lights import Forecast, Lights
from cav_env.sim.traffic import Traffic
from cav_env.utils.records import Array
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms
from cav_env.world.lights import Timing, colour_at, fixed_lights


def cycle_start(timing: Timing, episode: EpisodeName) -> int:
    """Return a random second of the cycle.

    Episodes are short, so a timing that was tied to their start would know when their traffic comes.
    """
    return int(Uniforms(episode, Stream.POLICY).draw(1)[0] * timing.cycle)


class _CorridorLights(Lights):
    def __init__(self, worlds: int, timing: Timing) -> None:
        super().__init__(worlds, 2 * len(timing.offsets))
        self.timing = timing

    def forecast(self, world: int) -> Forecast:
        """The colours are by junction and heading."""
        by_heading = np.tile(self.states[world].reshape(-1, 2), 2)
        return lambda time: np.array([[colour_at(light, time) for light in row] for row in by_heading], np.int8)


class FixedTimeLights(_CorridorLights):
    """These lights repeat a timing, which `start` sets going at some second of its cycle in each episode."""

    def __init__(self, worlds: int, timing: Timing, start: Callable[[Timing, EpisodeName], int] = cycle_start) -> None:
        super().__init__(worlds, timing)
        self._cycle_start = start

    def _start(self, world: int, episode: EpisodeName) -> None:
        self.states[world] = fixed_lights(self.timing, self._cycle_start(self.timing, episode)).ravel()


class ActuatedLights(_CorridorLights):
    """These lights end a green when the traffic leaves a gap. The timing's greens are their longest."""

    def __init__(self, scenario: Scenario, shape: tuple[int, int], timing: Timing, drivers: Array[Driver]) -> None:
        super().__init__(shape[0], timing)
        self._longest_greens: Any = fixed_lights(timing, 0.0)["green"].copy()
        self._detectors = Drivers(scenario, shape, drivers, under_lights=True)

    def _start(self, world: int, episode: EpisodeName) -> None:
        self.states[world] = resting_lights(len(self.timing.offsets)).ravel()

    def _switch(self, traffic: Traffic) -> None:
        actuate(traffic, self._longest_greens, self._detectors.at_lights(self.states))
