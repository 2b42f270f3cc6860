import numpy as np
import pytest

import cav_env
from tests.helpers import cli_json


def test_policies_meet_the_same_arrivals():
    def arrivals(policy):
        rows = cav_env.evaluate(policy, "four-paths-800", episodes=3).vehicles
        return [(row["episode"], row["id"], row["origin"], row["destination"], row["due"]) for row in rows]

    assert arrivals("expert") == arrivals("random") == arrivals("fifo")


def test_an_episode_is_the_same_however_many_are_played():
    many = cav_env.evaluate("random", "all-paths-15", episodes=55, seed=2)
    alone = cli_json("run", "--policy", "random", "--scenario", "all-paths-15", "--seed", 2, "--episode", 53)
    assert [row for row in many.vehicles if row["episode"] == 53] == [
        {"episode": 53} | row for row in alone["vehicles"]
    ]
    assert many.episodes[53]["mean_cost"] == alone["mean_cost"]


def test_the_summary_follows_from_the_rows_and_drops_nobody():
    report = cav_env.evaluate("random", "heavy", episodes=3)
    rows, summary = report.vehicles, report.to_dict()
    left = [row for row in rows if row["outcome"] == "exited"]
    assert 0 < len(left) < len(rows) == summary["total"] == 180
    for key, over in (("travel_time", left), ("delay", left), ("cost", rows), ("fuel_ml", rows), ("energy", rows)):
        assert summary[f"mean_{key}"] == pytest.approx(np.mean([row[key] for row in over]))
    assert summary["clean_share"] == sum(not (row["headway_breach"] or row["gap_breach"]) for row in left) / 180
    assert summary["crashed"] + summary["unfinished"] + len(left) == 180
    assert summary["gap_breaches"] == sum(row["gap_breach"] for row in rows)
    assert all(row["cost"] > 599 and row["exited"] is None for row in rows if row["outcome"] == "crashed")


def test_means_that_do_not_exist_are_none():
    summary = cav_env.evaluate(lambda rows: -rows[:, :1], "all-paths-15", episodes=1).to_dict()
    assert (summary["mean_travel_time"], summary["mean_delay"], summary["clean_share"]) == (None, None, 0)


def test_a_function_a_factory_and_a_made_policy_score_as_the_name_does():
    expected = cav_env.evaluate("full-throttle", episodes=2).vehicles
    made = cav_env.make_policy("full-throttle", cav_env.intersections_v1.parallel_env("light"))

    def factory(env):
        return lambda observations, info: np.where(info["active"], 1.0, np.nan)[:, :, None]

    assert cav_env.evaluate(lambda rows: np.ones((len(rows), 1)), episodes=2).vehicles == expected
    assert cav_env.evaluate(policy_factory=factory, episodes=2).vehicles == expected
    assert cav_env.evaluate(made, "medium", episodes=2).vehicles == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either a policy or a policy_factory"),
        ({"policy": "exprt"}, "did you mean 'expert'"),
        ({"policy": "expert", "episode": 3}, "did you mean 'episodes'"),
        ({"policy": "expert", "episodes": 0}, "episodes must be"),
        ({"policy": lambda rows: rows[:, 0]}, "what the policy returns must have shape"),
        ({"policy": 3}, "a policy is a name"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        cav_env.evaluate(**arguments)


def test_gaps_to_the_bound_are_for_clean_episodes_only():
    results = cli_json(
        "evaluate",
        "--policy",
        "expert",
        "centralised",
        "full-throttle",
        "--scenario",
        "all-paths-15",
        "--episodes",
        10,
        "--bound",
    )["results"]
    expert, centralised, reckless = results
    assert (expert["clean_episodes"], centralised["clean_episodes"]) == (10, 10)
    assert 0 < centralised["bound_gap"] < expert["bound_gap"]
    assert expert["lower_bound"] + expert["bound_gap"] == pytest.approx(expert["mean_travel_time"])
    assert (reckless["clean_episodes"], reckless["lower_bound"], reckless["bound_gap"]) == (0, None, None)


def test_a_made_policy_is_scored_and_recorded_as_it_was_made_unless_told_otherwise(tmp_path):
    noise = {"actuation_noise": 0.1, "position_noise": 0.5}
    made = cav_env.make_policy("give-way", cav_env.intersections_v1.parallel_env("heavy", max_cycles=5, **noise))
    result = cav_env.evaluate(made, episodes=2).to_dict()
    assert (result["scenario"], result["options"]) == ("heavy", noise)
    assert result == cav_env.evaluate("give-way", "heavy", 2, **noise).to_dict()
    changed = cav_env.evaluate(made, "light", 2, position_noise=0.0).to_dict()
    assert changed == cav_env.evaluate("give-way", "light", 2, actuation_noise=0.1).to_dict()
    manifest = cav_env.datasets.record(made, episodes=1, out=tmp_path).manifest
    assert (manifest["scenario"]["name"], manifest["options"]) == ("heavy", noise)


@pytest.mark.parametrize(
    ("policy", "scenario", "options"),
    [
        (lambda rows: rows[:, 85:], "all-paths-15", {"observation": "basic"}),
        (lambda rows: np.full(len(rows), 2), "all-paths-15", {"discrete": 3, "shield": True}),
        ("signal-typical", "all-paths-15", {"rules": "human-typical"}),
        ("expert", "urban", {"automated_share": 0.5}),
        ("give-way", "all-paths-15", {"message_loss": 0.2, "message_delay": 0.5}),
    ],
)
@pytest.mark.parametrize("interface", ["parallel_env", "env", "vector_env"])
def test_a_made_policy_keeps_each_setting_of_its_environment(interface, policy, scenario, options):
    made = cav_env.make_policy(policy, getattr(cav_env.intersections_v1, interface)(scenario, **options))
    assert cav_env.evaluate(made, episodes=1).to_dict() == cav_env.evaluate(policy, scenario, 1, **options).to_dict()
