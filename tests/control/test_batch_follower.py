"""The kernel that plans all worlds' entries, against the coordinator that plans them one by one."""

import functools
import warnings

import numpy as np
import pytest

from benchmarks.roads.vehicle_types import with_types
from benchmarks.safety_sweep import OVERLOADS
from cav_env import Scenario, intersections_v1
from cav_env.control.batch_follower import BatchFollower
from cav_env.control.plan_follower import PlanFollower
from cav_env.planning.coordinator import Coordinator, Options
from tests.helpers import listed

_chance, _paths = np.random.default_rng(1), Scenario().road.paths
TOO_FAST = listed(*((0.7 * k, *_paths[_chance.integers(30)][:2], _chance.uniform(19, 25)) for k in range(30)))


def compare(scenario, steps, asked_from=0, margin=0.0):
    env = intersections_v1.vector_env(scenario, num_worlds=3)
    margin += env.scenario.path_table.tracking_margin
    batched = BatchFollower(env.view, margin)
    single = PlanFollower(env.view, functools.partial(Coordinator, env.scenario, Options(margin)))
    _, info = env.reset(seed=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for step in range(steps):
            actions = single()
            if step >= asked_from:
                np.testing.assert_array_equal(batched(), actions)
                np.testing.assert_allclose(batched.times[info["active"], 1], single.times[info["active"], 1], atol=1e-9)
            info = env.step(actions[..., None])[4]
    return batched


@pytest.mark.parametrize("scenario", ["heavy", "urban", "roundabout", "grid"])
@pytest.mark.parametrize("margin", [0.0, 0.3])
def test_the_actions_are_the_coordinators(scenario, margin):
    assert (compare(scenario, 400, margin=margin)._handed_over_in == -1).all()


@pytest.mark.parametrize("road", ["heavy", "t-junction"])
def test_also_among_buses_and_lorries(road):
    compare(with_types(Scenario(road)), 200)


def test_also_where_the_gap_binds(monkeypatch):
    planned, plan_next = [], BatchFollower._plan_next
    monkeypatch.setattr(BatchFollower, "_plan_next", lambda *given: planned.append(plan_next(*given)) or planned[-1])
    for scenario in OVERLOADS[:3]:
        compare(scenario, 300)
    assert sum(planned) > 3


@pytest.mark.parametrize(("scenario", "asked_from"), [(TOO_FAST, 0), ("heavy", 120)])
def test_a_coordinator_takes_over_where_vehicles_plan_again_or_have_left(scenario, asked_from):
    assert (compare(scenario, 150, asked_from)._handed_over_in >= 0).any()
