"""Simulated annealing searches over the order in which vehicles are given to the fast scheduler.

An order is in effect a sequence of origins, each of which stands for its next vehicle, so every move keeps each
origin's own order. The search ignores the gaps within zones. The coordinator plans the best order in full afterwards.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cav_env.planning.entry_rule import Entrance, EntryRule, Predecessor, enter_alone, enter_behind
from cav_env.planning.episode import Episode
from cav_env.planning.problem import Problem, Start, State, pose_first_zone
from cav_env.planning.routes import Route, Waypoint, routes_of
from cav_env.planning.schedules.fast_scheduler import Interval, find_schedule
from cav_env.planning.schedules.timetable import Timetable, book, cancel, excerpt, new_timetable
from cav_env.planning.trajectories.arcs import Arc
from cav_env.planning.trajectories.closed_form import MOST_ARCS, Passage, write_arcs
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.jit import inlined, kernel, plain_int, subroutine, threaded_kernel
from cav_env.utils.records import Array, Record, WritableWhenUnpickled, writable_when_unpickled, zeros
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms
from cav_env.world.legs import Leg, limits_on

MOVES_PER_VEHICLE = 400
# A long episode is searched in overlapping windows of vehicles, so that the time grows only in proportion to it.
_WINDOW, _STRIDE, _MEMORY = 90, 60, 90
_FARTHEST_MOVE = 12  # places
_HOTTEST, _HOTTEST_ON_ENTRY, _COLDEST = 3.0, 1.0, 0.1  # The temperatures are seconds of total travel time.
_NO_LEADER = -1


class _Vehicle(Record):
    """This is a vehicle of the search, which numbers them from 0 in the order that it is given."""

    has_entered: bool  # If it has not, how it enters depends on its leader's schedule.
    entered: float  # Until it has entered, this is the time at which it is due.
    time: float  # This and the next two are its state. Until it has entered, only the speed is known.
    position: float
    speed: float
    leader: int  # This vehicle comes before it on its road.
    waypoints: int


class _Move(Record):
    """These are the three random numbers of one move, each from 0 to 1."""

    source: float  # This picks the vehicle to move.
    reach: float  # This picks the direction and the distance.
    tolerance: float  # This decides how much worse an order is still accepted.


class Improvement(NamedTuple):
    order: Array[int]
    saving: float  # The order saves this many seconds of total travel time.


@writable_when_unpickled
class _Fleet(NamedTuple):
    vehicles: Array[_Vehicle]
    roads: Array[Leg]  # Each vehicle is on this road, with which its route begins.
    routes: Array[Route]  # Each vehicle's route is padded with zeros to the length of the longest.


@writable_when_unpickled
class _Outcome(NamedTuple):
    """This is an order, with the schedule and the trajectory on the entry road that it leads to for each vehicle."""

    order: Array[int]
    times: np.ndarray
    entry_arcs: Array[Array[Arc]]
    entry_arc_counts: Array[int]


class _Search(NamedTuple):
    fleet: _Fleet
    timetable: Timetable
    intervals: Array[Interval]
    headway: float
    rule: EntryRule
    hottest: float


def annealed_order(episode: Episode, order: np.ndarray, moves_per_vehicle: int = MOVES_PER_VEHICLE) -> np.ndarray:
    """Return an order of an episode's vehicles that is at least as good as the given one. The answer repeats."""
    order, scenario, headway = order.copy(), episode.scenario, episode.scenario.limits.headway + episode.margin
    chance = Uniforms(EpisodeName(0, 0), Stream.SEARCH)
    for first in range(0, max(len(order) - _WINDOW + _STRIDE, 1), _STRIDE):
        settled = min(first, _MEMORY)
        ids = order[first - settled : first + _WINDOW].copy()
        if (free := len(ids) - settled) > 1:
            fleet = _new_fleet(scenario, episode.arrivals.path[ids], np.zeros(len(ids), np.int64))
            fleet.vehicles["entered"], fleet.vehicles["speed"] = episode.arrivals.due[ids], episode.arrivals.speed[ids]
            timetable = new_timetable(scenario.path_table.boundary_count, len(ids) * scenario.path_table.most_visits)
            rule = EntryRule(episode.stepped, scenario.step_length, scenario.limits)
            search = _Search(fleet, timetable, _new_intervals(fleet, timetable), headway, rule, _HOTTEST)
            best = _best_order(search, settled, chance, moves_per_vehicle * free).order
            order[first - settled : first + _WINDOW] = ids[best]
    return order


