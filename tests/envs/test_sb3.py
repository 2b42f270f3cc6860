import collections
import pickle

import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

import cav_env
from cav_env.intersections_v1 import sb3_env
from tests.helpers import assert_same


def test_each_trip_is_an_episode_with_its_length_and_its_last_observation():
    env = sb3_env("all-paths-15", num_envs=20)
    expert = cav_env.make_policy("expert", env)
    env.seed(3)
    observations, returns, lengths = env.reset(), {}, collections.Counter()
    env._unreported[:] = 0  # no burn-in
    while len(returns) < 15:
        observations, rewards, dones, infos = env.step(expert(observations))
        assert (observations.shape[0], len(rewards), len(infos)) == (20, 20, 20)
        for row, info in enumerate(infos):
            if info.get("world") == 0:
                lengths[info["vehicle_id"]] += 1
                if "episode" in info:
                    returns[info["vehicle_id"]] = info["episode"]["r"]
                    assert (dones[row], info["episode"]["l"]) == (True, lengths[info["vehicle_id"]])
                    assert info["terminal_observation"][0] == 1
                    assert not info["TimeLimit.truncated"]
    vehicles = cav_env.evaluate("expert", "all-paths-15", episodes=1, seed=3).vehicles
    assert returns == pytest.approx({row["id"]: -row["cost"] for row in vehicles})
    other = pickle.loads(pickle.dumps(env))
    assert_same(other.step(np.zeros((20, 1)))[0], env.step(np.zeros((20, 1)))[0])


def test_a_cut_off_is_marked_as_one():
    env = sb3_env("light", num_envs=60, max_cycles=1, reward_fn=lambda terms: terms["energy"])
    env.reset()
    _, rewards, dones, infos = env.step(np.ones((60, 1)))
    assert (rewards[-1], dones[-1], infos[-1]["TimeLimit.truncated"]) == (
        pytest.approx(0.25 * env.reward_scale),
        True,
        True,
    )


def test_there_is_always_a_row_for_each_vehicle_that_can_enter_at_once():
    with pytest.warns(UserWarning, match="raised to 6"):
        assert sb3_env("light", num_envs=2).num_envs == 6


def test_plain_ppo_trains_repeatably_and_can_be_scored_in_another_scenario():
    def train():
        model = PPO("MlpPolicy", sb3_env("all-paths-15", num_envs=32), n_steps=128, batch_size=512, n_epochs=2, seed=0)
        before = model.policy.parameters_to_vector()
        model.learn(8000)
        assert model.ep_info_buffer
        assert (model.policy.parameters_to_vector() != before).any()
        return cav_env.evaluate(model, "four-paths-400", episodes=2).vehicles

    assert train() == train()


def test_make_policy_sees_through_wrappers():
    env = VecNormalize(sb3_env("light", num_envs=60))
    assert cav_env.make_policy("expert", env)(env.reset()).shape == (60, 1)


def test_evaluate_policy_gets_its_episodes():
    env = sb3_env("all-paths-15", num_envs=40)
    returns, lengths = evaluate_policy(PPO("MlpPolicy", env, seed=0), env, 50, return_episode_rewards=True)
    assert len(returns) == 50
    assert max(returns) < 0 < min(lengths)
