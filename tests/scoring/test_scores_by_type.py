import csv
import io
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import cav_env
from cav_env import Scenario
from cav_env.reports import scoreboard
from tests.helpers import cli, cli_json

ODD_NAME = "=1+1;=2 [red]<b>|*"
LORRY = {"name": "lorry", "share": 0.3, "vehicle_class": "trailer"}
TYPES = [LORRY, {"name": ODD_NAME, "share": 0.2, "length": 7, "width": 2.2}]
SIZES = {"car": (4, 1.8), "lorry": (16.5, 2.55), ODD_NAME: (7, 2.2)}


@pytest.fixture(scope="module")
def report():
    return cav_env.evaluate("expert", Scenario("light", traffic={"types": TYPES}), 2)


@pytest.fixture
def file(tmp_path):
    tables = "".join(
        "[[traffic.types]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in each.items())
        for each in TYPES
    )
    (file := tmp_path / "typed.toml").write_text(f'base = "light"\n[demand]\nvehicles = 20\n{tables}')
    return file


def test_a_types_figures_are_those_of_its_vehicles_rows(report):
    parts = report.to_dict()["types"]
    assert set(parts) == set(SIZES)
    for name, part in parts.items():
        rows = [row for row in report.vehicles if row["type"] == name]
        assert part["total"] == len(rows) > 0
        for key in ("delay", "fuel_ml", "cost"):
            assert part[f"mean_{key}"] == pytest.approx(np.mean([row[key] for row in rows]))
    assert sum(part["throughput"] for part in parts.values()) == pytest.approx(report.to_dict()["throughput"])
    assert parts["lorry"]["mean_fuel_ml"] > 3 * parts["car"]["mean_fuel_ml"]


def test_tables_have_each_type_and_its_name_stays_text(report):
    result = report.to_dict()
    (row,) = csv.DictReader(io.StringIO(scoreboard.csv([result])))
    assert float(row["type_lorry_mean_delay"]) == result["types"]["lorry"]["mean_delay"]
    assert "type_=1+1;'=2 [red]<b>|*_total" in row
    total = result["types"][ODD_NAME]["total"]
    assert rf"| \=1+1;\=2 \[red\]\<b\>\|\* | {total} |" in scoreboard.markdown([result])


def test_one_type_adds_nothing_to_the_tables():
    result = cav_env.evaluate("expert", "light", 1).to_dict()
    assert (list(result["types"]), scoreboard.type_table([result])) == (["car"], None)
    assert "type_" not in scoreboard.csv([result])


def test_the_commands_name_each_vehicles_type_and_the_floating_car_data_has_its_size(file, tmp_path):
    run = cli_json("run", "--scenario", file, "--fcd", tmp_path / "fcd.xml")
    types = [row["type"] for row in run["vehicles"]]
    assert [row["type"] for row in cli_json("schedule", "--scenario", file)["vehicles"]] == types
    for vehicle in ElementTree.parse(tmp_path / "fcd.xml").iter("vehicle"):
        assert (float(vehicle.get("length")), float(vehicle.get("width"))) == SIZES[types[int(vehicle.get("id"))]]
    assert cli("run", "--scenario", file)[1].count(ODD_NAME) == types.count(ODD_NAME) + 1 > 1
    assert cli("schedule", "--scenario", file)[1].count(ODD_NAME) == types.count(ODD_NAME)


def test_a_manifest_names_each_paths_type_only_where_there_are_several(file, tmp_path):
    for scenario, names in ((file, set(SIZES)), ("light", {None})):
        out = tmp_path / str(len(names))
        assert cli("dataset", "--scenario", scenario, "--episodes", 1, "--out", out)[0] == 0
        assert {path.get("type") for path in json.loads((out / "manifest.json").read_text())["paths"]} == names


def test_stories_state_what_the_two_vehicles_needed():
    scenario = Scenario("heavy", traffic={"types": [LORRY | {"share": 0.5, "min_gap": 3}]})
    report = cav_env.evaluate("random", scenario, 6)
    types = {(row["episode"], row["id"]): row["type"] for row in report.vehicles}
    headways, gaps = {"car": set(), "lorry": set()}, set()
    for each in (each for each in report.incidents if "is needed" in each["story"]):
        later, earlier = (types[each["episode"], vehicle] for vehicle in each["vehicles"])
        figures = list(map(float, re.findall(r"\d+\.\d+", each["story"])))
        if each["kind"] == "headway":
            assert figures[0] < figures[1]
            headways[earlier].add(figures[1])
        else:
            _, speed, _, needed, *_ = figures
            assert needed == pytest.approx(SIZES[earlier][0] + (3 if later == "lorry" else 1) + 0.2 * speed, abs=0.07)
            gaps.add((later, earlier))
    # A lorry takes (15 + 16.5) / 15 s to clear a cell.
    assert headways["car"] == {1.5}
    assert min(headways["lorry"] - {1.5}) > 2.1
    assert len(gaps) == 4
