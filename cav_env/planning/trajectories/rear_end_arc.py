"""This module solves Problem 4 in closed form with the rear-end constraint active over one stretch (III-C, 4).

The solution has three parts: that of closed_form.py up to the entry junction τ1, the constrained arc, and
the closed form again from the exit junction τ2. On the arc v = v_k − φu (eq. 93), and u follows the leader's
acceleration with a lag of φ (eq. 94). The acceleration is continuous at both junctions, which fixes the state at τ1
and then τ2. The costates fix τ1: the jerk of the first part must exceed that of the last by what the constraint's
multiplier adds up to along the arc (eq. 95 to 100).

A *touch* imposes the constraint at one instant only, which relaxes the problem. The instant at which a touch takes the
most energy lies within the arc, and that energy is a lower bound that vouches for the result. Where a speed limit holds
along the arc too, as behind a waiting leader, the costates are not unique, and that touch is itself the solution.
"""

import math
from typing import NamedTuple

from cav_env.planning.trajectories.arcs import Arc, Motion, Neighbour, arc_at, arc_end, keeps_gap, state_at, state_on
from cav_env.planning.trajectories.closed_form import MOST_ARCS, Passage, excess_distance, outline, write_arcs
from cav_env.utils.jit import inlined, kernel, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.gap import safe_gap
from cav_env.world.limits import Limits

ENERGY_TOLERANCE = 0.004  # A solution's energy may exceed the lower bound by this share.
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
_SEARCH_STEPS = 36
_OUT_OF_REACH = 1e9  # This is above any real energy.
_SCAN_POINTS = 200
_PIECES_PER_LAG = 8.0  # The arc's exponential is stored as this many pieces of constant jerk for each φ.
_MOST_PIECES = 400


class _Problem(NamedTuple):
    passage: Passage
    leader: Neighbour
    limits: Limits


class _ArcPoint(NamedTuple):
    """A time and an acceleration fix a point on the constrained arc, since the leader's motion gives the rest."""

    time: float
    acceleration: float


class _Parts(NamedTuple):
    """These are the passages up to a point on the constrained arc, and on from that point."""

    before: Passage
    after: Passage


class _Ride(NamedTuple):
    """This is the result of following the constrained arc from an entry junction until it can be left."""

    exit: _ArcPoint
    end: int  # The arcs that were written end at this index.
    excess_jerk: float  # The first part's jerk exceeds what the costates ask for by this much.


def trajectory_behind_leader(passage: Passage, leader: Neighbour, limits: Limits) -> Array[Arc] | None:
    """Return the trajectory of least energy behind a leader, or None if it does not have this module's form."""
    arcs = Arc.zeros(2 * MOST_ARCS + _MOST_PIECES + 2)
    count = _solve(_Problem(passage, leader, limits), arcs)
    return arcs[:count].copy() if count else None


@kernel
def _solve(problem: _Problem, arcs: Array[Arc]) -> int:
    """Fill `arcs` with the solution and return their count, or 0 if there is none that the lower bound vouches for."""
    first, last = _worst_violation(problem, arcs)
    touch, lower_bound = _best_touch(problem, first, last)
    if lower_bound >= _OUT_OF_REACH:
        return 0
    entry = _entry_junction(problem, touch.time, arcs)
    for start, rides in ((entry, True), (touch, False)):
        if not math.isnan(start.time):
            count, energy = _write_solution(problem, start, rides, arcs)
            is_near_the_bound = energy <= lower_bound * (1.0 + ENERGY_TOLERANCE)
            if is_near_the_bound and keeps_gap(arcs[:count], problem.leader, problem.limits):
                return count
    return 0


@subroutine
def _worst_violation(problem: _Problem, arcs: Array[Arc]) -> tuple[float, float]:
    """Return the start and end of the worst breach of the gap by the solution that ignores the leader, or NaNs."""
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
def _margin(problem: _Problem, arcs: Array[Arc], time: float) -> float:
    own = state_at(arcs, time)
    return _leader_at(problem, time).position - own.position - safe_gap(own.speed, problem.limits)


