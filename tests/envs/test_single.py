import copy
import pickle

import gymnasium
import numpy as np
import pytest

import cav_env
from tests.helpers import assert_same


def play(env, policy, **reset):
    observation, info = env.reset(**reset)
    rewards, done = [], False
    while not done:
        observation, reward, terminated, truncated, info = env.step(policy(observation))
        rewards.append(reward)
        done = terminated or truncated
    return rewards, info, truncated


def test_as_an_expert_the_learner_has_the_experts_cost():
    env = gymnasium.make("cav_env/Intersections-v1", scenario="heavy")
    expert, chosen = cav_env.make_policy("expert", env), set()
    rows = cav_env.evaluate("expert", "heavy", episodes=8, seed=1).vehicles
    costs = {(row["episode"], row["id"]): row["cost"] for row in rows}
    for episode in range(8):
        rewards, info, _ = play(env, expert, seed=None if episode else 1)
        assert sum(rewards) == pytest.approx(-costs[episode, info["vehicle_id"]])
        chosen.add(info["vehicle_id"])
    assert len(chosen) > 4


@pytest.mark.parametrize("action", [-1.0, 1.0])
def test_the_experts_keep_their_plans_whatever_the_learner_does(action):
    env = gymnasium.make("cav_env/Intersections-v1", scenario="heavy")
    ends = [play(env, lambda _: np.array([action], np.float32), seed=seed)[1] for seed in range(15)]
    assert any(info["collision"] for info in ends)


def test_max_cycles_counts_the_learners_steps():
    env = gymnasium.make("cav_env/Intersections-v1", max_cycles=5)
    rewards, _, truncated = play(env, cav_env.make_policy("expert", env), seed=0)
    assert (len(rewards), truncated) == (5, True)
    with pytest.raises(RuntimeError, match="over"):
        env.step(np.zeros(1, np.float32))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_it_can_be_copied_in_mid_episode(duplicate):
    env = gymnasium.make("cav_env/Intersections-v1")
    env.reset(seed=0)
    other, action = duplicate(env), np.array([0.2], np.float32)
    assert_same([other.step(action) for _ in range(10)], [env.step(action) for _ in range(10)])


def test_a_policy_that_needs_every_vehicle_is_refused():
    with pytest.raises(ValueError, match="fifo must drive every vehicle"):
        cav_env.make_policy("fifo", gymnasium.make("cav_env/Intersections-v1"))
