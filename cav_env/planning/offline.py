"""These functions plan a whole episode without the simulator."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cav_env.planning.coordinator import Coordinator, Options
from cav_env.planning.episode import Episode
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start
from cav_env.world.limits import TIME_TOLERANCE


class _Entrant(NamedTuple):
    """Entrants sort in order of entry. Of two that enter at one instant, the one with the shorter path goes first."""

    instant: int
    length: float
    start: Start


def plan_in_order_of_entry(
    episode: Episode, coordinator: Coordinator, advance: Callable[[], None] = lambda: None
) -> dict[int, Plan]:
    """Return the plans by the vehicles' ids, in order of entry. `advance` is called after each vehicle."""
    road = episode.scenario.road
    queues: list[deque[int]] = [deque() for _ in road.ends]
    for vehicle in range(len(episode.arrivals.due)):
        queues[episode.origin(vehicle)].append(vehicle)

    def entrant(vehicle: int, leader: Plan | None) -> _Entrant:
        start = episode.start(vehicle, leader)
        return _Entrant(round(start.entered / TIME_TOLERANCE), road.paths[start.path].length, start)

    plans: dict[int, Plan] = {}
    leaders: dict[int, int] = {}
    next_at = {origin: entrant(queue[0], None) for origin, queue in enumerate(queues) if queue}
    while next_at:
        start = min(next_at.values()).start
        revised = coordinator.enter(start)
        plans |= revised
        advance()
        leaders[episode.origin(start.vehicle)] = queues[episode.origin(start.vehicle)].popleft()
        # How an origin's next vehicle enters depends on the plan of its leader.
        for origin in {episode.origin(vehicle) for vehicle in revised}:
            next_at.pop(origin, None)
            if queues[origin]:
                next_at[origin] = entrant(queues[origin][0], plans[leaders[origin]])
    return plans


def plan_in_order(episode: Episode, order: np.ndarray, wanted: Sequence[np.ndarray] | None = None) -> list[Plan]:
    """Return the plans by the vehicles' ids, made in a given order, which must keep each origin's own.

    `wanted` holds a schedule for each vehicle to aim for.
    """
    coordinator = Coordinator(episode.scenario, Options(episode.margin))
    first_due_left = np.minimum.accumulate(episode.arrivals.due[order][::-1])[::-1]
    leaders: dict[int, Plan] = {}
    plans: dict[int, Plan] = {}
    for vehicle, due in zip(order.tolist(), first_due_left.tolist(), strict=True):
        coordinator.advance_to(due)
        start = episode.start(vehicle, leaders.get(episode.origin(vehicle)))
        plan = coordinator.book_ahead(start, None if wanted is None else wanted[vehicle])
        plans[vehicle] = leaders[episode.origin(vehicle)] = plan
    return [plans[vehicle] for vehicle in range(len(plans))]
