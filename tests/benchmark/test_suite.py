import hashlib
import json
import subprocess
import sys
import zipfile

import pytest

import cav_env
from cav_env.benchmark import suite
from cav_env.benchmark.planners import planners_on, shipped
from cav_env.benchmark.playing import play_road
from cav_env.benchmark.suite import SPLITS, TRACKS, road_named, roads
from cav_env.scenarios.shares import has_lights, keeps_schedules
from cav_env.scoring.runner import Contestant
from tests.helpers import ROOT, cli, cli_json

SITES = json.loads(suite.ROADS_FILE.read_text())["sites"]
REMAKE = "the planners' costs have moved; run python -m benchmarks.suite.planners"


@pytest.mark.parametrize("track", TRACKS)
def test_each_track_has_enough_roads_and_kinds_that_training_lacks(track):
    train, validation, test = (roads(track, split) for split in SPLITS)
    assert (len(train) >= 200, len(validation) >= 20, len(test) >= 40) == (True, True, True)
    assert not any(road.is_unseen for road in train + validation)
    assert 10 <= sum(road.is_unseen for road in test) < len(test) / 2


def test_the_files_are_small_and_are_those_that_the_sites_name_and_no_two_sites_share_a_network():
    assert sum(file.stat().st_size for file in suite.DATA.glob("*.*")) < 4e6
    networks = [site["settings"] for site in SITES.values() if "network" in site["settings"]["road"]]
    assert len({each["road"]["network"] for each in networks}) == len(networks)
    with zipfile.ZipFile(suite.FILES) as files:
        assert all(hashlib.sha256(files.read(name)).hexdigest().startswith(name) for name in files.namelist())
        named = {name for each in networks for name in (each["road"]["network"], each["demand"]["routes"])}
        assert set(files.namelist()) == named


def test_the_unseen_kinds_are_what_they_say_and_training_has_none_of_them():
    def traits(site):
        settings = site["settings"]
        if "network" not in settings["road"]:
            return {"long-corridor"} if settings["road"].get("junctions") == 5 else set()
        with zipfile.ZipFile(suite.FILES) as files:
            text = files.read(settings["road"]["network"]).decode()
        found = {"six-junctions": '"J6' in text, "lorries": "trailer" in json.dumps(settings)}
        found["fast"] = any(f'speed="{whole}.' in text for whole in range(19, 23))
        return {kind for kind, is_there in found.items() if is_there}

    checked = {"long-corridor", "six-junctions", "lorries", "fast"}
    assert all(traits(site) == {site["kind"]} & checked for site in SITES.values())


def test_the_paper_s_corridor_is_in_every_split():
    paper = cav_env.Scenario("medium")
    for split in SPLITS:
        first = roads("automated", split)[0].scenario()
        assert (first.road, first.limits) == (paper.road, paper.limits)


def test_a_track_sets_the_share_and_the_lights():
    automated, mixed, lights = (road_named(f"{track}-test-020").scenario() for track in TRACKS)
    assert keeps_schedules(automated)
    assert (mixed.automated_share < 1, mixed.lights) == (True, False)
    assert (lights.lights, has_lights(lights)) == (True, True)


def test_a_road_needs_no_sumo_and_is_the_same_from_the_cache(tmp_path):
    program = (
        "import pathlib, sys, platformdirs\n"
        "sys.modules['sumo'] = None\n"
        "platformdirs.user_cache_path = lambda *names, **options: pathlib.Path(sys.argv[1])\n"
        "from cav_env.benchmark.suite import road_named\n"
        "print(*(road_named('lights-test-020').scenario().digest for _ in range(2)))"
    )
    done = subprocess.run([sys.executable, "-c", program, tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == ([road_named("lights-test-020").scenario().digest] * 2, "")


@pytest.mark.parametrize("track", TRACKS)
def test_every_scored_road_has_the_planners_costs_and_no_incident(track):
    for road in (*roads(track, "validation"), *roads(track, "test")):
        figures = [shipped(planner, road) for planner in planners_on(track)]
        assert all(each.clean == each.vehicles == figures[0].vehicles for each in figures), road.name
        assert all(each.mean_cost > 0.1 for each in figures)


def sample(track):
    """Return the first test road of each kind, or on the slower tracks of three kinds."""
    by_kind = {road.kind: road for road in reversed(roads(track, "test"))}
    kinds = by_kind if track == "automated" else ("corridor", "network", "lorries")
    return [("expert", by_kind[kind]) for kind in kinds]


@pytest.mark.parametrize(
    ("planner", "road"),
    [*(each for track in TRACKS for each in sample(track)), ("replan", road_named("automated-test-020"))],
    ids=lambda each: getattr(each, "name", each),
)
def test_the_shipped_costs_are_true(planner, road):
    played = play_road(Contestant.of(planner), road, {})
    assert played._asdict() == pytest.approx(shipped(planner, road)._asdict(), rel=1e-6), REMAKE


def test_a_road_is_a_scenario_to_the_commands():
    road = road_named("automated-test-000")
    (result,) = cli_json("evaluate", "--scenario", road.name, "--policy", "expert", "--episodes", road.episodes)[
        "results"
    ]
    assert result["mean_cost"] == pytest.approx(shipped("expert", road).mean_cost)


def test_unknown_names_are_refused():
    with pytest.raises(cav_env.InputError, match="did you mean 'mixed'"):
        cav_env.benchmark.scenarios("mixd", "train")
    with pytest.raises(cav_env.InputError, match="unknown split"):
        cav_env.benchmark.scenarios("mixed", ["train"])
    assert road_named("lights-test-000") is None  # The paper's limits are not on that track.


@pytest.mark.parametrize("name", ["automated-test-000", "mixed-test-004", "lights-test-020"])
def test_training_refuses_a_test_road_by_name_and_in_a_dataset(name, tmp_path):
    cli_json("dataset", "--scenario", name, "--episodes", 1, "--out", tmp_path / "data")
    for flags in (("--scenario", name), ("--algorithm", "bc", "--dataset", tmp_path / "data", "--scenario", "light")):
        status, _, error = cli("train", *flags, "--steps", 1, "--out", tmp_path / "run")
        assert (status, "of the benchmark's test split" in error) == (2, True)
    assert not (tmp_path / "run").exists()


def test_a_test_network_is_refused_under_any_name_and_demand_but_no_other_road_is():
    test = road_named("automated-test-020").scenario()
    with pytest.raises(cav_env.InputError, match="'mine' is test-020"):
        suite.refuse_test_roads([cav_env.Scenario(test, name="mine", demand={"scale": 0.3})])
    corridors = [
        road for split in SPLITS[:2] for road in roads("automated", split) if road.kind in ("paper", "corridor")
    ]
    named = map(cav_env.Scenario, ("light", "medium", "heavy", "steady-heavy", "urban", "crossing"))
    assert suite.refuse_test_roads([*named, *(road.scenario() for road in corridors)]) is None