class Orders(WritableWhenUnpickled):
    """This schedules some vehicles of a timetable again in any order, from their present states, around the others.

    It works on its own copy of the timetable, and numbers the vehicles from 0 in the order that it is given them.
    """

    def __init__(self, scenario: Scenario, timetable: Timetable, movable: list[Start], headway: float) -> None:
        ids = np.array([start.vehicle for start in movable])
        fleet = _new_fleet(scenario, *np.array([(start.path, start.leg) for start in movable]).T)
        fleet.vehicles["has_entered"], fleet.vehicles["entered"] = True, [start.entered for start in movable]
        for field in State._fields:
            fleet.vehicles[field] = [getattr(start.state, field) for start in movable]
        passed = np.unique(fleet.routes["boundary"])  # On a large network, these are few of the boundaries.
        fleet.routes["boundary"] = passed.searchsorted(fleet.routes["boundary"])
        others = excerpt(timetable, passed, ids, scenario.path_table.most_visits)
        rule = EntryRule(True, scenario.step_length, scenario.limits)
        self._fleet, self._timetable, self._intervals = fleet, others, _new_intervals(fleet, others)
        self._headway, self._rule, self._name = headway, rule, EpisodeName(0, int(ids.max()))
        self._latest, self._booked = _new_outcome(fleet), 0  # The first so many of the latest order are booked.

    def exit_times(self, order: Array[int]) -> np.ndarray:
        """Return the exit times of some of the vehicles, if they are scheduled in this order and the rest are not.

        The times are infinite from the first vehicle on that has no schedule, or that comes before its leader.
        """
        times: Any = np.full(len(order), math.inf)
        self._booked = _write_exit_times(self._search(), self._latest, self._booked, order, times)
        return times

    def soonest_exit_times(self) -> np.ndarray:
        """Return the time at which each vehicle could leave if it had the road to itself from now on."""
        times: Any = np.zeros(len(self._fleet.vehicles))
        _write_soonest_exit_times(self._search(), times)
        return times

    def annealed(self, moves: int) -> Improvement:
        """Return the best order that so many moves find, with the seconds that it saves. The answer repeats."""
        if self._booked:
            self.exit_times(zeros(0, np.int64))
        search = self._search()._replace(timetable=Timetable._make(each.copy() for each in self._timetable))
        return _best_order(search, 0, Uniforms(self._name, Stream.SEARCH), moves)

    def _search(self) -> _Search:
        return _Search(self._fleet, self._timetable, self._intervals, self._headway, self._rule, _HOTTEST_ON_ENTRY)


def _new_fleet(scenario: Scenario, paths: np.ndarray, legs: np.ndarray) -> _Fleet:
    """Return vehicles on these legs of these paths, each after its leader, but without their times and states."""
    routes = [
        routes_of(scenario.path_table)[path][leg:] for path, leg in zip(paths.tolist(), legs.tolist(), strict=True)
    ]
    roads = scenario.path_table.legs[scenario.path_table.first_legs[paths] + legs]
    fleet = _Fleet(_Vehicle.zeros(len(paths)), roads, Waypoint.zeros((len(paths), max(map(len, routes)))))
    latest: dict[int, int] = {}
    for index, (route, road) in enumerate(zip(routes, roads["lane"].tolist(), strict=True)):
        fleet.routes[index, : len(route)], vehicle = route, fleet.vehicles[index]
        vehicle["waypoints"], vehicle["leader"], latest[road] = len(route), latest.get(road, _NO_LEADER), index
    return fleet


def _new_intervals(fleet: _Fleet, timetable: Timetable) -> Array[Interval]:
    """Return room for the `most_intervals` of any of the vehicles, once all of them have booked."""
    boundaries = fleet.routes["boundary"]
    passed = boundaries[np.arange(boundaries.shape[1]) < fleet.vehicles["waypoints"][:, None]]
    most_bookings = timetable.counts + np.bincount(passed, minlength=len(timetable.counts))
    return Interval.zeros((1 + most_bookings[boundaries].cumsum(axis=1)).sum(axis=1).max())


