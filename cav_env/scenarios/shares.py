"""A scenario at another share of automated vehicles or with its lights switched, and what those settings rule out."""

from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario, ScenarioLike, as_scenario
from cav_env.utils.errors import InputError, finite_number, true_or_false


def checked_share(name: str, value: object) -> float:
    if not 0 <= (share := finite_number(name, value)) <= 1:
        raise InputError(f"{name} must be from 0 to 1, not {share:g}")
    return share


def with_share(scenario: ScenarioLike, share: float | None) -> Scenario:
    """It keeps its name, and for None its share too."""
    scenario = as_scenario(scenario)
    if share is None or checked_share("automated_share", share) == scenario.automated_share:
        return scenario
    return Scenario(scenario, traffic={"automated_share": share})


def with_lights(scenario: ScenarioLike, lights: bool | None) -> Scenario:
    """Return the scenario under its own name with its lights on or off, or for None as they are."""
    scenario = as_scenario(scenario)
    if lights is None or true_or_false("lights", lights) == scenario.lights:
        return scenario
    return Scenario(scenario, traffic={"lights": lights})


def has_lights(scenario: Scenario) -> bool:
    """Return whether the road has any traffic lights, be they on or off."""
    return not isinstance(scenario.road, RoadNetwork) or bool(scenario.road.street_map.programs)


def has_humans(scenario: Scenario) -> bool:
    return scenario.automated_share < 1


def keeps_schedules(scenario: Scenario) -> bool:
    """Return whether vehicles can book their whole paths, as they can only with no humans about and the lights off."""
    return not (has_humans(scenario) or (scenario.lights and has_lights(scenario)))


def require_agents(scenario: Scenario, user: str) -> None:
    if scenario.automated_share == 0:
        raise InputError(f"{user} needs an automated_share above 0, because human drivers are no agents")


def require_schedules(scenario: Scenario, planner: str) -> None:
    if has_humans(scenario):
        raise InputError(
            f"{planner} counts on every vehicle to keep to a plan, so it needs an automated_share of 1, "
            f"not {scenario.automated_share:g}"
        )
    if not keeps_schedules(scenario):
        raise InputError(f"{planner} schedules vehicles without regard to a red, so it needs the lights off")
