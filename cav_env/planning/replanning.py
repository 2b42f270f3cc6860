"""A replanner is a coordinator that reconsiders the order of the vehicles whenever one enters."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cav_env.planning.coordinator import Coordinator
from cav_env.planning.late_entry import movable_starts
from cav_env.planning.order_request import Movable, Occasion, OrderRequest, annealed, checked_answer
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start

# These two bound the time that an entry takes.
MOST_MOVABLE = 30  # vehicles
_MOVES = 400
WORTH_A_CHANGE = 0.05  # For `replan`, a new order must save this many seconds of total travel time.


def _annealing(request: OrderRequest) -> Sequence[int]:
    return annealed(request, _MOVES, WORTH_A_CHANGE)


class Question(NamedTuple):
    """A newcomer has planned as in the paper, and the order has yet to be settled."""

    request: OrderRequest
    starts: dict[int, Start]  # The request's vehicles would plan again from these, by their ids.
    plans: dict[int, Plan]  # These plans were made on the newcomer's entry.


class Replanner(Coordinator):
    """After a newcomer has planned, this asks a search for the order of the vehicles that can still change theirs.

    The search is `options.order`, whose answer is adopted if it can be driven. Without one, this is the policy
    `replan`: it anneals, and adopts only what also saves time when it is planned in full. That uses only what is known
    at the time, and its budget counts moves and not seconds, so its results repeat.
    """

    _order: Sequence[int] = ()  # The movable vehicles were last given to the scheduler in this order.
    _unanswered: Question | None = None

    def enter(self, start: Start) -> dict[int, Plan]:
        """Ask the search, and act on its answer. If it fails, a second call for the vehicle only asks it again."""
        question = self._unanswered = self._unanswered or self.ask(start)
        request, order, own = question.request, question.request.order, self._options.order
        search, least_saving = (_annealing, WORTH_A_CHANGE) if own is None else (own, None)
        if len(order) > 1:
            order = checked_answer(request, search(request))
        self._unanswered = None
        return question.plans | self.reorder(question, order, least_saving)

    def ask(self, newcomer: Start) -> Question:
        """Plan for a newcomer as in the paper, and return the question of the order. This is half of `enter`."""
        plans = super().enter(newcomer)
        starts = {each.vehicle: each for each in movable_starts(self._starts, self.plans, newcomer.state.time)}
        known = [*self._order, *plans]
        self._order = [vehicle for vehicle in reversed(dict.fromkeys(reversed(known))) if vehicle in starts]
        movable = [Movable(starts[vehicle], self.plans[vehicle]) for vehicle in self._order[-MOST_MOVABLE:]]
        occasion = Occasion(newcomer, self._episode, self._world)
        return Question(OrderRequest(occasion, movable, self._scenario, self.timetable, self._headway), starts, plans)

    def reorder(self, question: Question, order: tuple[int, ...], least_saving: float | None = None) -> dict[int, Plan]:
        """Plan the vehicles of the latest question again in this order, and return their new plans by their ids.

        Nothing changes, and no plan is returned, if the order is the present one, cannot be driven or saves too little.
        """
        if order == question.request.order or math.isinf(question.request.delay(order)):
            return {}
        held = math.fsum(self.plans[vehicle].times[-1] for vehicle in order)
        most = math.inf if least_saving is None else held - least_saving
        if revised := self._plan_again([question.starts[vehicle] for vehicle in order], most):
            self._order = [*self._order[: -len(order)], *order]
        return {vehicle: plan._replace(reordered=True) for vehicle, plan in revised.items()}
