"""The stretches of an episode in which only humans are on the road."""

import functools
from collections.abc import Iterator

import numpy as np

from cav_env.sim.arrays import RUNNING, are_agents
from cav_env.sim.messages.channel import PERFECT
from cav_env.sim.outputs import Outputs
from cav_env.sim.simulator import Simulator


def only_humans_drive(simulator: Simulator) -> np.ndarray:
    """By world: its episode goes on, but nobody acts in the next step."""
    return (simulator.worlds.clocks["phase"] == RUNNING) & ~are_agents(simulator.worlds.vehicles).any(axis=1)


class Scout:
    """Plays such a stretch in advance, in a copy of the world. No action can change how it goes."""

    def __init__(self, simulator: Simulator) -> None:
        self._original = simulator

    @functools.cached_property
    def _copy(self) -> Simulator:
        original = self._original
        return Simulator(original.scenario, original.settings._replace(worlds=1, threads=1, channel=PERFECT))

    def steps_ahead(self, world: int, max_cycles: int) -> Iterator[tuple[Simulator, Outputs]]:
        """The copy after each step, until an agent joins or the episode is over."""
        copy, outputs = self._copy, self._copy.new_outputs()
        for own, original in zip(_lasting_arrays(copy), _lasting_arrays(self._original), strict=True):
            own[0] = original[world]
        while only_humans_drive(copy)[0]:
            copy.step(outputs, {}, max_cycles)
            yield copy, outputs


def _lasting_arrays(simulator: Simulator) -> tuple[np.ndarray, ...]:
    return (*simulator.worlds, *simulator.humans.drivers.lasting_arrays(), *simulator.lights.lasting_arrays())
