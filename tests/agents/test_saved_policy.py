import json
import zipfile

import numpy as np
import pytest

import cav_env
from cav_env.agents.saved_policy import SavedPolicy, load_policy, own_features, present_rivals, save_policy
from cav_env.agents.training.networks import Scaler, TorchNetwork, new_network
from cav_env.intersections_v0 import feature_names
from cav_env.world.limits import Limits
from tests.helpers import steps


@pytest.fixture
def saved(tmp_path):
    network = new_network(feature_names, Limits(), np.random.default_rng(0))
    network.trunk[-1][0][:] *= 50
    save_policy(tmp_path / "p.npz", SavedPolicy(network, feature_names, {}))
    return tmp_path / "p.npz", network


@pytest.fixture(scope="module")
def rows():
    env = cav_env.intersections_v0.parallel_env("all-paths-15")
    return np.array(
        [row for step in steps(env, cav_env.make_policy("expert", env), seed=0) for row in step[0].values()]
    )


def as_documented(arrays, observation):
    """docs/training.md's account of a policy file, one vehicle and one rival at a time."""

    def layer(name, values):
        return values @ arrays[f"{name}_weights"] + arrays[f"{name}_biases"]

    total = np.zeros(len(arrays["encoder_1_biases"]))
    for rank in range(6):
        rival = observation[[name.startswith(f"rival_{rank}_") for name in feature_names]]
        if rival[0]:
            total += layer("encoder_1", layer("encoder_0", layer("lenses_1", rival).clip(-1, 1)).clip(0)).clip(0)
    own = layer("lenses_0", observation[[not name.startswith("rival_") for name in feature_names]]).clip(-1, 1)
    return layer("trunk_2", layer("trunk_1", layer("trunk_0", np.r_[own, total]).clip(0)).clip(0)).clip(-1, 1)


def test_numpy_torch_and_the_docs_agree_on_a_network(saved, rows):
    file, network = saved
    actions = load_policy(file)(rows)
    assert actions.std() > 0.1
    in_torch = TorchNetwork(network)(Scaler(network.scaling, rows.shape[1])(rows)).detach().numpy()
    np.testing.assert_allclose(actions, in_torch.clip(-1, 1), atol=1e-5)
    arrays = dict(np.load(file))
    np.testing.assert_allclose(actions, [as_documented(arrays, row) for row in rows], atol=1e-5)


def test_the_sums_keep_their_order_to_the_last_bit(saved, rows):
    def sums(layer, values):
        weights, total = layer
        for column, weight in zip(values.T, weights, strict=True):
            total = total + column[:, None] * weight
        return total

    network, (owners, rivals) = saved[1], present_rivals(rows)
    assert np.bincount(owners).max() > 2
    encoded = sums(network.scaling[1], rivals).clip(-1, 1)
    for layer in network.encoder:
        encoded = sums(layer, encoded).clip(0)
    pooled, (seen, firsts) = np.zeros((len(rows), encoded.shape[1]), np.float32), np.unique(owners, return_index=True)
    pooled[seen] = np.add.reduceat(encoded, firsts)
    values = np.hstack((sums(network.scaling[0], own_features(rows)).clip(-1, 1), pooled))
    for layer in network.trunk[:-1]:
        values = sums(layer, values).clip(0)
    np.testing.assert_array_equal(network(rows), sums(network.trunk[-1], values).clip(-1, 1))


def test_it_takes_no_rows_and_rows_without_rivals(saved, rows):
    policy, alone = load_policy(saved[0]), rows[:, feature_names.index("rival_0_present")] == 0
    assert policy(rows[:0]).shape == (0, 1)
    np.testing.assert_allclose(policy(rows[alone]), policy(rows)[alone], atol=1e-5)


def rewrite(file, header=None, **arrays):
    with np.load(file) as archive:
        contents = dict(archive)
    contents["header"] = np.array(json.dumps(json.loads(str(contents["header"])) | (header or {})))
    np.savez(file, **(contents | arrays))


def as_sb3_zip(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("policy.pth", "")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: rewrite(file, {"version": 99}), "version 99 is newer"),
        (lambda file: rewrite(file, {"feature_names": ["speed"]}), "other observations"),
        (lambda file: rewrite(file, trunk_0_biases=np.full(16, np.nan)), "NaN"),
        (lambda file: rewrite(file, trunk_0_biases=np.zeros(3)), "damaged"),
        (lambda file: rewrite(file, trunk_0_biases=np.array([{}], object)), "damaged"),
        (lambda file: file.write_bytes(file.read_bytes()[:500]), "damaged"),
        (lambda file: rewrite(file, trunk_0_biases=np.zeros(1)), "damaged"),
        (lambda file: rewrite(file, trunk_2_biases=np.zeros(1, complex)), "damaged"),
        (lambda file: rewrite(file, lenses_1_weights=np.zeros((3, 3))), "damaged"),
        (lambda file: rewrite(file, trunk_3_weights=np.zeros((1, 2)), trunk_3_biases=np.zeros(2)), "damaged"),
        (lambda file: rewrite(file, {"format": "cav-env checkpoint"}), "not a policy"),
        (as_sb3_zip, "Stable-Baselines3"),
    ],
)
def test_a_bad_policy_file_is_named(saved, damage, message):
    damage(saved[0])
    with pytest.raises(ValueError, match=f"p.npz: .*{message}"):
        cav_env.evaluate(saved[0], episodes=1)


def test_a_fault_in_running_a_policy_is_not_blamed_on_its_file(saved, monkeypatch):
    def fail(*arguments):
        raise RuntimeError("the kernel did not compile")

    monkeypatch.setattr("cav_env.agents.saved_policy._apply", fail)
    with pytest.raises(RuntimeError, match="did not compile"):
        cav_env.evaluate(saved[0], episodes=1)
