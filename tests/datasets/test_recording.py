import numpy as np
import pytest

import cav_env
from cav_env import intersections_v1
from cav_env.datasets import collecting, load, record
from tests.control.helpers import schedules
from tests.helpers import assert_same, cli, cli_json

SMALL = cav_env.Scenario(demand={"vehicles": 8, "rate": 2.0})


def replay(data, **options):
    """Send the recorded actions to the PettingZoo environment, and compare all that comes back, and the labels."""
    manifest, visited = data.manifest, 0
    scenario = cav_env.Scenario(**manifest["scenario"])
    options |= {key: manifest[key] for key in ("rules", "observation")}
    env = intersections_v1.parallel_env(scenario, **manifest["options"], **options)
    expert = cav_env.make_policy("expert", env) if "expert_actions" in data else None
    for episode in range(manifest["episodes"]):
        observations, _ = env.reset(seed=manifest["seed"], options={"episode": episode})
        for step in np.unique(data["step_ids"][data["episode_ids"] == episode]):
            rows = np.flatnonzero((data["episode_ids"] == episode) & (data["step_ids"] == step))
            agents = [f"vehicle_{vehicle}" for vehicle in data["vehicle_ids"][rows]]
            assert sorted(agents) == sorted(env.agents)

            def check(name, by_agent, rows=rows, agents=agents):
                assert np.array_equal(data[name][rows], [by_agent[agent] for agent in agents]), name

            check("observations", observations)
            if expert:
                check("expert_actions", expert(observations))
                check("expert_flagged", expert.flagged)
                check_schedules(data, rows, schedules(expert.controller, env.view))
            if "states" in data:
                assert (data["states"][data["state_rows"][rows]] == env.state()).all()
            observations, *results, infos = env.step(dict(zip(agents, data["actions"][rows], strict=True)))
            check("next_observations", observations)
            for name, by_agent in zip(("rewards", "terminations", "truncations"), results, strict=True):
                check(name, by_agent)
            check("shielded", {agent: infos[agent]["shielded"] for agent in agents})
            terms = manifest["reward_term_names"]
            check("reward_terms", {agent: [infos[agent][term] for term in terms] for agent in agents})
            if "states" in data:
                assert (data["states"][data["state_rows"][rows] + 1] == env.state()).all()
            visited += len(rows)
        assert not env.agents
    assert visited == len(data["rewards"]) == manifest["transitions"]


def check_schedules(data, rows, planned):
    """Each has a time for every boundary, and its exit is the one that the expert holds at this step."""
    for row in rows:
        stored, times = data["schedules"][row], planned[data["vehicle_ids"][row]]
        assert np.array_equal(np.isfinite(stored), np.arange(len(stored)) < len(times))
        assert stored[len(times) - 1] == times[-1]


@pytest.mark.parametrize(
    ("policy", "arguments"),
    [
        ("expert", {"states": True}),
        ("expert", {"action_noise": 0.3}),
        ("give-way", {"observation": "basic", "observe_plan": True}),
        ("full-throttle", {"max_cycles": 45}),
        ("random", {"shield": True, "actuation_noise": 0.1, "position_noise": 0.5, "observe_plan": True}),
        ("signal-typical", {"scenario": "all-paths-15"}),
        (lambda rows: -2.0 * np.ones((len(rows), 1)), {"episodes": 1}),  # ends in gridlock
    ],
)
def test_replaying_the_actions_gives_back_the_dataset(policy, arguments, tmp_path):
    record(policy, **{"scenario": SMALL, "episodes": 2} | arguments, seed=3, out=tmp_path)
    data = load(tmp_path)
    replay(data)
    assert data["truncations"].any() == ("max_cycles" in arguments)


def test_a_long_batch_is_cut_into_shards_of_whole_trajectories(tmp_path, monkeypatch):
    monkeypatch.setattr(collecting, "SHARD_BYTES", 50_000)
    scenario = cav_env.Scenario(demand={"vehicles": 10, "rate": 0.1})
    data = record("expert", scenario, 2, out=tmp_path, states=True)
    shards = list(data.shards())
    assert len(shards) > 3
    replay(data)
    for shard in shards:
        ends = shard["terminations"] | shard["truncations"]
        changes = (np.diff(shard["vehicle_ids"]) != 0) | (np.diff(shard["episode_ids"]) != 0)
        assert_same(ends, np.append(changes, True))
        assert (np.diff(shard["step_ids"])[~changes] == 1).all()
    assert_same(np.concatenate([shard["schedules"] for shard in shards]), data["schedules"])
    assert_same(
        np.concatenate([shard["states"][shard["state_rows"]] for shard in shards]), data["states"][data["state_rows"]]
    )


