"""`replan` reconsiders the order at every junction, and not only among the vehicles on the entry roads."""

import heapq

import numpy as np

from cav_env.planning.coordinator import Options
from cav_env.planning.late_entry import COMMITTED
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start, State, posed
from cav_env.planning.replanning import WORTH_A_CHANGE, Replanner
from cav_env.planning.schedules.reordering import Orders
from cav_env.planning.trajectories.arcs import state_at
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.seeding import EpisodeName
from cav_env.world.kinematics import step_at_or_after
from cav_env.world.legs import LINK
from cav_env.world.limits import TIME_TOLERANCE

# These two bound the time that one search takes.
_MOST_VEHICLES, _MOVES = 10, 60
_BEFORE, _AFTER = 8.0, 4.0  # A search has those who pass a boundary within so many seconds before or after a vehicle.
_WORTH_A_SEARCH = 0.5  # One of them must be about to lose this many seconds.


class LinkReplanner(Replanner):
    """Whenever a vehicle enters or comes onto a link, this anneals the order of those that it is to meet.

    A vehicle on a link takes part once it is a headway in and clear of the junction behind. Nothing that it has passed
    can then hold anybody up, so it plans as if it had entered there.
    """

    def __init__(self, scenario: Scenario, options: Options, episode: EpisodeName, world: int) -> None:
        super().__init__(scenario, options, episode, world)
        self._looks: list[tuple[int, int]] = []  # This heap has the step at which to look at each vehicle next.

    def enter(self, start: Start) -> dict[int, Plan]:
        plans = self.revise(start.state.time) | super().enter(start)
        plans |= self._reorder_around(start.vehicle, start.state.time)
        self._look_again(start.vehicle, start.state.time)
        return plans

    def revise(self, now: float) -> dict[int, Plan]:
        """Make the searches that are due by this time, and return the plans that are new."""
        plans, step_length = dict[int, Plan](), self._scenario.step_length
        while self._looks and (time := self._looks[0][0] * step_length) <= now + TIME_TOLERANCE:
            if (vehicle := heapq.heappop(self._looks)[1]) in self.plans:
                plans |= self._reorder_around(vehicle, time)
                self._look_again(vehicle, time)
        return plans

    def _look_again(self, vehicle: int, now: float) -> None:
        """Note when the vehicle's plan has it free to change on its next link."""
        plan, legs = self.plans[vehicle], self._scenario.path_table.legs_of(self._starts[vehicle].path)
        links = np.flatnonzero((legs["kind"][plan.leg :] == LINK) & (legs["spare_time"][plan.leg :] > 0.0))
        to_clear = np.maximum(self._headway + 2.0 * legs["drift"], 2.0 * legs["vehicle_length"] / legs["speed"])
        clear = plan.times[links] + to_clear[plan.leg + links]
        if len(later := clear[clear > now + TIME_TOLERANCE]):
            heapq.heappush(self._looks, (step_at_or_after(later.item(0), self._scenario.step_length), vehicle))

    def _start_now(self, vehicle: int, now: float) -> Start | None:
        """Return where a vehicle would plan again from, or None if it is not free to."""
        plan, start = self.plans[vehicle], self._starts[vehicle]
        zone = int(plan.times.searchsorted(now + TIME_TOLERANCE)) - 1
        if not 0 <= zone < len(plan.times) - 1 or plan.times[zone + 1] <= now + COMMITTED or not plan.feasible:
            return None
        planned, leg = state_at(plan.arcs, now), self._scenario.path_table.legs_of(start.path)[plan.leg + zone]
        if plan.leg + zone > 0:
            is_clear = planned.position >= leg["start"] + max(leg["run_on"], leg["vehicle_length"])
            if leg["kind"] != LINK or not is_clear or now < plan.times[zone] + self._headway + 2.0 * leg["drift"]:
                return None
        state = State(now, planned.position, max(planned.speed, 0.0))
        return start._replace(entered=plan.times.item(zone), state=state, leg=plan.leg + zone)

    def _reorder_around(self, vehicle: int, now: float) -> dict[int, Plan]:
        starts: list[Start] = []
        for other in self._nearest_to(vehicle, now):
            if len(starts) < _MOST_VEHICLES and (start := self._start_now(other, now)):
                starts.append(start)
        if not any(start.leg for start in starts):  # The search on entry has dealt with these.
            return {}
        starts.sort(key=lambda start: self.plans[start.vehicle].times[start.leg - self.plans[start.vehicle].leg + 1])
        exits = np.array([self.plans[start.vehicle].times[-1] for start in starts])
        if max(map(self._delay_ahead, starts)) < _WORTH_A_SEARCH:
            return {}
        orders = Orders(self._scenario, self.timetable, starts, self._headway)
        order, most = orders.annealed(_MOVES).order, exits.sum() - WORTH_A_CHANGE
        if orders.exit_times(order).sum() > most:
            return {}
        plans = self._plan_again([starts[place] for place in order.tolist()], most)
        return {each: plan._replace(reordered=True) for each, plan in plans.items()}

    def _nearest_to(self, vehicle: int, now: float) -> list[int]:
        """Return a vehicle and those that it is to meet, with the nearest in time first."""
        plan = self.plans[vehicle]
        boundaries, times = plan.route["boundary"][plan.times > now], plan.times[plan.times > now]
        counts = self.timetable.counts[boundaries]
        width = counts.max(initial=0)
        later = self.timetable.bookings["time"][boundaries, :width] - times[:, None]
        near = (np.arange(width) < counts[:, None]) & (later > -_BEFORE) & (later < _AFTER)
        others = self.timetable.bookings["vehicle"][boundaries, :width][near]
        others = others[np.abs(later[near]).argsort(kind="stable")]
        return [each for each in dict.fromkeys(others.tolist()) if each in self.plans]

    def _delay_ahead(self, start: Start) -> float:
        """Return by how much a vehicle's plan leaves later than it still could with the road to itself."""
        limits = self._scenario.path_table.limits_of(start.path)
        problem = posed(start, self._planner.routes[start.path], 0.0, self._headway, limits)
        return self.plans[start.vehicle].times.item(-1) - start.entered - problem.release_times.sum()
