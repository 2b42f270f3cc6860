"""An episode that is planned without the simulator is a scenario with its arrivals."""

from typing import NamedTuple

from cav_env.planning.entry_rule import Entrance, EntryRule, enter_alone, enter_behind
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start, State
from cav_env.scenarios.demand import Arrivals
from cav_env.scenarios.scenario import Scenario
from cav_env.world.kinematics import tracking_margin


class Episode(NamedTuple):
    scenario: Scenario
    arrivals: Arrivals
    stepped: bool = False  # Vehicles cruise until their first step, as in the simulator, instead of planning at once.

    @property
    def margin(self) -> float:
        """Vehicles plan for this many seconds more than the headway, since steps do not follow a plan exactly."""
        return tracking_margin(self.scenario.limits, self.scenario.step_length) if self.stepped else 0.0

    @property
    def entry_rule(self) -> EntryRule:
        return EntryRule(self.stepped, self.scenario.step_length, self.scenario.limits)

    def origin(self, vehicle: int) -> int:
        return self.scenario.road.path_origins[self.arrivals.path[vehicle]]

    def start(self, vehicle: int, leader: Plan | None) -> Start:
        """Return how a vehicle enters, given the plan of the one before it at its origin, if there is one."""
        due, speed = self.arrivals.due.item(vehicle), self.arrivals.speed.item(vehicle)
        if leader is None:
            return self.start_alone(vehicle, due)
        arcs = leader.arcs.copy()
        arcs["position"] -= leader.route[0]["overhang"]
        return self._start(vehicle, enter_behind(arcs, leader.times.item(0), due, speed, self.entry_rule))

    def start_alone(self, vehicle: int, entered: float) -> Start:
        """Return how a vehicle enters at a given time, with nobody to slow it down."""
        return self._start(vehicle, enter_alone(entered, self.arrivals.speed.item(vehicle), self.entry_rule))

    def _start(self, vehicle: int, entrance: Entrance) -> Start:
        state = State._make(map(float, entrance.state))
        return Start(vehicle, self.arrivals.path.item(vehicle), entrance.entered, state)
