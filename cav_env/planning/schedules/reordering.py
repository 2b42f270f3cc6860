"""Simulated annealing over the order in which vehicles are given to the fast scheduler.

An order is a sequence of origins, each standing for its next vehicle, so every move keeps each origin's own order.
Gaps within zones are left to the coordinator, which plans the best order in full afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.entry_rule import enter_behind
from cav_env.planning.episode import Episode
from cav_env.planning.plans import Start, State, routes_of
from cav_env.planning.problem import Problem, start_from
from cav_env.planning.schedules.fast_scheduler import INTERVAL, find_schedule
from cav_env.planning.schedules.timetable import Timetable, book, cancel, new_timetable, without
from cav_env.planning.trajectories.arcs import ARC_WIDTH
from cav_env.planning.trajectories.closed_form import MOST_ARCS, Passage, write_arcs
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.jit import inlined, kernel, plain_int, subroutine
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms
from cav_env.world.limits import Limits
from cav_env.world.path_table import with_max_speed

MOVES_PER_VEHICLE = 400
# A long episode is searched in overlapping windows, so that the time grows in proportion.
_WINDOW, _STRIDE, _MEMORY = 90, 60, 90
_FARTHEST_MOVE = 12
_HOTTEST, _HOTTEST_ON_ENTRY, _COLDEST = 3.0, 1.0, 0.1  # s of total travel time
_NO_LEADER = -1


class _Vehicles(NamedTuple):
    """By index within the window."""

    due: np.ndarray
    speed: np.ndarray
    states: np.ndarray  # of one that is on the road: when it entered, and a time, position and speed; or else NaN
    leader: np.ndarray
    zones: np.ndarray
    boundaries: np.ndarray
    lanes: np.ndarray
    extra_headways: np.ndarray
    starts: np.ndarray
    max_speeds: np.ndarray
    release_times: np.ndarray
    deadlines: np.ndarray


class _Outcome(NamedTuple):
    """An order, and what it leads to for each vehicle."""

    order: np.ndarray
    times: np.ndarray
    entry_arcs: np.ndarray
    entry_arc_counts: np.ndarray


class _Search(NamedTuple):
    vehicles: _Vehicles
    timetable: Timetable
    intervals: np.ndarray
    no_limit: np.ndarray
    headway: float
    stepped: bool
    step_length: float
    limits: Limits
    hottest: float


def annealed_order(episode: Episode, order: np.ndarray, moves_per_vehicle: int = MOVES_PER_VEHICLE) -> np.ndarray:
    """An order of vehicles at least as good as the given one. The same episode always gives the same answer."""
    order, scenario, headway = order.copy(), episode.scenario, episode.scenario.limits.headway + episode.margin
    chance = Uniforms(EpisodeName(0, 0), Stream.SEARCH)
    for first in range(0, max(len(order) - _WINDOW + _STRIDE, 1), _STRIDE):
        settled = min(first, _MEMORY)
        ids = order[first - settled : first + _WINDOW].copy()
        if (free := len(ids) - settled) > 1:
            due, paths, speeds = (column[ids] for column in episode.arrivals)
            vehicles = _vehicles(scenario, due, paths, speeds, np.full((len(ids), 4), np.nan))
            timetable = new_timetable(scenario.path_table.boundary_count, len(ids) * scenario.path_table.most_visits)
            search = _new_search(scenario, vehicles, timetable, headway, episode.stepped, _HOTTEST)
            best, _ = _search(search, settled, chance.draw(3 * moves_per_vehicle * free))
            order[first - settled : first + _WINDOW] = ids[best]
    return order


def reordered(
    scenario: Scenario, timetable: Timetable, movable: list[Start], headway: float, moves: int
) -> tuple[list[Start], float]:
    """A better order for some vehicles of a timetable, from their present states, and the time that it saves."""
    ids, paths = np.array([start[:2] for start in movable]).T
    states = np.array([(start.entered, *start.state) for start in movable])
    vehicles = _vehicles(scenario, states[:, 0].copy(), paths, states[:, 3].copy(), states)
    passed = np.unique(vehicles.boundaries)  # few of a large network's
    vehicles.boundaries[:] = passed.searchsorted(vehicles.boundaries)
    others = without(timetable, passed, ids, scenario.path_table.most_visits)
    search = _new_search(scenario, vehicles, others, headway, True, _HOTTEST_ON_ENTRY)
    best, gain = _search(search, 0, Uniforms(EpisodeName(0, int(ids.max())), Stream.SEARCH).draw(3 * moves))
    return [movable[index] for index in best.tolist()], gain


def _vehicles(
    scenario: Scenario, due: np.ndarray, paths: np.ndarray, speed: np.ndarray, states: np.ndarray
) -> _Vehicles:
    routes = [routes_of(scenario.path_table, scenario.limits)[path] for path in paths.tolist()]
    width = max(len(route.boundaries) for route in routes)

    def padded(field: str) -> np.ndarray:
        rows = np.zeros((len(routes), width), getattr(routes[0], field).dtype)
        for row, route in zip(rows, routes, strict=True):
            row[: len(getattr(route, field))] = getattr(route, field)
        return rows

    latest: dict[int, int] = {}
    leader = np.empty(len(paths), np.int64)
    for index, origin in enumerate(scenario.road.path_origins[paths].tolist()):
        leader[index], latest[origin] = latest.get(origin, _NO_LEADER), index
    zones = np.array([len(route.release_times) for route in routes])
    return _Vehicles(due, speed, states, leader, zones, *map(padded, _Vehicles._fields[5:]))


def _new_search(
    scenario: Scenario, vehicles: _Vehicles, timetable: Timetable, headway: float, stepped: bool, hottest: float
) -> _Search:
    width = vehicles.boundaries.shape[1]
    passed = vehicles.boundaries[np.arange(width) <= vehicles.zones[:, None]]
    most_bookings = timetable.counts + np.bincount(passed, minlength=len(timetable.counts))
    # As `most_intervals`, once all have booked.
    intervals = np.empty((1 + most_bookings[vehicles.boundaries].cumsum(axis=1)).sum(axis=1).max(), INTERVAL)
    setting = (headway, stepped, scenario.step_length, scenario.limits, hottest)
    return _Search(vehicles, timetable, intervals, np.zeros(width), *setting)


def _search(search: _Search, settled: int, chance: np.ndarray) -> tuple[np.ndarray, float]:
    count, width = search.vehicles.boundaries.shape
    arcs = (count, MOST_ARCS + 1, ARC_WIDTH)
    now, trial = (
        _Outcome(np.arange(count), np.zeros((count, width)), np.zeros(arcs), np.zeros(count, np.int64))
        for _ in range(2)
    )
    best = np.arange(count)
    return best, _anneal(search, now, trial, settled, chance.reshape(-1, 3), best)


@kernel
def _anneal(
    search: _Search, now: _Outcome, trial: _Outcome, settled: int, chance: np.ndarray, best: np.ndarray
) -> float:
    """Leave the best order in `best`, and return what it saves. The first `settled` vehicles keep their places."""
    count = len(best)
    for booked in range(count):
        if not _schedule(search, now, now.order[booked]):
            return 0.0
        _copy(now, trial, booked)
    booked, cost, least = plain_int(count), 0.0, 0.0
    for move in range(len(chance)):
        source = settled + int(chance[move, 0] * (count - settled))
        reach = 2.0 * chance[move, 1] - 1.0
        target = source + int(math.copysign(1.0 + reach * reach * _FARTHEST_MOVE, reach))
        if not settled <= target < count:
            continue
        first, last = min(source, target), max(source, target)
        _rebook(search, now, booked, first)
        _shift(search.vehicles.leader, trial.order, source, target)
        change, booked = _try(search, now, trial, first, last)
        temperature = search.hottest * (_COLDEST / search.hottest) ** (move / len(chance))
        if change <= -temperature * math.log1p(-chance[move, 2]):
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
def _shift(leader: np.ndarray, order: np.ndarray, source: int, target: int) -> None:
    """Move a vehicle by swaps. Where it meets one from its own origin, that one carries on instead."""
    step = 1 if target > source else -1
    for place in range(source, target, step):
        one, other = order[place], order[place + step]
        if leader[one] != other and leader[other] != one:
            order[place], order[place + step] = other, one


@inlined
def _try(search: _Search, now: _Outcome, trial: _Outcome, first: int, last: int) -> tuple[float, int]:
    """Schedule the trial order from `first` on. Returns the change in cost, and how many vehicles are booked."""
    change, differs = 0.0, False
    for place in range(first, len(trial.order)):
        vehicle = trial.order[place]
        if not _schedule(search, trial, vehicle):
            return math.inf, place
        zones = search.vehicles.zones[vehicle]
        change += trial.times[vehicle, zones] - now.times[vehicle, zones]
        for index in range(zones + 1):
            differs |= trial.times[vehicle, index] != now.times[vehicle, index]
        if place == last and not differs:  # then nothing changes for those that follow
            return 0.0, place + 1
    return change, len(trial.order)


@subroutine
def _schedule(search: _Search, outcome: _Outcome, vehicle: int) -> bool:
    """Solve a vehicle's Problem 1 and book it, as the coordinator would."""
    vehicles, limits, leader = search.vehicles, search.limits, search.vehicles.leader[vehicle]
    known = vehicles.states[vehicle]
    entered, time, position, speed = known[0], known[1], known[2], known[3]
    if math.isnan(entered):
        ahead = outcome.entry_arcs[leader, : 0 if leader == _NO_LEADER else outcome.entry_arc_counts[leader]]
        arrival = (vehicles.due[vehicle], vehicles.speed[vehicle], search.stepped, search.step_length, limits)
        entered, (time, position, speed) = enter_behind(ahead, outcome.times[leader, 0], *arrival)
    zones, end, merge = vehicles.zones[vehicle], vehicles.starts[vehicle, 1], limits.merge_speed
    boundaries, times = vehicles.boundaries[vehicle, : zones + 1], outcome.times[vehicle]
    release_times, deadlines = vehicles.release_times[vehicle, :zones], vehicles.deadlines[vehicle, :zones]
    path = (boundaries, vehicles.lanes[vehicle], vehicles.extra_headways[vehicle])
    problem = Problem(*path, entered, release_times, deadlines, search.no_limit, search.headway, True)
    limits = with_max_speed(limits, vehicles.max_speeds[vehicle, 0])
    for min_speed in (limits.min_speed, 0.0):
        start_from(problem, State(time, position, speed), end, merge, min(min_speed, speed), limits)
        if find_schedule(problem, search.timetable, search.intervals, times):
            passage = Passage(time, position, speed, times[1], end, merge, min_speed)
            outcome.entry_arc_counts[vehicle] = (
                write_arcs(passage, limits, outcome.entry_arcs[vehicle], plain_int(0)) + 1
            )
            book(search.timetable, vehicle, boundaries, vehicles.lanes[vehicle], vehicles.starts[vehicle], times)
            return True
    return False


