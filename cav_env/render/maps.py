"""The map for each kind of road."""

from cav_env.render.corridor_map import CorridorMap
from cav_env.render.road_map import RoadMap
from cav_env.render.town_map import TownMap
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.towns.town import Town


def map_of(scenario: Scenario) -> RoadMap:
    return TownMap(scenario.road) if isinstance(scenario.road, Town) else CorridorMap(scenario)