@subroutine
def _leader_at(problem: _Problem, time: float) -> Motion:
    leader = state_at(problem.leader.arcs, time)
    return Motion(leader.position + problem.leader.shift, leader.speed, leader.acceleration)


@subroutine
def _parts(problem: _Problem, junction: _ArcPoint) -> _Parts:
    whole, limits, leader = problem.passage, problem.limits, _leader_at(problem, junction.time)
    speed = max(leader.speed - limits.reaction_time * junction.acceleration, whole.min_speed)  # eq. 93
    time, position = junction.time, leader.position - safe_gap(speed, limits)
    return _Parts(
        Passage(whole.start_time, whole.start_position, whole.start_speed, time, position, speed, whole.min_speed),
        Passage(time, position, speed, whole.end_time, whole.end_position, whole.end_speed, whole.min_speed),
    )


@subroutine
def _energy_of(passage: Passage, limits: Limits) -> float:
    """Return a passage's energy. If it cannot be driven, the result grows with the miss, to lead a search back."""
    miss = abs(excess_distance(passage, limits))
    return _OUT_OF_REACH * (1.0 + miss) if miss > 0.0 else outline(passage, limits).energy


@subroutine
def _energy_through(problem: _Problem, junction: _ArcPoint) -> float:
    parts = _parts(problem, junction)
    return _energy_of(parts.before, problem.limits) + _energy_of(parts.after, problem.limits)


@subroutine
def _touch_at(problem: _Problem, time: float) -> tuple[_ArcPoint, float]:
    """Return the touch at this instant that takes the least energy, and that energy, which is convex in the speed."""
    limits, lead_speed = problem.limits, _leader_at(problem, time).speed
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
    """Return the touch between two times that takes the most energy, and that energy, which is the best lower bound."""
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
    """Return the next point of a golden-section search."""
    return inner + (1.0 - _GOLDEN) * (high - inner if high - inner > inner - low else low - inner)


@inlined
def _narrowed(low: float, inner: float, high: float, other: float, better: bool) -> tuple[float, float, float]:
    """Return the search's new low, inner and high points, given whether `other` proved better than `inner`."""
    if better:
        return (inner, other, high) if other > inner else (low, other, inner)
    return (low, inner, other) if other > inner else (other, inner, high)


