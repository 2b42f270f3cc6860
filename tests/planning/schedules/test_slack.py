"""The slack's allocation, against trying every schedule on a fine grid."""

import numpy as np
import pytest

from cav_env.planning.problem import Start, State, posed
from cav_env.planning.routes import routes_of
from cav_env.planning.schedules.fast_scheduler import solve_fast
from cav_env.planning.schedules.slack import solve_with_slack
from cav_env.planning.schedules.timetable import hold, new_timetable
from cav_env.planning.trajectories.arcs import energy
from cav_env.planning.trajectories.closed_form import Passage, optimal_arcs
from tests.helpers import offline

TICK, TOLERANCE = 0.016, 2e-6  # s; a cell of the paper's road has room for two ticks


def zone_energy(route, zone, speed, duration, limits):
    here, end = route[zone], route[zone + 1]
    speed, lowest = (here["speed"], limits.min_speed) if zone else (speed, 0.0)
    passage = Passage(0.0, here["position"], speed, duration, end["position"], end["speed"], lowest)
    return energy(optimal_arcs(passage, limits._replace(max_speed=here["max_speed"])))


def headway(earlier, later, problem):
    """Across lanes the earlier vehicle must clear the conflict. In one lane the later one must have its gap."""
    needed, limits = problem.headway + earlier["extra_headway"] * (earlier["lane"] != later["lane"]), problem.limits
    if earlier["lane"] == later["lane"] and later["standstill_gap"]:
        gap = later["standstill_gap"] + limits.reaction_time * later["speed"] + earlier["overhang"]
        joined, slower = earlier["followed_after"], min(earlier["speed"], later["speed"])
        needed = max(needed, joined / earlier["speed"] + (gap - joined) / slower)
    return needed + earlier["drift"] + later["drift"]


def allowed(problem, held, zone, enters, leaves):
    """Eq. 9, 11 and 69 for one zone, straight from the others' schedules."""
    duration, here, onward = leaves - enters, *problem.route["boundary"][zone : zone + 2]
    fine = (problem.release_times[zone] - TOLERANCE <= duration) & (duration <= problem.deadlines[zone] + TOLERANCE)
    for route, times in held:
        for index in np.flatnonzero(route["boundary"] == onward):
            mine, theirs = problem.route[zone + 1], route[index]
            behind, ahead = (headway(*pair, problem) - TOLERANCE for pair in ((theirs, mine), (mine, theirs)))
            fine = fine & ((leaves - times[index] >= behind) | (times[index] - leaves >= ahead))
            if index and route["boundary"][index - 1] == here:
                fine = fine & ((enters > times[index - 1]) == (leaves > times[index]))
    return fine


def least_energy(problem, held, route, speed, latest, limits):
    free_flow = problem.entered + np.append(0.0, problem.release_times.cumsum())
    delays = np.arange(0.0, latest - free_flow[-1], TICK)
    ticks = np.arange(len(delays))
    least = np.where(ticks == 0, 0.0, np.inf)
    for zone, (release, deadline) in enumerate(zip(problem.release_times, problem.deadlines, strict=True)):
        energies = np.full(len(delays), np.inf)
        for tick in ticks[release + delays <= deadline + TOLERANCE]:
            energies[tick] = zone_energy(route, zone, speed, release + delays[tick], limits)
        reached = ticks[least < np.inf, None]
        fine = allowed(problem, held, zone, free_flow[zone] + delays[reached], free_flow[zone + 1] + delays)
        least = np.where(fine, least[reached] + energies[ticks - reached], np.inf).min(axis=0, initial=np.inf)
    return least.min()


@pytest.mark.parametrize(("scenario", "slack"), [("heavy", 0.3), ("medium", 2.0), ("urban", 1.0), ("arterial", 1.5)])
def test_no_schedule_within_the_slack_takes_less_energy(scenario, slack):
    scenario, arrivals, _ = offline(scenario)
    timetable, held, misses = new_timetable(scenario.path_table.boundary_count, 64), [], []
    for vehicle, (due, path, speed) in zip(range(20), zip(*arrivals, strict=True), strict=False):
        route, state = routes_of(scenario.path_table)[path], State(due, 0.0, speed)
        limits = scenario.path_table.limits_of(path)
        problem = posed(Start(vehicle, path, due, state), route, 0.0, limits.headway, limits)
        latest = solve_fast(problem, timetable)[-1] + slack
        times = solve_with_slack(problem, timetable, latest)

        zones = range(len(times) - 1)
        assert times[-1] <= latest + TOLERANCE
        assert all(allowed(problem, held, zone, *times[zone : zone + 2]) for zone in zones)
        ours = sum(zone_energy(route, zone, speed, times[zone + 1] - times[zone], limits) for zone in zones)
        misses.append(ours - least_energy(problem, held, route, speed, latest, limits))
        held.append((route, times))
        hold(timetable, vehicle, route, times, -np.inf)
    assert max(misses) < 0.01
    assert np.median(misses) > -0.2  # or the grid is too coarse to be a check
