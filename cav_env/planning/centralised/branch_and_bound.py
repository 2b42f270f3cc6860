"""This module solves the centralised problem exactly, by branch and bound.

Once some orders are fixed, the earliest times that respect them are best for every vehicle at once, and they bound
all that can follow. If those times put two vehicles within a headway, the search branches on which goes first.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.centralised.joint_problem import JointProblem, Run, Solution
from cav_env.utils.jit import inlined, kernel, plain_int, subroutine
from cav_env.utils.records import Array, Int32, Record, zeros
from cav_env.world.limits import TIME_TOLERANCE

_EARLIER_FIRST, _LATER_FIRST = 0, 1
_NONE = -1


class _Push(Record):
    """A push is a fixed order over a run: the times of the vehicle `source` push those of `target` later."""

    source: Int32
    target: Int32
    source_at: Int32  # The run starts at this index of the source's route.
    target_at: Int32
    length: Int32
    next: Int32  # The pushes from one vehicle form a chain, in which this one comes next.
    extra: float  # The run's first boundary needs this much more than the headway.


class _Stack(NamedTuple):
    """This is the working space of a search. The first four arrays are by depth."""

    levels: np.ndarray  # These are the times.
    branch_run: Array[int]  # The order of this run is being chosen.
    first_choice: Array[int]
    tried: Array[int]  # This many of its two orders have been tried.
    pushes: Array[_Push]
    chains: Array[int]  # By vehicle, this is the first push of its chain.
    moved: np.ndarray


def solve_by_search(problem: JointProblem, most_nodes: int, cutoff: float = math.inf) -> Solution:
    """Look for the best schedules whose exit times add up to less than `cutoff`, within a budget of nodes."""
    times = problem.free_times()
    depths, vehicles = len(problem.runs) + 2, len(times)
    branch_run, first_choice, tried = (zeros(depths, np.int64) for _ in range(3))
    levels, chains = np.empty((depths, *times.shape)), zeros(vehicles, np.int64) + _NONE
    stack = _Stack(levels, branch_run, first_choice, tried, _Push.zeros(depths), chains, np.ones(vehicles, bool))
    best, root, complete = _search(problem, stack, times, most_nodes, cutoff)
    return Solution(times if best < cutoff else None, best if complete else root, complete)


@kernel
def _search(
    problem: JointProblem, stack: _Stack, result: np.ndarray, most_nodes: int, best: float
) -> tuple[float, float, bool]:
    """Search depth first, and leave the best schedules in `result`, which starts as the free times.

    Return the best sum of exits, the bound at the root, and whether the search finished.
    """
    runs = problem.runs
    levels, branch_run, first_choice, tried, pushes, chains, moved = stack
    _copy(result, levels[0])
    fixed = plain_int(0)
    for run in runs:
        if run.earlier_at == 0:
            _fix(run, plain_int(_EARLIER_FIRST), pushes, chains, fixed)
            fixed += 1
    root = _settle(problem, levels[0], pushes, chains, moved, math.inf)
    depth, total = 0, root
    for _ in range(most_nodes):
        if total < best - TIME_TOLERANCE:
            branch_run[depth], first_choice[depth] = _worst_conflict(problem, levels[depth])
            if branch_run[depth] == _NONE:
                best = total
                _copy(levels[depth], result)
            else:
                tried[depth] = 0
                depth += 1
        while depth > 0:
            if tried[depth - 1] > 0:
                undone = pushes[fixed + depth - 1]
                chains[undone.source] = undone.next
            if tried[depth - 1] < 2:
                break
            depth -= 1
        if depth == 0:
            return best, root, True
        push = fixed + depth - 1
        _fix(runs[branch_run[depth - 1]], first_choice[depth - 1] ^ tried[depth - 1], pushes, chains, push)
        tried[depth - 1] += 1
        _copy(levels[depth - 1], levels[depth])
        moved[pushes[push].source] = True
        total = _settle(problem, levels[depth], pushes, chains, moved, best)
    return best, root, False


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for vehicle in range(source.shape[0]):
        for index in range(source.shape[1]):
            target[vehicle, index] = source[vehicle, index]


@subroutine
def _fix(run: Run, choice: int, pushes: Array[_Push], chains: Array[int], index: int) -> None:
    """Fix the order over a run, as the push of this index."""
    push = pushes[index]
    if choice == _EARLIER_FIRST:
        push.source, push.target, push.source_at, push.target_at = run.earlier, run.later, run.earlier_at, run.later_at
    else:
        push.source, push.target, push.source_at, push.target_at = run.later, run.earlier, run.later_at, run.earlier_at
    push.length, push.extra, push.next = run.length, run.extra_headway, chains[push.source]
    chains[push.source] = index


@subroutine
def _settle(
    problem: JointProblem, times: np.ndarray, pushes: Array[_Push], chains: Array[int], moved: np.ndarray, cutoff: float
) -> float:
    """Raise the times until every fixed order holds, and return the sum of exits, or give up once it is at the cutoff.

    `moved` marks the vehicles whose pushes have yet to be applied.
    """
    total, busy, passes = 0.0, True, 0
    while busy and total < cutoff:
        busy, total = False, 0.0
        for vehicle in range(len(times)):
            if moved[vehicle]:
                moved[vehicle] = False
                _fit_zones(problem, times, vehicle)
                index = chains[vehicle]
                while index != _NONE:
                    if _push(pushes[index], times, problem.headway):
                        busy = moved[pushes[index].target] = True
                    index = pushes[index].next
            total += times[vehicle, -1]
        passes += 1
        if passes > times.size:  # No chain of pushes is that long, unless the orders contradict each other.
            total = math.inf
    for vehicle in range(len(times)):
        moved[vehicle] = False
    return total


@inlined
def _fit_zones(problem: JointProblem, times: np.ndarray, vehicle: int) -> None:
    """Raise a vehicle's times until each zone takes between its release time and its deadline (eq. 9)."""
    zones = times.shape[1] - 1
    for zone in range(zones):
        times[vehicle, zone + 1] = max(
            times[vehicle, zone + 1], times[vehicle, zone] + problem.release_times[vehicle, zone]
        )
    for zone in range(zones - 1, 0, -1):
        times[vehicle, zone] = max(times[vehicle, zone], times[vehicle, zone + 1] - problem.deadlines[vehicle, zone])


