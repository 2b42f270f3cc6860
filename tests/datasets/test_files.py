import json
import os
import subprocess
import sys

import numpy as np
import pytest

import cav_env
from cav_env.datasets import load, record
from cav_env.datasets.shards import checksum
from tests.helpers import ROOT, cli

TINY = cav_env.Scenario(demand={"vehicles": 2, "rate": 2.0})
EPISODES = 101  # three batches

KILLED_POLICY = """
import os, pathlib, signal
import numpy as np

def act(rows):
    if pathlib.Path("fatal").exists() and len(list(pathlib.Path("killed").glob("shard*"))) == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return np.ones((len(rows), 1))
"""


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def driving(action, batches=99):
    """A factory that is interrupted after so many batches."""

    def factory(env):
        factory.made += 1
        if factory.made > batches:
            raise KeyboardInterrupt
        return lambda observations, info: np.full((env.num_worlds, env.slots, 1), action)

    factory.made = 0
    return factory


def record_with(factory, out, **changes):
    return record(**{"policy_factory": factory, "scenario": TINY, "episodes": EPISODES, "out": out} | changes)


@pytest.fixture
def folder(tmp_path):
    return record("expert", TINY, 2, out=tmp_path / "data").folder


def test_a_killed_run_resumes_and_ends_with_the_same_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "killed_policy.py").write_text(KILLED_POLICY)
    (tmp_path / "tiny.toml").write_text("[demand]\nvehicles = 2")
    command = f"dataset --policy killed_policy:act --scenario tiny.toml --episodes {EPISODES} --action-noise 0.2 --out"
    (tmp_path / "fatal").touch()
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    assert (
        subprocess.run([sys.executable, "-m", "cav_env", *command.split(), "killed"], env=environment).returncode == -9
    )
    (tmp_path / "fatal").unlink()
    with pytest.raises(ValueError, match="unfinished; run the same command again"):
        load("killed")

    intact, damaged = sorted((tmp_path / "killed").glob("shard*"))
    written = intact.stat().st_mtime_ns
    damaged.write_bytes(damaged.read_bytes()[:-100])
    (tmp_path / "killed/.shard-0000100-000.npz.0a1b2c3d.part").touch()
    assert cli(*command.split(), "killed")[0] == cli(*command.split(), "whole")[0] == 0
    assert contents(tmp_path / "killed") == contents(tmp_path / "whole")
    assert intact.stat().st_mtime_ns == written


def test_a_run_resumes_only_with_the_same_settings_and_policy(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        record_with(driving(1.0, batches=1), tmp_path)
    with pytest.raises(ValueError, match=r"differs in seed \(0, not 1\)"):
        record_with(driving(1.0), tmp_path, seed=1)
    with pytest.raises(ValueError, match="the policy or the reward differed"):
        record_with(driving(0.9), tmp_path)
    assert record_with(driving(1.0), tmp_path).manifest["trajectories"] == 2 * EPISODES


def test_a_run_that_fails_at_once_leaves_nothing(tmp_path):
    with pytest.raises(ValueError, match="is NaN"):
        record_with(driving(np.nan), tmp_path / "new")
    assert not any(tmp_path.iterdir())


def test_two_runs_never_share_a_folder(tmp_path):
    def factory(env):
        with pytest.raises(ValueError, match="another run is recording"):
            record("expert", TINY, 1, out=tmp_path)
        return driving(1.0)(env)

    record_with(factory, tmp_path, episodes=1)


def test_nothing_is_overwritten(folder):
    before = contents(folder)
    for out, message in (
        (folder, "never overwritten"),
        (folder.parent, "not empty"),
        (folder / "manifest.json", "a file"),
    ):
        status, _, error = cli("dataset", "--episodes", 1, "--out", out)
        assert (status, error.count("\n")) == (2, 1)
        assert message in error
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.unlink(), "missing"),
        (lambda file: file.write_bytes(file.read_bytes()[:-1]), "damaged"),
        (lambda file: file.write_bytes(file.read_bytes().replace(b"\x80\x3f", b"\x80\x3e", 1)), "damaged"),
    ],
)
def test_a_damaged_shard_is_named(folder, damage, message):
    (shard,) = folder.glob("*.npz")
    damage(shard)
    with pytest.raises(ValueError, match=f"{shard.name}: this shard is {message}"):
        load(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest: {"format": manifest["format"], "version": 99}, "format version 99 is newer"),
        (lambda manifest: [], "damaged"),
        (lambda manifest: manifest | {"seed": "x"}, "seed is 'x'"),
        (lambda manifest: manifest | {"observation": "lidar"}, "unknown observation 'lidar'"),
        (lambda manifest: manifest | {"shards": []}, "do not add up"),
        (lambda manifest: manifest | {"shards": [manifest["shards"][0] | {"file": "../a.npz"}]}, "not a shard in its"),
    ],
)
def test_a_bad_manifest_is_named(folder, change, message):
    file = folder / "manifest.json"
    file.write_text(json.dumps(change(json.loads(file.read_text()))))
    with pytest.raises(ValueError, match=f"manifest.json: .*{message}"):
        load(folder)


