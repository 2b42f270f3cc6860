"""Which of a score's vehicles are automated, and which have human drivers."""

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.world.rules import STANDARD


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
