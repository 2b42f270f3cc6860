"""Problem 1 ignores the gaps within zones, so a plan is checked against each vehicle that it follows or leads."""

import math
from collections.abc import Iterable

import numpy as np

from cav_env.planning.problem import Problem
from cav_env.planning.routes import Waypoint
from cav_env.planning.schedules.timetable import Booking, Timetable
from cav_env.planning.trajectories.arcs import Arc, Neighbour, time_at
from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import Array, Record
from cav_env.world.legs import SHORTEST_MERGE
from cav_env.world.limits import TIME_TOLERANCE

# Beyond its entry road, a plan keeps this many metres more than the gap to a vehicle that is not like it. A leader
# that falls behind its own plan at its top speed or its full throttle cannot catch up.
_SPARE_GAP = 0.5
_MOST_FARTHER_OFF = 200  # A draft has room for this many encounters beyond the nearest two in each zone.


class Encounter(Record):
    """In an encounter, another vehicle is just ahead or just behind in the lane of one zone of a route."""

    zone: int  # This counts from the route's first zone.
    vehicle: int
    shift: float  # Adding this takes the other's positions onto the route, and allows for the two vehicles' types.
    start: float  # The encounter lies between these two times,
    end: float
    first: float  # and lasts only while the leader is between these two positions of its own path.
    last: float
    is_behind: bool


def new_encounters(waypoints: int) -> Array[Encounter]:
    return Encounter.zeros(2 * waypoints + _MOST_FARTHER_OFF)


@inlined
def write_encounters(problem: Problem, times: np.ndarray, timetable: Timetable, found: Array[Encounter]) -> int:
    """List the encounters that a schedule would have, each zone's leader first, and return their count."""
    count = 0
    for zone in range(len(problem.route) - 1):
        point = problem.route[zone]
        row = timetable.bookings[point.boundary]
        behind = booked = timetable.counts[point.boundary] * (point.is_road or point.standstill_gap > 0.0)
        while behind > 0 and row[behind - 1].time > times[zone]:
            behind -= 1
        for place in range(
            0 if point.standstill_gap else max(behind - 1, 0),
            booked if point.standstill_gap else min(behind + 1, booked),
        ):
            booking, new = row[place], found[count]
            # The nearest two stand for the rest, unless the gap reaches back to a follower that waits before a merge.
            follower_gap = booking.standstill_gap if place >= behind else point.standstill_gap
            has_room = len(found) - count > 2 * (len(problem.route) - zone)
            if not (behind - 1 <= place <= behind or (follower_gap > SHORTEST_MERGE and has_room)):
                continue
            new.zone, new.vehicle, new.is_behind = zone, booking.vehicle, place >= behind
            new.shift, new.first, new.last = point.position - booking.position, -math.inf, math.inf
            if point.standstill_gap > 0.0:
                _span_the_lane(point, booking, problem.state.time, new)
                count += booking.lane == point.lane
            else:
                # Lemma 4 keeps the gap across a boundary. Two that both take the release time drive alike.
                new.start = max(times[zone], booking.time, problem.state.time)
                new.end = min(times[zone + 1], booking.onward_time)
                slowest = max(times[zone + 1] - times[zone], booking.onward_time - booking.time)
                count += new.start < new.end and (zone == 0 or slowest > point.release_time + TIME_TOLERANCE)
    return count


@inlined
def _span_the_lane(point: Waypoint, booking: Booking, now: float, encounter: Encounter) -> None:
    """Have an encounter last for as long as the simulator would judge the gap, wherever the follower is meanwhile."""
    encounter.start, encounter.end, spare = now, math.inf, _SPARE_GAP * (point.position > 0.0)
    if encounter.is_behind:
        encounter.shift += point.overhang + (booking.standstill_gap - point.standstill_gap) + spare
        encounter.first, encounter.last = point.position + point.followed_after, point.position + point.followed_for
    else:
        encounter.shift -= booking.overhang + spare
        encounter.first = booking.position + booking.followed_after
        encounter.last = booking.position + booking.followed_for


@inlined
def neighbour_in(encounter: Encounter, own: Array[Arc], theirs: Array[Arc]) -> Neighbour:
    """Return the other vehicle of an encounter, given both trajectories."""
    start, end = _times_of(encounter, own, theirs)
    return Neighbour(theirs, encounter["shift"], start, end, encounter["is_behind"])


@kernel
def _times_of(encounter: Encounter, own: Array[Arc], theirs: Array[Arc]) -> tuple[float, float]:
    if encounter.last == math.inf:
        return encounter.start, encounter.end
    leader, follower = (own, theirs) if encounter.is_behind else (theirs, own)
    start = max(encounter.start, time_at(leader, encounter.first), follower[0].time)
    return start, min(time_at(leader, encounter.last), follower[-1].time)


def during(neighbours: Iterable[Neighbour], start: float, end: float) -> list[Neighbour]:
    """Return the neighbours that there are between two times, for just so long."""
    cut = (each._replace(start=max(each.start, start), end=min(each.end, end)) for each in neighbours)
    return [each for each in cut if each.start < each.end]
