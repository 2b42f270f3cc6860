"""People never lock a road up, collide or breach a rule, however many of them come."""

import itertools

import pytest

from cav_env import evaluate
from tests.on_networks.helpers import on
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
