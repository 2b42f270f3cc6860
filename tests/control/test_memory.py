import pickle
import tracemalloc

import numpy as np
import pytest

import cav_env
from cav_env.control.backup import store
from cav_env.scenarios.scenario import NAMED_DEMANDS
from cav_env.scoring.runner import BATCH_BYTES, batches
from tests.control.helpers import schedules
from tests.helpers import assert_same

LONG_ROAD = cav_env.Scenario(road={"junctions": 20}, demand={"vehicles": 8000})


def history(policy, **options):
    """With the expert's view of every step, and a copy of everything taken over halfway."""
    env = cav_env.intersections_v1.vector_env("heavy", num_worlds=3, actuation_noise=0.2, **options)
    drivers, (observations, _), seen = (
        [cav_env.make_policy(name, env) for name in (policy, "expert")],
        env.reset(seed=1),
        [],
    )
    for step in range(260):
        if step == 25:
            env, drivers = pickle.loads(pickle.dumps((env, drivers)))
        label = drivers[1](observations)
        seen.append((label, drivers[1].flagged))
        if env.num_threads == 1:  # the times of boundaries that are passed come from whichever thread's scratch
            seen.append(schedules(drivers[1].controller, env.view))
        observations, *rest = env.step(drivers[0](observations))
        seen.append((observations, *rest))
    return seen


@pytest.mark.parametrize(
    ("policy", "options"),
    [
        ("random", {"shield": True}),
        ("random", {"shield": True, "num_threads": 2}),
        ("expert", {"observe_plan": True}),
        ("full-throttle", {}),
    ],
)
def test_growing_the_backup_plans_changes_no_result(policy, options, monkeypatch):
    monkeypatch.setattr(store, "_FIRST_ROOM", 1)
    growing = history(policy, **options)
    monkeypatch.setattr(store, "_FIRST_ROOM", 60)
    assert_same(growing, history(policy, **options))


def peak_bytes(function):
    function()  # loads the kernels
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_the_backup_plans_follow_the_vehicles_on_the_road():
    def play(**options):
        env = cav_env.intersections_v1.vector_env(LONG_ROAD, num_worlds=2, **options)
        expert, (observations, _) = cav_env.make_policy("expert", env), env.reset(seed=0)
        for _ in range(10):
            observations, *_ = env.step(expert(observations))

    plain = peak_bytes(play)
    assert peak_bytes(lambda: play(shield=True, actuation_noise=0.1)) < plain + 10 * 2**20  # for all slots, over 1 GiB


def test_a_batch_stays_within_its_budget_even_with_a_plan_for_every_slot(monkeypatch):
    monkeypatch.setattr(store, "_FIRST_ROOM", 10**6)
    worlds = len(next(batches(range(50), LONG_ROAD)))
    options = {"shield": True, "actuation_noise": 0.1, "max_cycles": 4}
    assert BATCH_BYTES / 2 < peak_bytes(lambda: cav_env.evaluate("expert", LONG_ROAD, worlds, **options)) < BATCH_BYTES


def test_batches_cover_the_episodes_and_those_of_named_scenarios_have_fifty():
    for name in NAMED_DEMANDS:
        assert list(batches(range(60), cav_env.Scenario(name))) == [range(50), range(50, 60)]
    for slots in (None, 100, 10**6):
        assert np.concatenate(list(batches(range(60), LONG_ROAD, slots))).tolist() == list(range(60))
