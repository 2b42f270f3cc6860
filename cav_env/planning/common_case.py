"""The common case of planning for a vehicle is that it takes the earliest schedule and drives it as on an empty road.

The result is a *draft*. It is the vehicle's plan if it keeps the gap (`keeps_gap`) in each of its encounters. The
coordinator and the kernel that plans for a whole batch of worlds both begin with `write_earliest_draft`.
"""

from typing import NamedTuple

import numpy as np

from cav_env.planning.encounters import Encounter, new_encounters, write_encounters
from cav_env.planning.problem import Problem
from cav_env.planning.schedules.fast_scheduler import Interval, find_schedule, most_intervals
from cav_env.planning.schedules.timetable import Timetable
from cav_env.planning.trajectories.arcs import Arc
from cav_env.planning.trajectories.closed_form import MOST_ARCS
from cav_env.planning.trajectories.path_trajectory import write_unhindered
from cav_env.utils.jit import kernel
from cav_env.utils.records import Array, writable_when_unpickled


@writable_when_unpickled
class Draft(NamedTuple):
    times: np.ndarray  # This is the schedule, with a time for each waypoint.
    arcs: Array[Arc]  # This trajectory keeps the schedule, but ignores the other vehicles.
    encounters: Array[Encounter]  # These are the vehicles to which it may come too close, in the order of the zones.


class DraftSize(NamedTuple):
    """A kernel wrote this many arcs and encounters into a draft. It wrote no arcs if it found no schedule."""

    arcs: int
    encounters: int


def new_draft(waypoints: int) -> Draft:
    """Return a draft that has room for any route of up to so many waypoints."""
    return Draft(np.zeros(waypoints), Arc.zeros(MOST_ARCS * waypoints), new_encounters(waypoints))


def earliest_draft(problem: Problem, timetable: Timetable) -> Draft | None:
    """Return the draft of the schedule that solves Problem 1, or None if there is no schedule."""
    draft, intervals = new_draft(len(problem.route)), Interval.zeros(most_intervals(timetable, problem.route))
    size = write_earliest_draft(problem, timetable, intervals, draft)
    return _trimmed(draft, size) if size.arcs else None


def draft_of(problem: Problem, timetable: Timetable, times: np.ndarray) -> Draft:
    """Return the draft of a schedule that was found in some other way."""
    draft = new_draft(len(problem.route))._replace(times=times)
    return _trimmed(draft, _write_draft(problem, timetable, draft))


def _trimmed(draft: Draft, size: DraftSize) -> Draft:
    return Draft(draft.times, draft.arcs[: size.arcs].copy(), draft.encounters[: size.encounters])


@kernel
def write_earliest_draft(problem: Problem, timetable: Timetable, intervals: Array[Interval], draft: Draft) -> DraftSize:
    """Fill a draft with the earliest schedule. `intervals` is working space for at least `most_intervals`."""
    if not find_schedule(problem, timetable, intervals, draft.times):
        return DraftSize(0, 0)
    return _write_draft(problem, timetable, draft)


@kernel
def _write_draft(problem: Problem, timetable: Timetable, draft: Draft) -> DraftSize:
    arcs = write_unhindered(problem, draft.times, draft.arcs)
    return DraftSize(arcs, write_encounters(problem, draft.times, timetable, draft.encounters))
