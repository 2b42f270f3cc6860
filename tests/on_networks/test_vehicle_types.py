"""Buses, lorries and each movement's own speed, against true shapes, the MILP and SUMO."""

import re

import numpy as np
import pytest
import shapely

import cav_env
from benchmarks.roads.alone import BRAKING, alone
from benchmarks.roads.vehicle_types import DRIVERS, HEAVY, ODD, faults_of, with_types
from benchmarks.scheduler_agreement import answers_on
from cav_env import Scenario
from cav_env.world.legs import STRAIGHT
from cav_env.world.lines import poses_along
from cav_env.world.path_table import type_of
from tests.helpers import offline, trips_of
from tests.on_networks.helpers import on
from tests.scenarios.sumo.helpers import NETWORKS, quietly, route_file

CASES = NETWORKS / "streets" / "vehicles"


def case(name):
    return quietly(CASES / name / f"{name}.sumocfg")


def burst(road, vehicles, rate):
    demand = {"vehicles": vehicles, "rate": rate}
    return with_types(Scenario(road, demand=demand) if road == "medium" else on(road, demand))


@pytest.mark.parametrize("road", ["medium", "crossing", "roundabout", "short-edge"])
def test_no_planner_or_shield_has_an_incident_or_an_overlap_of_true_shapes(road):
    scenario = burst(road, 40, 1.0)
    for driver in DRIVERS:
        assert faults_of(scenario, driver, seed=0) == (40, 0, [], 0), driver


def test_the_papers_car_on_a_network_gets_the_headways_of_its_speeds_whatever_its_name():
    def trips(name):
        scenario = Scenario("crossing", traffic={"types": [{"name": name, "share": 1, "length": 4}]})
        return trips_of("expert", scenario, 1)["gone"].tolist()

    assert trips("car") == trips("small car")


def test_on_the_corridor_a_turning_vehicle_never_reaches_a_follower_that_keeps_its_gap():
    scenario = with_types(Scenario("medium"))
    road, table = scenario.road, scenario.path_table

    def bodies(path, fronts):
        own = type_of(road, path)
        poses = poses_along(road.line_of(path, table.legs_of(path)), own.length, fronts)
        ends = np.stack((poses[:, :2], poses[:, :2] - own.length * poses[:, 2:]), axis=1)
        return shapely.buffer(shapely.linestrings(ends), own.width / 2, cap_style="flat")

    from_the_west = [path for path in table.paths if road.paths[path].origin == "EB"]
    for leader in (path for path in from_the_west if road.paths[path].turns[0] != STRAIGHT):
        legs, length = table.legs_of(leader), type_of(road, leader).length
        fronts = np.arange(legs["start"][1], legs["start"][-2] + 50, 0.25)[:, None]
        judged = (fronts >= legs["followed_from"]) & (fronts < legs["held_to"] + length)
        for follower in from_the_west:
            shared = judged & np.isin(legs["lane"], table.legs_of(follower)["lane"])
            overhangs = np.where(shared, legs["overhang"], -np.inf).max(axis=1)
            ahead = fronts[shared.any(axis=1), 0]
            behind = ahead - overhangs[shared.any(axis=1)] - 4.25  # No type may have a shorter gap.
            assert not shapely.overlaps(bodies(leader, ahead), bodies(follower, behind)).any()


@pytest.mark.parametrize("road", ["medium", "t-junction", "short-edge"])
@pytest.mark.parametrize("fifo", [False, True])
def test_the_fast_scheduler_and_the_milp_agree_on_mixed_types_and_speeds(road, fifo):
    half_heavy = [each | {"share": 0.25} for each in HEAVY]
    episode = offline(Scenario(burst(road, 16, 2.0), traffic={"types": [*half_heavy, *ODD]}))
    assert len(set(episode.scenario.road.path_types[episode.arrivals.path])) > 1
    assert len(set(episode.scenario.path_table.legs["speed"])) > 1
    for fast, milp in answers_on(episode, fifo):
        assert fast == pytest.approx(milp, abs=1e-5)


@pytest.mark.parametrize(
    ("road", "vehicle_class"),
    [("crossing", "passenger"), ("crossing", "trailer"), ("arterial", "bus"), ("motorway-under-bridges", "passenger")],
)
def test_a_lone_vehicle_takes_sumos_time_and_slows_only_for_turns(road, vehicle_class):
    is_named = not (CASES / road).exists()
    ours, theirs, limited, turn_speeds = alone(Scenario(road) if is_named else case(road), vehicle_class, 12)
    assert ours.times == pytest.approx(theirs.times, rel=0.05)
    assert (ours.speed_lost < BRAKING).tolist() == (limited.speed_lost < BRAKING).tolist()
    assert (ours.speed_lost < BRAKING).any()
    assert turn_speeds.tolist() == pytest.approx([1.0] * len(turn_speeds), abs=0.01)
    assert len(turn_speeds) >= 4 * is_named


def test_merge_speed_caps_every_movement():
    speeds = Scenario("crossing", limits={"merge_speed": 7}).path_table.legs["speed"]
    assert (speeds.max(), speeds.min()) == (7, pytest.approx(6.51, abs=0.01))  # The file gives right turns 6.51 m/s.


@pytest.mark.parametrize(
    ("permission", "allowed"),
    [
        ('allow="bus"', {"bus"}),
        ('allow="public_transport"', {"bus"}),
        ('disallow="truck"', {"bus", "passenger"}),
        ('disallow="transport bus"', {"passenger"}),
    ],
)
def test_a_type_takes_the_short_way_only_if_it_is_allowed(permission, allowed, tmp_path):
    text = (CASES / "busway" / "busway.net.xml").read_text()
    (network := tmp_path / "road.net.xml").write_text(re.sub(r'\ballow="bus"', permission, text))
    trips = "".join(
        f'<vType id="{each}" vClass="{each}"/><trip id="{each}" type="{each}" depart="0" from="in" to="out"/>'
        for each in ("bus", "truck", "passenger")
    )
    road = quietly(road={"network": network}, demand={"routes": route_file(trips)}).road
    by_class = {own.vehicle_class: route for own, route in zip(road.route_types, road.routes, strict=True)}
    assert {name for name, route in by_class.items() if "short" in route} == allowed


def test_a_vehicle_that_is_given_a_class_leaves_a_route_that_the_class_may_not_take():
    road = quietly(case("busway"), traffic={"types": [HEAVY[1]]}).road
    assert {own.name: "short" in route for own, route in zip(road.route_types, road.routes, strict=True)} == {
        "t": True,
        "lorry": False,
    }


def test_cars_stay_behind_a_tractor():
    report = cav_env.evaluate("expert", case("behind-a-tractor"), 1)
    tractor, *cars = report.vehicles
    assert (tractor["type"], tractor["delay"], report.incidents) == ("tractor", pytest.approx(0, abs=0.2), [])
    assert all(car["exited"] > tractor["exited"] and car["delay"] > 20 for car in cars)
