import csv
import json
import pickle
import shutil
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import cav_env
from cav_env import Scenario
from cav_env.scenarios.named import NAMED_ROADS
from cav_env.scenarios.roads import fringe
from cav_env.scenarios.roads.road_network import NETWORK_LIMITS
from cav_env.scenarios.scenario import as_scenario, clock_offset, draw_arrivals, vehicle_names
from cav_env.scenarios.scenario_file import demand_files
from cav_env.utils.seeding import EpisodeName
from tests.helpers import cli, cli_json
from tests.scenarios.sumo.helpers import ACROSS, departures, network, note, quietly, routes, street_map, times

CONFIG = """<configuration>
  <input>
    <net-file value="maps/town.net.xml"/>
    <route-files value="a.rou.xml, b.rou.xml"/>
    <additional-files value="types.add.xml,houses.add.xml"/>
  </input>
  <time><begin value="7:00:00"/><end value="25300"/></time>
</configuration>"""
FILES = ("maps/town.net.xml", "a.rou.xml", "b.rou.xml", "types.add.xml", "houses.add.xml")
pytestmark = pytest.mark.filterwarnings("ignore:.*.xml: ")


@pytest.fixture
def town(tmp_path):
    (tmp_path / "maps").mkdir()
    shutil.copy(network("left-hand"), tmp_path / FILES[0])
    trips = (
        f'<trip id="{name}" depart="{time}" {ACROSS}/>'
        for name, time in (("=1+1", 25_210), ("[b]", 25_250), ("late", 25_400))
    )
    (tmp_path / "a.rou.xml").write_text(f"<routes>{''.join(trips)}</routes>")
    (tmp_path / "b.rou.xml").write_text(f'<flows><trip id="cycle" type="bike" depart="25220" {ACROSS}/></flows>')
    (tmp_path / "types.add.xml").write_text('<additional><vType id="bike" vClass="bicycle"/></additional>')
    (tmp_path / "houses.add.xml").write_text('<additional><poly id="house" shape="0,0 1,1"/></additional>')
    (tmp_path / "town.sumocfg").write_text(CONFIG)
    return tmp_path / "town.sumocfg"


def test_a_configuration_gives_the_files_and_the_time_played(town):
    scenario = as_scenario(str(town))
    assert (scenario.name, scenario.limits) == ("town.sumocfg", NETWORK_LIMITS)
    assert times(scenario) == {"=1+1": 25_210, "[b]": 25_250}
    assert clock_offset(scenario) == 25_200 - scenario.road.lead_time
    assert [each["name"] for each in scenario.to_dict()["demand"]["routes"]] == ["types.add.xml", *FILES[1:3]]
    assert list(times(Scenario(town, demand={"duration": 20}))) == ["=1+1"]
    assert list(times(Scenario(scenario, demand={"begin": "7:02:00"}))) == ["late"]
    assert len(times(Scenario(town, demand={"duration": None}))) == 3


def test_a_configuration_without_a_begin_starts_at_the_first_departure_and_keeps_its_end(town):
    town.write_text(CONFIG.replace('<begin value="7:00:00"/>', '<scale value="2"/>'))
    scenario = Scenario(town)
    assert scenario.demand.begin == 25_210
    assert sorted(times(scenario).values()) == [25_210, 25_210, 25_250, 25_250]


@pytest.mark.parametrize(
    ("text", "files"),
    [
        ('[road]\nnetwork = "maps/town.net.xml"\n[demand]\nroutes = ["a.rou.xml"]\nduration = 99', FILES[:2]),
        ('base = "town.sumocfg"\n[limits]\nheadway = 2', ("town.sumocfg", *FILES)),
    ],
)
def test_a_toml_file_names_files_beside_it(text, files, town):
    (file := town.with_name("own.toml")).write_text(text)
    assert list(times(as_scenario(file))) == ["=1+1", "[b]"]
    assert set(demand_files(str(file))) == {town.parent / each for each in files}


def test_each_note_is_told_once_in_a_short_line(town):
    many = "".join(f'<trip id="early{number}" depart="0" {ACROSS}/>' for number in range(500))
    town.with_name("b.rou.xml").write_text(f"<routes>{many}</routes>")
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        scenario = Scenario(town, demand={"duration": 20})
        Scenario(scenario, step_length=0.25)
    assert len(told) == len(scenario.notes) == 1
    assert str(told[0].message).startswith("types.add.xml, a.rou.xml, b.rou.xml: 502 vehicles left out")
    assert len(str(told[0].message)) < 220
    assert scenario.notes[0].endswith("early498, early499")


