"""Among humans and under lights, a vehicle waits for a conflict at the drivers' last gate before it."""

from typing import Any

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.shares import keeps_schedules
from cav_env.sim.drivers.driver import human_drivers
from cav_env.sim.drivers.gates import HOLD_SHORT, gating
from cav_env.world.legs import NO_GATE


def waiting_lines(scenario: Scenario) -> Any:
    """Return, for each leg, the position from which a vehicle's reach holds it. With no drivers there are none."""
    if keeps_schedules(scenario):
        return np.empty(0)
    legs = gating(scenario.path_table, tuple(human_drivers(scenario)["jam_gap"].tolist()), scenario.lights).legs
    gates = np.maximum.accumulate(np.arange(len(legs)) * (legs["gate"] != NO_GATE))
    return legs["line"][gates] - HOLD_SHORT
