"""When a vehicle enters too fast to wait for a free time, others plan again. This module says who, in what order."""

import math
from collections.abc import Iterator, Mapping

from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start, State
from cav_env.planning.routes import routes_of
from cav_env.planning.trajectories.arcs import state_at
from cav_env.scenarios.scenario import Scenario
from cav_env.world.zone_times import deadline

COMMITTED = 3.0  # This many seconds before its first junction, a vehicle has next to no choice left.


def movable_starts(starts: Mapping[int, Start], plans: Mapping[int, Plan], now: float) -> list[Start]:
    """Return the vehicles that can still change their plans, in order of entry, each where its plan has it now."""
    movable = []
    for vehicle, plan in plans.items():
        if plan.leg == 0 and plan.times[1] > now + COMMITTED:
            planned = state_at(plan.arcs, now)
            movable.append(starts[vehicle]._replace(state=State(now, planned.position, max(planned.speed, 0.0))))
    return movable


def orders_to_try(starts: list[Start], scenario: Scenario) -> Iterator[list[Start]]:
    """Yield two orders of planning for vehicles that are given in order of entry.

    In the first, those that can wait least go first. The second is the same, but puts the newest vehicle before all.
    Nobody can overtake on an entry road, so a vehicle counts as no less urgent than any behind it.
    """
    routes, limits = routes_of(scenario.path_table), [scenario.path_table.limits_of(start.path) for start in starts]
    origins = [scenario.road.path_origins[start.path] for start in starts]
    distances = [float(routes[start.path][1]["position"]) - start.state.position for start in starts]
    latest = [
        deadline(distance, start.state.speed, own.merge_speed, 0.0, own)
        for start, distance, own in zip(starts, distances, limits, strict=True)
    ]
    for urgency in (latest, [*latest[:-1], -math.inf]):
        tightest: dict[int, float] = {}
        inherited = list(urgency)
        for index in reversed(range(len(starts))):
            inherited[index] = tightest[origins[index]] = min(urgency[index], tightest.get(origins[index], math.inf))
        yield [starts[index] for index in sorted(range(len(starts)), key=inherited.__getitem__)]