@pytest.mark.parametrize(
    "demand",
    [
        {"scale": 1.5},
        {"vehicles": 20, "rate": 0.5},
        {"flows": [{"origin": "west_in", "destination": "east_out", "per_hour": 900}], "duration": 60},
        {"arrivals": [(3.0, "west_in", "east_out", 15.0), (0.0, "north_in", "east_out", 8.0)]},
    ],
    ids=lambda demand: next(iter(demand)),
)
def test_copies_need_no_file(demand, town):
    scenario = Scenario(town, demand=demand, limits={"headway": 1.8})
    text, pickled = json.dumps(scenario.to_dict()), pickle.dumps(scenario)
    shutil.rmtree(town.parent)
    assert str(town.parent) not in text
    assert len(pickled) < 2 * network("left-hand").stat().st_size
    for copy in (Scenario(**json.loads(text)), pickle.loads(pickled), Scenario(scenario)):
        assert (copy.road, copy.notes, json.dumps(copy.to_dict())) == (scenario.road, scenario.notes, text)
        assert departures(copy, 3) == departures(scenario, 3)


def test_a_network_has_its_own_limits_and_keeps_those_that_were_changed():
    road = {"network": network("left-hand")}
    assert Scenario(road=road).limits == NETWORK_LIMITS
    assert Scenario(Scenario(limits={"headway": 2}), road=road).limits == NETWORK_LIMITS._replace(headway=2)
    slower = Scenario(Scenario("crossing", limits={"headway": 2}), limits={"merge_speed": 9})
    assert slower.road.limits == slower.limits == NETWORK_LIMITS._replace(headway=2, merge_speed=9)


def test_vehicles_cross_between_all_fringe_edges_alike_and_never_turn_back():
    scenario = Scenario(road={"network": network("five-arms")}, demand={"vehicles": 4000, "rate": 2.0})
    expected = {f"{one}_in {other}_out": 200 for one in "abcde" for other in "abcde" if one != other}
    assert Counter(routes(scenario).values()) == pytest.approx(expected, abs=50)
    assert max(times(scenario).values()) == pytest.approx(2000, rel=0.05)


def test_without_a_fringe_trips_begin_anywhere():
    scenario = quietly(road={"network": network("no-fringe")})
    assert {route[0] for route in scenario.road.routes} == {"A_B", "B_C", "C_D", "D_A"}
    assert note(scenario, "fringe")


def test_too_many_pairs_are_sampled(monkeypatch):
    monkeypatch.setattr(fringe, "MOST_PAIRS", 7)
    sample, notes = fringe.routes_across.__wrapped__(street_map("five-arms"))
    assert len(set(sample)) == 7
    assert "sample of 7" in notes[0]


def test_flows_between_edges_keep_their_rates():
    per_hour = {"east_out": 900, "north_out": 300, "south_out": 0}
    flows = [{"origin": "west_in", "destination": to, "per_hour": flow} for to, flow in per_hour.items()]
    counts = Counter(routes(Scenario("crossing", demand={"flows": flows, "duration": 36_000})).values())
    assert counts == pytest.approx({"west_in east_out": 9000, "west_in north_out": 3000}, rel=0.05)


def test_listed_arrivals_are_not_spaced_out(tmp_path):
    with (file := tmp_path / "list.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows(
            [("time", "origin", "destination", "speed"), *[(4, "west_in", "east_out", 13)] * 2]
        )
    scenario = quietly("crossing", demand={"arrivals": file})
    assert list(times(scenario).values()) == [4, 4]
    assert note(scenario, "speeds").endswith(": 2")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMED_ROADS)
def test_named_roads(name, tmp_path):
    (tmp_path / "own.toml").write_text(f'base = "{name}"')
    scenario = as_scenario(name)
    assert as_scenario(tmp_path / "own.toml").road == scenario.road
    assert len(scenario.road.street_map.programs) == {"crossing": 1, "grid": 9, "arterial": 3}.get(name, 0)
    assert 60 <= len(draw_arrivals(scenario, EpisodeName(0, 0)).due) <= 300
    assert demand_files(name) == []


def test_the_corridor_has_no_names_and_no_clock_of_its_own():
    assert (vehicle_names(Scenario(), EpisodeName(0, 0)), clock_offset(Scenario())) == (None, 0.0)
    assert "name" not in cav_env.evaluate("full-throttle", "light", 1).vehicles[0]


def test_a_score_names_its_vehicles(town):
    rows = cli_json("run", "--scenario", town, "--policy", "full-throttle")["vehicles"]
    assert [(row["name"], row["origin"], row["destination"]) for row in rows] == [
        (name, "west_in", "east_out") for name in ("=1+1", "[b]")
    ]
    assert np.diff([row["due"] for row in rows]) == pytest.approx([40])
    assert [row["name"] for row in cav_env.evaluate("full-throttle", town, 2).vehicles] == ["=1+1", "[b]"] * 2
    assert "[b]" in cli("run", "--scenario", town, "--policy", "full-throttle")[1]


@pytest.mark.parametrize("file", ["town.sumocfg", *FILES])
def test_no_output_replaces_an_input(file, town):
    before = (target := Path(town.parent, file)).read_bytes()
    assert "also an input" in cli("run", "--scenario", town, "--trajectories", target)[2]
    assert target.read_bytes() == before
