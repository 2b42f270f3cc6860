"""What the lights showed during an episode, and which of the greens had to give way."""

import numpy as np

from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario, light_programs
from cav_env.sim.lights.lights import Forecast, Lights
from cav_env.world.lights import GREEN, YELLOW

_LETTERS = {GREEN: list("GgsOo"), YELLOW: list("yY")}
_MINOR_LETTERS = list("gso")


class LightRecord:
    """Each change has its time, and from then on each light's colour and whether it is a green that gives way."""

    def __init__(self, scenario: Scenario) -> None:
        self.times: list[float] = []
        self.colours: list[np.ndarray] = []
        self.giving_way: list[np.ndarray] = []
        self._step_length, self._phases = scenario.step_length, _phases_of(scenario)

    def note(self, lights: Lights, previous_step: int, step: int) -> None:
        """Note the first world's lights at a step. They went on changing in any steps that an empty road skipped."""
        for skipped in range(previous_step + 1, step):
            colours = self._forecast(skipped * self._step_length)
            self._add(skipped, colours, self._minor_by_program(colours))
        self._forecast: Forecast = lights.forecast(0)
        self._add(step, self._forecast(step * self._step_length), ~lights.states[0]["is_major"])

    def _add(self, step: int, colours: np.ndarray, minor: np.ndarray) -> None:
        # The corridor has no programs, and each of its lights serves a whole approach.
        giving_way = (colours == GREEN) & minor if self._phases else np.zeros(colours.shape, bool)
        is_new = not self.times or (colours != self.colours[-1]).any() or (giving_way != self.giving_way[-1]).any()
        if colours.size and is_new:
            self.times.append(step * self._step_length)
            self.colours.append(colours)
            self.giving_way.append(giving_way)

    def _minor_by_program(self, colours: np.ndarray) -> np.ndarray:
        """A forecast has only colours. A light gives way if it does in any phase that could be showing them."""
        minor, first = np.zeros(colours.shape, bool), 0
        for letters in self._phases:
            own = slice(first, first := first + letters.shape[1])
            alike = [np.isin(letters, each) == (colours[own] == colour) for colour, each in _LETTERS.items()]
            fits = np.all(alike, axis=(0, 2))
            minor[own] = np.isin(letters[fits] if fits.any() else letters, _MINOR_LETTERS).any(axis=0)
        return minor


def _phases_of(scenario: Scenario) -> list[np.ndarray]:
    """Return the (phases, links) letters of each of a network's programs."""
    if not isinstance(scenario.road, RoadNetwork):
        return []
    sizes = np.diff(scenario.road.street_map.first_lights).tolist()
    return [
        np.array([list(phase.state[:links].ljust(links, "r")) for phase in program.phases])
        for program, links in zip(light_programs(scenario), sizes, strict=True)
    ]
