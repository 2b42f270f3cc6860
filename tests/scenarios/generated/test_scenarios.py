import json
import os
import pickle
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET

import numpy as np
import pytest

import cav_env
from cav_env import InputError, Scenario, random_scenario
from cav_env.scenarios.readers import cache
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.utils.errors import MissingExtraError
from tests.scenarios.sumo.helpers import departures, run_program

pytestmark = [pytest.mark.usefixtures("road_cache"), pytest.mark.filterwarnings("ignore:road.net.xml")]
SMALL = {"junctions": 2, "lanes": 1, "duration": 60}


def delays(scenario, **options):
    return [row["delay"] for row in cav_env.evaluate("expert", scenario, **{"episodes": 1} | options).vehicles]


def rate(scenario):
    return sum(flow.timing.rate for flow in scenario.demand.flows)


@pytest.mark.parametrize("seed", range(6))
def test_the_expert_has_no_incident(seed):
    report = cav_env.evaluate("expert", random_scenario(seed), episodes=1)
    assert report.to_dict()["total"] > 10
    assert (report.incidents, report.to_dict()["unfinished"]) == ([], 0)


def test_a_seed_gives_the_same_scenario_in_another_process_with_another_cache(tmp_path):
    code = (
        "import pathlib, sys, platformdirs, cav_env\n"
        "platformdirs.user_cache_path = lambda *names, **options: pathlib.Path(sys.argv[1])\n"
        "print(cav_env.random_scenario(11).digest)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "other"], env=environment, text=True)
    assert printed.strip() == random_scenario(11).digest != random_scenario(12).digest


def test_the_load_scales_the_demand_on_the_same_road():
    light, heavy = (random_scenario(1, load=load, **SMALL) for load in (0.2, 0.8))
    assert light.road == heavy.road
    assert rate(heavy) == pytest.approx(4 * rate(light), rel=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_a_load_of_one_is_near_the_experts_capacity(seed):
    free, jammed = (np.mean(delays(random_scenario(seed, junctions=2, load=load, duration=600))) for load in (0.6, 2))
    assert free < 6
    assert jammed > 60


@pytest.mark.parametrize("share", [0, 0.5])
def test_local_trips_begin_or_end_between_junctions(share):
    routes = [
        row["origin"] + row["destination"][-4:]
        for row in cav_env.evaluate(
            "expert", random_scenario(2, junctions=3, local_trips=share, load=0.5, duration=900), episodes=1
        ).vehicles
    ]
    assert np.mean([not route.endswith("_in_out") for route in routes]) == pytest.approx(share, rel=0.2)


def test_copies_need_neither_sumo_nor_any_file(tmp_path, road_cache, monkeypatch):
    scenario = random_scenario(3, folder=tmp_path / "files", **SMALL)
    shutil.rmtree(tmp_path / "files")
    shutil.rmtree(road_cache)
    monkeypatch.setitem(sys.modules, "sumo", None)
    expected = delays(scenario, episodes=2)
    for copy in (pickle.loads(pickle.dumps(scenario)), Scenario(**json.loads(json.dumps(scenario.to_dict())))):
        assert (copy.digest, delays(copy, episodes=2)) == (scenario.digest, expected)
    assert delays(scenario, episodes=2, jobs=2) == expected
    cav_env.datasets.record("expert", scenario, episodes=1, out=tmp_path / "data")
    assert Scenario(**cav_env.datasets.load(tmp_path / "data").manifest["scenario"]).digest == scenario.digest


def test_the_folder_has_the_scenario_its_plain_files_and_an_episode_that_sumo_plays(tmp_path):
    folder = tmp_path / "my roads"
    scenario = random_scenario(4, folder=folder, left_hand=True, **SMALL)
    assert Scenario(folder / "scenario.toml").digest == scenario.digest
    drawn, written = departures(scenario), departures(Scenario(folder / "episode.sumocfg"))
    assert {name: route for name, (_, route) in written.items()} == {name: route for name, (_, route) in drawn.items()}
    assert {name: time for name, (time, _) in written.items()} == pytest.approx(
        {name: time for name, (time, _) in drawn.items()}, abs=0.006
    )
    run_program("sumo", "-c", folder / "episode.sumocfg", "--tripinfo-output", tmp_path / "trips.xml")
    assert {trip.get("id") for trip in ET.parse(tmp_path / "trips.xml").iter("tripinfo")} == set(drawn)
    run_program("netconvert", "-c", folder / "road.netccfg", "--output-file", tmp_path / "again.xml")
    assert ET.canonicalize(from_file=tmp_path / "again.xml") == ET.canonicalize(from_file=folder / "road.net.xml")


def test_a_folder_that_cannot_take_one_file_gets_none(tmp_path):
    (folder := tmp_path / "files").joinpath("episode.sumocfg").mkdir(parents=True)
    with pytest.raises(InputError, match=r"episode\.sumocfg: cannot be written: it is a folder"):
        random_scenario(0, folder=folder, **SMALL)
    assert [file.name for file in folder.iterdir()] == ["episode.sumocfg"]


def test_a_road_is_built_once_for_the_cache_and_for_changed_copies(monkeypatch):
    first = random_scenario(5, **SMALL)
    monkeypatch.setattr(subprocess, "run", None)
    monkeypatch.setattr(RoadNetwork, "__init__", None)
    monkeypatch.setattr("cav_env.scenarios.scenario._road_network", None)
    again = random_scenario(5, **SMALL)
    assert delays(again) == delays(first)
    assert rate(Scenario(again, demand={"scale": 2})) == pytest.approx(2 * rate(first))


def test_a_damaged_or_unwritable_cache_changes_nothing(road_cache):
    digest = random_scenario(6, **SMALL).digest
    for number, file in enumerate(road_cache.iterdir()):
        file.write_bytes(file.read_bytes()[: 100 * number])
    assert random_scenario(6, **SMALL).digest == digest
    shutil.rmtree(road_cache)
    road_cache.write_text("a file in the way")
    assert random_scenario(6, **SMALL).digest == digest


def test_a_full_cache_drops_its_oldest_files(road_cache, monkeypatch):
    monkeypatch.setattr(cache, "LARGEST_CACHE", 2500)
    for age, recipe in enumerate("abc"):
        cache.cached(recipe, lambda: os.urandom(1000))
        newest = max(road_cache.iterdir(), key=os.path.getmtime)
        os.utime(newest, (age, age))
    assert [cache.cached(recipe, lambda: b"anew") == b"anew" for recipe in "cba"] == [False, False, True]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sumo", None)
    with pytest.raises(MissingExtraError, match=r'^random_scenario needs sumo: .* "\.\[sumo\]"$'):
        random_scenario(0)