def _new_outcome(fleet: _Fleet) -> _Outcome:
    count, width = fleet.routes.shape
    order: Any = np.arange(count)
    return _Outcome(order, np.zeros((count, width)), Arc.zeros((count, MOST_ARCS + 1)), zeros(count, np.int64))


def _best_order(search: _Search, settled: int, chance: Uniforms, moves: int) -> Improvement:
    best: Any = np.arange(len(search.fleet.vehicles))
    drawn: Any = chance.draw(3 * moves).view(_Move.dtype)
    now, trial = _new_outcome(search.fleet), _new_outcome(search.fleet)
    return Improvement(best, _anneal(search, now, trial, settled, drawn, best))


@threaded_kernel
def _write_exit_times(search: _Search, latest: _Outcome, booked: int, order: Array[int], times: Array[float]) -> int:
    """Schedule an order, write the exit times for as long as there are schedules, and return how many there are.

    The first `booked` vehicles of the `latest` order are in the timetable. Those with which this one begins stay.
    """
    kept = 0
    while kept < min(booked, len(order)) and latest.order[kept] == order[kept]:
        kept += 1
    _rebook(search, latest, booked, kept)
    for place in range(len(order)):
        index = latest.order[place] = order[place]
        vehicle = search.fleet.vehicles[index]
        if place >= kept and not (_follows_its_leader(vehicle, order, place) and _schedule(search, latest, index)):
            return place
        times[place] = latest.times[index, vehicle.waypoints - 1]
    return len(order)


@inlined
def _follows_its_leader(vehicle: _Vehicle, order: Array[int], place: int) -> bool:
    follows = vehicle.leader == _NO_LEADER
    for earlier in range(place):
        follows |= order[earlier] == vehicle.leader
    return follows


@threaded_kernel
def _write_soonest_exit_times(search: _Search, times: Array[float]) -> None:
    for index in range(len(times)):
        vehicle = search.fleet.vehicles[index]
        route, state = (
            search.fleet.routes[index, : vehicle.waypoints],
            State(vehicle.time, vehicle.position, vehicle.speed),
        )
        limits = limits_on(search.fleet.roads[index], search.rule.limits)
        pose_first_zone(Problem(route, vehicle.entered, state, 0.0, limits, search.headway, True))
        times[index] = vehicle.entered
        for zone in range(len(route) - 1):
            times[index] += route[zone].release_time


@kernel
def _anneal(
    search: _Search, now: _Outcome, trial: _Outcome, settled: int, moves: Array[_Move], best: Array[int]
) -> float:
    """Leave the best order in `best`, and return the seconds that it saves. The first `settled` keep their places.

    Between moves `trial` equals `now`, and the first `booked` vehicles of that order are in the timetable.
    """
    count = len(best)
    for booked in range(count):
        if not _schedule(search, now, now.order[booked]):
            return 0.0
        _copy(now, trial, booked)
    booked, cost, least = plain_int(count), 0.0, 0.0
    for number in range(len(moves)):
        source = settled + int(moves[number].source * (count - settled))
        reach = 2.0 * moves[number].reach - 1.0
        target = source + int(math.copysign(1.0 + reach * reach * _FARTHEST_MOVE, reach))
        if not settled <= target < count:
            continue
        first, last = min(source, target), max(source, target)
        _rebook(search, now, booked, first)
        _shift(search.fleet.vehicles, trial.order, source, target)
        change, booked = _try(search, now, trial, first, last)
        temperature = search.hottest * (_COLDEST / search.hottest) ** (number / len(moves))
        if change <= -temperature * math.log1p(-moves[number].tolerance):
            cost += change
            for place in range(first, booked):
                _copy(trial, now, place)
            if cost < least - 1e-9:
                least = cost
                for place in range(count):
                    best[place] = now.order[place]
        else:
            _rebook(search, trial, booked, first)
            for place in range(first, max(booked, last) + (max(booked, last) < count)):
                _copy(now, trial, place)
            booked = first
    return -least


@inlined
def _shift(vehicles: Array[_Vehicle], order: Array[int], source: int, target: int) -> None:
    """Move a vehicle to another place by swaps. Where it meets one from its own origin, that one carries on instead."""
    step = 1 if target > source else -1
    for place in range(source, target, step):
        one, other = order[place], order[place + step]
        if vehicles[one].leader != other and vehicles[other].leader != one:
            order[place], order[place + step] = other, one


