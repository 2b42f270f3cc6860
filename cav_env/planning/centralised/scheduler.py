"""The centralised scheduler knows every arrival in advance, and plans for the least mean travel time (section IV)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cav_env.planning.centralised.bounds import least_sum_of_exits, mean_departure
from cav_env.planning.centralised.branch_and_bound import solve_by_search
from cav_env.planning.centralised.joint_problem import Solution, check_searchable, joint_problem, problems_of
from cav_env.planning.coordinator import Coordinator, Options, Solver
from cav_env.planning.episode import Episode
from cav_env.planning.offline import plan_in_order, plan_in_order_of_entry
from cav_env.planning.plans import Plan
from cav_env.planning.schedules.reordering import annealed_order
from cav_env.utils.errors import InputError

MILP_TIME_LIMIT = 10.0  # s
MOST_FOR_EXACT_SEARCH = 20  # vehicles
MOST_FOR_MILP = 300
_MOST_NODES = 1_000_000
_OPTIMALITY_TOLERANCE = 1e-5  # This is in seconds of mean travel time.


class Centralised(NamedTuple):
    plans: list[Plan]  # The index is the vehicle's id.
    mean_travel_time: float
    lower_bound: float  # No plans have a lower mean travel time.
    proven_optimal: bool


def plan_centrally(episode: Episode, solver: Solver = "fast", time_limit: float = MILP_TIME_LIMIT) -> Centralised:
    """Return the best plans for an episode, with what is known of how good they are.

    With the fast solver every budget counts moves or nodes, so the result repeats. The MILP's budget is in seconds.
    """
    plans, exact = best_plans(episode, solver, time_limit)
    bound = -math.inf if exact is None else exact.lower_bound
    if exact is None or not exact.complete:
        bound = max(bound, least_sum_of_exits(problems_of(episode), episode.scenario.limits.headway))
    departure = mean_departure(episode.scenario, episode.arrivals)
    mean, lower = (total / len(plans) - departure for total in (_sum_of_exits(plans), bound))
    proven = mean - lower <= _OPTIMALITY_TOLERANCE
    return Centralised(plans, mean, mean if abs(mean - lower) <= _OPTIMALITY_TOLERANCE else lower, proven)


def best_plans(
    episode: Episode, solver: Solver = "fast", time_limit: float = MILP_TIME_LIMIT
) -> tuple[list[Plan], Solution | None]:
    """Return the best plans that can be driven, out of the decentralised ones, the annealed ones and an exact solver's.

    The second value is that solver's result, or None if the episode is too large for it.
    """
    check_searchable(episode.scenario)
    count = len(episode.arrivals.due)
    if solver == "milp" and count > MOST_FOR_MILP:
        raise InputError(f"the centralised MILP takes up to {MOST_FOR_MILP} vehicles, not {count}; use the fast solver")
    decentralised = plan_in_order_of_entry(episode, Coordinator(episode.scenario, Options(episode.margin)))
    entry_order = np.array(list(decentralised))
    plans = [decentralised[vehicle] for vehicle in range(count)]
    plans = min(plans, plan_in_order(episode, annealed_order(episode, entry_order)), key=_rank)
    if solver == "fast" and count > MOST_FOR_EXACT_SEARCH:
        return plans, None

    problem = joint_problem(problems_of(episode), episode.scenario.limits.headway + episode.margin)
    # Plans that break the rules are no cutoff. The cutoff then allows for sending one vehicle through at a time.
    spare = 0.0 if all(plan.feasible for plan in plans) else count**2 * float(np.ptp(problem.free_times()))
    if solver == "fast":
        exact = solve_by_search(problem, _MOST_NODES, _sum_of_exits(plans) + spare)
    else:
        from cav_env.planning.centralised.joint_milp import solve_by_milp  # PuLP is slow to import.

        exact = solve_by_milp(problem, time_limit, _sum_of_exits(plans) + spare)
    if exact.times is not None:
        wanted = [times[: len(plan.times)] for times, plan in zip(exact.times, plans, strict=True)]
        plans = min(plans, plan_in_order(episode, entry_order, wanted), key=_rank)
    return plans, exact


def _sum_of_exits(plans: Sequence[Plan]) -> float:
    return math.fsum(plan.times[-1] for plan in plans)


def _rank(plans: Sequence[Plan]) -> tuple[int, float]:
    """Return a key by which plans with fewer infeasible ones come first, and then those with earlier exits."""
    return sum(not plan.feasible for plan in plans), _sum_of_exits(plans)
