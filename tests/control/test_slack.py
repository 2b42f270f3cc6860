import itertools
import math

import gymnasium
import numpy as np
import pytest

import cav_env
from benchmarks.limits_sweep import random_scenarios
from cav_env import intersections_v1
from cav_env.datasets import record as record_dataset
from tests.helpers import assert_same, cli, listed, record, trips_of
from tests.judge import judge
from tests.on_networks.helpers import ROADS, on


def assert_clean(trips, what):
    assert (trips["cost"] == trips["delay"]).all(), what


def test_two_seconds_save_an_eighth_of_the_fuel():
    plain, slack = (trips_of(policy, "medium", 20) for policy in ("expert", "expert:slack=2"))
    assert_clean(slack, "medium")
    assert slack["fuel_ml"].mean() <= 0.88 * plain["fuel_ml"].mean()
    assert slack["delay"].mean() <= plain["delay"].mean() + 2.5


def test_a_lone_vehicle_takes_its_slack_but_no_more_than_it_needs_to_cruise():
    lone = listed((0.0, "EB", "EB", 15.0))
    plain, some, ample = (trips_of(f"expert:slack={slack}", lone, 1)[0] for slack in (0, 3, 60))
    assert some["gone"] - plain["gone"] == pytest.approx(3.0, abs=0.03)
    assert (ample["gone"], ample["energy"]) == (pytest.approx(760 / 15, abs=0.1), pytest.approx(0.0, abs=1e-3))


def test_replan_grants_the_slack_only_once():
    """Those that it plans again and again would otherwise end up later than the plain expert's."""
    expert, replan = (trips_of(f"{name}:slack=2", "heavy", 6)["delay"].mean() for name in ("expert", "replan"))
    assert replan < expert - 0.5


def test_the_milp_gives_the_same_trips():
    fast, milp = (trips_of(f"{name}:slack=1", "all-paths-15", 1) for name in ("expert", "expert-milp"))
    np.testing.assert_allclose(milp["gone"], fast["gone"], atol=0.01)


@pytest.mark.parametrize("policy", ["expert:slack=4", "replan:slack=0.5"])
def test_the_judge_finds_an_overload_clean(policy):
    assert judge(record(policy, "four-paths-1200")[1]).clean


def test_any_slack_is_clean_and_saves_energy_on_random_roads_under_random_limits():
    chance = np.random.default_rng(16)
    roads = (on(ROADS[index]) for index in chance.choice(len(ROADS), 4, replace=False))
    for scenario in itertools.chain(itertools.islice(random_scenarios(16), 12), roads):
        name, slack = chance.choice(["expert", "replan"]), math.exp(chance.uniform(math.log(0.2), math.log(60)))
        plain, trips = (trips_of(policy, scenario, 1) for policy in (name, f"{name}:slack={slack}"))
        assert_clean(trips, (name, slack, scenario.to_dict()))
        assert trips["energy"].sum() < plain["energy"].sum(), (name, slack, scenario.to_dict())


@pytest.mark.parametrize(
    ("scenario", "options"),
    [("medium", {"actuation_noise": 0.05}), ("urban", {"automated_share": 0.6})],
    ids=["taking over", "among humans"],
)
def test_it_is_spent_where_no_plan_lasts(scenario, options):
    plain, slack = (cav_env.evaluate(name, scenario, 2, **options) for name in ("expert", "expert:slack=2"))
    assert slack.incidents == []
    plain, slack = (report.to_dict()["automated"] for report in (plain, slack))
    assert slack["mean_fuel_ml"] < 0.95 * plain["mean_fuel_ml"]
    assert 1.0 < slack["mean_delay"] - plain["mean_delay"] < 3.0


def test_a_dataset_is_labelled_with_the_slack(tmp_path):
    plain, slack = (
        record_dataset(f"expert:slack={slack}", "all-paths-15", 1, out=tmp_path / str(slack)) for slack in (0, 2)
    )
    assert_same(slack["actions"].ravel(), slack["expert_actions"].ravel())
    assert np.square(slack["expert_actions"]).mean() < 0.5 * np.square(plain["expert_actions"]).mean()


@pytest.mark.parametrize("name", ["expert", "replan", "expert-milp"])
@pytest.mark.parametrize("slack", [-1, math.nan, math.inf, 61, 10**400, "2", True, None])
def test_a_bad_slack_is_refused(name, slack):
    with pytest.raises(ValueError, match=r"^slack "):
        cav_env.make_policy(name, intersections_v1.vector_env("light", num_worlds=1), slack=slack)


@pytest.mark.parametrize(("text", "cause"), [("-2", "cannot be -2"), ("1e9", "no larger than 60"), ("nan", "a number")])
def test_the_command_says_so_in_a_line(text, cause):
    status, _, error = cli("evaluate", "--policy", f"expert:slack={text}", "--episodes", 1)
    assert (status, cause in error.splitlines()[-1]) == (2, True)


def test_a_lone_learner_among_experts_has_no_slack():
    with pytest.raises(ValueError, match="leave it no slack"):
        cav_env.make_policy("expert:slack=2", gymnasium.make("cav_env/Intersections-v1"))
