import contextlib

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.mixed import DRIVERS, MAJOR_FLOWS, judged, manuals_capacity, minor_capacity
from benchmarks.safety_sweep import INCIDENTS
from cav_env import Scenario, evaluate
from cav_env.scenarios.shares import with_share
from cav_env.scoring.report import summarise
from cav_env.utils.errors import InputError
from tests.helpers import trips_of
from tests.on_networks.helpers import ROADS, on
from tests.on_networks.test_planners import tenths

LIMITS = st.fixed_dictionaries(
    {"headway": tenths(1.6, 2.5), "min_acceleration": tenths(-6, -3), "max_acceleration": tenths(1, 4)}
)


def busy(road, share, rate=1.2, **settings):
    demand, traffic = {"vehicles": 40, "rate": rate}, {"automated_share": share}
    if road == "urban":
        return Scenario(road, demand=demand, traffic=traffic, **settings)
    return on(road, demand, traffic=traffic, **settings)


def score(policy, share, episodes=6):
    return evaluate(policy, "urban", episodes=episodes, automated_share=share).to_dict()


@settings(max_examples=40)
@given(st.sampled_from(("urban", "urban", *ROADS)), tenths(0, 0.9), tenths(0.3, 2), LIMITS, st.sampled_from([0.5, 0.3]))
def test_no_incident_on_any_road_at_any_share_under_any_limits(road, share, rate, limits, step_length):
    scenario = None
    with contextlib.suppress(InputError):
        scenario = busy(road, share, rate, limits=limits, step_length=step_length)
    assume(scenario is not None and scenario.headway_keeps_gap())
    for driver, (policy, options) in DRIVERS.items():
        summary = summarise(trips_of(policy, scenario, 2, **options))
        assert not any(summary[fault] for fault in INCIDENTS), driver


@pytest.mark.parametrize("road", ["urban", "roundabout", "arterial"])
@pytest.mark.parametrize("driver", ["expert", "human", "shielded full-throttle"])
def test_the_trajectories_have_no_overlap_and_no_emergency_stop(road, driver):
    overlaps, hardest = judged(busy(road, 0.5), driver)
    assert overlaps == 0
    assert 1 < hardest <= 4.52


def test_the_expert_helps_more_at_a_higher_share_and_not_at_the_humans_expense():
    alone, *mixed = (score("expert", share) for share in (0, 0.3, 0.6, 0.9))
    assert np.diff([each["mean_delay"] for each in (alone, *mixed)]).max() < 0
    assert max(each["human"]["mean_delay"] for each in mixed) < 1.1 * alone["mean_delay"]
    assert mixed[1]["mean_delay"] < evaluate("signal-actuated", "urban", episodes=6).to_dict()["mean_delay"]


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_bullying_does_not_pay(share):
    assert score("full-throttle", share)["mean_cost"] > score("human", share)["mean_cost"]


@pytest.mark.parametrize("major_flow", MAJOR_FLOWS)
def test_the_humans_minor_road_capacity_is_the_manuals(major_flow):
    assert minor_capacity(major_flow, episodes=6) == pytest.approx(manuals_capacity(major_flow), rel=0.2)


def test_the_manuals_capacities():
    assert [round(manuals_capacity(flow)) for flow in MAJOR_FLOWS] == [616, 417, 280]


def test_a_minor_road_gives_way():
    arrivals = [(0.0, "NB1", "NB1", 13), (1.0, "EB", "EB", 13)]
    minor, major = trips_of("human", with_share(Scenario("urban", demand={"arrivals": arrivals}), 0), 1)
    (alone,) = trips_of("human", with_share(Scenario("urban", demand={"arrivals": arrivals[1:]}), 0), 1)
    assert minor["delay"] > 3
    assert major["delay"] == pytest.approx(alone["delay"], abs=0.1)
