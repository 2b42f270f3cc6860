"""Where types come from, and what is refused."""

import collections
import math

import pytest
import sumo

from cav_env import Scenario
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.scenarios.sumo.vehicle_classes import MOTOR_CLASSES, class_default
from cav_env.utils.seeding import EpisodeName
from cav_env.world.path_table import type_of
from cav_env.world.vehicle_types import limits_of
from tests.scenarios.sumo.helpers import ACROSS, network, note, refusal, route_file, with_routes

BUS = {"name": "bus", "share": 0.3, "vehicle_class": "bus"}


def test_each_class_has_the_defaults_that_sumo_gives_it(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(f"{sumo.SUMO_HOME}/tools")
    import traci

    types = "".join(f'<vType id="{each}" vClass="{each}"/>' for each in MOTOR_CLASSES)
    (file := tmp_path / "types.xml").write_text(f"<additional>{types}</additional>")
    limits, theirs = Scenario("crossing").limits, traci.vehicletype
    traci.start(
        [
            f"{sumo.SUMO_HOME}/bin/sumo",
            "-n",
            str(network("left-hand")),
            "-a",
            str(file),
            "--xml-validation",
            "never",
            "-W",
        ]
    )
    try:
        for name in sorted(MOTOR_CLASSES):
            own = limits_of(ours := class_default(name, name), limits)
            assert (ours.length, ours.width, own.max_acceleration, -own.min_acceleration) == pytest.approx(
                (theirs.getLength(name), theirs.getWidth(name), theirs.getAccel(name), theirs.getDecel(name))
            ), name
            assert own.standstill_gap - 4 == pytest.approx(theirs.getMinGap(name)), name
            # SUMO's car stops at 200 km/h and ours at 216, so a lane's limit decides for both.
            assert min(own.max_speed, 55) == pytest.approx(min(theirs.getMaxSpeed(name), 55), abs=0.01), name
    finally:
        traci.close()


def test_a_vtype_changes_its_class_and_another_may_refer_to_it():
    scenario = with_routes(
        '<vType id="short" vClass="bus" length="9" accel="0.9" decel="3" minGap="4" maxSpeed="20"/>'
        '<vType id="slow" refId="short" desiredMaxSpeed="7"/>'
        f'<trip id="a" type="short" depart="0" {ACROSS}/><trip id="b" type="slow" depart="9" {ACROSS}/>'
    )
    assert {each.name: each[1:] for each in scenario.road.types} == {
        "short": (9, 2.5, 0.9, -3, 20, 4, "bus"),
        "slow": (9, 2.5, 0.9, -3, 7, 4, "bus"),
    }


def test_many_types_that_differ_a_little_share_a_few_with_a_note():
    cars = (
        f'<vType id="t{n}" length="{4.5 + n / 200}"/><trip id="v{n}" type="t{n}" depart="{n}" {ACROSS}/>'
        for n in range(60)
    )
    scenario = with_routes(
        f'{"".join(cars)}<vType id="bus" vClass="bus"/><trip id="b" type="bus" depart="99" {ACROSS}/>'
    )
    lengths = [type_of(scenario.road, path).length for path in draw_arrivals(scenario, EpisodeName(0, 0)).path]
    assert lengths == pytest.approx([*(4.5 + n / 200 for n in range(60)), 12], rel=0.021)
    assert len(scenario.road.types) <= 5
    assert "t1 as t0" in note(scenario, "types driven as")


@pytest.mark.parametrize("base", ["steady-light", "crossing"])
def test_types_take_their_shares_of_the_same_arrivals(base):
    plain = Scenario(base, demand={"vehicles": 2000, "rate": 0.3})
    typed = Scenario(plain, traffic={"types": [BUS]})
    trips = [(each.road, draw_arrivals(each, EpisodeName(0, 0)).path) for each in (plain, typed)]
    before, after = ([road.paths[path][:2] for path in paths] for road, paths in trips)
    counts = collections.Counter(type_of(typed.road, path).name for path in trips[1][1])
    assert set(counts) == {"bus", "car"}
    assert counts["bus"] == pytest.approx(600, abs=3 * math.sqrt(2000 * 0.3 * 0.7))
    assert collections.Counter(before) == collections.Counter(after)
    assert Scenario(**typed.to_dict()).digest == typed.digest != plain.digest


@pytest.mark.parametrize(
    ("types", "words"),
    [
        (BUS, "must be a list of tables"),
        ([{"share": 0.1}], "number 1: it needs a name"),
        ([BUS, {"name": "van"}], "number 2: it needs a share"),
        ([BUS | {"share": 10}], "share must be from 0 to 1, not 10"),
        ([BUS, BUS], "two named 'bus'"),
        ([BUS, BUS | {"name": "coach", "share": 0.8}], "add up to 1.1"),
        ([BUS | {"length": 1200}], "length must be from 1 to 30, not 1200"),
        ([BUS | {"min_acceleration": 4}], "min_acceleration must be from -10 to -0.5, not 4"),
        ([BUS | {"lenght": 12}], "length"),
        ([BUS | {"vehicle_class": "lorry"}], "vehicle_class"),
    ],
)
def test_a_bad_type_in_a_scenario_is_named_with_its_cause(types, words):
    assert words in refusal("medium", traffic={"types": types})


@pytest.mark.parametrize(
    ("attribute", "words"),
    [
        ('length="80"', "length must be from 1 to 30, not 80"),
        ('decel="0.1"', "decel must be from 0.5 to 10, not 0.1"),
        ('accel="30"', "accel must be from 0.1 to 10, not 30"),
        ('width="2,5"', "width"),
    ],
)
@pytest.mark.parametrize("used", ["odd", "mix"])
def test_a_bad_vtype_is_named_in_the_words_of_its_file(attribute, words, used):
    body = f'<vTypeDistribution id="mix"><vType id="odd" {attribute}/></vTypeDistribution>'
    routes = route_file(f'{body}<trip id="a" type="{used}" depart="0" {ACROSS}/>')
    message = refusal(road={"network": network("left-hand")}, demand={"routes": routes})
    assert all(each in message for each in ("town.rou.xml", "'odd'", words))
