import collections
import csv
import gzip
import itertools
import math
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import sumolib

from cav_env.reports import fcd_file
from cav_env.scenarios import named
from tests.helpers import cli, cli_json
from tests.reports.own_town import BEGIN, EAST_IN, NAMES, TRIPS, write_town


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def tracks(file):
    """Each vehicle's rows, by id."""
    root, found = ElementTree.parse(file).getroot(), collections.defaultdict(list)
    assert root.tag == "fcd-export"
    for step in root:
        for vehicle in step:
            row = {key: text if key in ("id", "type", "lane") else float(text) for key, text in vehicle.items()}
            found[row["id"]].append(row | {"time": float(step.get("time"))})
    return found


def rectangle(row):
    ahead = np.array([math.sin(math.radians(row["angle"])), math.cos(math.radians(row["angle"]))])
    front = np.array([row["x"], row["y"]])
    return shapely.LineString([front, front - 4.0 * ahead]).buffer(0.9, cap_style="flat")


def test_it_has_the_files_own_names_times_and_coordinates(folder):
    cli_json("run", "--scenario", write_town(folder), "--fcd", "out.xml")
    found = tracks("out.xml")
    assert tuple(found) == NAMES
    for name, (depart, *_) in zip(NAMES, TRIPS, strict=True):
        assert 0.0 < found[name][0]["time"] - BEGIN - depart < 2.5
        assert set(np.diff([row["time"] for row in found[name]])) == {0.5}
    turning = found[NAMES[2]]
    assert [lane for lane, _ in itertools.groupby(row["lane"] for row in turning)] == [
        f"{EAST_IN}_0",
        ":J_0",
        "north_0",
    ]
    for row in turning:
        if row["lane"] == f"{EAST_IN}_0":
            assert 5.0 <= row["pos"] <= 195.0
            expected = (800 + row["pos"], 2000, 5 * row["pos"] / 195, 90)
            assert (row["x"], row["y"], row["z"], row["angle"]) == pytest.approx(expected, abs=1e-3)
        elif row["lane"] == "north_0" and row["pos"] > 5.0:
            assert (row["x"], row["y"], row["angle"]) == pytest.approx((1000, 2005 + row["pos"], 0), abs=1e-3)
        else:
            assert 0.0 < row["angle"] <= 90.0


def test_sumolib_finds_each_vehicle_on_the_lane_that_the_file_names_and_none_overlap(monkeypatch):
    monkeypatch.setattr(fcd_file, "_ROWS_AT_ONCE", 1000)
    result = cli_json("run", "--scenario", "arterial", "--fcd", "out.xml")
    network = sumolib.net.readNet(str(named._ROADS / "arterial.net.xml.gz"))
    found, by_time = tracks("out.xml"), collections.defaultdict(list)
    assert set(found) == {row["name"] for row in result["vehicles"]}
    for rows in found.values():
        for row in rows[::5]:
            if row["lane"].startswith(":"):
                assert network.hasNode(row["lane"][1:-2])
            else:
                place = sumolib.geomhelper.positionAtShapeOffset(network.getLane(row["lane"]).getShape(), row["pos"])
                assert (row["x"], row["y"]) == pytest.approx(place, abs=2e-3)
        for before, row in itertools.pairwise(rows):
            moved = math.dist((before["x"], before["y"]), (row["x"], row["y"]))
            assert moved == pytest.approx(0.25 * (before["speed"] + row["speed"]), rel=0.1)
            by_time[row["time"]].append(row)
    for rows in list(by_time.values())[::4]:
        shapes = list(map(rectangle, rows))
        assert shapely.STRtree(shapes).query(shapes, "intersects").shape[1] == len(shapes)
    # As SUMO's plot_trajectories.py reads it: by line, with the attributes in this order.
    wanted = ["id", "x", "y", "angle", "speed", "lane"]
    read = sumolib.xml.parse_fast_nested("out.xml", "timestep", ["time"], "vehicle", wanted)
    assert sum(1 for _ in read) == sum(map(len, found.values()))
    assert "z" not in found["0"][0]


def test_on_the_corridor_a_zone_is_an_edge_and_gz_is_compressed(folder):
    (folder / "two.csv").write_text("time,origin,destination,speed\n0.2,EB,EB,15\n30,SB1,SB1,15\n")
    for name in ("out.xml", "out.xml.gz"):
        cli_json("run", "--arrivals", "two.csv", "--fcd", name)
    assert gzip.decompress((folder / "out.xml.gz").read_bytes()) == (folder / "out.xml").read_bytes()
    east, south = tracks("out.xml").values()
    assert (east[0]["time"], east[0]["x"], east[0]["pos"]) == pytest.approx((0.5, -315 + 4.5, 4.5))
    assert {(row["y"], row["angle"]) for row in east} == {(-7.5, 90.0)}
    assert {(row["x"], row["angle"]) for row in south} == {(-7.5, 180.0)}
    assert list(dict.fromkeys(row["lane"] for row in east))[1:3] == ["3_0", "4_0"]


def test_a_crashed_vehicle_has_no_row_after_its_crash(folder):
    result = cli_json("run", "--scenario", write_town(folder), "--policy", "full-throttle", "--fcd", "out.xml")
    assert [row["outcome"] for row in result["vehicles"]] == ["crashed", "crashed", "exited", "exited"]
    for name in NAMES[:2]:
        rows = tracks("out.xml")[name]
        assert set(np.diff([row["time"] for row in rows])) == {0.5}
        assert math.dist((rows[-1]["x"], rows[-1]["y"]), (1000, 2000)) < 9.0


def test_names_stay_text_in_the_trajectories(folder):
    cli_json("run", "--scenario", write_town(folder), "--policy", "expert", "fifo", "--trajectories", "out.csv")
    rows = list(csv.DictReader((folder / "out.csv").read_text("utf-8").splitlines()))
    written = (NAMES[0], "'=1+1", *NAMES[2:])
    assert {(int(row["vehicle"]), row["name"]) for row in rows} == set(enumerate(written))
    assert {row["policy"] for row in rows} == {"expert", "fifo"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--fcd", "out.xml", "--policy", "expert", "fifo"], "one policy"),
        (["--fcd", "own.net.xml"], "also an input"),
        (["--fcd", "own.rou.xml"], "also an input"),
        (["--fcd", "out", "--report", "out"], "another output"),
    ],
)
def test_a_mistake_changes_no_file(arguments, message, folder):
    scenario = write_town(folder)
    before = {file: file.read_bytes() for file in folder.iterdir()}
    status, _, error = cli("run", "--scenario", scenario, *arguments)
    assert status == 2
    assert message in error.splitlines()[-1]
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_failure_half_way_leaves_the_old_file(folder, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    (folder / "out.xml.gz").write_text("old")
    monkeypatch.setattr(fcd_file, "course_of", full_disk)
    status, _, error = cli("run", "--scenario", "four-paths-400", "--fcd", "out.xml.gz")
    assert (status, [file.read_text() for file in folder.iterdir()]) == (2, ["old"])
    assert "No space left" in error
