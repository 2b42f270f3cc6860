import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import cav_env
from cav_env.agents.saved_policy import SavedPolicy, load_policy, own_features, present_rivals, save_policy
from cav_env.agents.training.networks import TorchNetwork
from cav_env.observations.basic import BASIC
from cav_env.observations.windows import WINDOWS
from tests.agents.training.test_networks import untrained
from tests.helpers import ROOT, steps


@pytest.fixture(scope="module", params=[WINDOWS, BASIC], ids=lambda each: each.name)
def reads(request):
    return request.param


@pytest.fixture
def saved(tmp_path, reads):
    network = untrained(reads)
    network.trunk[-1].weights[:] *= 100
    save_policy(tmp_path / "p.npz", SavedPolicy(network, reads.feature_names, {}))
    return tmp_path / "p.npz", network


@pytest.fixture(scope="module")
def rows(reads):
    env = cav_env.intersections_v1.parallel_env("all-paths-15", observation=reads.name)
    return np.array(
        [row for step in steps(env, cav_env.make_policy("expert", env), seed=0) for row in step[0].values()]
    )


def as_documented(arrays, observation):
    """docs/training.md's account of a policy file, one vehicle and one rival at a time."""

    def layer(name, values):
        return values @ arrays[f"{name}_weights"] + arrays[f"{name}_biases"]

    feature_names = json.loads(str(arrays["header"]))["feature_names"]
    total = np.zeros(len(arrays["encoder_1_biases"]))
    for rank in range(sum(name.startswith("rival_") and name.endswith("_present") for name in feature_names)):
        rival = observation[[name.startswith(f"rival_{rank}_") for name in feature_names]]
        if rival[0]:
            total += layer("encoder_1", layer("encoder_0", layer("lenses_1", rival).clip(-1, 1)).clip(0)).clip(0)
    own = layer("lenses_0", observation[[not name.startswith("rival_") for name in feature_names]]).clip(-1, 1)
    return layer("trunk_2", layer("trunk_1", layer("trunk_0", np.r_[own, total]).clip(0)).clip(0)).clip(-1, 1)


def test_numpy_torch_and_the_docs_agree_on_a_network(saved, rows):
    file, network = saved
    actions = load_policy(file)(rows)
    assert actions.std() > 0.1
    in_torch = TorchNetwork(network).outputs(rows)[:, None]
    np.testing.assert_allclose(actions, in_torch.clip(-1, 1), atol=1e-5)
    arrays = dict(np.load(file))
    np.testing.assert_allclose(actions, [as_documented(arrays, row) for row in rows], atol=1e-5)


def test_the_sums_keep_their_order_to_the_last_bit(saved, rows, reads):
    def sums(layer, values):
        weights, total = layer
        for column, weight in zip(values.T, weights, strict=True):
            total = total + column[:, None] * weight
        return total

    network, (owners, rivals) = saved[1], present_rivals(rows, reads)
    assert np.bincount(owners).max() > 2
    encoded = sums(network.scaling.rival, rivals).clip(-1, 1)
    for layer in network.encoder:
        encoded = sums(layer, encoded).clip(0)
    pooled, (seen, firsts) = np.zeros((len(rows), encoded.shape[1]), np.float32), np.unique(owners, return_index=True)
    pooled[seen] = np.add.reduceat(encoded, firsts)
    values = np.hstack((sums(network.scaling.own, own_features(rows, reads)).clip(-1, 1), pooled))
    for layer in network.trunk[:-1]:
        values = sums(layer, values).clip(0)
    np.testing.assert_array_equal(network(rows), sums(network.trunk[-1], values).clip(-1, 1))


def test_it_takes_no_rows_and_rows_without_rivals(saved, rows, reads):
    policy, alone = load_policy(saved[0]), rows[:, reads.feature_names.index("rival_0_present")] == 0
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
        (lambda file: rewrite(file, {"feature_names": ["speed"]}), "other features"),
        (lambda file: rewrite(file, {"observation": "window"}), "did you mean 'windows'"),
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


def test_a_file_names_its_observation_and_is_refused_if_it_names_another(saved, reads):
    assert json.loads(str(np.load(saved[0])["header"]))["observation"] == reads.name
    rewrite(saved[0], {"observation": "basic" if reads is WINDOWS else "windows"})
    with pytest.raises(ValueError, match="other features"):
        load_policy(saved[0])


@pytest.mark.parametrize(
    ("file", "expected"), [("tests/data/policy-v1.npz", BASIC), ("tests/data/policy-windows.npz", WINDOWS)]
)
def test_a_policy_of_the_first_format_drives_as_it_does_once_saved_again(file, expected, tmp_path):
    """Neither file is ever made anew."""
    header, policy = json.loads(str(np.load(ROOT / file)["header"])), load_policy(ROOT / file)
    assert (header["version"], "observation" in header, policy.reads) == (1, False, expected)
    save_policy(tmp_path / "again.npz", policy)
    old, new = (cav_env.evaluate(each, "light", 2) for each in (ROOT / file, tmp_path / "again.npz"))
    assert old.vehicles == new.vehicles
    assert old.to_dict()["clean_share"] > 0.9


def test_a_saved_policy_drives_without_torch():
    scores = "[cav_env.evaluate(name, 'all-paths-15', 1) for name in ('ppo', 'learned', 'learned-raw')]"
    program = f"import sys, cav_env; {scores}; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_a_fault_in_running_a_policy_is_not_blamed_on_its_file(saved, monkeypatch):
    def fail(*arguments):
        raise RuntimeError("the kernel did not compile")

    monkeypatch.setattr("cav_env.agents.saved_policy._apply", fail)
    with pytest.raises(RuntimeError, match="did not compile"):
        cav_env.evaluate(saved[0], episodes=1)
