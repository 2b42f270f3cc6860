"""People never lock a road up, collide or breach a rule, however many of them come."""

import itertools

import numpy as np
import pytest

from cav_env import evaluate, make_policy
from cav_env.benchmark.suite import road_named
from tests.observations.test_stops import seen
from tests.on_networks.helpers import on
from tests.scenarios.sumo.helpers import quietly
from tests.sim.streets.helpers import street

JAMS = ("figure-of-eight", "two-lane-roundabout", "short-blocks", "turn-lanes", "motorway-ramp", "joined-lights")


def overloaded(name):
    return street(name, demand={"scale": 4})


@pytest.mark.parametrize(("name", "policy"), list(itertools.product(JAMS, ["signal-typical", "human"])))
def test_people_come_through_an_overload(name, policy):
    share = 0 if policy == "human" else 1
    assert evaluate(policy, overloaded(name), episodes=2, automated_share=share).incidents == []


@pytest.mark.parametrize("road", ["roundabout", "grid", "short-edge", "five-arms", "no-fringe"])
def test_so_they_do_on_other_roads(road):
    assert evaluate("signal-typical", on(road, {"vehicles": 300, "rate": 6}), episodes=2).incidents == []


@pytest.mark.parametrize("name", JAMS[:3])
def test_the_expert_and_the_shield_keep_the_same_rules_among_people(name):
    for policy, shield in (("expert", False), ("full-throttle", True)):
        assert evaluate(policy, street(name), episodes=2, automated_share=0.5, shield=shield).incidents == []


def barging(does_so):
    """Return a factory for the expert, whose vehicles take full throttle instead wherever `does_so` says."""

    def factory(env):
        expert = make_policy("expert", env)
        return lambda rows, _: np.where(does_so(rows, env)[..., None], 1.0, expert(rows))

    return factory


def test_four_who_barge_into_a_roundabout_together_do_not_wait_for_each_other_for_ever():
    arms = ("north", "east", "south", "west")
    arrivals = [(0, f"{arm}_in", f"{arms[index - 3]}_out", 8) for index, arm in enumerate(arms)]
    scenario = quietly("roundabout", demand={"arrivals": arrivals}, traffic={"automated_share": 0.99})
    factory = barging(lambda rows, _: seen("on_entry_road", rows) == 1)
    assert evaluate(None, scenario, 1, 7, policy_factory=factory).incidents == []


def test_a_ring_of_links_that_vehicles_have_overfilled_drains_again():
    def has_no_room_but_a_clear_way(rows, env):
        is_clear = (seen("wait", rows) == 0) & (seen("leader_stopping_margin_fine", rows) > 8)
        is_at_the_gate = (seen("speed", rows) < 1) & (np.abs(seen("stopping_margin", rows) - 0.5) < 0.5)
        return (seen("storage_margin", rows) < 0) & is_clear & is_at_the_gate & (env.view.time < 100)[:, None]

    scenario = quietly(road_named("mixed-train-180").scenario(), demand={"scale": 1.3, "duration": 100})
    report = evaluate(None, scenario, 3, 7, policy_factory=barging(has_no_room_but_a_clear_way))
    assert report.to_dict()["unfinished"] == 0
