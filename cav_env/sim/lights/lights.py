"""The interface of a road's traffic lights, in all the worlds of a simulator."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cav_env.sim.traffic import Traffic
from cav_env.utils.records import Array, WritableWhenUnpickled
from cav_env.utils.seeding import EpisodeName
from cav_env.world.lights import Light

Forecast = Callable[[float], np.ndarray]  # It gives one world's colours at a time, in the order of the road's map.


class Lights(WritableWhenUnpickled):
    """A subclass says how its lights start an episode, and how they switch.

    Attributes:
        states: These are the (worlds, lights) that drivers read. `Sign.light` is an index into the second axis.
        longest_wait: A light can hold a vehicle up for this many seconds, which do not count towards a gridlock.
    """

    are_on = True
    longest_wait = 0.0
    _state: Any = ()  # A subclass keeps here any other arrays that change, each with the world as its first axis.

    def __init__(self, worlds: int, lights: int) -> None:
        self.states: Array[Array[Light]] = Light.zeros((worlds, lights))
        self._episode_counts = np.zeros(worlds, np.int64)

    def update(self, traffic: Traffic, episodes: Sequence[EpisodeName | None]) -> None:
        """Bring the lights up to each world's present time. A second call at the same time changes nothing."""
        counts = traffic.clocks["episode_count"]
        for world in np.flatnonzero(counts != self._episode_counts).tolist():
            episode = episodes[world]
            assert episode is not None
            self._start(world, episode)
        self._episode_counts[:] = counts
        self._switch(traffic)

    def lasting_arrays(self) -> tuple[np.ndarray, ...]:
        """Return what the lights carry from one step to the next. The first axis of each array is the world."""
        return self.states, self._episode_counts, *self._state

    def forecast(self, world: int) -> Forecast:
        """Return what a world's lights show from now on, as GREEN, YELLOW or RED, if its road stays empty."""
        raise NotImplementedError

    def _start(self, world: int, episode: EpisodeName) -> None:
        """Set a world's lights for the start of an episode."""

    def _switch(self, traffic: Traffic) -> None:
        """Make the changes that depend on the time or on the traffic."""


class LightsOff(Lights):
    are_on = False

    def __init__(self, worlds: int) -> None:
        super().__init__(worlds, 0)
