"""Everything on a scenario of a user's own: a corridor of uneven links, with counts, some of them lost."""

import shutil

import numpy as np
import pytest

import cav_env
import cav_env.datasets
from cav_env.baselines.signals import timing_search
from cav_env.baselines.signals.policies import SIGNAL_POLICIES
from cav_env.scenarios import light_timing
from tests.helpers import ROOT, cli_json

pytestmark = pytest.mark.filterwarnings("ignore:counts.csv")

TOML = """
[road]
link_length = [96, 140]
approach_length = 280
[demand]
counts = "counts.csv"
intersections = [1, 2, 3]
start = "2025-03-04 07:29"
duration = 120
"""


@pytest.fixture
def corridor(tmp_path):
    shutil.copy(ROOT / "tests" / "data" / "counts.csv", tmp_path)
    (tmp_path / "corridor.toml").write_text(TOML)
    return tmp_path / "corridor.toml"


def score(policy, scenario, **options):
    return cav_env.evaluate(policy, scenario, episodes=2, **options).to_dict()


@pytest.mark.parametrize("policy", ["expert", "replan"])
def test_the_planners_are_clean_and_beat_fifo(corridor, policy):
    result, fifo = score(policy, corridor), score("fifo", corridor)
    assert result["total"] > 60
    assert result["clean_share"] == fifo["clean_share"] == 1
    assert 0 < result["mean_delay"] < min(fifo["mean_delay"], 3)


def test_the_shield_keeps_full_throttle_clean(corridor):
    assert score("full-throttle", corridor)["crashed"] > 0
    assert score("full-throttle", corridor, shield=True)["clean_share"] == 1


@pytest.mark.parametrize("policy", [*SIGNAL_POLICIES, "signal-cav"])
def test_signals_are_clean_and_slower_than_the_expert(corridor, policy, monkeypatch):
    monkeypatch.setattr(light_timing, "_SAMPLE_VEHICLES", 40)
    monkeypatch.setattr(timing_search, "_ROUNDS", ())
    result = score(policy, corridor)
    assert result["clean_share"] == 1
    assert 0 < result["minus_expert"]["mean_delay"] < 90


def test_a_dataset_names_its_scenario_without_the_counts_file(corridor, tmp_path):
    cli_json("dataset", "--scenario", corridor, "--episodes", 2, "--seed", 4, "--out", tmp_path / "data")
    (tmp_path / "counts.csv").unlink()
    data = cav_env.datasets.load(tmp_path / "data")
    again = score("expert", cav_env.Scenario(**data.manifest["scenario"]), seed=4)
    assert data["terminations"].sum() == again["total"]
    assert data["rewards"].sum(dtype=np.float64) == pytest.approx(-again["mean_cost"] * again["total"], rel=1e-4)


def test_a_policy_trained_on_another_road_drives_it(corridor):
    result = score("learned", corridor)
    assert result["clean_share"] > 0.9
    assert result["minus_expert"]["mean_delay"] < 5
