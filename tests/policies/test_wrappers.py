import gymnasium
import numpy as np
import pytest
import supersuit
from gymnasium import wrappers
from pettingzoo.utils import BaseParallelWrapper, OrderEnforcingWrapper, parallel_to_aec
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecMonitor, VecNormalize

import cav_env
from cav_env import intersections_v1, make_policy
from tests.helpers import BASIC_POLICY, OBSERVATION_NAMES, assert_same

SCENARIO = "all-paths-15"
every_observation = pytest.mark.parametrize("observation", OBSERVATION_NAMES)


def rows(observation):
    return intersections_v1.sb3_env(SCENARIO, observation=observation, num_envs=30)


def single(observation):
    return gymnasium.make("cav_env/Intersections-v1", observation=observation, scenario=SCENARIO)


def parallel(observation):
    return intersections_v1.parallel_env(SCENARIO, observation=observation)


def actions_of(policy, env, count=40):
    policy, sb3 = make_policy(policy, env), hasattr(env, "step_async")
    observations, actions = (env.seed(0) and env.reset()) if sb3 else env.reset(seed=0)[0], []
    for _ in range(count):
        actions.append(policy(observations))
        observations = env.step(actions[-1])[0]
    return actions


class Doubling(BaseParallelWrapper):
    def step(self, actions):
        observations, *rest = self.env.step(actions)
        return {agent: 2 * row for agent, row in observations.items()}, *rest


class Halving(BaseParallelWrapper):
    def step(self, actions):
        return self.env.step({agent: 0.5 * action for agent, action in actions.items()})


@every_observation
@pytest.mark.parametrize("policy", [BASIC_POLICY, "give-way", "expert"], ids=["basic", "give-way", "expert"])
@pytest.mark.parametrize(
    ("make", "wrap"),
    [
        (rows, VecNormalize),
        (rows, lambda env: VecFrameStack(VecNormalize(VecMonitor(env)), 2)),
        (single, wrappers.NormalizeObservation),
        (single, lambda env: wrappers.ClipAction(wrappers.FrameStackObservation(wrappers.NormalizeReward(env), 3))),
        (parallel, BaseParallelWrapper),
        (parallel, lambda env: supersuit.reward_lambda_v0(env, lambda reward: 0.01 * reward)),
    ],
)
def test_a_policy_drives_as_it_would_without_the_wrapper(observation, policy, make, wrap):
    assert_same(actions_of(policy, wrap(make(observation))), actions_of(policy, make(observation)))


@every_observation
@pytest.mark.parametrize(
    ("make", "wrap", "name"),
    [
        (single, lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)), "RescaleAction"),
        (single, lambda env: wrappers.StickyAction(env, 0.5), "StickyAction"),
        (single, lambda env: DummyVecEnv([lambda: env]), "DummyVecEnv"),
        (parallel, parallel_to_aec, "parallel_to_aec_wrapper"),
        (parallel, lambda env: supersuit.scale_actions_v0(env, 2), "aec_action_lambda"),
        (parallel, lambda env: supersuit.frame_skip_v0(env, 2), "frame_skip_par"),
        (parallel, supersuit.pettingzoo_env_to_vec_env_v1, "MarkovVectorEnv"),
    ],
)
def test_a_wrapper_that_changes_the_actions_or_the_interface_is_named(observation, make, wrap, name):
    for policy in ("expert", "ppo"):
        with pytest.raises(ValueError, match=f"cannot see through {name}"):
            make_policy(policy, wrap(make(observation)))


@every_observation
@pytest.mark.parametrize(
    ("make", "wrap", "name"),
    [
        (single, lambda env: wrappers.DelayObservation(env, 1), "DelayObservation"),
        (single, lambda env: wrappers.TransformObservation(env, lambda row: row / 2, None), "TransformObservation"),
        (parallel, Doubling, "Doubling"),
    ],
)
def test_observations_changed_in_an_unknown_way_are_refused_but_planners_drive(observation, make, wrap, name):
    with pytest.raises(ValueError, match=f"cannot see through {name}"):
        actions_of("ppo", wrap(make(observation)))
    assert_same(actions_of("expert", wrap(make(observation))), actions_of("expert", make(observation)))