def test_the_episodes_and_scores_are_those_of_evaluate(tmp_path):
    result = cli_json("dataset", "--policy", "fifo", "--scenario", "all-paths-15", "--episodes", 3, "--out", tmp_path)
    data, report = load(tmp_path), cav_env.evaluate("fifo", "all-paths-15", 3, seed=0)
    assert result["scores"] == data.manifest["scores"] == report.to_dict()
    for vehicle in report.vehicles:
        rows = (data["episode_ids"] == vehicle["episode"]) & (data["vehicle_ids"] == vehicle["id"])
        path = data.manifest["paths"][data["path_ids"][rows][0]]
        assert (path["origin"], path["destination"]) == (vehicle["origin"], vehicle["destination"])
        assert -data["rewards"][rows].sum() == pytest.approx(vehicle["cost"])
        assert 0 < vehicle["exited"] - data["times"][rows][-1] <= report.scenario.step_length


def test_the_experts_vehicles_leave_when_their_schedules_say(tmp_path):
    data = record("expert", "heavy", 2, out=tmp_path)
    last = np.flatnonzero(data["terminations"])
    schedules = data["schedules"][last]
    zones = [len(data.manifest["paths"][path]["zones"]) for path in data["path_ids"][last]]
    assert_same(np.isfinite(schedules).sum(axis=1) - 1, zones)
    exits = [vehicle["exited"] for vehicle in cav_env.evaluate("expert", "heavy", 2, seed=0).vehicles]
    assert np.nanmax(schedules, axis=1) == pytest.approx(exits, abs=0.05)


def test_applied_actions_are_what_changed_the_speed(tmp_path):
    data = record("full-throttle", SMALL, 1, out=tmp_path, shield=True, actuation_noise=0.1, observation="basic")
    speed, on_entry_road = map(data.manifest["feature_names"].index, ("speed", "on_entry_road"))
    going_on = (data["observations"][:, on_entry_road] == 1) & (data["observations"][:, speed] < 0.48)  # untrimmed
    change = 30.0 * (data["next_observations"] - data["observations"])[going_on, speed] / SMALL.step_length
    assert (data["actions"] == 1).all()
    assert data["applied_actions"].min() < 0
    assert data["applied_actions"][going_on, 0] * SMALL.limits.max_acceleration == pytest.approx(change, abs=1e-4)


def test_action_noise_is_gaussian_and_the_same_in_any_batch(tmp_path):
    few, many = (record("expert", SMALL, count, out=tmp_path / str(count), action_noise=0.1) for count in (1, 12))
    assert_same(few["actions"], many["actions"][many["episode_ids"] == 0])
    noise = (many["actions"] - many["expert_actions"])[np.abs(many["expert_actions"]) < 0.5]
    assert np.percentile(noise, (2.28, 15.87, 50, 84.13, 97.72)) == pytest.approx((-0.2, -0.1, 0, 0.1, 0.2), abs=0.015)
    assert np.abs(many["actions"]).max() == 1
    assert many.manifest["scores"]["minus_expert"]["mean_energy"] != 0


def test_a_policy_that_changes_its_arguments_does_not_change_the_record(tmp_path):
    def factory(env):
        def policy(observations, info):
            observations[:] = 7.0
            return np.ones((env.num_worlds, env.slots, 1))

        return policy

    replay(record(policy_factory=factory, scenario=SMALL, episodes=1, out=tmp_path))


def test_a_shielded_dataset_shows_full_throttle_beside_its_score(tmp_path):
    status, out, _ = cli(
        "dataset", "--policy", "random", "--scenario", "all-paths-15", "--episodes", 2, "--shield", "--out", tmp_path
    )
    data, reckless = load(tmp_path), cav_env.evaluate("full-throttle", "all-paths-15", 2, seed=0, shield=True).to_dict()
    assert data.manifest["scores"]["shielded_full_throttle"].items() <= reckless.items()
    assert 0 < data.manifest["scores"]["shield_share"] == pytest.approx(data["shielded"].mean())
    assert (status, out.count("full-throttle (shield)")) == (0, 3)  # The scores, the details and the comfort.


