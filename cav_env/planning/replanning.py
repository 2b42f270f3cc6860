"""The policy `replan` uses a coordinator that reconsiders the order of the vehicles whenever one enters."""

import functools
import math

from cav_env.planning.coordinator import Coordinator
from cav_env.planning.late_entry import movable_starts
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start
from cav_env.planning.schedules.reordering import reordered

# These two bound the time that an entry takes.
_MOST_MOVABLE = 30  # vehicles
_MOVES = 400
_WORTH_A_CHANGE = 0.05  # A new order must save this many seconds of total travel time.


class Replanner(Coordinator):
    """After a newcomer has planned, this searches for a better order of the vehicles that can still change theirs.

    It uses only what is known at the time. Its budget counts moves and not seconds, so its results repeat.
    """

    @functools.cached_property
    def _order(self) -> list[int]:
        """The movable vehicles were last given to the scheduler in this order."""
        return []

    def enter(self, start: Start) -> dict[int, Plan]:
        plans = super().enter(start)
        movable = {each.vehicle: each for each in movable_starts(self._starts, self.plans, start.state.time)}
        known = [*self._order, *plans]
        self._order[:] = [vehicle for vehicle in reversed(dict.fromkeys(reversed(known))) if vehicle in movable]
        vehicles = [movable[vehicle] for vehicle in self._order[-_MOST_MOVABLE:]]
        if len(vehicles) < 2:
            return plans
        held = math.fsum(self.plans[each.vehicle].times[-1] for each in vehicles)
        better, gain = reordered(self._scenario, self.timetable, vehicles, self._headway, _MOVES)
        if gain < _WORTH_A_CHANGE or not (revised := self._plan_again(better, held - _WORTH_A_CHANGE)):
            return plans
        self._order[-len(better) :] = revised
        return plans | revised
