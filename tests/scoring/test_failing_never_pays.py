import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import cav_env
from cav_env import Scenario, intersections_v1
from cav_env.scenarios.named import SCENARIO_NAMES
from cav_env.scenarios.shares import with_share
from tests.helpers import trips_of
from tests.sim.streets.helpers import flow, street

# About how many vehicles a second the expert gets through each road.
CAPACITIES = {"urban": 0.9, "crossing": 0.9, "t-junction": 0.9, "roundabout": 0.9, "grid": 1.7}
CHANGES = [{}, {"limits": {"headway": 2.5}}, {"step_length": 0.4, "limits": {"max_acceleration": 1.8}}]


def braking(rows):
    return -np.ones((len(rows), 1))


def cost(policy, scenario, **options):
    return trips_of(policy, scenario, 1, **options)["cost"].mean()


def charges(scenario):
    return tuple(scenario.charges)


@settings(max_examples=14)
@given(
    st.sampled_from(list(CAPACITIES)),
    st.sampled_from(CHANGES),
    st.sampled_from([0.1, 0.5, 0.9, 1.0]),
    st.floats(0.5, 5.0),
    st.integers(200, 700),
)
@example("crossing", {}, 1.0, 1.8, 2000)
def test_failing_costs_more_than_the_expert(road, changes, share, load, vehicles):
    demand = {"vehicles": vehicles, "rate": load * CAPACITIES[road]}
    scenario = Scenario(road, demand=demand, traffic={"automated_share": share}, **changes)
    assert min(cost(braking, scenario), cost("full-throttle", scenario)) > cost("expert", scenario)


@pytest.mark.parametrize(
    ("scenario", "others"),
    [
        (Scenario("steady-heavy"), ("fifo", "replan", "human", "signal", "signal-cav")),
        (Scenario("steady-medium"), ("fifo", "human", "signal", "signal-cav")),
        (Scenario("t-junction", demand={"vehicles": 600, "rate": 4.0}), ("fifo", "human", "signal", "signal-actuated")),
        (Scenario("roundabout", demand={"vehicles": 400, "rate": 2.0}), ("fifo", "signal-typical")),
    ],
    ids=lambda value: "",
)
def test_failing_costs_more_than_the_slow_policies_and_the_shield(scenario, others):
    failing = min(cost(policy, scenario) for policy in (braking, "full-throttle", "random"))
    assert failing > max(cost("full-throttle", scenario, shield=True), *(cost(each, scenario) for each in others))


def test_failing_costs_more_than_a_light_that_is_seldom_green(tmp_path):
    network = Scenario("crossing")._network_file.data.decode()
    assert network.count('duration="42"') == 2
    starved = network.replace('duration="42"', 'duration="4"', 1).replace('duration="42"', 'duration="110"')
    (tmp_path / "starved.net.xml").write_text(starved)
    scenario = Scenario(road={"network": tmp_path / "starved.net.xml"}, demand={"vehicles": 300, "rate": 0.25})
    at_lights = cost("signal-typical", scenario)
    assert at_lights > 300
    assert min(cost(braking, scenario), cost("full-throttle", scenario)) > at_lights


def test_failing_costs_more_than_the_expert_where_queues_spill_back_through_short_lanes():
    scenario = street("turn-lanes", demand={"scale": 3})
    few = with_share(scenario, 0.03)
    assert min(cost(braking, few), cost("full-throttle", few)) > cost("expert", few)
    assert scenario.charges.unfinished > cost("signal-typical", scenario) > 300


def test_the_charges_heed_a_program_in_an_additional_file():
    seldom = (
        '<tlLogic id="C" programID="1"><phase duration="5" state="rrGG"/><phase duration="90" state="GGrr"/></tlLogic>'
    )
    routes = flow("w", "e", 10, 600)
    assert charges(street("offset-as-clock", routes)) == (300, 600)
    assert street("offset-as-clock", seldom + routes).charges.unfinished > 1000


def test_failing_costs_more_than_fifo_on_a_loaded_grid():
    scenario = Scenario("grid", demand={"vehicles": 250, "rate": 2.0})
    assert min(cost(braking, scenario), cost("full-throttle", scenario)) > cost("fifo", scenario) > 300


@pytest.mark.parametrize("name", [name for name in SCENARIO_NAMES if name not in ("steady-medium", "steady-heavy")])
def test_the_named_bursts_and_light_traffic_keep_the_plain_charges(name):
    assert charges(Scenario(name)) == (300, 600)


@pytest.mark.parametrize(("road", "rate"), [("light", 0.3), ("crossing", 0.3), ("roundabout", 0.3), ("grid", 0.6)])
def test_light_traffic_keeps_them_however_long_it_lasts(road, rate):
    assert charges(Scenario(road, demand={"vehicles": 5000, "rate": rate})) == (300, 600)


def test_the_charges_follow_from_the_scenario_alone():
    scenario = Scenario("crossing", demand={"vehicles": 300, "rate": 2.0})
    unfinished, collision = charges(scenario)
    assert 300 < unfinished < collision
    assert charges(with_share(scenario, 0.3)) == charges(Scenario(**scenario.to_dict())) == (unfinished, collision)
    for policy, seed in (("full-throttle", 1), (braking, 2)):
        score = cav_env.evaluate(policy, scenario, 1, seed).to_dict()
        assert (score["unfinished_charge"], score["collision_charge"]) == (unfinished, collision)


def test_ramming_costs_a_vehicle_more_than_being_stranded_costs_any():
    scenario = Scenario("crossing", demand={"vehicles": 300, "rate": 2.0})
    stranded, rammed = trips_of(braking, scenario, 1), cav_env.evaluate("full-throttle", scenario, 1, 0).vehicles
    assert min(row["cost"] for row in rammed if row["outcome"] == "crashed") > stranded["cost"].max()


@pytest.mark.parametrize("action", [-1.0, 1.0])
def test_the_rewards_pay_the_raised_charges(action):
    scenario = Scenario("heavy", demand={"vehicles": 200, "rate": 3.0})
    env, paid = intersections_v1.vector_env(scenario, team_reward=True), 0.0
    _, info = env.reset(seed=0)
    while not info["episode_over"].all():
        _, rewards, _, _, info = env.step(np.full((1, env.slots, 1), action))
        paid -= rewards.sum()
    assert scenario.charges.unfinished > 300
    assert paid == pytest.approx(env.view.trips(0)["cost"].sum())
