"""Who plans again, and in what order, when a vehicle enters too fast to wait for a free slot."""

import math
from collections.abc import Iterator, Mapping

from cav_env.planning.plans import Plan, Start, State
from cav_env.planning.trajectories.arcs import arc_at, state_on
from cav_env.world.limits import Limits
from cav_env.world.zone_times import deadline

_COMMITTED = 3.0  # s before its first junction, a vehicle has next to no choice left


def restarts(starts: Mapping[int, Start], plans: Mapping[int, Plan], now: float) -> list[Start]:
    """The vehicles that can still change their plans, each from where its plan has it now, in order of entry."""
    movable = []
    for vehicle, plan in plans.items():
        if plan.times[1] > now + _COMMITTED:
            position, speed, _ = state_on(plan.arcs, arc_at(plan.arcs, 0, len(plan.arcs), now), now)
            movable.append(starts[vehicle]._replace(state=State(now, float(position), max(float(speed), 0.0))))
    return movable


def orders_to_try(
    vehicles: list[Start], origins: list[int], ends: list[float], limits: Limits
) -> Iterator[list[Start]]:
    """Those that can wait least go first; failing that, the newest does. `ends` are those of their entry roads."""
    latest = [
        deadline(end - state.position, state.speed, limits.merge_speed, 0.0, limits)
        for (*_, state), end in zip(vehicles, ends, strict=True)
    ]
    for urgency in (latest, [*latest[:-1], -math.inf]):
        tightest: dict[int, float] = {}
        inherited = list(urgency)
        for index in reversed(range(len(vehicles))):
            inherited[index] = tightest[origins[index]] = min(urgency[index], tightest.get(origins[index], math.inf))
        yield [vehicles[index] for index in sorted(range(len(vehicles)), key=inherited.__getitem__)]