def test_human_drivers_have_no_labels_and_say_why(tmp_path):
    data = record("signal", "all-paths-15", 1, out=tmp_path)
    assert "expert_actions" not in data
    with pytest.raises(KeyError, match="the expert cannot drive under human-gentle rules"):
        data["expert_actions"]


def test_minari_opens_the_same_trajectories_and_normalises_scores(tmp_path, monkeypatch):
    import minari

    common = ("dataset", "--scenario", "all-paths-15", "--episodes", 2, "--states")
    result = cli_json(*common, "--format", "minari", "--out", tmp_path / "root")
    cli_json(*common, "--out", tmp_path / "npz")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "root"))
    assert list(minari.list_local_datasets()) == [result["dataset_id"]]
    theirs, ours = minari.load_dataset(result["dataset_id"]), load(tmp_path / "npz")
    episodes = list(theirs.iterate_episodes())
    assert (theirs.total_episodes, theirs.total_steps) == (30, len(ours["rewards"]))
    for name in ("actions", "rewards", "terminations", "truncations"):
        assert_same(np.concatenate([getattr(episode, name) for episode in episodes]), ours[name])
    for name, part in (("observations", slice(-1)), ("next_observations", slice(1, None))):
        assert_same(np.concatenate([episode.observations[part] for episode in episodes]), ours[name])
    for name, expected in (("expert_actions", ours["expert_actions"]), ("states", ours["states"][ours["state_rows"]])):
        assert_same(np.concatenate([episode.infos[name][:-1] for episode in episodes]), expected)
    assert episodes[0].observations[0] in theirs.observation_space

    returns = np.mean([episode.rewards.sum() for episode in episodes])
    random = cav_env.evaluate("random", "all-paths-15", 2, seed=0).vehicles
    worst = -np.mean([vehicle["cost"] for vehicle in random if vehicle["entered"] is not None])
    assert minari.get_normalized_score(theirs, np.array([returns, worst])) == pytest.approx([1, 0])

    assert record("expert", SMALL, 1, out=tmp_path / "root/mine-v3", format="minari").total_episodes == 8
    assert minari.load_dataset("mine-v3").spec.version == 3
    with pytest.raises(ValueError, match="never overwritten"):
        record("expert", SMALL, 1, out=tmp_path / "root/mine-v3", format="minari")


def test_jerk_is_charged_by_its_weight_and_has_a_column_only_then(tmp_path):
    plain = record("random", SMALL, 1, out=tmp_path / "plain", max_cycles=60)
    weighed = record("random", SMALL, 1, out=tmp_path / "weighed", max_cycles=60, reward_weights={"jerk": 0.5})
    assert plain.manifest["reward_term_names"][-1] == "forced_braking"
    assert weighed.manifest["reward_term_names"] == [*plain.manifest["reward_term_names"], "jerk"]
    np.testing.assert_allclose(plain["rewards"] - weighed["rewards"], 0.5 * weighed["reward_terms"][:, -1], atol=1e-9)

    env, speeds, jerks = intersections_v1.vector_env(SMALL, num_worlds=1), [], []
    env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, 30):
        speeds.append(env.view.vehicles.speed[0, 0])
        jerks.append(env.step(np.full((1, env.slots, 1), action, np.float32))[-1]["jerk"][0, 0])
    expected = (np.diff([speeds[0], *speeds], 2) / SMALL.step_length**2) ** 2 * SMALL.step_length
    np.testing.assert_allclose(jerks[:-1], expected, atol=1e-6)


def test_a_made_policy_brings_its_share_and_its_reward(tmp_path):
    env = intersections_v1.parallel_env("urban", automated_share=0.5, reward_weights={"energy": 2}, team_reward=True)
    made, other = cav_env.make_policy("full-throttle", env), cav_env.Scenario("urban", demand={"vehicles": 6})
    assert cav_env.evaluate(made, other, 1).automated_share == 0.5
    assert cav_env.evaluate(made, other, 1, automated_share=1).automated_share == 1
    kept = record(made, other, 1, out=tmp_path / "kept").manifest
    assert (kept["automated_share"], kept["reward_weights"]["energy"], kept["options"]["team_reward"]) == (0.5, 2, True)
    replaced = record(made, other, 1, out=tmp_path / "replaced", reward_fn=lambda terms: -terms["jerk"])
    assert (replaced.manifest["reward_weights"], replaced.manifest["reward_term_names"][-1]) == (None, "jerk")
