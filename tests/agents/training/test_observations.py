import json
import sys

import numpy as np
import pytest
from gymnasium.spaces import Box

import cav_env
from cav_env.agents.saved_policy import load_policy
from cav_env.agents.training.feature_scaling import users_scaling
from cav_env.datasets import record
from tests.agents.test_saved_policy import rewrite
from tests.agents.training.test_training import refusal, short_validation, train, weights  # noqa: F401

SMALL = ("--scenario", "all-paths-15")
FEW = "neighbours:count=6,radius=150"


class Pose:
    space = Box(-np.inf, np.inf, (2, 2), np.float64)
    feature_names = ("x", "y", "heading", "speed")

    def __call__(self, view):
        vehicles = view.vehicles
        return np.stack([vehicles[name] for name in self.feature_names], axis=-1).reshape(*view.shape, 2, 2)


class Backwards(Pose):
    feature_names = Pose.feature_names[::-1]


pose, backwards = Pose(), Backwards()
POSE, BACKWARDS = f"{__name__}:pose", f"{__name__}:backwards"


@pytest.mark.parametrize(("algorithm", "observation"), [("ppo", "neighbours"), ("bc", FEW), ("dagger", FEW)])
def test_a_policy_trained_on_neighbours_names_them_and_drives_under_any_observation(algorithm, observation, tmp_path):
    train(tmp_path, "--algorithm", algorithm, "--observation", observation, *SMALL)
    assert json.loads(str(np.load(tmp_path / "policy.npz")["header"]))["observation"] == observation
    own, *others = (
        cav_env.evaluate(tmp_path, "crossing", 1, observation=each).vehicles
        for each in (observation, "windows", "neighbours:count=2", pose)
    )
    assert others == [own] * 3


def test_the_options_of_neighbours_may_be_spelt_in_any_order(tmp_path):
    reordered = ("--observation", "neighbours:radius=150.0,count=6")
    train(tmp_path / "first", "--algorithm", "bc", "--observation", FEW, *SMALL)
    train(tmp_path / "second", "--algorithm", "bc", "--init", tmp_path / "first", *reordered, *SMALL)
    assert "is finished" in refusal("--resume", tmp_path / "first", *reordered)


@pytest.mark.parametrize(("observation", "flags"), [(FEW, ()), (pose, ("--observation", POSE))])
def test_cloning_a_dataset_in_another_observation_beats_every_constant_action(observation, flags, tmp_path):
    recorded = {"scenario": "all-paths-15", "observation": observation}
    record("expert", out=tmp_path / "data", episodes=20, seed=3, **recorded)
    train(tmp_path / "bc", "--algorithm", "bc", "--dataset", tmp_path / "data", *flags, steps=80_000)
    unseen = record("expert", out=tmp_path / "unseen", episodes=3, seed=4, **recorded)
    labels = unseen["expert_actions"].reshape(-1, 1)
    errors = load_policy(tmp_path / "bc")(unseen["observations"]) - labels
    assert np.square(errors).mean() < labels.var()


@pytest.mark.parametrize("algorithm", ["ppo", "dagger"])
def test_a_policy_trained_on_a_users_observation_drives_and_resumes_when_it_is_given_again(algorithm, tmp_path):
    train(tmp_path, "--algorithm", algorithm, "--observation", POSE, *SMALL)
    policy, before = load_policy(tmp_path), weights(tmp_path)
    as_a_function = cav_env.evaluate(lambda rows: policy(rows), "all-paths-15", 1, observation=pose)
    for given in (pose, POSE):
        assert cav_env.evaluate(tmp_path, "all-paths-15", 1, observation=given).vehicles == as_a_function.vehicles
    with pytest.raises(ValueError, match="with other features than"):
        cav_env.evaluate(tmp_path, "all-paths-15", 1, observation=backwards)
    more = 3 * policy.provenance["agent_steps"]
    assert "with other features than" in refusal("--resume", tmp_path, "--observation", BACKWARDS, "--steps", more)
    train(tmp_path, "--resume", "--observation", POSE, steps=more)
    assert (weights(tmp_path)["trunk_0_weights"] != before["trunk_0_weights"]).any()


def test_no_file_has_a_users_observation_imported(tmp_path, monkeypatch):
    (tmp_path / "own_pose.py").write_text(f"from {__name__} import pose\n")
    monkeypatch.syspath_prepend(tmp_path)
    run, data, out = tmp_path / "run", tmp_path / "data", ("--out", tmp_path / "other")
    record("expert", out=data, scenario="all-paths-15", episodes=1, seed=3, observation="own_pose:pose")
    train(run, "--algorithm", "bc", "--dataset", data, "--observation", "own_pose:pose")
    del sys.modules["own_pose"]
    told = "your own observation own_pose:pose, which a file never imports"
    with pytest.raises(ValueError, match=told):
        cav_env.evaluate(run, episodes=1)
    assert told in refusal("--resume", run, "--steps", 10**6)
    assert told in refusal("--init", run, *out)
    assert told in refusal("--algorithm", "bc", "--dataset", data, *out)
    rewrite(run / "checkpoint.npz", {"observation_is_built_in": True})
    assert "unknown observation" in refusal("--resume", run, "--steps", 10**6)
    assert "own_pose" not in sys.modules


def test_a_users_features_are_scaled_from_their_bounds_or_else_from_a_sample():
    most = np.finfo(np.float32).max
    space = Box(np.float32([2, -np.inf, -most, 0, 5]), np.float32([6, np.inf, most, np.inf, 5]))
    layer = users_scaling(space, lambda: np.array([[3, -10, 10, 0, 5], [4, 30, 20, 0, 5]])).own
    rows = np.array([[2, -30, 0, 0, 5], [6, 50, 30, 1, 5]])
    np.testing.assert_allclose(rows @ layer.weights + layer.biases, [[-1, -1, -1, 0, 0], [1, 1, 1, 1, 0]], atol=1e-6)


def test_a_folder_of_several_datasets_is_refused(tmp_path):
    record("expert", out=tmp_path / "data", scenario=["all-paths-15", "light"], episodes=1, seed=3)
    line = refusal("--algorithm", "bc", "--dataset", tmp_path / "data", "--out", tmp_path / "run")
    assert f"several scenarios; name one, such as {tmp_path / 'data' / '0'}" in line
