"""An episode that is planned without the simulator is a scenario with its arrivals."""

from typing import NamedTuple

from cav_env.planning.entry_rule import Entrance, EntryRule, Predecessor, enter_alone, enter_behind
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start, State
from cav_env.scenarios.demand import Arrivals
from cav_env.scenarios.scenario import Scenario


class Episode(NamedTuple):
    scenario: Scenario
    arrivals: Arrivals
    stepped: bool = False  # Vehicles cruise until their first step, as in the simulator, instead of planning at once.

    @property
    def margin(self) -> float:
        """Vehicles plan for this many seconds more than the headway, since steps do not follow a plan exactly."""
        return self.scenario.path_table.tracking_margin if self.stepped else 0.0

    def _entry_rule(self, vehicle: int) -> EntryRule:
        limits = self.scenario.path_table.limits_of(self.arrivals.path.item(vehicle))
        return EntryRule(self.stepped, self.scenario.step_length, limits)

    def origin(self, vehicle: int) -> int:
        return self.scenario.road.path_origins[self.arrivals.path[vehicle]]

    def start(self, vehicle: int, leader: Plan | None) -> Start:
        """Return how a vehicle enters, given the plan of the one before it at its origin, if there is one."""
        due, speed = self.arrivals.due.item(vehicle), self.arrivals.speed.item(vehicle)
        if leader is None:
            return self.start_alone(vehicle, due)
        brake = -leader.problem.limits.min_acceleration
        ahead = Predecessor(leader.arcs, leader.times.item(0), float(leader.route[0]["overhang"]), brake)
        return self._start(vehicle, enter_behind(ahead, due, speed, self._entry_rule(vehicle)))

    def start_alone(self, vehicle: int, entered: float) -> Start:
        """Return how a vehicle enters at a given time, with nobody to slow it down."""
        return self._start(vehicle, enter_alone(entered, self.arrivals.speed.item(vehicle), self._entry_rule(vehicle)))

    def _start(self, vehicle: int, entrance: Entrance) -> Start:
        state = State._make(map(float, entrance.state))
        return Start(vehicle, self.arrivals.path.item(vehicle), entrance.entered, state)
