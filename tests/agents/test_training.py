import itertools
import json
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import torch

import cav_env
from cav_env.agents.networks import RivalNetwork
from cav_env.agents.ppo import train_ppo
from cav_env.agents.saved_policy import load_policy, save_policy
from tests.helpers import ROOT, cli_json, steps


def test_ppo_learns_to_crash_less_than_full_throttle(tmp_path):
    """The budget is in steps, and the time so long that the learning rate stays put, so that this repeats."""
    calls = itertools.count()
    train_ppo(cav_env.Scenario("light"), 1e12, 0, tmp_path / "p.npz", lambda _: None, lambda: next(calls) > 64 * 30)
    learned, naive = (cav_env.evaluate(p, "light", 20).to_dict() for p in (tmp_path / "p.npz", "full-throttle"))
    assert learned["crashed"] < naive["crashed"] / 3
    assert learned["unfinished"] == 0


def test_train_ends_with_the_table_and_a_policy_for_any_scenario(tmp_path):
    result = cli_json("train", "--minutes", 0.02, "--episodes", 2, "--out", tmp_path / "run")
    assert [row["policy"] for row in result["results"]] == [str(tmp_path / "run"), "expert", "fifo", "full-throttle"]
    again = cli_json("evaluate", "--policy", tmp_path / "run", "--scenario", "light", "four-paths-400", "--episodes", 2)
    assert again["results"][0]["mean_cost"] == result["results"][0]["mean_cost"]
    assert again["results"][1]["total"] > 0


def test_ctrl_c_leaves_a_usable_checkpoint(tmp_path):
    command = [sys.executable, ROOT / "train.py", "--minutes", "5", "--out", tmp_path / "p.npz"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "agent-steps" in line)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in rest
    assert cav_env.evaluate(tmp_path / "p.npz", episodes=1).to_dict()["total"] == 60


@pytest.fixture
def saved(tmp_path):
    torch.manual_seed(0)
    body, head = RivalNetwork((8, 8), (16,)), torch.nn.Linear(16, 1)
    save_policy(tmp_path / "p.npz", body.export(head), {})
    return tmp_path / "p.npz", torch.nn.Sequential(body, head)


def test_numpy_runs_the_saved_network_as_torch_does(saved):
    file, network = saved
    env = cav_env.intersections_v0.parallel_env("heavy")
    rows = np.array([row for step in steps(env, cav_env.make_policy(file, env), seed=0) for row in step[0].values()])
    expected = network(torch.from_numpy(rows)).detach().numpy()
    assert expected.std() > 0.01
    np.testing.assert_allclose(load_policy(file)(rows), expected.clip(-1, 1), atol=1e-5)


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
        (as_sb3_zip, "Stable-Baselines3"),
    ],
)
def test_a_bad_policy_file_is_named(saved, damage, message):
    damage(saved[0])
    with pytest.raises(ValueError, match=f"p.npz: .*{message}"):
        cav_env.evaluate(saved[0], episodes=1)
