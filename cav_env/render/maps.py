"""The map for each kind of road."""

from cav_env.render.corridor_map import CorridorMap
from cav_env.render.network_map import NetworkMap
from cav_env.render.road_map import RoadMap
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario


def map_of(scenario: Scenario) -> RoadMap:
    return NetworkMap(scenario.road) if isinstance(scenario.road, RoadNetwork) else CorridorMap(scenario)
