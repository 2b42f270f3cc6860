"""A coordinator that reconsiders, on each entry, the order of the vehicles that can still change theirs."""

import math
from typing import Any

from cav_env.planning.coordinator import Coordinator
from cav_env.planning.late_entry import restarts
from cav_env.planning.plans import Plan, Start
from cav_env.planning.schedules.reordering import reordered
from cav_env.scenarios.scenario import Scenario

_MOST_MOVABLE = 30  # vehicles; this and the next bound the time that an entry takes
_MOVES = 400
_WORTH_A_CHANGE = 0.05  # s of total travel time


class Replanner(Coordinator):
    """It uses only what is known at the time, and its budget counts moves, so its results repeat."""

    def __init__(self, scenario: Scenario, **options: Any) -> None:
        super().__init__(scenario, **options)
        self._scenario = scenario
        self._order: list[int] = []  # in which the movable vehicles were last given to the scheduler

    def enter(self, start: Start) -> dict[int, Plan]:
        plans = super().enter(start)
        movable = {each.vehicle: each for each in restarts(self._starts, self.plans, start.state.time)}
        known = [*self._order, *plans]
        self._order = [vehicle for vehicle in reversed(dict.fromkeys(reversed(known))) if vehicle in movable]
        vehicles = [movable[vehicle] for vehicle in self._order[-_MOST_MOVABLE:]]
        if len(vehicles) < 2:
            return plans
        held = math.fsum(self.plans[each.vehicle].times[-1] for each in vehicles)
        better, gain = reordered(self._scenario, self._timetable, vehicles, self._headway, _MOVES)
        if gain < _WORTH_A_CHANGE or not (revised := self._plan_again(better, held - _WORTH_A_CHANGE)):
            return plans
        self._order[-len(better) :] = revised
        return plans | revised
