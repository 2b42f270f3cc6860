import copy
import itertools
import pickle

import gymnasium
import numpy as np
import pytest

import cav_env
from cav_env import Scenario
from cav_env.intersections_v1 import parallel_env, vector_env
from tests.helpers import FEATURE, assert_same, listed, steps


def batch_steps(env, policy, count, seed=0):
    observations, info = env.reset(seed=seed)
    nothing = np.zeros_like(info["active"])
    history = [(observations, nothing * 0.0, nothing, nothing, info)]
    for _ in range(count):
        history.append(env.step(policy(history[-1][0])))
    return history


def episodes_of(history, world):
    """A world's finished episodes, each as the observations and rewards by agent at every step."""
    episodes = [[]]
    for observations, rewards, _, _, info in history:
        shown = {f"vehicle_{vehicle}": slot for slot, vehicle in enumerate(info["vehicle_id"][world]) if vehicle >= 0}
        episodes[-1].append(
            [{agent: values[world, slot] for agent, slot in shown.items()} for values in (observations, rewards)]
        )
        if info["episode_over"][world]:
            episodes.append([])
    return episodes[:-1]


@pytest.mark.parametrize("policy", ["expert", "random"])
def test_world_k_plays_the_parallel_environments_episodes_k_and_k_plus_w(policy):
    batch, env = vector_env("all-paths-15", num_worlds=3), parallel_env("all-paths-15")
    history = batch_steps(batch, cav_env.make_policy(policy, batch), 800, seed=9)
    for world in range(3):
        played = episodes_of(history, world)
        assert len(played) >= 2
        for turn, episode in enumerate(played):
            expected = steps(env, cav_env.make_policy(policy, env), seed=9, options={"episode": world + 3 * turn})
            assert_same([step[0] for step in episode], [step[0] for step in expected])
            assert_same([step[1] for step in episode[1:]], [step[1] for step in expected[1:]])


def test_a_vehicle_keeps_its_slot_and_empty_slots_are_zero():
    env = vector_env("heavy", num_worlds=4)
    history = batch_steps(env, cav_env.make_policy("random", env), 500)
    for (*_, before), (observations, rewards, terminated, truncated, info) in itertools.pairwise(history):
        assert_same(info["vehicle_id"][before["active"]], before["vehicle_id"][before["active"]])
        assert_same(info["active"], (before["active"] & ~terminated & ~truncated) | info["joined"])
        assert not (info["joined"] & before["active"]).any()
        empty = ~before["active"] & ~info["joined"]
        assert_same(empty, info["vehicle_id"] == -1)
        assert not any(values[empty].any() for values in (observations, rewards, terminated, info["delay"]))
        assert (observations[~empty][:, 0] == 1).all()
    assert env.observation_space.contains(history[-1][0])
    assert env.state_space.contains(env.state())


def test_only_active_slots_need_valid_actions():
    env = vector_env(num_worlds=2)
    _, info = env.reset(seed=0)
    untouched = copy.deepcopy(env)
    actions = np.where(info["active"], 0.3, np.nan)[:, :, None]
    bad = actions.copy()
    bad[1, 0] = np.nan
    with pytest.raises(ValueError, match=r"vehicle_0 \(world 1, slot 0\) is NaN"):
        env.step(bad)
    with pytest.raises(ValueError, match=r"shape \(2, 60, 1\), not \(2, 60\)"):
        env.step(actions[:, :, 0])
    assert_same(env.step(actions), untouched.step(actions))


def test_too_few_slots_is_an_error():
    env = vector_env("heavy", slots=10)
    with pytest.raises(ValueError, match="more than slots=10"):
        batch_steps(env, cav_env.make_policy("expert", env), 100)
    with pytest.raises(RuntimeError, match="reset"):
        env.step(np.zeros((1, 10, 1)))
    assert env.reset(seed=0)[1]["active"].sum() == 1


def test_slots_are_reused_in_a_long_episode():
    report = cav_env.evaluate("expert", Scenario(demand={"vehicles": 1500}), episodes=1, slots=60).to_dict()
    assert (report["total"], report["clean_share"]) == (1500, 1)


def test_a_reset_in_mid_episode_leaves_nothing_behind():
    env, fresh = vector_env(num_worlds=2), vector_env(num_worlds=2)
    policy = cav_env.make_policy("expert", env)
    batch_steps(env, policy, 90, seed=1)
    assert_same(batch_steps(env, policy, 90), batch_steps(fresh, cav_env.make_policy("expert", fresh), 90))


