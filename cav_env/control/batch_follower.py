"""The common case of `Coordinator.enter`, in a kernel: the earliest schedule, driven as if the road were empty."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.control.tracking import Trajectories, all_arcs, claim_arcs
from cav_env.planning.plans import State
from cav_env.planning.problem import Problem, start_from
from cav_env.planning.schedules.fast_scheduler import INTERVAL, find_schedule, most_intervals
from cav_env.planning.schedules.timetable import SHARER_WIDTH, Timetable, book, forget, write_sharers
from cav_env.planning.trajectories.arcs import GAP_SLACK, Neighbour, least_gap_margin
from cav_env.planning.trajectories.closed_form import MOST_ARCS
from cav_env.planning.trajectories.path_trajectory import write_unhindered
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined, plain_int, threaded_kernel
from cav_env.utils.records import writable_when_unpickled
from cav_env.world.path_table import JUNCTION, OUTSIDE, PathTable, in_junction, limits_on
from cav_env.world.zone_times import deadline

_STARTS, _SPEEDS, _MAX_SPEEDS, _RELEASES, _DEADLINES, _EXTRA_HEADWAYS, _NOT_BEFORE, _TIMES = range(8)
_INTERVALS = 20_000  # a larger search is left to the coordinator


class Ledger(NamedTuple):
    """By world."""

    episode_count: np.ndarray  # the episode, as the clock counts them,
    planned: np.ndarray  # and how many of its entries have plans
    bookings: np.ndarray  # this and the next are a timetable
    counts: np.ndarray
    times: np.ndarray  # each slot's schedule


@writable_when_unpickled
class Scratch(NamedTuple):
    boundaries: np.ndarray  # (2, legs): with their lanes
    figures: np.ndarray  # (8, legs)
    intervals: np.ndarray
    sharers: np.ndarray


class Setting(NamedTuple):
    headway: float
    most_extra_headway: float
    most_bookings: int  # that a boundary may have, if there is to be room for a path's


def new_scratch(path_table: PathTable) -> Scratch:
    legs = path_table.road.most_legs
    intervals, sharers = np.zeros(_INTERVALS, INTERVAL), np.zeros((2 * legs, SHARER_WIDTH))
    return Scratch(np.zeros((2, legs), np.int64), np.zeros((8, legs)), intervals, sharers)


@threaded_kernel
def plan_entries(
    clocks: np.ndarray,
    trips: np.ndarray,
    entries: np.ndarray,
    skipped: np.ndarray,
    ledger: Ledger,
    trajectories: Trajectories,
    track: Track,
    setting: Setting,
    scratch: Scratch,
) -> int:
    """Returns the first world whose next entry is no common case or finds no room, or else NOBODY."""
    for world in range(len(clocks)):
        if not skipped[world] and ledger.episode_count[world] != clocks[world].episode_count:
            ledger.episode_count[world], ledger.planned[world] = clocks[world].episode_count, 0
            for boundary in range(ledger.counts.shape[1]):
                ledger.counts[world, boundary] = 0
        while not skipped[world] and ledger.planned[world] < clocks[world].entered:
            vehicle = plain_int(entries[world, ledger.planned[world]])
            if not _enter(world, vehicle, trips[world], ledger, trajectories, track, setting, scratch):
                return world
            ledger.planned[world] += 1
    return NOBODY


@inlined
def _enter(
    world: int,
    vehicle: int,
    trips: np.ndarray,
    ledger: Ledger,
    trajectories: Trajectories,
    track: Track,
    setting: Setting,
    scratch: Scratch,
) -> bool:
    trip, limits, timetable = trips[vehicle], track.limits, Timetable(ledger.bookings[world], ledger.counts[world])
    legs, now, figures = track.legs[track.first_legs[trip.path] :], trip.first_step * track.step_length, scratch.figures
    size, state = (
        _write_route(legs, track, scratch),
        State(now, trip.entry_speed * (now - trip.entered), trip.entry_speed),
    )
    boundaries, lanes, arcs = (
        scratch.boundaries[0, :size],
        scratch.boundaries[1],
        trajectories.arcs[trajectories.used[0] :],
    )
    starts, releases, times = figures[_STARTS], figures[_RELEASES, : size - 1], figures[_TIMES, :size]
    fits = MOST_ARCS * size <= len(arcs) and most_intervals(timetable, boundaries) <= len(scratch.intervals)
    for boundary in boundaries:
        fits &= timetable.counts[boundary] <= setting.most_bookings
    if not fits or trip.outcome != DRIVING or state.speed < limits.min_speed:
        return False
    headways, deadlines, not_before = figures[_EXTRA_HEADWAYS], figures[_DEADLINES], figures[_NOT_BEFORE]
    problem = Problem(boundaries, lanes, headways, trip.entered, releases, deadlines, not_before, setting.headway, True)
    start_from(problem, state, starts[1], limits.merge_speed, limits.min_speed, limits_on(legs[0], limits))
    if not find_schedule(problem, timetable, scratch.intervals, times):
        return False
    count = write_unhindered(
        starts, figures[_SPEEDS], figures[_MAX_SPEEDS], times, state, limits.min_speed, limits, arcs
    )
    releases[0] = legs[0].release
    for sharer in scratch.sharers[
        : write_sharers(timetable, boundaries, starts, releases, times, now, scratch.sharers)
    ]:
        leg, other = legs[int(sharer[0])], trips[int(sharer[2])]
        if not in_junction(leg):
            theirs = trajectories.arcs[all_arcs(trajectories, world, plain_int(other.slot))]
            if other.outcome != DRIVING or not _keeps_gap(arcs[:count], theirs, sharer, leg, track):
                return False
    forget(timetable, boundaries, trip.entered - setting.headway - setting.most_extra_headway)
    book(timetable, vehicle, boundaries, lanes, starts, times)
    claim_arcs(trajectories, world, plain_int(trip.slot), count)
    shadow = trajectories.shadows[world, trip.slot]
    shadow.step, shadow.position, shadow.speed, shadow.leg, shadow.action = (
        trip.first_step,
        state[1],
        state[2],
        0,
        math.nan,
    )
    for index in range(size):
        ledger.times[world, trip.slot, index] = times[index]
    return True


@inlined
def _write_route(legs: np.ndarray, track: Track, scratch: Scratch) -> int:
    """As `route_at` has it. Returns the count of boundaries."""
    figures, limits, merge = scratch.figures, track.limits, track.limits.merge_speed
    for index in range(len(legs)):
        leg = legs[index]
        scratch.boundaries[0, index], scratch.boundaries[1, index] = leg.boundary, leg.lane
        figures[_STARTS, index], figures[_SPEEDS, index], figures[_MAX_SPEEDS, index] = leg.start, merge, leg.max_speed
        figures[_EXTRA_HEADWAYS, index], figures[_RELEASES, index] = leg.extra_headway, leg.release
        if leg.kind == OUTSIDE:
            break
        latest = leg.release if leg.kind >= JUNCTION else deadline(leg.length, merge, merge, limits.min_speed, limits)
        figures[_DEADLINES, index] = latest
    return index + 1


@inlined
def _keeps_gap(own: np.ndarray, theirs: np.ndarray, sharer: np.ndarray, leg: Record, track: Track) -> bool:
    if sharer[1]:
        follower, leader = theirs, Neighbour(own, -(sharer[3] + leg.overhang), sharer[4], sharer[5])
    else:
        follower, leader = own, Neighbour(theirs, sharer[3] - leg.overhang, sharer[4], sharer[5])
    return least_gap_margin(follower, leader, track.limits) >= -GAP_SLACK
