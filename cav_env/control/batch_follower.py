"""The batch follower makes the same plans as a coordinator without options, but for all worlds in one kernel.

The kernel deals with the common case (planning/common_case.py), and hands any other entry back to Python. Where a gap
binds, the `VehiclePlanner` plans for that one vehicle, against the same timetable. Where other vehicles must plan
again, or one has left the road unforeseen, a `Coordinator` takes over that world for the rest of its episode.
"""

import contextlib
import functools
import math
from typing import NamedTuple

import numpy as np

from cav_env.control.plan_follower import PlanFollower, Progress, start_of
from cav_env.control.tracking import Tracker, Trajectories, claim_arcs, start_tracking
from cav_env.planning.common_case import Draft, earliest_draft, write_earliest_draft
from cav_env.planning.coordinator import Coordinator, Options
from cav_env.planning.encounters import Encounter, neighbour_in, new_encounters
from cav_env.planning.problem import Problem, State, pose_first_zone
from cav_env.planning.routes import Route, Waypoint, write_route
from cav_env.planning.schedules.fast_scheduler import Interval, most_intervals
from cav_env.planning.schedules.timetable import Timetable, clear, enlarged, has_room, hold, new_timetable
from cav_env.planning.trajectories.arcs import Arc, keeps_gap
from cav_env.planning.trajectories.closed_form import MOST_ARCS
from cav_env.planning.vehicle_planner import VehiclePlanner
from cav_env.sim.arrays import DRIVING, EXITED, NOBODY, Clock, Trip
from cav_env.sim.track import Track
from cav_env.sim.view import View
from cav_env.utils.jit import inlined, pasted, plain_int, threaded_kernel
from cav_env.utils.records import Array, writable_when_unpickled
from cav_env.utils.references import passed_by_reference
from cav_env.world.legs import limits_on

_INTERVALS = 20_000  # A search that needs more room than this is left to Python.


@writable_when_unpickled
class _Planning(NamedTuple):
    """These are the kernel's settings, and its working space for one vehicle at a time."""

    headway: float
    most_extra_headway: float
    most_visits: int  # No path passes one boundary more often than this.
    route: Route
    intervals: Array[Interval]
    encounters: Array[Encounter]


@passed_by_reference
class _Batch(NamedTuple):
    """This is what the kernel reads and writes. The first axis of each array is the world."""

    clocks: Array[Clock]
    trips: Array[Array[Trip]]
    entries: Array[Array[int]]  # These are the ids of the vehicles that have entered, in that order.
    progress: Array[Progress]
    timetables: Timetable  # This has the first world's boundaries, then the second's, and so on.
    times: np.ndarray  # Each slot has a schedule.
    trajectories: Trajectories


class BatchFollower(PlanFollower):
    def __init__(self, view: View, margin: float) -> None:
        scenario, path_table, worlds = view.scenario, view.scenario.path_table, view.shape[0]
        super().__init__(view, functools.partial(Coordinator, scenario, Options(margin)))
        legs, visits = scenario.road.most_legs, path_table.most_visits
        self._timetables = new_timetable(worlds * path_table.boundary_count, 8 * visits)
        self._planning = _Planning(
            headway=scenario.limits.headway + margin,
            most_extra_headway=path_table.most_extra_headway,
            most_visits=visits,
            route=Waypoint.zeros(legs),
            intervals=Interval.zeros(_INTERVALS),
            encounters=new_encounters(legs),
        )
        self._handed_over_in = np.full(worlds, -1)  # A coordinator has each world's episode of this count.

    def _plan_newcomers(self, clocks: Array[Clock], skipped: np.ndarray) -> None:
        handed_over, track, planning = self._handed_over_in == clocks["episode_count"], self._view.track, self._planning
        while (world := _plan_entries(self._batch(clocks), skipped | handed_over, track, planning)) != NOBODY:
            timetable = _timetable_of(self._timetables, world, len(clocks))
            if timetable.counts.max() + planning.most_visits > timetable.bookings.shape[1]:
                self._timetables = enlarged(self._timetables)
            elif not (self._tracker.make_room(MOST_ARCS * len(planning.route)) or self._plan_next(world, timetable)):
                self._hand_over(world)
                handed_over[world] = True
        if handed_over.any():
            super()._plan_newcomers(clocks, skipped | ~handed_over)

    def _batch(self, clocks: Array[Clock]) -> _Batch:
        trips, entries = self._view.entered()
        return _Batch(clocks, trips, entries, self._progress, self._timetables, self.times, self._tracker.trajectories)

    def _plan_next(self, world: int, timetable: Timetable) -> bool:
        """Plan for a world's next vehicle without changing any other plan, and return whether that succeeded."""
        view, start = self._view, start_of(self._view.entries(world, self._progress["planned"][world])[0])
        if view.slot_of(world, start.vehicle) == NOBODY:
            return False
        planner, held = (
            VehiclePlanner(view.scenario, self._planning.headway),
            _Held(view, self._tracker, world, timetable),
        )
        with contextlib.suppress(LookupError):
            if plan := planner.plan(start, held):
                hold(timetable, start.vehicle, plan.route, plan.times, _past(start.entered, self._planning))
                self._adopt(world, start, {start.vehicle: plan})
                return True
        return False

    def _hand_over(self, world: int) -> None:
        """Give a world to a coordinator, which first makes the plans that have been made so far once more."""
        self._handed_over_in[world] = self._progress["episode_count"][world]
        self._sources[world] = coordinator = self._new_source(self._view.episode(world), world)
        for entry in self._view.entries(world, 0)[: self._progress["planned"][world]]:
            coordinator.enter(start_of(entry))


