"""Who counts as waiting at an origin, in a picture."""

import numpy as np

from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario
from cav_env.world.limits import TIME_TOLERANCE


def map_start(scenario: Scenario, path: int) -> float:
    """Return the position at which a path's vehicles are wholly on the map. On a network that is after the approach."""
    return scenario.road.on_map(path)[0] if isinstance(scenario.road, RoadNetwork) else 0.0


def times_to_the_map(scenario: Scenario) -> np.ndarray:
    """Return for each path the whole seconds that this takes from being due, if nothing holds the vehicle up."""
    road = scenario.road
    if not isinstance(road, RoadNetwork):
        return np.zeros(len(road.paths))
    return np.ceil(road.approach_times + scenario.path_table.lines.lengths / road.entry_speeds)


def waiting_outside(scenario: Scenario, trips: np.ndarray, time: float, approaching: list[int]) -> np.ndarray:
    """How many at each origin should be on the map, and are not. Those `approaching` have entered, but are off it."""
    outside = ~(trips["entered"] <= time + TIME_TOLERANCE)
    outside[approaching] = True
    waiting = outside & (trips["due"] + times_to_the_map(scenario)[trips["path"]] <= time)
    return np.bincount(trips["origin"][waiting], minlength=len(scenario.road.ends))
