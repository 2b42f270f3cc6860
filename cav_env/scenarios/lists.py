"""One scenario or a list of them, as every interface takes it."""

from collections.abc import Sequence
from typing import TypeGuard

from cav_env.scenarios.scenario import Scenario, ScenarioLike
from cav_env.scenarios.shares import with_lights, with_share
from cav_env.utils.errors import InputError

MOST_SCENARIOS = 10_000

Scenarios = ScenarioLike | Sequence[ScenarioLike]


def is_a_list(given: Scenarios | None) -> TypeGuard[Sequence[ScenarioLike]]:
    return isinstance(given, list | tuple)


def listed_scenarios(given: Scenarios, share: float | None = None, lights: bool | None = None) -> tuple[Scenario, ...]:
    """Return the scenarios, each at this automated share and with its lights on or off. None changes nothing."""
    if not is_a_list(given):
        return (with_lights(with_share(given, share), lights),)  # type: ignore[arg-type]
    if not 1 <= len(given) <= MOST_SCENARIOS:
        raise InputError(f"a list must have from 1 to {MOST_SCENARIOS:,} scenarios, not {len(given):,}")
    scenarios = []
    for index, each in enumerate(given):
        try:
            scenarios.append(with_lights(with_share(each, share), lights))
        except InputError as error:
            raise InputError(f"scenario {index} of the list: {error}") from None
    return tuple(scenarios)
