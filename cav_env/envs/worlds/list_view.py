"""The view of an environment whose worlds play a list of scenarios."""

from collections.abc import Sequence

import numpy as np

from cav_env.envs.worlds.placement import Placement
from cav_env.scenarios.map import Map
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.view import light_states_in, vehicles_in
from cav_env.utils.errors import InputError
from cav_env.utils.records import read_only


class ListView:
    """This has the public fields of a `View`. World k is on the map `maps[scenario_index[k]]`."""

    def __init__(self, placement: Placement, scenarios: Sequence[Scenario], shape: tuple[int, int]) -> None:
        self._placement, self._scenarios, self.shape = placement, scenarios, shape

    @property
    def time(self) -> np.ndarray:
        return read_only(self._placement.gathered(lambda group: group.view.time))

    @property
    def vehicles(self) -> np.recarray:
        return vehicles_in([(group.view, group.simulator.rows) for group in self._placement.in_play], self.shape)

    @property
    def light_states(self) -> np.recarray:
        shape = self.shape[0], max(each.light_count for each in self.maps)
        return light_states_in([(group.view, group.simulator.rows) for group in self._placement.in_play], shape)

    @property
    def scenario_index(self) -> np.ndarray:
        return read_only(self._placement.scenario_indices.copy())

    @property
    def maps(self) -> tuple[Map, ...]:
        return tuple(scenario.map for scenario in self._scenarios)

    @property
    def map(self) -> Map:
        """This is the map that all the worlds are on now."""
        first, *others = np.unique(self._placement.scenario_indices).tolist()
        if others:
            raise InputError("the worlds play different scenarios, so use view.maps[view.scenario_index[world]]")
        return self._scenarios[first].map
