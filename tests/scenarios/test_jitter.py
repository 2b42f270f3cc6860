"""Fixed trips vary from episode to episode under `demand.jitter`, and a score says when they do not."""

import csv
import io
import json

import numpy as np
import pytest

import cav_env
from cav_env import Scenario
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName
from tests.helpers import SAMPLE, assert_same, cli
from tests.scenarios.sumo.helpers import ACROSS, quietly, refusal, routes, times, with_routes

GIVEN = 100.0 + 50.0 * np.arange(200)
LISTED = Scenario(demand={"arrivals": [(due, "EB", "EB", 14) for due in GIVEN.tolist()]})
ROUTED = with_routes("".join(f'<trip id="{due:g}" depart="{due}" {ACROSS}/>' for due in GIVEN), begin=0)
both_kinds = pytest.mark.parametrize("fixed", [LISTED, ROUTED], ids=["listed", "route file"])


def due(scenario, seed=0, number=0):
    return draw_arrivals(scenario, EpisodeName(seed, number)).due


@both_kinds
def test_each_departure_moves_evenly_within_the_jitter_and_anew_in_each_episode(fixed):
    scenario = quietly(fixed, demand={"jitter": 10})
    assert_same(due(fixed), due(fixed, 1, 1))
    moves = np.array([due(scenario, seed, number) - due(fixed) for seed in range(4) for number in range(5)])
    assert np.abs(moves).max() <= 10
    assert np.percentile(moves, (0, 25, 50, 75, 100)) == pytest.approx((-10, -5, 0, 5, 10), abs=0.5)
    assert np.abs(np.corrcoef(moves) - np.eye(20)).max() < 0.3
    assert_same(due(scenario, 2, 3), due(quietly(**json.loads(json.dumps(scenario.to_dict()))), 2, 3))


@both_kinds
def test_it_is_kept_by_other_changes_and_zero_takes_it_away(fixed):
    scenario = quietly(fixed, demand={"jitter": 10})
    assert_same(due(quietly(scenario, step_length=0.25)), due(scenario))
    without = quietly(scenario, demand={"jitter": 0})
    assert_same(due(without), due(fixed))
    assert without.digest == fixed.digest


def test_listed_vehicles_keep_their_paths_and_speeds_and_none_is_due_before_the_start():
    fixed, scenario = (Scenario(demand={"arrivals": SAMPLE, "jitter": jitter}) for jitter in (0, 60))
    given = draw_arrivals(fixed, EpisodeName(0, 0))
    for number in range(5):
        drawn = draw_arrivals(scenario, EpisodeName(0, number))
        assert (np.diff(drawn.due, prepend=0) >= 0).all()
        assert sorted(zip(*drawn[1:], strict=True)) == sorted(zip(*given[1:], strict=True))
    assert cav_env.evaluate("expert", scenario, 5).to_dict()["clean_share"] == 1


def test_a_route_files_vehicles_keep_their_names_and_routes_as_they_change_places():
    trips = f'<trip id="a" depart="100" {ACROSS}/><trip id="b" depart="101" from="east_in" to="west_out"/>'
    fixed, scenario = (with_routes(trips, begin=0, jitter=jitter) for jitter in (0, 20))
    assert all(routes(scenario, number) == routes(fixed) for number in range(20))
    assert {tuple(times(scenario, number)) for number in range(20)} == {("a", "b"), ("b", "a")}
    assert cav_env.evaluate("expert", with_routes(trips, jitter=20), 10).to_dict()["clean_share"] == 1


@both_kinds
@pytest.mark.parametrize("value", [-1, float("nan"), float("inf"), 1e9, "much", True, None, [1]], ids=repr)
def test_a_bad_jitter_is_named(fixed, value):
    assert "demand.jitter" in refusal(fixed, demand={"jitter": value})


@pytest.mark.parametrize("base", ["heavy", "four-paths-400", "crossing"])
def test_a_demand_that_is_drawn_takes_no_jitter(base):
    assert "varies already" in refusal(base, demand={"jitter": 5})
    assert "jitter" in refusal(base, demand={"vehicles": 5, "rate": 1, "jitter": 5})


@pytest.mark.parametrize(
    ("timing", "jitter", "alike"), [('period="5"', 0, True), ('period="5"', 2, False), ('period="exp(0.2)"', 0, False)]
)
def test_a_score_on_a_route_file_says_whether_its_episodes_are_alike(timing, jitter, alike):
    scenario = with_routes(f'<flow id="f" begin="0" end="30" {timing} {ACROSS}/>', jitter=jitter)
    assert cav_env.evaluate("expert", scenario, 2).to_dict()["episodes_alike"] is alike
    assert np.array_equal(due(scenario), due(scenario, 0, 1)) == alike


@pytest.mark.parametrize("jitter", [0, 2])
def test_a_score_on_fixed_demand_is_marked_in_every_format(jitter, tmp_path):
    (file := tmp_path / "site.toml").write_text(f'[demand]\narrivals = "{SAMPLE.as_posix()}"\njitter = {jitter}')
    command = ("evaluate", "--policy", "fifo", "--scenario", file, "--episodes", 2, "--format")
    for format in ("table", "markdown"):
        out = cli(*command, format)[1]
        assert ("fifo (fixed demand)" in out, "demand.jitter" in out) == (not jitter, not jitter)
    (row,) = csv.DictReader(io.StringIO(cli(*command, "csv")[1]))
    assert (row["episodes_alike"], row["mean_delay_low"] == row["mean_delay_high"]) == (str(not jitter), not jitter)