def test_a_shard_is_never_unpickled(folder):
    manifest, (shard,) = load(folder).manifest, folder.glob("*.npz")
    np.savez(shard, rewards=np.full(manifest["transitions"], None))
    with shard.open("rb") as stream:
        manifest["shards"][0]["sha256"] = checksum(stream)
    (folder / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(ValueError, match=f"{shard.name}.*allow_pickle"):
        load(folder)["rewards"]


def test_the_first_format_still_opens():
    """One vehicle at full throttle, cut off after three steps. The files are never made anew."""
    data = load(ROOT / "tests/data/dataset-v1")
    assert {len(data[name]) for name in data if name != "states"} == {3}
    assert data["truncations"].tolist() == [False, False, True]
    assert data["state_rows"].tolist() == [0, 1, 2]
    assert np.array_equal(data["next_observations"][:-1], data["observations"][1:])
    assert (np.diff(data["schedules"][0, :4]) > 0).all()


def test_a_wrong_name_suggests_the_right_one(folder):
    with pytest.raises(KeyError, match="did you mean 'rewards'"):
        load(folder)["reward"]


@pytest.mark.parametrize("format", ["npz", "minari"])
def test_a_refused_recording_leaves_no_folders(format, tmp_path):
    with pytest.raises(ValueError, match="must have shape"):
        record(lambda rows: rows, TINY, 1, out=tmp_path / "new/deeper", format=format)
    assert not list(tmp_path.iterdir())


def test_minari_lists_a_dataset_in_a_namespace(tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    record("expert", TINY, 1, out=tmp_path / "cav/expert-v0", format="minari")
    assert list(minari.list_local_datasets()) == [minari.load_dataset("cav/expert-v0").id] == ["cav/expert-v0"]


def test_minari_knows_the_namespaces_and_keeps_what_they_say(tmp_path, monkeypatch):
    from minari import namespace

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    namespace.create_namespace("lab", description="ours")
    record("expert", TINY, 1, out=tmp_path / "lab/cav/light/expert-v0", format="minari")
    assert namespace.list_local_namespaces() == ["lab", "lab/cav", "lab/cav/light"]
    assert namespace.get_namespace_metadata("lab") == {"description": "ours"}


def test_two_runs_never_share_a_folder_where_there_is_no_fcntl(tmp_path):
    code = f"""
import sys
import cav_env
sys.modules["fcntl"] = None
def factory(env):
    try:
        cav_env.datasets.record("random", episodes=1, out={str(tmp_path)!r})
    except ValueError as error:
        print(error)
    return cav_env.make_policy("random", env)
cav_env.datasets.record(policy_factory=factory, scenario="all-paths-15", episodes=1, out={str(tmp_path)!r})
print(sys.modules["filelock"].FileLock.__name__)
"""
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert result.stdout == f"{tmp_path}: another run is recording into it\nSoftFileLock\n", result.stderr
    assert sorted(contents(tmp_path)) == ["manifest.json", "shard-0000000-000.npz"]


@pytest.mark.parametrize(("version", "observation"), [(1, "basic"), (2, "windows")])
def test_an_earlier_format_names_its_observation_and_holds_what_is_recorded_now(version, observation, tmp_path):
    old = load(ROOT / f"tests/data/dataset-v{version}")
    assert (old.manifest["version"], old.manifest["observation"]) == (version, observation)
    scenario = old.manifest["scenario"]
    new = record("full-throttle", scenario, 1, out=tmp_path, observation=observation, states=True, max_cycles=3)
    assert (list(old), old.manifest["feature_names"]) == (list(new), new.manifest["feature_names"])
    names = {"states": "state_names", "reward_terms": "reward_term_names"}  # The first format has fewer of both.
    for name in old:
        now = new[name]
        if name in names:
            now = now[:, list(map(new.manifest[names[name]].index, old.manifest[names[name]]))]
        assert (old[name].dtype, old[name].tobytes()) == (now.dtype, now.tobytes()), name


@pytest.mark.parametrize("format", ["npz", "minari"])
def test_empty_slots_take_no_room(format, tmp_path):
    def size(slots):
        record("expert", TINY, 4, out=tmp_path / str(slots), states=True, slots=slots, format=format)
        files = (tmp_path / str(slots)).rglob("*")
        return sum(file.stat().st_size for file in files if file.suffix in (".npz", ".hdf5"))

    assert size(1000) < 1.1 * size(20)
