"""Scores, commands, datasets and training runs with the lights on."""

import numpy as np
import pytest

import cav_env
from cav_env import InputError, evaluate, intersections_v1, make_policy
from cav_env.agents.saved_policy import load_policy
from cav_env.agents.training import environments, trainer, validation
from cav_env.agents.training.run_files import Checkpoint, RunFiles
from cav_env.agents.training.settings import Settings
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.reports.score_plot import score_plot
from cav_env.scenarios.shares import with_lights
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.runner import Contestant
from tests.helpers import cli, cli_json
from tests.lights.helpers import LIGHT_NAMES, STREET
from tests.reports.test_score_plot import drawn, result, texts_in


@pytest.fixture
def street(tmp_path):
    (file := tmp_path / "street.toml").write_text('base = "urban"\n[demand]\nvehicles = 10\n')
    return file


def test_minus_compares_lights_with_none_and_aggregate_refuses_to_mix_them():
    on, off = (evaluate("expert", STREET, 2, lights=lights) for lights in (True, False))
    difference = on.minus(off)
    assert (difference["lights"], difference["against_lights"]) == (True, False)
    assert difference["mean_delay"] > 0
    assert cav_env.aggregate([on, on])["lights"] == [True]
    with pytest.raises(InputError, match="all have the lights on, or all off"):
        cav_env.aggregate([on, off])


def test_a_fitted_policy_is_scored_with_the_lights_of_its_environment():
    policy = make_policy("human", intersections_v1.parallel_env(STREET, lights=True))
    assert evaluate(policy, "all-paths-15", 1).to_dict()["lights"] is True
    assert evaluate(policy, episodes=1, lights=False).to_dict()["lights"] is False


def test_the_commands_take_the_flag(street):
    scenario = ("--scenario", street, "--lights")
    assert cli_json("run", *scenario)["lights"] is True
    assert cli_json("capacity", *scenario, "--scale", 1, "--episodes", 1)["results"][0]["lights"] is True
    results = cli_json("evaluate", *scenario, "--episodes", 1)["results"]
    assert [(each["policy"], each["lights"]) for each in results] == [("expert", True), ("human", True)]
    assert "--lights, or lights=True, switches them on" in cli("run", "--scenario", street)[1]
    street.write_text(street.read_text() + "[traffic]\nlights = true\n")
    status, _, err = cli("schedule", "--scenario", street)
    assert (status, "cav-env schedule" in err, "needs the lights off" in err) == (2, True, True)


def test_both_settings_are_scored_side_by_side_and_signal_policies_once(street):
    arguments = ("evaluate", "--scenario", street, "--episodes", 1, "--lights", "on", "off")
    results = cli_json(*arguments, "--policy", "expert", "signal-cav", "signal-typical")["results"]
    expected = [("expert", False), ("expert", True), ("signal-cav", True), ("signal-typical", True)]
    assert [(each["policy"], each["lights"]) for each in results] == expected
    assert [each["minus_expert"]["mean_cost"] for each in results[:3]] == [0, 0, 0]
    heading, *rows = (line.split() for line in cli(*arguments, "--policy", "expert")[1].splitlines()[:4])
    assert [row[heading.index("lights")] for row in rows if row[:1] == ["expert"]] == ["off", "on"]


def test_a_plot_against_the_share_compares_the_lights_with_none(street, tmp_path):
    shares = ("--automated-share", 0, 1, "--episodes", 1, "--policy", "expert")
    cli_json("evaluate", "--scenario", street, *shares, "--lights", "--plot", tmp_path / "plot.svg")
    assert {"expert, lights on", "expert, lights off"} <= set(texts_in(tmp_path / "plot.svg"))


def test_the_plot_marks_the_share_from_which_the_lights_never_help():
    off = [result("expert", delay, share) for share, delay in ((0, 9), (0.3, 20), (0.6, 5), (1, 1))]
    on = [result("expert", 10, each["automated_share"], lights=True) for each in off]
    figure = score_plot([each for pair in zip(off, on, strict=True) for each in pair], "automated_share")
    unlit, lit, mark = (points for points, _ in drawn(figure.axes[0]))
    assert (unlit, lit) == ([[0, 9], [0.3, 20], [0.6, 5], [1, 1]], [[0, 10], [0.3, 10], [0.6, 10], [1, 10]])
    assert [x for x, _ in mark] == [0.6, 0.6]
    elsewhere = [each | {"scenario": "other"} for each in off]
    (legend,) = score_plot(off + on + elsewhere, "automated_share").legends
    assert "from here on, expert is no worse without lights" in [text.get_text() for text in legend.get_texts()]
    assert len(drawn(score_plot(off[:2] + on[:2], "automated_share").axes[0])) == 2
    assert len(drawn(score_plot([off[3], on[3]], None).axes[0])) == 2


def test_a_played_episode_keeps_the_lights_for_the_page_and_the_video():
    run = PlayedEpisode(Trial(Contestant.of("expert"), with_lights(STREET, True), 1, 0, {}), 0)
    assert (run.title, np.unique(run.lights).tolist()) == ("expert (lights)", [0, 1, 2])


def test_a_dataset_has_the_features_the_reds_and_says_so(street, tmp_path):
    cli_json("dataset", "--scenario", street, "--lights", "--policy", "ppo", "--episodes", 2, "--out", tmp_path / "a")
    manifest = (dataset := cav_env.datasets.load(tmp_path / "a")).manifest
    assert (manifest["lights"], tuple(manifest["feature_names"][-5:])) == (True, LIGHT_NAMES)
    assert cav_env.Scenario(**manifest["scenario"]).lights
    (shard,) = dataset.shards()
    reds = shard["reward_terms"][:, manifest["reward_term_names"].index("red_light")]
    assert reds.sum() == manifest["scores"]["red_lights"] > 0
    assert shard["observations"][reds > 0, -5:-2].sum(axis=1).min() == 1
    assert cav_env.datasets.record("expert", STREET, 1, out=tmp_path / "b").manifest["lights"] is False


def test_a_minari_dataset_of_signal_cav_recovers_its_lights(tmp_path):
    dataset = cav_env.datasets.record("signal-cav", STREET, 1, out=tmp_path, format="minari")
    env = dataset.recover_environment()
    assert (env.unwrapped.lights, env.observation_space) == (True, dataset.observation_space)


def test_a_run_trains_under_lights_from_a_policy_without_and_resumes(street, tmp_path, monkeypatch):
    monkeypatch.setattr(validation, "_MOST_EPISODES", 1)
    monkeypatch.setattr(environments, "SLOTS", 160)
    given = ("train", "--out", tmp_path / "run", "--scenario", street, "--episodes", 1, "--algorithm", "dagger")
    first = cli_json(*given, "--steps", 1, "--lights", "--init", "ppo", "--automated-share", 0.8)
    assert {each["lights"] for each in first["results"]} == {True}
    assert load_policy(tmp_path / "run").feature_names[-5:] == LIGHT_NAMES
    cli_json(*given, "--steps", first["agent_steps"] + 1, "--resume")
    labels = Checkpoint.load(RunFiles.at(tmp_path / "run").checkpoint).settings.labels()
    assert labels == ["street.toml at share 0.8 with lights"]


def test_a_run_has_the_light_s_features_only_if_it_trains_on_that_track():
    for track, count in (("mixed", 111), ("lights", 116)):
        assert len(trainer.features_of_run(Settings("ppo", [STREET.to_dict()], 0, tracks=[track]))) == count
