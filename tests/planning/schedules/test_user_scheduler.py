import numpy as np
import pytest

import cav_env
from benchmarks.safety_sweep import OVERLOADS
from cav_env import Scenario
from cav_env.intersections_v1 import parallel_env
from cav_env.scoring.report import is_clean
from tests.helpers import listed, offline, record, trips_of
from tests.judge import judge


def scheduled_by(function):
    return cav_env.make_policy("expert", parallel_env(), scheduler=function)


def first_in_first_out(request):
    not_before = np.zeros(len(request.zones) + 1)
    for zones, times in request.schedules.values():
        for index, zone in enumerate(request.zones[1:], 1):
            if zone in zones:
                not_before[index] = max(not_before[index], times[zones.index(zone)] + request.headway)
        if zones[-1] == request.zones[-1]:
            not_before[-1] = max(not_before[-1], times[-1] + request.headway)
    return not_before


@pytest.mark.parametrize("scenario", ["heavy", "four-paths-1200"])
@pytest.mark.parametrize(("function", "name"), [(first_in_first_out, "fifo"), (lambda request: None, "expert")])
def test_a_scheduler_can_equal_the_built_in_ones(scenario, function, name):
    assert trips_of(scheduled_by(function), scenario, 2).tolist() == trips_of(name, scenario, 2).tolist()


def test_the_scheduler_is_told_the_zone_times_and_is_obeyed():
    requests = []
    hold = scheduled_by(lambda request: requests.append(request) or [0, 30, 0, 0])
    (vehicle,), _ = record(hold, listed((0, "NB1", "NB1", 15)))
    (request,) = requests
    assert request[:5] == (0, "NB1", "NB1", 0.0, (12, 4, 2, 15))
    assert request.release_times == pytest.approx([15.82576, 0.98387, 0.98387, 15.82576], abs=1e-5)
    assert request.deadlines == pytest.approx([np.inf, 1.01725, 1.01725, 40], abs=1e-5)
    assert vehicle["exited"] == pytest.approx(30 + 2 * 0.98387 + 15.82576, abs=0.01)


def test_random_not_before_times_are_driven_safely():
    chance = np.random.default_rng(0)
    wild = scheduled_by(lambda request: request.time + chance.uniform(0, 45, len(request.zones)))
    assert judge(record(wild, "all-paths-30")[1]).clean


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([1.0], "a time for each of 4 zones"),
        ([np.nan] * 5, "NaN"),
        ([np.inf] * 5, "holds it until inf"),
        ("x", "array"),
    ],
)
def test_a_bad_answer_is_named(answer, message):
    with pytest.raises(ValueError, match=message):
        record(scheduled_by(lambda request: answer), listed((0, "NB1", "NB1", 15)))


def test_replan_has_much_less_delay_than_the_expert():
    replan, expert = (trips_of(policy, "all-paths-75", 10) for policy in ("replan", "expert"))
    assert is_clean(replan).all()
    assert replan["delay"].mean() < 0.7 * expert["delay"].mean()


@pytest.mark.parametrize("scenario", [Scenario("heavy"), Scenario("four-paths-1200"), *OVERLOADS], ids=repr)
def test_replans_trajectories_are_clean(scenario):
    assert judge(record("replan", scenario, seed=5)[1]).clean


def test_replan_knows_nothing_of_later_arrivals():
    heavy = offline("heavy").arrivals
    paths = [Scenario().road.paths[path][:2] for path in heavy.path]
    arrivals = [(due, *path, speed) for due, path, speed in zip(heavy.due, paths, heavy.speed, strict=True)]
    whole, changed_later = record("replan", listed(*arrivals))[1], False
    for count in (10, 20, 40):
        part, before = record("replan", listed(*arrivals[:count]))[1], heavy.due[count] - 0.5
        assert [row for row in whole if row.time < before] == [row for row in part if row.time < before]
        changed_later |= [row for row in whole if row.vehicle < count] != part
    assert changed_later


def test_the_scheduler_is_told_its_episode_and_world():
    told = {}

    def noting(request):
        told.setdefault((request.seed, request.episode, request.world), []).append(request.vehicle)

    env = cav_env.intersections_v1.vector_env(Scenario(demand={"vehicles": 3}), num_worlds=2)
    policy, (observations, _) = cav_env.make_policy("expert", env, scheduler=noting), env.reset(seed=9)
    while len(told) < 6:
        observations, *_ = env.step(policy(observations))
    assert sorted(told) == [(9, episode, episode % 2) for episode in range(6)]
    assert all(sorted(told[9, episode, episode % 2]) == [0, 1, 2] for episode in range(4))
