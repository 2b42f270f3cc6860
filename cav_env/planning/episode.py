"""An episode's arrivals, and how each vehicle enters behind its leader's plan."""

from typing import NamedTuple

import numpy as np

from cav_env.planning.entry_rule import enter_behind
from cav_env.planning.plans import Plan, Start, State
from cav_env.planning.trajectories.arcs import ARC_WIDTH, POSITION
from cav_env.scenarios.demand import Arrivals
from cav_env.scenarios.scenario import Scenario
from cav_env.world.kinematics import tracking_margin

_NO_LEADER = np.empty((0, ARC_WIDTH))


class Episode(NamedTuple):
    scenario: Scenario
    arrivals: Arrivals
    stepped: bool = False  # vehicles cruise until their first step, as in the simulator, instead of planning at once

    @property
    def margin(self) -> float:
        """What to plan on top of the headway."""
        return tracking_margin(self.scenario.limits, self.scenario.step_length) if self.stepped else 0.0

    def origin(self, vehicle: int) -> int:
        return self.scenario.road.path_origins[self.arrivals.path[vehicle]]

    def start(self, vehicle: int, leader: Plan | None) -> Start:
        due = self.arrivals.due.item(vehicle)
        if leader is None:
            return self.start_alone(vehicle, due)
        arcs = leader.arcs.copy()
        arcs[:, POSITION] -= leader.route.overhangs[0]
        return self._start(vehicle, arcs, leader.times.item(0), due)

    def start_alone(self, vehicle: int, entered: float) -> Start:
        return self._start(vehicle, _NO_LEADER, 0.0, entered)

    def _start(self, vehicle: int, leader: np.ndarray, leader_entered: float, due: float) -> Start:
        setting = (self.stepped, self.scenario.step_length, self.scenario.limits)
        entered, state = enter_behind(leader, leader_entered, due, self.arrivals.speed.item(vehicle), *setting)
        return Start(vehicle, self.arrivals.path.item(vehicle), entered, State._make(map(float, state)))
