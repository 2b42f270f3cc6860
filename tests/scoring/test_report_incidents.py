import json
import re

import numpy as np
import pytest

import cav_env
from cav_env.agents.saved_policy import load_shipped
from cav_env.policies.names import SHIPPED
from tests.helpers import cli_json


def test_an_incident_is_found_and_replayed_alone():
    report = cav_env.evaluate("random", "heavy", episodes=20, seed=3)
    collisions = [row for row in json.loads(json.dumps(report.incidents)) if row["kind"] == "collision"]
    crashed = {(row["episode"], row["id"]) for row in report.vehicles if row["outcome"] == "crashed"}
    assert {(row["episode"], vehicle) for row in collisions for vehicle in row["vehicles"]} == crashed != set()
    episode = collisions[-1]["episode"]
    alone = cli_json("run", "--policy", "random", "--scenario", "heavy", "--seed", 3, "--episode", episode)
    assert [{"episode": episode} | row for row in alone["vehicles"]] == report.vehicles[60 * episode :][:60]


def test_each_episode_has_its_own_incidents_however_the_work_is_shared():
    many, few = (
        cav_env.evaluate("full-throttle", "all-paths-15", count, jobs=jobs) for count, jobs in ((55, 2), (3, 1))
    )
    assert [row for row in many.incidents if row["episode"] < 3] == few.incidents
    assert {row["episode"] for row in many.incidents} == {
        row["episode"] for row in many.episodes if row["clean_share"] < 1
    }
    assert cav_env.evaluate("expert", episodes=2).incidents == []


@pytest.mark.parametrize("name", SHIPPED)
def test_a_saved_policys_action_does_not_depend_on_the_other_rows(name):
    policy = load_shipped(name)
    rows = np.random.default_rng(0).uniform(-0.3, 0.6, (257, len(policy.feature_names))).astype("f4")
    together = policy(rows)
    assert len(np.unique(together)) > 5
    np.testing.assert_array_equal(together, np.concatenate([policy(row[None]) for row in rows]))


def test_a_gap_breach_never_names_a_need_that_was_met():
    incidents = cav_env.evaluate("random", "roundabout", 3).incidents
    stories = [each["story"] for each in incidents if each["kind"] == "gap"]
    needs = [re.search(r"within ([\d.]+) m.*; ([\d.]+) m is needed", story) for story in stories]
    assert all(float(found[1]) <= float(found[2]) for found in needs if found)
    assert {"too near on a bend" in story for story, found in zip(stories, needs, strict=True) if not found} == {True}
