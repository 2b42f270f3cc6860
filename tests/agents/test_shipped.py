import json

import pytest

import cav_env
from cav_env.agents.saved_policy import load_shipped
from cav_env.intersections_v1 import feature_names
from tests.helpers import ROOT, steps

SEED = 7


@pytest.mark.parametrize(
    ("name", "scenario", "least_clean", "most_extra_delay"),
    [
        ("ppo", "light", 0.995, 0.5),
        ("ppo", "medium", 0.98, 1.0),
        ("ppo", "heavy", 0.9, 3.0),
        ("dagger", "light", 0.99, 0.5),
        ("dagger", "heavy", 0.93, 4.5),
        ("bc", "light", 0.94, 0.5),
    ],
)
def test_it_drives_as_well_as_was_measured(name, scenario, least_clean, most_extra_delay):
    learned, expert = (cav_env.evaluate(policy, scenario, 30, SEED).to_dict() for policy in (name, "expert"))
    assert learned["clean_share"] >= least_clean
    assert learned["mean_delay"] <= expert["mean_delay"] + most_extra_delay
    assert learned["unfinished"] == 0


def test_ppo_drives_on_a_road_that_it_never_saw():
    corridor = cav_env.Scenario("light", road={"junctions": 3, "link_length": 150, "approach_length": 250})
    env = cav_env.intersections_v1.parallel_env(corridor)
    history = steps(env, cav_env.make_policy("ppo", env), seed=SEED)
    assert sum(sum(step[1].values()) for step in history[1:]) > -3.0 * 60


@pytest.mark.parametrize("name", ["bc", "dagger", "ppo"])
def test_it_is_small_and_says_how_it_was_made(name):
    policy = load_shipped(name)
    assert (ROOT / f"agents/weights/{name}.npz").stat().st_size < 1e6
    assert (policy.feature_names, policy.provenance["algorithm"]) == (feature_names, name)
    assert policy.provenance["options"] == {"observation": "windows"}
    assert "/" not in json.dumps(policy.provenance).replace(" runs/", " ")
    docs = (ROOT / "docs/training.md").read_text()
    assert all(command in docs for command in policy.provenance["commands"])


@pytest.mark.parametrize("shield", [False, True])
@pytest.mark.parametrize("scenario", ["light", "medium", "heavy"])
def test_learned_beats_the_expert_on_the_bursts(scenario, shield):
    learned = cav_env.evaluate("learned", scenario, 30, SEED, shield=shield).to_dict()
    assert learned["crashed"] == 0
    assert learned["clean_share"] >= (1 if shield else 0.99)
    assert learned["mean_cost"] < 0.9 * cav_env.evaluate("expert", scenario, 30, SEED).to_dict()["mean_cost"]


@pytest.mark.parametrize("road", ["t-junction", "grid", "urban"])
def test_learned_drives_unshielded_on_roads_that_it_never_saw(road):
    assert cav_env.evaluate("learned", road, 4, SEED).to_dict()["clean_share"] >= 0.99


@pytest.mark.parametrize("track", ["mixed", "lights"])
def test_learned_seldom_crashes_among_humans_and_under_lights_and_keeps_the_traffic_moving(track):
    result = cav_env.benchmark.run("learned", track, "validation")
    assert result["crash_share"] < 5e-4
    assert result["unfinished"] == 0
    assert result["score"] < 1.4


@pytest.mark.parametrize(("name", "observation"), [("learned", "windows"), ("learned-raw", "neighbours")])
def test_the_learned_policies_are_small_and_were_made_on_all_tracks_by_the_documented_command(name, observation):
    provenance = load_shipped(name).provenance
    assert (ROOT / f"agents/weights/{name}.npz").stat().st_size < 2e6
    assert (provenance["options"], provenance["init"]) == ({"observation": observation}, None)
    assert provenance["tracks"] == ["automated", "mixed", "lights"]
    docs, (command,) = (ROOT / "docs/learned.md").read_text(), provenance["commands"]
    assert command.replace(".0 ", " ") in docs