@inlined
def _try(search: _Search, now: _Outcome, trial: _Outcome, first: int, last: int) -> tuple[float, int]:
    """Schedule the trial order, which differs from place `first` to `last`.

    Return the change in the sum of exit times, and how many vehicles are now booked.
    """
    change, differs = 0.0, False
    for place in range(first, len(trial.order)):
        vehicle = trial.order[place]
        if not _schedule(search, trial, vehicle):
            return math.inf, place
        zones = search.fleet.vehicles[vehicle].waypoints - 1
        change += trial.times[vehicle, zones] - now.times[vehicle, zones]
        for index in range(zones + 1):
            differs |= trial.times[vehicle, index] != now.times[vehicle, index]
        if place == last and not differs:  # Then nothing changes for those that follow either.
            return 0.0, place + 1
    return change, len(trial.order)


@subroutine
def _schedule(search: _Search, outcome: _Outcome, index: int) -> bool:
    """Solve a vehicle's Problem 1 and book the result, as the coordinator would. Return whether it has a schedule."""
    vehicle, times = search.fleet.vehicles[index], outcome.times[index]
    limits = limits_on(search.fleet.roads[index], search.rule.limits)
    rule = EntryRule(search.rule.stepped, search.rule.step_length, limits)
    route, entrance = search.fleet.routes[index, : vehicle.waypoints], _entrance(vehicle, search.fleet, outcome, rule)
    state, end = entrance.state, route[1]
    for min_speed in (limits.min_speed, 0.0 if route[0].position == 0.0 else limits.min_speed):
        problem = Problem(route, entrance.entered, state, min(min_speed, state.speed), limits, search.headway, True)
        pose_first_zone(problem)
        if find_schedule(problem, search.timetable, search.intervals, times):
            passage = Passage(state.time, state.position, state.speed, times[1], end.position, end.speed, min_speed)
            outcome.entry_arc_counts[index] = write_arcs(passage, limits, outcome.entry_arcs[index], plain_int(0)) + 1
            book(search.timetable, index, route, times)
            return True
    return False


@inlined
def _entrance(vehicle: _Vehicle, fleet: _Fleet, outcome: _Outcome, rule: EntryRule) -> Entrance:
    if vehicle.has_entered:
        return Entrance(vehicle.entered, State(vehicle.time, vehicle.position, vehicle.speed))
    if vehicle.leader == _NO_LEADER:
        return enter_alone(vehicle.entered, vehicle.speed, rule)
    arcs, road = (
        outcome.entry_arcs[vehicle.leader, : outcome.entry_arc_counts[vehicle.leader]],
        fleet.roads[vehicle.leader],
    )
    ahead = Predecessor(arcs, outcome.times[vehicle.leader, 0], road.overhang, -road.min_acceleration)
    return enter_behind(ahead, vehicle.entered, vehicle.speed, rule)


@subroutine
def _rebook(search: _Search, outcome: _Outcome, booked: int, wanted: int) -> None:
    """Change a timetable that holds the first `booked` vehicles of an order, so that it holds the first `wanted`."""
    vehicles, routes = search.fleet.vehicles, search.fleet.routes
    for place in range(booked - 1, wanted - 1, -1):
        vehicle = outcome.order[place]
        for index in range(vehicles[vehicle].waypoints):
            cancel(search.timetable, routes[vehicle, index].boundary, vehicle)
    for place in range(booked, wanted):
        vehicle = outcome.order[place]
        book(search.timetable, vehicle, routes[vehicle, : vehicles[vehicle].waypoints], outcome.times[vehicle])


@subroutine
def _copy(source: _Outcome, target: _Outcome, place: int) -> None:
    """Copy one place of an order, with the results of the vehicle that has it."""
    vehicle = target.order[place] = source.order[place]
    target.entry_arc_counts[vehicle] = source.entry_arc_counts[vehicle]
    for index in range(source.times.shape[1]):
        target.times[vehicle, index] = source.times[vehicle, index]
    for arc in range(source.entry_arc_counts[vehicle]):
        target.entry_arcs[vehicle, arc] = source.entry_arcs[vehicle, arc]