class _Held(NamedTuple):
    """These are the plans that are held in one world, as a `VehiclePlanner` asks for them."""

    view: View
    tracker: Tracker
    world: int
    timetable: Timetable

    def draft(self, problem: Problem) -> Draft | None:
        return earliest_draft(problem, self.timetable)

    def arcs_of(self, vehicle: int) -> Array[Arc] | None:
        """Raise a `LookupError` if the vehicle has crashed, since its slot may have another's arcs by now."""
        if (slot := self.view.slot_of(self.world, vehicle)) != NOBODY:
            return self.tracker.arcs_of(self.world, slot)
        if self.view.entered()[0]["outcome"][self.world, vehicle] != EXITED:
            raise LookupError(vehicle)
        return None


@inlined
def _timetable_of(timetables: Timetable, world: int, worlds: int) -> Timetable:
    size = len(timetables.counts) // worlds
    first, end = world * size, (world + 1) * size
    return Timetable(timetables.bookings[first:end], timetables.counts[first:end])


@inlined
def _past(entered: float, planning: _Planning) -> float:
    """Return the time before which no booking can hold up a vehicle that enters now."""
    return entered - planning.headway - planning.most_extra_headway


@threaded_kernel
def _plan_entries(batch: _Batch, skipped: np.ndarray, track: Track, planning: _Planning) -> int:
    """Plan for the vehicles that have entered since the last call, in each world that is not `skipped`.

    Stop at a vehicle that is no common case or finds no room in the arrays, and return its world, or else NOBODY.
    """
    for world in range(len(batch.clocks)):
        clock, progress = batch.clocks[world], batch.progress[world]
        if not skipped[world] and progress.episode_count != clock.episode_count:
            progress.episode_count, progress.planned = clock.episode_count, 0
            clear(_timetable_of(batch.timetables, world, len(batch.clocks)))
        while not skipped[world] and progress.planned < clock.entered:
            if not _plan_entry(batch, world, plain_int(batch.entries[world, progress.planned]), track, planning):
                return world
            progress.planned += 1
    return NOBODY


@pasted
def _plan_entry(batch: _Batch, world: int, vehicle: int, track: Track, planning: _Planning) -> bool:
    """Return whether a vehicle is the common case, and if it is, book its plan and start to track it."""
    trip, trajectories = batch.trips[world, vehicle], batch.trajectories
    legs, slot = track.legs[track.first_legs[trip.path] :], plain_int(trip.slot)
    limits = limits_on(legs[0], track.limits)
    if trip.outcome != DRIVING or trip.entry_speed < limits.min_speed:
        return False
    route = planning.route[: write_route(math.inf, legs, limits, track.is_uniform, planning.route)]
    timetable = _timetable_of(batch.timetables, world, len(batch.clocks))
    draft = Draft(batch.times[world, slot], trajectories.arcs[trajectories.used[0] :], planning.encounters)
    fits = MOST_ARCS * len(route) <= len(draft.arcs) and most_intervals(timetable, route) <= len(planning.intervals)
    if not (fits and has_room(timetable, route, planning.most_visits)):
        return False

    now = trip.first_step * track.step_length
    state = State(now, trip.entry_speed * (now - trip.entered), trip.entry_speed)
    problem = Problem(route, trip.entered, state, limits.min_speed, limits, planning.headway, True)
    pose_first_zone(problem)
    size = write_earliest_draft(problem, timetable, planning.intervals, draft)
    if size.arcs == 0:
        return False
    for encounter in draft.encounters[: size.encounters]:
        other = batch.trips[world, encounter.vehicle]
        if other.outcome == EXITED:
            continue
        if other.outcome != DRIVING:
            return False
        span = trajectories.spans[world, other.slot]
        own, theirs = draft.arcs[: size.arcs], trajectories.arcs[span.start : span.end]
        if not keeps_gap(own, neighbour_in(encounter, own, theirs), limits):
            return False

    hold(timetable, vehicle, route, draft.times, _past(trip.entered, planning))
    claim_arcs(trajectories, world, slot, size.arcs)
    start_tracking(trajectories, world, slot, state, track.step_length)
    return True
