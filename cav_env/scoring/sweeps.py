"""Settings that are given several values, at each of which the policies are scored."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.shares import with_lights, with_share

SHARE, LIGHTS = "automated_share", "lights"

Sweeps = Mapping[str, Sequence[float]]  # the values of the share, the lights, or any of the environment's options


class Case(NamedTuple):
    scenario: Scenario
    options: Mapping[str, Any]


def cases_of(scenario: Scenario, options: Mapping[str, Any], sweeps: Sweeps) -> list[Case]:
    """One for each combination of values, in ascending order."""
    cases = []
    for values in itertools.product(*(sorted(set(values)) for values in sweeps.values())):
        chosen: dict[str, Any] = dict(zip(sweeps, values, strict=True))
        changed = with_lights(with_share(scenario, chosen.pop(SHARE, None)), chosen.pop(LIGHTS, None))
        cases.append(Case(changed, {**options, **chosen}))
    return cases


def varied(sweeps: Sweeps) -> list[str]:
    """Return the settings that could be the axis of a plot. The lights give a second curve instead."""
    return [setting for setting, values in sweeps.items() if len(set(values)) > 1 and setting != LIGHTS]
