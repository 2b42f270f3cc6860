"""Which of a score's vehicles are automated, and which have human drivers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.world.rules import STANDARD

KINDS = ("automated", "human")


def share_under(rules: str, scenario: Scenario) -> float:
    """The automated share. Other rules are human drivers', though the simulator lets a policy drive for them."""
    return float(scenario.automated_share) if rules == STANDARD else 0.0


def driven_under(rules: str, trips: np.ndarray) -> np.ndarray:
    """An episode's `Trip` records, in which those drivers count as human too."""
    if rules == STANDARD:
        return trips
    trips = trips.copy()
    trips["human"] = True
    return trips


def with_each_kind(summary_of: Callable[..., dict[str, Any]], episodes: Sequence[np.ndarray]) -> dict[str, Any]:
    """The summary of all vehicles, and under each kind that of its own; None if there are none."""
    whole = summary_of(*episodes)
    kinds: dict[str, Any] = dict.fromkeys(KINDS)
    for kind in KINDS:
        chosen = [trips["human"] == (kind == "human") for trips in episodes]
        if all(each.all() for each in chosen):
            kinds[kind] = dict(whole)
        elif any(each.any() for each in chosen):
            kinds[kind] = summary_of(*(trips[each] for trips, each in zip(episodes, chosen, strict=True)))
    return whole | kinds
