"""Problem 4 in closed form with the rear-end constraint active over one stretch (section III-C, 4).

The solution has three parts: that of closed_form.py up to the entry junction τ1, the constrained arc, and
the closed form again from the exit junction τ2. On the arc v = v_k − φu (eq. 93), and u follows the leader's
acceleration with a lag of φ (eq. 94). The acceleration is continuous at both junctions, which fixes the state at τ1
and then τ2. The costates fix τ1: the jerk of the first part must exceed that of the last by what the constraint's
multiplier adds up to along the arc (eq. 95 to 100).

Imposing the constraint at one instant only is a relaxation. Its best instant lies within the arc, and its energy is
a lower bound that vouches for the result. Where a speed limit holds along the arc too, as behind a waiting leader,
the costates are not unique, and that touch is itself the solution.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.trajectories.arcs import (
    ACCELERATION,
    ARC_WIDTH,
    GAP_SLACK,
    JERK,
    POSITION,
    SPEED,
    TIME,
    Neighbour,
    arc_at,
    arc_end,
    least_gap_margin,
    state_on,
)
from cav_env.planning.trajectories.closed_form import MOST_ARCS, Passage, excess_distance, outline, write_arcs
from cav_env.utils.jit import allocating_kernel, inlined, plain_int, subroutine
from cav_env.world.gap import safe_gap
from cav_env.world.limits import Limits

ENERGY_TOLERANCE = 0.004  # above the lower bound
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
_SEARCH_STEPS = 36
_OUT_OF_REACH = 1e9  # an energy above any real one
_SCAN_POINTS = 200
_PIECES_PER_LAG = 8.0  # the arc's exponential is stored as pieces of constant jerk, this many for each φ
_MOST_PIECES = 400


class _Problem(NamedTuple):
    passage: Passage
    leader: Neighbour
    limits: Limits


class _ArcPoint(NamedTuple):
    """A point on the constrained arc."""

    time: float
    acceleration: float


@allocating_kernel
def trajectory_behind_leader(passage: Passage, leader: Neighbour, limits: Limits) -> np.ndarray:
    """The trajectory of least energy behind a leader, or an empty array if it is not of this form."""
    problem = _Problem(passage, leader, limits)
    arcs = np.empty((2 * MOST_ARCS + _MOST_PIECES + 2, ARC_WIDTH))
    first, last = _worst_violation(problem, arcs)
    touch, lower_bound = _best_touch(problem, first, last)
    if lower_bound >= _OUT_OF_REACH:
        return arcs[:0]
    entry = _entry_junction(problem, touch.time, arcs)
    for start, rides in ((entry, True), (touch, False)):
        if not math.isnan(start.time):
            count, energy = _write_solution(problem, start, rides, arcs)
            if energy <= lower_bound * (1.0 + ENERGY_TOLERANCE) and _keeps_gap(problem, arcs[:count]):
                return arcs[:count].copy()
    return arcs[:0]


@subroutine
def _keeps_gap(problem: _Problem, arcs: np.ndarray) -> bool:
    return least_gap_margin(arcs, problem.leader, problem.limits) >= -GAP_SLACK


@subroutine
def _worst_violation(problem: _Problem, arcs: np.ndarray) -> tuple[float, float]:
    """The stretch of time around the instant at which the solution that ignores the leader is closest to it."""
    leader = problem.leader
    count = write_arcs(problem.passage, problem.limits, arcs, plain_int(0)) + 1
    spacing = (leader.end - leader.start) / _SCAN_POINTS
    worst, least = leader.start, math.inf
    for point in range(_SCAN_POINTS + 1):
        margin = _margin(problem, arcs[:count], leader.start + point * spacing)
        if margin < least:
            worst, least = leader.start + point * spacing, margin
    first = last = worst
    while first - spacing > leader.start and _margin(problem, arcs[:count], first - spacing) < 0.0:
        first -= spacing
    while last + spacing < leader.end and _margin(problem, arcs[:count], last + spacing) < 0.0:
        last += spacing
    return (first, last) if least < 0.0 else (math.nan, math.nan)


@subroutine
def _margin(problem: _Problem, arcs: np.ndarray, time: float) -> float:
    position, speed, _ = state_on(arcs, arc_at(arcs, plain_int(0), len(arcs), time), time)
    return _leader_at(problem, time)[0] - position - safe_gap(speed, problem.limits)


@subroutine
def _leader_at(problem: _Problem, time: float) -> tuple[float, float, float]:
    arcs = problem.leader.arcs
    position, speed, acceleration = state_on(arcs, arc_at(arcs, plain_int(0), len(arcs), time), time)
    return position + problem.leader.shift, speed, acceleration


@subroutine
def _parts(problem: _Problem, junction: _ArcPoint) -> tuple[Passage, Passage]:
    """The passages up to a point on the constrained arc, and on from it."""
    whole, limits = problem.passage, problem.limits
    lead_position, lead_speed, _ = _leader_at(problem, junction.time)
    speed = max(lead_speed - limits.reaction_time * junction.acceleration, whole.min_speed)  # eq. 93
    time, position = junction.time, lead_position - safe_gap(speed, limits)
    return (
        Passage(whole.start_time, whole.start_position, whole.start_speed, time, position, speed, whole.min_speed),
        Passage(time, position, speed, whole.end_time, whole.end_position, whole.end_speed, whole.min_speed),
    )


@subroutine
def _energy_of(passage: Passage, limits: Limits) -> float:
    """Out of reach, it still grows with the miss, so that a search finds its way back."""
    miss = abs(excess_distance(passage, limits))
    return _OUT_OF_REACH * (1.0 + miss) if miss > 0.0 else outline(passage, limits).energy


@subroutine
def _energy_through(problem: _Problem, junction: _ArcPoint) -> float:
    before, after = _parts(problem, junction)
    return _energy_of(before, problem.limits) + _energy_of(after, problem.limits)


@subroutine
def _touch_at(problem: _Problem, time: float) -> tuple[_ArcPoint, float]:
    """The least energy with the constraint met at one instant. It is convex in the speed there."""
    limits, lead_speed = problem.limits, _leader_at(problem, time)[1]
    low = (lead_speed - limits.max_speed) / limits.reaction_time
    high = (lead_speed - problem.passage.min_speed) / limits.reaction_time
    inner = low + _GOLDEN * (high - low)
    least = _energy_through(problem, _ArcPoint(time, inner))
    for _ in range(_SEARCH_STEPS):
        other = _mirrored(low, inner, high)
        energy = _energy_through(problem, _ArcPoint(time, other))
        low, inner, high = _narrowed(low, inner, high, other, energy < least)
        least = min(least, energy)
    return _ArcPoint(time, inner), least


@subroutine
def _best_touch(problem: _Problem, first: float, last: float) -> tuple[_ArcPoint, float]:
    """The instant at which a touch takes the most energy, and so bounds the solution's best."""
    if not first <= last:
        return _ArcPoint(math.nan, math.nan), _OUT_OF_REACH
    inner = first + _GOLDEN * (last - first)
    best, most = _touch_at(problem, inner)
    for _ in range(_SEARCH_STEPS * 2 // 3):
        other = _mirrored(first, inner, last)
        touch, energy = _touch_at(problem, other)
        first, inner, last = _narrowed(first, inner, last, other, energy > most)
        if energy > most:
            best, most = touch, energy
    return best, most


@inlined
def _mirrored(low: float, inner: float, high: float) -> float:
    """The next point of a golden-section search."""
    return inner + (1.0 - _GOLDEN) * (high - inner if high - inner > inner - low else low - inner)


@inlined
def _narrowed(low: float, inner: float, high: float, other: float, better: bool) -> tuple[float, float, float]:
    if better:
        return (inner, other, high) if other > inner else (low, other, inner)
    return (low, inner, other) if other > inner else (other, inner, high)


@subroutine
def _entry_junction(problem: _Problem, touch_time: float, arcs: np.ndarray) -> _ArcPoint:
    """The τ1 at which the costates agree, or NaN. An earlier one makes the arc too long."""
    late, span = touch_time, 0.01 * problem.limits.reaction_time
    while _ride(problem, _tangent_at(problem, late - span), arcs, plain_int(0))[2] > 0.0:
        late, span = late - span, 2.0 * span
        if late - span <= problem.leader.start:
            return _ArcPoint(math.nan, math.nan)
    early = late - span
    for _ in range(_SEARCH_STEPS * 2 // 3):
        middle = 0.5 * (early + late)
        if _ride(problem, _tangent_at(problem, middle), arcs, plain_int(0))[2] > 0.0:
            late = middle
        else:
            early = middle
    return _tangent_at(problem, late)


@subroutine
def _tangent_at(problem: _Problem, time: float) -> _ArcPoint:
    """The point at which the first part joins the constrained arc with no jump in acceleration."""
    limits = problem.limits
    low, high = limits.min_acceleration, limits.max_acceleration
    for _ in range(_SEARCH_STEPS):
        middle = 0.5 * (low + high)
        before = _parts(problem, _ArcPoint(time, middle))[0]
        excess = excess_distance(before, limits)
        if excess < 0.0 or (excess == 0.0 and outline(before, limits).last_acceleration > middle):
            low = middle
        else:
            high = middle
    return _ArcPoint(time, low)


@subroutine
def _held_back(problem: _Problem, junction: _ArcPoint) -> bool:
    """Whether the last part, begun here, would push harder than the constraint allows."""
    after = _parts(problem, junction)[1]
    excess = excess_distance(after, problem.limits)
    return excess > 0.0 or (excess == 0.0 and outline(after, problem.limits).first_acceleration > junction.acceleration)


@subroutine
def _along_arc(problem: _Problem, start: _ArcPoint, duration: float) -> tuple[_ArcPoint, float]:
    """Solve eq. 94 within one of the leader's arcs. Also returns ∫ exp(−s/φ)·u̇(s)/φ ds over that time."""
    arcs, lag = problem.leader.arcs, problem.limits.reaction_time
    index = arc_at(arcs, plain_int(0), len(arcs), start.time)
    jerk, decay = arcs[index, JERK], math.exp(-duration / lag)
    settled = state_on(arcs, index, start.time)[2] - lag * jerk
    transient = start.acceleration - settled
    end = _ArcPoint(start.time + duration, settled + jerk * duration + transient * decay)
    return end, jerk * (1.0 - decay) - transient * (1.0 - decay * decay) / (2.0 * lag)


@subroutine
def _ride(problem: _Problem, entry: _ArcPoint, arcs: np.ndarray, count: int) -> tuple[_ArcPoint, int, float]:
    """Follow the constrained arc until it can be left, writing its pieces from row `count` on.

    Returns the exit junction, the next row, and by how much the first part's jerk exceeds what the costates ask.
    """
    leader, limits = problem.leader, problem.limits
    here, asked, full = entry, 0.0, count + _MOST_PIECES
    riding = _held_back(problem, here)
    while riding:
        if count == full or here.time >= leader.end:
            return here, count, -math.inf
        knot = arc_end(leader.arcs, arc_at(leader.arcs, plain_int(0), len(leader.arcs), here.time))
        duration = max(min(limits.reaction_time / _PIECES_PER_LAG, knot - here.time), 1e-9)
        riding = _held_back(problem, _along_arc(problem, here, duration)[0])
        if not riding:
            duration = _time_to_exit(problem, here, duration)
        there, added = _along_arc(problem, here, duration)
        asked += added * math.exp((entry.time - here.time) / limits.reaction_time)
        piece = _parts(problem, here)[1]
        arcs[count, TIME], arcs[count, POSITION], arcs[count, SPEED] = (
            here.time,
            piece.start_position,
            piece.start_speed,
        )
        arcs[count, ACCELERATION] = here.acceleration
        arcs[count, JERK] = (there.acceleration - here.acceleration) / duration
        here, count = there, count + 1
    asked += outline(_parts(problem, here)[1], limits).jerk * math.exp((entry.time - here.time) / limits.reaction_time)
    return here, count, outline(_parts(problem, entry)[0], limits).jerk - asked


@inlined
def _time_to_exit(problem: _Problem, here: _ArcPoint, longest: float) -> float:
    shortest = 0.0
    for _ in range(_SEARCH_STEPS // 2):
        middle = 0.5 * (shortest + longest)
        if _held_back(problem, _along_arc(problem, here, middle)[0]):
            shortest = middle
        else:
            longest = middle
    return longest


@subroutine
def _write_solution(problem: _Problem, entry: _ArcPoint, rides: bool, arcs: np.ndarray) -> tuple[int, float]:
    """Write the three parts, or two that meet in a touch. Returns the count of rows, and the energy."""
    limits, before = problem.limits, _parts(problem, entry)[0]
    first_piece = count = write_arcs(before, limits, arcs, plain_int(0))
    leaving = entry
    if rides:
        leaving, count, _ = _ride(problem, entry, arcs, count)
    after = _parts(problem, leaving)[1]
    last_piece, count = count, write_arcs(after, limits, arcs, count)
    energy = _energy_of(before, limits) + _energy_of(after, limits)
    for piece in range(first_piece, last_piece):
        duration = arcs[piece + 1, TIME] - arcs[piece, TIME]
        _, speed, acceleration = state_on(arcs, piece, arcs[piece, TIME] + 0.5 * duration)
        energy += 0.5 * acceleration**2 * duration if speed > problem.passage.min_speed else _OUT_OF_REACH
    return count + 1, energy