@subroutine
def _rebook(search: _Search, outcome: _Outcome, booked: int, wanted: int) -> None:
    """From the first `booked` vehicles of an order being in the timetable, to the first `wanted`."""
    vehicles = search.vehicles
    for place in range(booked - 1, wanted - 1, -1):
        vehicle = outcome.order[place]
        cancel(search.timetable, vehicle, vehicles.boundaries[vehicle, : vehicles.zones[vehicle] + 1])
    for place in range(booked, wanted):
        vehicle = outcome.order[place]
        boundaries = vehicles.boundaries[vehicle, : vehicles.zones[vehicle] + 1]
        book(
            search.timetable,
            vehicle,
            boundaries,
            vehicles.lanes[vehicle],
            vehicles.starts[vehicle],
            outcome.times[vehicle],
        )


@subroutine
def _copy(source: _Outcome, target: _Outcome, place: int) -> None:
    vehicle = target.order[place] = source.order[place]
    target.entry_arc_counts[vehicle] = source.entry_arc_counts[vehicle]
    for index in range(source.times.shape[1]):
        target.times[vehicle, index] = source.times[vehicle, index]
    for arc in range(source.entry_arc_counts[vehicle]):
        for column in range(ARC_WIDTH):
            target.entry_arcs[vehicle, arc, column] = source.entry_arcs[vehicle, arc, column]