def test_a_batch_and_its_policy_can_be_pickled():
    env = vector_env(num_worlds=2)
    policy = cav_env.make_policy("expert", env)
    observations = batch_steps(env, policy, 50)[-1][0]
    other, other_policy = pickle.loads(pickle.dumps((env, policy)))
    assert_same(other.step(other_policy(observations)), env.step(policy(observations)))


def squared_delay(terms):
    return -(terms["delay"] ** 2) - terms["collision"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"reward_fn": squared_delay}, squared_delay),
        (
            {"reward_weights": {"energy": 3, "collision": 5, "headway_breach": 0, "gap_breach": 0}},
            lambda terms: -terms["delay"] - 3 * terms["energy"] - 5 * terms["collision"] - 300 * terms["unfinished"],
        ),
    ],
)
def test_rewards_can_be_changed_everywhere_and_the_score_does_not_move(options, expected):
    batch = vector_env(num_worlds=2, **options)
    for _, rewards, _, _, info in batch_steps(batch, cav_env.make_policy("random", batch), 200):
        assert rewards == pytest.approx(expected(info))
    env = parallel_env(**options)
    for _, rewards, _, _, infos in steps(env, cav_env.make_policy("random", env), seed=0)[1:]:
        assert rewards == pytest.approx({agent: expected(info) for agent, info in infos.items()})
    single = gymnasium.make("cav_env/Intersections-v1", **options)
    single.reset(seed=0)
    _, reward, _, _, info = single.step(np.array([-1.0], np.float32))
    assert reward == pytest.approx(expected(info))
    assert cav_env.evaluate("random", episodes=2, **options).vehicles == cav_env.evaluate("random", episodes=2).vehicles


def test_a_reward_function_that_returns_the_wrong_shape_is_named():
    env = parallel_env(listed((0, "EB", "EB", 15)), reward_fn=lambda terms: 1.0)
    env.reset()
    with pytest.raises(ValueError, match="reward_fn"):
        env.step({"vehicle_0": [0.0]})


@pytest.mark.parametrize(("worlds", "threads"), [(3, 2), (70, 1), (70, 2), (70, 5)])
def test_episodes_are_the_same_bit_for_bit_whatever_the_worlds_and_threads(worlds, threads):
    def first_episodes(worlds, threads):
        env = vector_env("all-paths-15", num_worlds=worlds, num_threads=threads)
        history = batch_steps(env, cav_env.make_policy("random", env), 450)
        return [episodes_of(history, world)[0] for world in range(worlds)]

    played = first_episodes(worlds, threads)
    assert_same(played[:3], first_episodes(3, 1))
    env = parallel_env("all-paths-15")
    last = steps(env, cav_env.make_policy("random", env), seed=0, options={"episode": worlds - 1})
    assert_same([step[0] for step in played[-1]], [step[0] for step in last])


def test_arrays_are_reused_only_once_the_caller_has_let_go_of_every_view():
    env, twin = (vector_env("heavy", num_worlds=2) for _ in range(2))
    expected = batch_steps(twin, lambda _: np.ones((2, 60, 1)), 250)
    env.reset(seed=0)
    kept = {}
    for step in range(1, 251):
        observations, *_, info = result = env.step(np.ones((2, 60, 1)))
        assert_same(result, expected[step])
        if step % 7 == 0:
            kept[step] = observations[1, :5].T, memoryview(info["delay"][0])
        elif step % 7 == 3:  # what a caller does in place must not come back either
            observations[..., 4] -= 1
            info["fuel_ml"][:] = 5
    for step, (rows, delays) in kept.items():
        assert_same(rows, expected[step][0][1, :5].T)
        assert_same(np.array(delays), expected[step][4]["delay"][0])


def test_a_road_packed_bumper_to_bumper_never_lacks_a_slot():
    """Everyone creeps up to the vehicle ahead, and the first stops short of the junction."""
    scenario = Scenario(demand={"vehicles": 2000, "rate": 6.0, "entry_speed": [5, 6]}, limits={"standstill_gap": 4.25})
    env = vector_env(scenario, observation="basic")

    def creep(rows):
        speed = 30 * rows[:, FEATURE["speed"]]
        ahead = np.where(rows[:, FEATURE["leader_present"]], 100 * rows[:, FEATURE["leader_gap"]] - 4.3, np.inf)
        room = np.minimum(ahead, 300 * rows[:, FEATURE["distance_to_boundary"]] - 1)
        return (np.minimum(5, np.minimum(room / 3, np.sqrt(np.maximum(room, 0)))) - speed)[:, None] * 2

    policy, (observations, info), most = cav_env.make_policy(creep, env), env.reset(seed=0), 0
    while not info["episode_over"][0]:
        observations, *_, info = env.step(policy(observations))
        most = max(most, info["active"].sum())
    assert 6 * 60 < most < env.slots < 2000
