import itertools

import pytest

import cav_env
from benchmarks.limits_sweep import DRIVERS, random_scenarios
from tests.helpers import trips_of


@pytest.mark.parametrize("driver", DRIVERS)
def test_no_incident_on_random_roads_under_random_limits(driver):
    policy, options = DRIVERS[driver]
    for scenario in itertools.islice(random_scenarios(1), 20):
        trips = trips_of(policy, scenario, 1, **options)
        assert (trips["cost"] == trips["delay"]).all(), scenario.to_dict()


def test_replan_keeps_the_headway_with_strong_brakes_and_a_weak_engine():
    limits = {"min_acceleration": -4, "max_acceleration": 0.5, "headway": 3.5}
    report = cav_env.evaluate("replan", cav_env.Scenario(limits=limits, demand={"vehicles": 40, "rate": 1.0}), 30, 0)
    assert (report.incidents, report.to_dict()["fallbacks"]) == ([], 0)


def test_the_score_counts_the_vehicles_that_replan_drove_as_the_plain_expert():
    def fallbacks(name, **options):
        return cav_env.evaluate(name, "all-paths-15", 2, actuation_noise=0.1, **options).to_dict()["fallbacks"]

    assert (fallbacks("replan", shield=True), fallbacks("replan"), fallbacks("expert", shield=True)) == (30, 0, 0)
