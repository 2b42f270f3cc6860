import copy
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test

import cav_env
from cav_env import Scenario, intersections_v1
from cav_env.policies.names import rules_of
from cav_env.utils.errors import InputError
from tests.helpers import assert_same, cli_json

FEW = {"vehicles": 7}
AUTOMATED = [
    Scenario("heavy", demand=FEW, road={"approach_length": 260}),
    Scenario("crossing", demand={"vehicles": 10}),
    Scenario("urban", demand=FEW, step_length=0.25),
]
MIXED = [*AUTOMATED[:2], Scenario("roundabout", demand=FEW, traffic={"automated_share": 0.5})]


def history_by_episode(env, policy, steps):
    """Return each finished episode's scenario and steps, by its number. A step has what its vehicles were shown."""
    drive, worlds = cav_env.make_policy(policy, env), env.num_worlds
    observations, _ = env.reset(seed=4)
    numbers, running, finished = list(range(worlds)), [[] for _ in range(worlds)], {}
    for _ in range(steps):
        observations, rewards, terminations, _, info = env.step(drive(observations))
        vehicles = env.view.vehicles
        for world in range(worlds):
            if running[world] is None:
                running[world] = []
                continue
            shown = info["vehicle_id"][world] >= 0
            arrays = observations, rewards, terminations, info["vehicle_id"], info["human"], vehicles
            running[world].append([array[world, shown].copy() for array in arrays])
            if info["episode_over"][world]:
                finished[numbers[world]] = info["scenario_index"][world], running[world]
                numbers[world], running[world] = numbers[world] + worlds, None
    return finished


def history_alone(scenario, policy, number, options):
    env = intersections_v1.vector_env(scenario, **options)
    drive, history = cav_env.make_policy(policy, env), []
    observations, info = env.reset(seed=4, options={"episode": number})
    while not info["episode_over"][0]:
        observations, rewards, terminations, _, info = env.step(drive(observations))
        shown = info["vehicle_id"][0] >= 0
        arrays = observations, rewards, terminations, info["vehicle_id"], info["human"], env.view.vehicles
        history.append([array[0, shown].copy() for array in arrays])
    return history


@pytest.mark.parametrize(
    ("policy", "scenarios", "options"),
    [
        ("expert", MIXED, {"team_reward": True, "num_threads": 2}),
        ("replan", AUTOMATED, {"observe_plan": True}),
        ("random", MIXED, {"shield": True, "observation": "neighbours", "position_noise": 1.0}),
        ("expert", AUTOMATED[:2], {"message_loss": 0.2, "message_delay": 0.5}),
        ("full-throttle", MIXED, {"actuation_noise": 0.1, "reward_fn": lambda terms: terms["speed"]}),
        ("fifo", AUTOMATED, {}),
        ("centralised", AUTOMATED[::2], {}),
        ("human", MIXED, {"observation": "basic"}),
        ("signal-actuated", [Scenario("all-paths-15"), Scenario("arterial", demand=FEW | {"rate": 1.0})], {}),
    ],
)
def test_an_episode_is_the_same_in_a_list_as_alone(policy, scenarios, options):
    options = options | {"rules": rules_of(policy)}
    finished = history_by_episode(intersections_v1.vector_env(scenarios, num_worlds=4, **options), policy, 450)
    assert max(finished) >= 4
    assert len({index for index, _ in finished.values()}) > 1
    for number, (index, history) in finished.items():
        assert_same(history, history_alone(scenarios[index], policy, number, options))


def test_the_weights_decide_the_scenarios_of_the_episodes_that_start_from_now_on():
    env = intersections_v1.vector_env(MIXED, num_worlds=400, max_cycles=2)
    env.scenario_weights = [1, 0, 3]
    _, info = env.reset(seed=0)
    assert np.bincount(info["scenario_index"]) / 400 == pytest.approx([0.25, 0, 0.75], abs=0.06)
    env.scenario_weights, actions = [0, 1, 0], np.zeros((400, env.slots, 1))
    for _ in range(2):
        assert_same(env.step(actions)[-1]["scenario_index"], info["scenario_index"])
    assert (env.step(actions)[-1]["scenario_index"] == 1).all()
    assert env.view.map is env.view.maps[1]
    assert len(env._core.placement.groups) == 4  # Those that the earlier weights needed are gone.


def test_an_episodes_scenario_does_not_depend_on_the_interface():
    _, info = intersections_v1.vector_env(MIXED, num_worlds=8).reset(seed=1)
    parallel = intersections_v1.parallel_env(MIXED)
    single = gymnasium.make("cav_env/Intersections-v1", scenario=MIXED)
    for number, index in enumerate(info["scenario_index"]):
        _, infos = parallel.reset(seed=1, options={"episode": number})
        assert infos[parallel.agents[0]]["scenario_index"] == index
        assert single.reset(seed=1, options={"episode": number})[1]["scenario_index"] == index