def test_a_wrapper_that_changes_actions_in_its_step_is_found_out(recwarn):
    actions_of("expert", Doubling(parallel("windows")))
    assert not recwarn
    with pytest.warns(UserWarning, match="did not get the actions of expert.*Halving"):
        actions_of("expert", Halving(parallel("windows")))


def test_normalised_observations_from_a_wrapper_added_later_are_noticed():
    env = rows("basic")
    policy = make_policy(BASIC_POLICY, env)
    with pytest.warns(UserWarning, match="far outside their space"):
        policy(VecNormalize(env).reset())


def test_a_users_function_gets_what_the_wrapper_gives():
    env, seen = VecNormalize(rows("windows")), []
    observations = env.reset()
    make_policy(lambda given: seen.append(given) or given[:, :1], env)(observations)
    assert seen[0].max() == observations.max() > 1


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("policy", [BASIC_POLICY, "give-way", "expert"], ids=["basic", "give-way", "expert"])
def test_every_policy_drives_the_aec_environment_with_discrete_actions(policy, fixed):
    env = OrderEnforcingWrapper(intersections_v1.env(SCENARIO, fixed_agents=fixed, discrete=5))
    env.reset(seed=0)
    driver, total = make_policy(policy, env), 0.0
    for _ in env.agent_iter():
        observation, reward, *_ = env.last()
        env.step(driver(observation))
        total += reward
    cost = cav_env.evaluate(policy, SCENARIO, 1, 0, discrete=5).to_dict()["mean_cost"]
    assert total == pytest.approx(-15 * cost)


def briefly_trained(env):
    model = PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0).learn(1)
    model.policy.action_net.weight.data *= 50  # so that its actions depend on what it sees
    return model


def scores(policy, **options):
    return cav_env.evaluate(policy, SCENARIO, episodes=2, **options).vehicles


@every_observation
def test_a_model_is_scored_with_its_statistics(observation, tmp_path):
    env = VecNormalize(rows(observation))
    model = briefly_trained(env)
    by_hand = scores(
        lambda given: model.predict(env.normalize_obs(given), deterministic=True)[0], observation=observation
    )
    assert scores(model) == scores(model, observation="basic") == scores(model, observation="windows") == by_hand
    assert scores(lambda given: model.predict(given, deterministic=True)[0], observation=observation) != by_hand
    assert_same(actions_of(model, VecNormalize(rows(observation))), actions_of(model, rows(observation)))

    model.save(tmp_path / "model.zip")
    env.save(tmp_path / "statistics")
    with pytest.raises(ValueError, match="no VecNormalize statistics"):
        scores(PPO.load(tmp_path / "model.zip"))
    assert (
        scores(PPO.load(tmp_path / "model.zip", VecNormalize.load(tmp_path / "statistics", rows(observation))))
        == by_hand
    )


def test_a_model_keeps_its_statistics_in_other_processes():
    model = briefly_trained(VecNormalize(rows("windows")))
    assert scores(model, jobs=2) == scores(model)


def test_a_model_trained_without_statistics_is_not_given_normalised_observations():
    model = briefly_trained(rows("windows"))
    assert_same(actions_of(model, VecNormalize(rows("windows"))), actions_of(model, rows("windows")))


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: VecFrameStack(rows("windows"), 2), "VecFrameStack"),
        (lambda: wrappers.NormalizeObservation(single("windows")), "NormalizeObservation"),
    ],
)
def test_a_model_trained_behind_another_wrapper_drives_only_behind_one(make, name):
    model, env = briefly_trained(make()), make()
    with pytest.raises(ValueError, match=f"trained behind {name}"):
        scores(model)
    assert_same(actions_of(model, env), actions_of(lambda given: model.predict(given, deterministic=True)[0], make()))


def test_a_discrete_model_needs_no_options():
    model = DQN("MlpPolicy", intersections_v1.sb3_env(SCENARIO, discrete=3), buffer_size=64, seed=0)
    assert scores(model) == scores(lambda given: model.predict(given, deterministic=True)[0], discrete=3)
