"""A scenario at another share of automated vehicles, and what a share rules out."""

from cav_env.scenarios.scenario import Scenario, ScenarioLike, as_scenario
from cav_env.utils.errors import InputError, finite_number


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


def has_humans(scenario: Scenario) -> bool:
    return scenario.automated_share < 1


def keeps_schedules(scenario: Scenario) -> bool:
    """Return whether vehicles can book their whole paths, as they can only with no humans about and the lights off."""
    return not (has_humans(scenario) or scenario.lights)


def require_agents(scenario: Scenario, user: str) -> None:
    if scenario.automated_share == 0:
        raise InputError(f"{user} needs an automated_share above 0, because human drivers are no agents")


def refuse_humans(scenario: Scenario, planner: str) -> None:
    if has_humans(scenario):
        raise InputError(
            f"{planner} counts on every vehicle to keep to a plan, so it needs an automated_share of 1, "
            f"not {scenario.automated_share:g}"
        )