@inlined
def _push(push: _Push, times: np.ndarray, headway: float) -> bool:
    """Raise the target's times to a headway after the source's (eq. 11), and return whether any changed."""
    pushed = False
    for offset in range(1 if push.source_at == 0 else 0, push.length):
        earliest = times[push.source, push.source_at + offset] + headway + push.extra * (offset == 0)
        if times[push.target, push.target_at + offset] < earliest - 0.1 * TIME_TOLERANCE:
            times[push.target, push.target_at + offset], pushed = earliest, True
    return pushed


@inlined
def _worst_conflict(problem: JointProblem, times: np.ndarray) -> tuple[int, int]:
    """Return the run whose cheaper order costs the most, and that order. The run is _NONE if all keep the headway."""
    worst, choice, most = _NONE, _EARLIER_FIRST, TIME_TOLERANCE
    for index in range(len(problem.runs)):
        run = problem.runs[index]
        least_lead, most_lead = math.inf, -math.inf
        for offset in range(run.length if run.earlier_at else 0):
            lead = times[run.later, run.later_at + offset] - times[run.earlier, run.earlier_at + offset]
            extra = run.extra_headway * (offset == 0)
            least_lead, most_lead = min(least_lead, lead - extra), max(most_lead, lead + extra)
        earlier_first, later_first = problem.headway - least_lead, problem.headway + most_lead
        if min(earlier_first, later_first) > most:
            worst, most = index, min(earlier_first, later_first)
            choice = _EARLIER_FIRST if earlier_first <= later_first else _LATER_FIRST
    return worst, choice
