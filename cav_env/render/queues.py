"""Who counts as waiting at an origin, in a picture."""

import math

import numpy as np

from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario
from cav_env.world.limits import TIME_TOLERANCE


def map_start(scenario: Scenario) -> float:
    """The position at which a vehicle comes onto the map. On a network that is after its approach."""
    return scenario.road.on_map(0)[0] if isinstance(scenario.road, RoadNetwork) else 0.0


def time_to_the_map(scenario: Scenario) -> int:
    """From being due, for a vehicle that nothing holds up."""
    return math.ceil(map_start(scenario) / scenario.limits.merge_speed)


def waiting_outside(scenario: Scenario, trips: np.ndarray, time: float, approaching: list[int]) -> np.ndarray:
    """How many at each origin should be on the map, and are not. Those `approaching` have entered, but are off it."""
    outside = ~(trips["entered"] <= time + TIME_TOLERANCE)
    outside[approaching] = True
    waiting = outside & (trips["due"] + time_to_the_map(scenario) <= time)
    return np.bincount(trips["origin"][waiting], minlength=len(scenario.road.ends))
