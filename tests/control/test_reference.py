"""`replan` is the best planner that we know, and it is safe by construction among humans and under lights."""

import copy
import statistics

import numpy as np
import pytest

from benchmarks.reference import LONG_VEHICLES, summary_of
from benchmarks.safety_sweep import INCIDENTS
from cav_env import Scenario, intersections_v1, make_policy
from cav_env.scenarios.shares import with_share
from tests.helpers import trips_of
from tests.on_networks.helpers import on
from tests.sim.streets.helpers import street


def cost(policy, scenario, vehicles=200, **options):
    summary = summary_of(policy, scenario, vehicles, 0, **options)
    assert not any(summary[fault] for fault in INCIDENTS)
    return summary["mean_cost"]


def test_replan_beats_the_expert_and_the_shield_alone():
    ratios = []
    for scenario in map(Scenario, ("urban", "crossing", "grid")):
        ours = cost("replan", scenario, 400)
        assert ours < cost("expert", scenario, 400)
        ratios.append(ours / cost("full-throttle", scenario, 400, shield=True))
    assert max(ratios) < 1
    assert statistics.geometric_mean(ratios) < 0.7


@pytest.mark.parametrize("road", ["urban", "t-junction"])
def test_among_humans_holding_back_pays(road):
    scenario = with_share(road, 0.5)
    assert cost("replan", scenario) < 0.85 * cost("full-throttle", scenario, shield=True)


def test_replan_goes_on_reordering_once_vehicles_stray():
    ours, experts = (cost(each, Scenario("heavy"), 1200, actuation_noise=0.02) for each in ("replan", "expert"))
    assert ours < 0.9 * experts


def test_a_vehicle_holds_the_major_road_for_a_blocked_queue():
    major = [(2.5 * place, "EB", "EB", 13) for place in range(24)]
    minor = [(2.0 + 2.5 * place, "NB1", "NB1", 13) for place in range(6)]
    scenario = Scenario("urban", demand={"arrivals": sorted(major + minor)}, traffic={"automated_share": 0.5})
    held, plain = trips_of("replan", scenario, 4), trips_of("full-throttle", scenario, 4, shield=True)
    on_minor = np.array([scenario.road.paths[path].origin == "NB1" for path in held["path"]])
    assert held["delay"][on_minor].mean() < 0.5 * plain["delay"][on_minor].mean()
    assert held["delay"][~on_minor].mean() > plain["delay"][~on_minor].mean()
    assert held["delay"].mean() < plain["delay"].mean()


def test_under_lights_the_planner_takes_less_time_and_fuel_than_people_or_the_shield_alone():
    scenario = Scenario("urban", demand={"vehicles": 60, "rate": 0.35}, traffic={"lights": True})
    ours, people = (summary_of("replan", with_share(scenario, share), 240, 0) for share in (1, 0))
    for other in (people, summary_of("full-throttle", scenario, 240, 0, shield=True)):
        assert ours["mean_travel_time"] < other["mean_travel_time"]
        assert ours["mean_fuel_ml"] < 0.88 * other["mean_fuel_ml"]


def incidents_in(info):
    return [
        key for key in ("collision", "headway_breach", "gap_breach", "forced_braking", "red_light") if info[key].any()
    ]


@pytest.mark.parametrize(
    ("road", "traffic"),
    [
        ("urban", {"automated_share": 0.6, "lights": True}),
        ("crossing", {"lights": True}),
        ("roundabout", {"automated_share": 0.6, "types": LONG_VEHICLES}),
        ("short-edge", {"automated_share": 0.6}),
    ],
    ids=str,
)
def test_after_every_step_all_can_still_brake_to_a_stop_with_no_incident(road, traffic):
    demand = {"vehicles": 20, "rate": 1.2}
    scenario = Scenario(road, demand=demand, traffic=traffic) if road == "urban" else on(road, demand, traffic=traffic)
    env = intersections_v1.vector_env(scenario)
    policy, (observations, info), checked = make_policy("replan", env), env.reset(seed=0), 0
    while not info["episode_over"].all():
        observations, *_, info = env.step(actions := policy(observations))
        braking, then = copy.deepcopy(env), info
        for _ in range(8 * (not info["episode_over"].all())):
            then = braking.step(np.full_like(actions, -1.0))[-1]
            assert not incidents_in(then)
        checked += 1
    assert checked > 60


@pytest.mark.parametrize("name", ["entry-in-mid-road", "figure-of-eight", "turn-lanes", "actuated-program", "nema"])
def test_the_shield_is_safe_in_an_overload_with_the_lights_on(name):
    scenario = street(name, demand={"scale": 3}, traffic={"automated_share": 0.7, "lights": True})
    assert cost("full-throttle", scenario, shield=True) > 0


@pytest.mark.parametrize("road", ["crossing", "arterial"])
def test_no_person_stops_for_a_red_harder_than_those_behind_count_on(road):
    env = intersections_v1.vector_env(road, num_worlds=8, lights=True, automated_share=0.1, shield=True)
    policy, observations, hardest = make_policy("full-throttle", env), env.reset(seed=0)[0], 0.0
    for _ in range(400):
        observations = env.step(policy(observations))[0]
        hardest = max(hardest, -env.view.traffic().vehicles["acceleration"].min())
    assert 2 < hardest <= 4.52


@pytest.mark.parametrize("road", ["roundabout", "grid", "short-edge"])
def test_people_come_through_an_overload_with_lorries(road):
    scenario = on(road, {"vehicles": 200, "rate": 4}, traffic={"automated_share": 0, "types": LONG_VEHICLES})
    assert cost("human", scenario, 400) > 0
