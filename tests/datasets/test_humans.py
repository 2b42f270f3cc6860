import numpy as np
import pytest

from cav_env import Scenario, datasets, intersections_v1
from tests.helpers import assert_same, cli, trips_of

SHORT = Scenario("urban", demand={"vehicles": 16})


def test_a_mixed_dataset_replays_and_has_humans_in_its_states_only(tmp_path):
    datasets.record("expert", SHORT, 2, out=tmp_path, automated_share=0.4, states=True, action_noise=0.2)
    data = datasets.load(tmp_path)
    manifest, mine = data.manifest, data["episode_ids"] == 1
    assert (manifest["environment"], manifest["automated_share"]) == ("intersections_v1", 0.4)
    weights = [manifest["reward_weights"][name] for name in manifest["reward_term_names"]]
    assert manifest["reward_weights"]["forced_braking"] == 20
    np.testing.assert_allclose(-data["reward_terms"] @ weights, data["rewards"], atol=1e-9)

    env = intersections_v1.vector_env(manifest["scenario"], **manifest["options"])
    observations, info = env.reset(seed=0, options={"episode": 1})
    for step in range(data["step_ids"][mine].max() + 1):
        rows = np.flatnonzero(mine & (data["step_ids"] == step))
        slots = [info["vehicle_id"][0].tolist().index(vehicle) for vehicle in data["vehicle_ids"][rows]]
        assert sorted(slots) == np.flatnonzero(info["active"]).tolist()
        assert_same(data["observations"][rows], observations[0, slots])
        assert (data["states"][data["state_rows"][rows]] == env.state()).all()
        actions = np.zeros((1, env.slots, 1), np.float32)
        actions[0, slots] = data["actions"][rows]
        observations, *_, info = env.step(actions)
    assert data["states"][:, [name.endswith("_human") for name in manifest["state_names"]]].any()


def test_the_labels_are_the_mixed_experts(tmp_path):
    scenario = Scenario(SHORT, traffic={"automated_share": 0.5})
    data, trips = datasets.record("expert", scenario, 1, out=tmp_path), trips_of("expert", scenario, 1)
    assert_same(data["actions"], data["expert_actions"])
    last = np.flatnonzero(data["terminations"])
    assert_same(data["vehicle_ids"][last], np.flatnonzero(~trips["human"]))
    exits = [times[~np.isnan(times)][-1] for times in data["schedules"][last]]
    np.testing.assert_allclose(exits, trips["gone"][~trips["human"]], atol=1.0)


def test_batches_of_humans_alone_leave_no_shard(tmp_path):
    lone = Scenario("urban", demand={"vehicles": 1}, traffic={"automated_share": 0.01})
    data = datasets.record("full-throttle", lone, 200, out=tmp_path)
    assert 0 < len(data.manifest["shards"]) < 4
    assert data["terminations"].sum() == (~trips_of("full-throttle", lone, 200)["human"]).sum()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--automated-share", 0), "above 0"),
        (("--automated-share", 1e-9), "no automated vehicle"),
        (("--automated-share", 0.5, "--env", "v0"), "intersections_v0 is gone"),
    ],
)
def test_the_command_refuses_and_leaves_nothing(tmp_path, flags, message):
    status, _, err = cli("dataset", "--scenario", "urban", "--episodes", 1, "--out", tmp_path / "data", *flags)
    assert (status, message in err, list(tmp_path.iterdir())) == (2, True, [])
