"""People never lock a road up, collide or breach a rule, however many of them come."""

import itertools

import numba
import numpy as np
import pytest

from cav_env import evaluate, make_policy
from cav_env.benchmark.suite import road_named
from cav_env.sim.arrays import DRIVING
from cav_env.sim.drivers.driver import automated_drivers
from cav_env.sim.drivers.drivers import Drivers, scene_at
from cav_env.sim.drivers.room import blocked
from cav_env.sim.drivers.scene import touch
from cav_env.sim.drivers.survey import take_survey
from cav_env.utils.jit import plain_int, subroutine
from cav_env.world.legs import NO_LANE, STOP_LINE
from tests.observations.test_stops import played, seen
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


@subroutine
def count_at_overfilled_berths(traffic, drivers, counts):
    """Fill the berth of each vehicle that may go on to it. Count them by whether in transit, and now refused."""
    scene = scene_at(traffic, plain_int(0), drivers)
    for slot in scene.order:
        take_survey(scene)
        index = plain_int(scene.spans[slot].gate)
        gate = scene.legs[scene.vehicles[slot].first_leg + index]
        is_at_its_berth = gate.gate == STOP_LINE and gate.link_lane == gate.berth_lane != NO_LANE
        if scene.vehicles[slot].status == DRIVING and is_at_its_berth and not blocked(plain_int(slot), index, scene):
            scene.lanes[gate.berth_lane].queued = scene.lanes[gate.berth_lane].room
            scene.lanes[gate.berth_lane].onward = NO_LANE
            touch(plain_int(gate.berth_lane), scene)
            counts[int(gate.follows_a_short_link), int(blocked(plain_int(slot), index, scene))] += 1


def test_a_vehicle_in_transit_whose_place_was_taken_may_still_move_up_but_no_other():
    scenario, counts = road_named("lights-train-155").scenario(), np.zeros((2, 2), int)
    count = numba.njit(lambda traffic, drivers, counts: count_at_overfilled_berths(traffic, drivers, counts))
    for env, _, _ in played(scenario, 200, worlds=1):
        drivers = Drivers(scenario, env.view.shape, automated_drivers(scenario), under_lights=True)
        count(env.view.traffic(), drivers.at_lights(env.view.lights.states), counts)
    (others_let_in, others_refused), (booked_let_in, booked_refused) = counts
    assert others_let_in == booked_refused == 0
    assert min(others_refused, booked_let_in) > 0


def test_a_ring_of_links_that_vehicles_have_overfilled_drains_again():
    def has_no_room_but_a_clear_way(rows, env):
        is_clear = (seen("wait", rows) == 0) & (seen("leader_stopping_margin_fine", rows) > 8)
        is_at_the_gate = (seen("speed", rows) < 1) & (np.abs(seen("stopping_margin", rows) - 0.5) < 0.5)
        return (seen("storage_margin", rows) < 0) & is_clear & is_at_the_gate & (env.view.time < 100)[:, None]

    scenario = quietly(road_named("mixed-train-180").scenario(), demand={"scale": 1.3, "duration": 100})
    report = evaluate(None, scenario, 3, 7, policy_factory=barging(has_no_room_but_a_clear_way))
    assert report.to_dict()["unfinished"] == 0
