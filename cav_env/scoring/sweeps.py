"""Settings that are given several values, at each of which the policies are scored."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.shares import with_share

SHARE = "automated_share"

Sweeps = Mapping[str, Sequence[float]]  # the values of the share, or of any of the environment's options


class Case(NamedTuple):
    scenario: Scenario
    options: Mapping[str, Any]


def cases_of(scenario: Scenario, options: Mapping[str, Any], sweeps: Sweeps) -> list[Case]:
    """One for each combination of values, in ascending order."""
    cases = []
    for values in itertools.product(*(sorted(set(values)) for values in sweeps.values())):
        chosen = dict(zip(sweeps, values, strict=True))
        shared = with_share(scenario, chosen.pop(SHARE)) if SHARE in chosen else scenario
        cases.append(Case(shared, {**options, **chosen}))
    return cases


def varied(sweeps: Sweeps) -> list[str]:
    return [setting for setting, values in sweeps.items() if len(set(values)) > 1]