def test_a_reset_can_choose_the_scenario_and_leave_other_worlds_alone():
    env = intersections_v1.vector_env(MIXED, num_worlds=3)
    observations, info = env.reset(seed=0, options={"scenario": 1})
    assert info["scenario_index"].tolist() == [1, 1, 1]
    again, info = env.reset(options={"scenario": 0, "reset_mask": np.array([False, True, False])})
    assert info["scenario_index"].tolist() == [1, 0, 1]
    assert_same(again[::2], observations[::2])
    assert env.state_space.contains(env.state())
    with pytest.raises(InputError, match=r"view\.maps"):
        _ = env.view.map


def test_the_rows_of_stable_baselines_follow_a_curriculum():
    env = intersections_v1.sb3_env(AUTOMATED, num_envs=64)
    env.seed(0)
    expert, observations, seen = cav_env.make_policy("expert", env), env.reset(), []
    for step in range(700):
        if step == 100:
            env.set_attr("scenario_weights", [0, 1, 0])
        observations, _, _, infos = env.step(expert(observations))
        seen.append({info["scenario_index"] for info in infos if info})
        assert not any(info["collision"] for info in infos if info)
    assert set().union(*seen[:100]) == {0, 1, 2}
    assert seen[-1] == {1}
    assert env.get_attr("scenario_weights")[0] == [0, 1, 0]


def test_a_list_passes_the_libraries_own_tests():
    with warnings.catch_warnings(action="ignore"):
        parallel_api_test(intersections_v1.parallel_env(MIXED), num_cycles=400)
        api_test(intersections_v1.env(MIXED, fixed_agents=True), num_cycles=50)


def test_each_world_is_drawn_on_its_own_road():
    env = intersections_v1.vector_env(AUTOMATED, num_worlds=4, render_mode="rgb_array")
    _, info = env.reset(seed=0)
    for world, frame in enumerate(env.render()):
        alone = intersections_v1.vector_env(AUTOMATED[info["scenario_index"][world]], render_mode="rgb_array")
        alone.reset(seed=0, options={"episode": world})
        assert_same(frame, alone.render()[0])


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda pair: pickle.loads(pickle.dumps(pair))])
def test_a_copy_with_its_policy_goes_on_as_the_original_does(copied):
    env = intersections_v1.vector_env(MIXED, num_worlds=3, shield=True, observation="neighbours")
    expert = cav_env.make_policy("expert", env)
    env.reset(seed=0)
    for _ in range(60):
        env.step(expert(None))
    other, its_expert = copied((env, expert))
    assert_same([other.step(its_expert(None)) for _ in range(150)], [env.step(expert(None)) for _ in range(150)])


def test_a_list_is_scored_scenario_by_scenario():
    reports = cav_env.evaluate("expert", MIXED, 2)
    for report, scenario in zip(reports, MIXED, strict=True):
        assert report.to_dict()["mean_cost"] == cav_env.evaluate("expert", scenario, 2).to_dict()["mean_cost"]
    assert len(cav_env.evaluate(cav_env.make_policy("expert", intersections_v1.parallel_env(MIXED)), episodes=1)) == 3


@pytest.mark.parametrize("format", ["npz", "minari"])
def test_recording_a_list_keeps_what_an_interrupted_call_finished(format, tmp_path):
    cav_env.datasets.record("expert", AUTOMATED[:1], 1, out=tmp_path, format=format)
    written = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*") if file.is_file()}
    with pytest.raises(InputError, match="already holds another dataset"):
        cav_env.datasets.record("expert", AUTOMATED[:2], 1, seed=5, out=tmp_path, format=format)
    assert len(cav_env.datasets.record("expert", AUTOMATED[:2], 1, out=tmp_path, format=format)) == 2
    assert written == {file: file.stat().st_mtime_ns for file in written}
    with pytest.raises(InputError, match="never overwritten"):
        cav_env.datasets.record("expert", AUTOMATED[:2], 1, out=tmp_path, format=format)


def test_the_command_records_a_dataset_for_each_scenario(tmp_path):
    results = cli_json("dataset", "--scenario", "light", "crossing", "--episodes", 1, "--out", tmp_path)
    names = [cav_env.datasets.load(result["out"]).manifest["scenario"]["name"] for result in results]
    assert names == ["light", "crossing"]


@pytest.mark.parametrize("weights", [[1, 2], [0, 0, 0], [1, -1, 1], [1, np.nan, 1], "abc"])
def test_bad_weights_are_refused_and_change_nothing(weights):
    env = intersections_v1.parallel_env(MIXED)
    with pytest.raises(InputError, match="scenario_weights"):
        env.scenario_weights = weights
    assert env.scenario_weights == [1, 1, 1]


def test_other_mistakes_are_named():
    with pytest.raises(InputError, match="from 1 to 10,000 scenarios, not 0"):
        intersections_v1.parallel_env([])
    with pytest.raises(InputError, match="scenario 1 of the list: unknown scenario 'hevy'"):
        intersections_v1.parallel_env(["light", "hevy"])
    with pytest.raises(InputError, match="index in the list must be a whole number from 0 to 2"):
        intersections_v1.parallel_env(MIXED).reset(options={"scenario": 3})
    with pytest.raises(InputError, match="needs an automated_share of 1"):
        cav_env.make_policy("fifo", intersections_v1.parallel_env(MIXED))
