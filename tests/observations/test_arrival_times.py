"""The earliest arrivals that the observations are built on, against the times that full throttle really takes."""

import collections

import numba
import numpy as np
import pytest

from cav_env import intersections_v1
from cav_env.benchmark.suite import road_named
from cav_env.observations.rivals import list_all
from cav_env.observations.time_windows import list_vehicle
from cav_env.observations.workspace import new_workspace
from cav_env.sim.arrays import DRIVING
from cav_env.world.kinematics import travel_time


@numba.njit
def list_world(traffic, track, space):
    list_all(list_vehicle, traffic.vehicles[0], traffic.order[0][: traffic.clocks[0].shown], track, space)


@pytest.mark.parametrize("site", ["020", "077", "095", "103"])
def test_a_vehicle_at_full_throttle_reaches_each_conflict_when_it_was_expected_to(site):
    scenario = road_named(f"automated-train-{site}").scenario()
    env, step_length = intersections_v1.vector_env(scenario), scenario.step_length
    env.reset(seed=0)
    space, starts = new_workspace(env.view), scenario.path_table.legs["start"]
    expected, errors = collections.defaultdict(list), []
    for _ in range(150):
        traffic = env.view.traffic()
        list_world(traffic, env.view.track, space)
        before, now = traffic.vehicles[0].copy(), traffic.clocks[0]["step"] * step_length
        approaches = space.approaches[: space.used[0]["approaches"]].copy()
        env.step(np.ones((1, env.slots, 1)))
        for approach in approaches[approaches["time"] > 0]:
            was, is_now = before[approach["slot"]], env.view.traffic().vehicles[0][approach["slot"]]
            times, start = expected[was["trip"], approach["leg"]], starts[approach["leg"]]
            times.append(now + approach["time"])
            if is_now["status"] == DRIVING and was["position"] < start <= is_now["position"]:
                reached = now + travel_time(start - was["position"], was["speed"], is_now["acceleration"])
                errors += [reached - time for time in times]
    assert len(errors) > 500
    assert np.abs(errors).max() < 0.25  # Steps of one acceleration lose a little at each change of speed.
