"""The vehicles that an observer knows of, where their ways meet its own, and which of them are its neighbours."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import NOBODY
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array, Int32, Record, UInt32, thread_private, writable_when_unpickled
from cav_env.utils.references import passed_by_reference
from cav_env.world.legs import NO_LANE, Leg
from cav_env.world.lines import Lines, pose_at

CONFLICTS_IN_SIGHT = 16  # A vehicle looks this many conflicts ahead, and broadcasts its way as far.
_BLOCK = 32  # The ranks are padded to a multiple of this, so that vector instructions compare them all.


class Known(Record):
    """This is what is known of one vehicle. The last three fields are for the observer at hand."""

    position: float
    speed: float
    acceleration: float
    age: float  # The knowledge is this many seconds old.
    x: float
    y: float
    east: float  # This and `north` are the heading, as a unit vector.
    north: float
    trip: Int32
    slot: Int32  # This is NOBODY if the vehicle has left since it was last heard from.
    path: UInt32
    first_leg: UInt32
    leg: UInt32
    human: bool
    merges: bool  # The two go on into the same lane after the first conflict that they share.
    own_distance: float  # The observer is this far from that conflict. It is infinite if they share none.
    its_distance: float


class Crossing(Record):
    """A crossing is one known vehicle's way through one conflict. The crossings by each lane form a chain."""

    distance: float
    known: Int32
    next: Int32
    lane: UInt32
    onward: UInt32


class Counts(Record):
    known: int
    crossings: int


class Choice(Record):
    rank: float  # The neighbours are in ascending order of this.
    known: int


@writable_when_unpickled
@passed_by_reference
class Surroundings(NamedTuple):
    """Each thread has its own. `known` has one more element than can be in use, for the observer itself."""

    known: Array[Known]
    crossings: Array[Crossing]
    latest: Array[int]  # By lane, this is the first crossing of the chain, or NOBODY.
    counts: Array[Counts]  # It has one element.
    chosen: Array[Choice]  # There is one for each block of the row, and a last one for whoever is not chosen.
    ranks: Array[float]  # This and the next are the candidates' ranks, and their places in `known`.
    candidates: Array[int]
    ties: Array[int]  # So many candidates have had this count of better ones so far.
    radius: float


def new_surroundings(most_known: int, lanes: int, count: int, radius: float) -> Surroundings:
    latest = thread_private(lanes, np.int32)
    latest[:] = NOBODY
    room = (count // _BLOCK + 2) * _BLOCK
    return Surroundings(
        thread_private(most_known + 1, Known.dtype),
        thread_private(most_known * CONFLICTS_IN_SIGHT, Crossing.dtype),
        latest,
        thread_private(1, Counts.dtype),
        thread_private(count + 1, Choice.dtype),
        thread_private(room, np.float64),
        thread_private(room, np.int64),
        thread_private(room, np.int64),
        radius,
    )


@inlined
def forget_all(around: Surroundings) -> None:
    counts = around.counts[0]
    for crossing in around.crossings[: counts.crossings]:
        around.latest[crossing.lane] = NOBODY
    counts.known = counts.crossings = 0


@inlined
def locate(known: Known, lines: Lines) -> None:
    known.x, known.y, known.east, known.north = pose_at(lines, plain_int(known.path), known.position)


@subroutine
def add_next(around: Surroundings, all_legs: Array[Leg], lines: Lines) -> None:
    """Count the vehicle whose state has been written into the next free element as known, and list its crossings."""
    counts = around.counts[0]
    known = around.known[counts.known]
    locate(known, lines)
    known.own_distance, legs, index = math.inf, all_legs[known.first_leg :], plain_int(-1)
    for _ in range(CONFLICTS_IN_SIGHT):
        index = _next_conflict(known, legs, index)
        if index == NOBODY:
            break
        leg, crossing = legs[index], around.crossings[counts.crossings]
        crossing.distance, crossing.known = leg.start - known.position, counts.known
        crossing.lane, crossing.onward, crossing.next = leg.lane, leg.onward, around.latest[leg.lane]
        around.latest[leg.lane] = counts.crossings
        counts.crossings += 1
    counts.known += 1


@inlined
def _next_conflict(known: Known, legs: Array[Leg], after: int) -> int:
    """Return the next leg with a conflict that a vehicle's rear has yet to leave, or NOBODY. −1 starts the search."""
    rear, index = known.position - legs[0].vehicle_length, after + 1
    if after < 0:
        index = plain_int(known.leg)
        while index > 0 and rear < legs[index - 1].any_held_to:
            index -= 1
    while legs[index].cells_ahead > 0:
        if legs[index].crossing_lane != NO_LANE and rear < legs[index].held_to:
            return index
        index += 1
    return plain_int(NOBODY)


@subroutine
def choose_neighbours(around: Surroundings, all_legs: Array[Leg]) -> int:
    """Fill `chosen` for the observer, which is the last element of `known`, and return how many it holds.

    Those who share a conflict with the observer come first, and the others after them. Each kind has the nearest first.
    """
    observer, size, worst = around.known[-1], 0, math.inf
    _find_shared_conflicts(observer, all_legs[observer.first_leg :], around)
    reach = around.radius**2
    for index in range(around.counts[0].known):
        other = around.known[index]
        square = (other.x - observer.x) ** 2 + (other.y - observer.y) ** 2
        rank = square + (0.0 if other.own_distance < math.inf else 2.0 * reach)
        around.ranks[size], around.candidates[size] = rank, index
        size += (square <= reach) & (other.trip != observer.trip) & (rank < worst)
        if size == len(around.ranks):
            size = _choose_among(size, around)
            for place in range(size):
                around.ranks[place], around.candidates[place] = around.chosen[place].rank, around.chosen[place].known
            worst = around.ranks[size - 1]
    return _choose_among(size, around)


@inlined
def _choose_among(size: int, around: Surroundings) -> int:
    """Fill `chosen` with the best of the first `size` candidates, and return how many it holds.

    A candidate's place is the count of those before it. Unlike sorting, counting has no branch to guess wrong.
    """
    ranks, most = around.ranks, len(around.chosen) - 1
    padded = (size + _BLOCK - 1) // _BLOCK * _BLOCK
    for index in range(padded):
        ranks[index], around.ties[index] = ranks[index] if index < size else math.inf, 0
    for own in range(size):
        rank, better = ranks[own], 0
        for index in range(padded):
            better += ranks[index] < rank
        place = better + around.ties[better]
        around.ties[better] += 1
        choice = around.chosen[min(place, most)]
        choice.rank, choice.known = rank, around.candidates[own]
    return min(size, most)


@inlined
def _find_shared_conflicts(observer: Known, legs: Array[Leg], around: Surroundings) -> None:
    """Note in each known vehicle the first conflict along the observer's way that it comes to by the other lane."""
    for other in around.known[: around.counts[0].known]:
        other.own_distance = math.inf
    index = plain_int(-1)
    for _ in range(CONFLICTS_IN_SIGHT):
        index = _next_conflict(observer, legs, index)
        if index == NOBODY:
            break
        leg = legs[index]
        distance, place = leg.start - observer.position, around.latest[leg.crossing_lane]
        while place != NOBODY:
            crossing = around.crossings[place]
            other = around.known[crossing.known]
            if distance < other.own_distance:
                other.own_distance, other.its_distance = distance, crossing.distance
                other.merges = crossing.onward == leg.onward
            place = crossing.next
