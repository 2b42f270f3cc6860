import gzip
import shutil
import sys

import pytest

import cav_env
from cav_env import Scenario
from cav_env.scenarios.named import named_network
from cav_env.scenarios.scenario_file import demand_files
from cav_env.utils.errors import MissingExtraError
from tests.helpers import ROOT, cli_json
from tests.scenarios.sumo.helpers import quietly, refusal, run_program

pytestmark = pytest.mark.usefixtures("road_cache")
VILLAGE = ROOT / "tests/data/village.osm"


def test_an_openstreetmap_file_is_a_scenario_of_its_connected_roads_for_cars(tmp_path):
    file = shutil.copy(VILLAGE, tmp_path / "Mühle, 100% & more.OSM")
    streets = Scenario(file).road.street_map
    assert {edge.strip("-").partition("#")[0] for edge in streets.edges} == {"10", "11"}
    assert {round(3.6 * lane.speed) for lane in streets.lanes} == {40, 50}
    assert len(streets.programs) == 1
    run = cli_json("run", "--scenario", file)
    assert (run["total"], run["crashed"], run["unfinished"]) == (60, 0, 0)
    assert demand_files(str(file)) == []


def test_a_scenario_file_may_name_a_map_and_its_copies_need_no_sumo(tmp_path, monkeypatch):
    (tmp_path / "export").write_bytes(gzip.compress(VILLAGE.read_bytes()))
    shutil.copy(VILLAGE, tmp_path)
    (tmp_path / "road.toml").write_text('[road]\nnetwork = "export"\n[demand]\nvehicles = 9\nrate = 1')
    (tmp_path / "base.toml").write_text('base = "village.osm"\n[demand]\nvehicles = 9\nrate = 1')
    scenario = Scenario(tmp_path / "road.toml")
    assert Scenario(tmp_path / "base.toml").digest == scenario.digest
    monkeypatch.setitem(sys.modules, "sumo", None)
    assert Scenario(**scenario.to_dict()).digest == scenario.digest
    with pytest.raises(MissingExtraError, match=r'^village.osm, as an OpenStreetMap file, needs sumo: .*\[sumo\]"$'):
        Scenario(VILLAGE)


def test_an_opendrive_file_has_the_ways_of_the_network_that_it_was_made_from(tmp_path):
    (tmp_path / "in.net.xml").write_bytes(named_network("t-junction").data)
    run_program("netconvert", "-s", "in.net.xml", "--opendrive-output", "t.xodr", folder=tmp_path)
    scenario = quietly(tmp_path / "t.xodr")
    assert sorted(scenario.road.path_lengths) == pytest.approx(sorted(Scenario("t-junction").road.path_lengths), abs=5)
    assert cav_env.evaluate("expert", scenario, episodes=1).incidents == []


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("cut.osm", VILLAGE.read_bytes()[:300], "cut.osm, line 7: not valid XML"),
        ("sea.osm", b'<osm version="0.6"/>', "sea.osm: netconvert could not build a network: No nodes loaded"),
        ("town.osm.pbf", b"\0\0\0\x0d\n\tOSMHeader", "netconvert reads OpenStreetMap only as XML"),
        ("other.osm", b'<!DOCTYPE osm [<!ENTITY e SYSTEM "more.osm">]><osm>&e;</osm>', "stands for another file"),
    ],
)
def test_a_bad_map_gets_one_line(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    assert message in refusal(tmp_path / name)