@subroutine
def _entry_junction(problem: _Problem, touch_time: float, arcs: Array[Arc]) -> _ArcPoint:
    """Return the entry junction τ1 at which the costates agree, or NaNs. An earlier one makes the arc too long."""
    late, span = touch_time, 0.01 * problem.limits.reaction_time
    while _ride(problem, _tangent_at(problem, late - span), arcs, plain_int(0)).excess_jerk > 0.0:
        late, span = late - span, 2.0 * span
        if late - span <= problem.leader.start:
            return _ArcPoint(math.nan, math.nan)
    early = late - span
    for _ in range(_SEARCH_STEPS * 2 // 3):
        middle = 0.5 * (early + late)
        if _ride(problem, _tangent_at(problem, middle), arcs, plain_int(0)).excess_jerk > 0.0:
            late = middle
        else:
            early = middle
    return _tangent_at(problem, late)


@subroutine
def _tangent_at(problem: _Problem, time: float) -> _ArcPoint:
    """Return the point at this time at which the first part joins the constrained arc with no jump in acceleration."""
    limits = problem.limits
    low, high = limits.min_acceleration, limits.max_acceleration
    for _ in range(_SEARCH_STEPS):
        middle = 0.5 * (low + high)
        before = _parts(problem, _ArcPoint(time, middle)).before
        excess = excess_distance(before, limits)
        if excess < 0.0 or (excess == 0.0 and outline(before, limits).last_acceleration > middle):
            low = middle
        else:
            high = middle
    return _ArcPoint(time, low)


@subroutine
def _held_back(problem: _Problem, junction: _ArcPoint) -> bool:
    """Return whether the last part, if it began here, would push harder than the constraint allows."""
    after = _parts(problem, junction).after
    excess = excess_distance(after, problem.limits)
    return excess > 0.0 or (excess == 0.0 and outline(after, problem.limits).first_acceleration > junction.acceleration)


@subroutine
def _along_arc(problem: _Problem, start: _ArcPoint, duration: float) -> tuple[_ArcPoint, float]:
    """Solve eq. 94 within one of the leader's arcs. Return the point reached, and ∫ exp(−s/φ)·u̇(s)/φ ds up to it."""
    arcs, lag = problem.leader.arcs, problem.limits.reaction_time
    arc = arcs[arc_at(arcs, plain_int(0), len(arcs), start.time)]
    jerk, decay = arc.jerk, math.exp(-duration / lag)
    settled = state_on(arc, start.time).acceleration - lag * jerk
    transient = start.acceleration - settled
    end = _ArcPoint(start.time + duration, settled + jerk * duration + transient * decay)
    return end, jerk * (1.0 - decay) - transient * (1.0 - decay * decay) / (2.0 * lag)


@subroutine
def _ride(problem: _Problem, entry: _ArcPoint, arcs: Array[Arc], count: int) -> _Ride:
    """Follow the constrained arc until it can be left, and write its pieces from index `count` on."""
    leader, limits = problem.leader, problem.limits
    here, asked, full = entry, 0.0, count + _MOST_PIECES
    riding = _held_back(problem, here)
    while riding:
        if count == full or here.time >= leader.end:
            return _Ride(here, count, -math.inf)
        knot = arc_end(leader.arcs, arc_at(leader.arcs, plain_int(0), len(leader.arcs), here.time))
        duration = max(min(limits.reaction_time / _PIECES_PER_LAG, knot - here.time), 1e-9)
        there, added = _along_arc(problem, here, duration)
        riding = _held_back(problem, there)
        if not riding:
            duration = _time_to_exit(problem, here, duration)
            there, added = _along_arc(problem, here, duration)
        asked += added * math.exp((entry.time - here.time) / limits.reaction_time)
        rest, arc = _parts(problem, here).after, arcs[count]
        arc.time, arc.position, arc.speed = here.time, rest.start_position, rest.start_speed
        arc.acceleration, arc.jerk = here.acceleration, (there.acceleration - here.acceleration) / duration
        here, count = there, count + 1
    last_jerk = outline(_parts(problem, here).after, limits).jerk
    asked += last_jerk * math.exp((entry.time - here.time) / limits.reaction_time)
    return _Ride(here, count, outline(_parts(problem, entry).before, limits).jerk - asked)


@inlined
def _time_to_exit(problem: _Problem, here: _ArcPoint, longest: float) -> float:
    """Return after how many seconds, up to `longest`, the constrained arc no longer holds the vehicle back."""
    shortest = 0.0
    for _ in range(_SEARCH_STEPS // 2):
        middle = 0.5 * (shortest + longest)
        there, _ = _along_arc(problem, here, middle)
        if _held_back(problem, there):
            shortest = middle
        else:
            longest = middle
    return longest


@subroutine
def _write_solution(problem: _Problem, entry: _ArcPoint, rides: bool, arcs: Array[Arc]) -> tuple[int, float]:
    """Write the three parts if the vehicle `rides`, or else two that meet in a touch. Return the count and energy."""
    limits, before = problem.limits, _parts(problem, entry).before
    first_piece = count = write_arcs(before, limits, arcs, plain_int(0))
    leaving = entry
    if rides:
        ride = _ride(problem, entry, arcs, count)
        leaving, count = ride.exit, ride.end
    after = _parts(problem, leaving).after
    last_piece, count = count, write_arcs(after, limits, arcs, count)
    energy = _energy_of(before, limits) + _energy_of(after, limits)
    for piece in range(first_piece, last_piece):
        duration = arcs[piece + 1].time - arcs[piece].time
        midway = state_on(arcs[piece], arcs[piece].time + 0.5 * duration)
        energy += 0.5 * midway.acceleration**2 * duration if midway.speed > problem.passage.min_speed else _OUT_OF_REACH
    return count + 1, energy
