"""The lights that a scenario has of its own, with which its simulator is built."""

from cav_env.scenarios.light_timing import light_timing
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.drivers.driver import drivers_at_lights, human_drivers
from cav_env.sim.lights.corridor_lights import FixedTimeLights
from cav_env.sim.lights.lights import Lights, LightsOff
from cav_env.sim.lights.programs import ProgramLights
from cav_env.world.rules import STANDARD


def own_lights(scenario: Scenario, shape: tuple[int, int], rules: str) -> Lights:
    """Return a road network's programs or the corridor's fixed timing, if the scenario has its lights on."""
    if not scenario.lights:
        return LightsOff(shape[0])
    if isinstance(road := scenario.road, RoadNetwork):
        drivers = human_drivers(scenario) if rules == STANDARD else drivers_at_lights(scenario, rules)
        return ProgramLights(scenario, road.street_map, shape, drivers, actuated=False)
    return FixedTimeLights(shape[0], light_timing(scenario))
