import json

import gymnasium
import numpy as np
import pettingzoo
import pytest
import supersuit
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers.vector import NormalizeReward, RecordEpisodeStatistics
from pettingzoo import test as pettingzoo_tests
from pettingzoo.test.state_test import state_test

from cav_env import Scenario, evaluate, intersections_v1
from tests.helpers import OBSERVATION_NAMES

ID = "cav_env/Intersections-v1"
BASIC = {"observation": "basic"}
OPTIONS = [{}, {"discrete": 3}, {"team_reward": True}, {"discrete": 4, "team_reward": True, "observe_plan": True}]
PETTINGZOO = [
    BASIC,
    {"name_neighbours": False},
    *(options | {"fixed_agents": fixed} for options in OPTIONS for fixed in (False, True)),
]


@pytest.mark.parametrize("options", PETTINGZOO, ids=str)
class TestPettingZoo:
    @pytest.mark.parametrize("scenario", ["medium", "four-paths-400"])
    def test_parallel(self, options, scenario):
        env = pettingzoo.make("parallel", ID, scenario=scenario, **options)
        pettingzoo_tests.parallel_api_test(env, num_cycles=1000)

    @pytest.mark.parametrize("more", [{}, {"max_cycles": 20}, {"scenario": "light"}], ids=str)
    def test_aec(self, options, more):
        pettingzoo_tests.api_test(
            pettingzoo.make("aec", ID, **options, **more), num_cycles=10_000 if options == BASIC else 200
        )

    def test_seeds(self, options):
        pettingzoo_tests.seed_test(lambda: pettingzoo.make("aec", ID, **options))
        pettingzoo_tests.parallel_seed_test(lambda: pettingzoo.make("parallel", ID, **options))

    def test_state(self, options):
        state_test(
            *(pettingzoo.make(kind, ID, **options) for kind in ("aec", "parallel")),
            num_cycles=2000 if options == BASIC else 10,
        )


@pytest.mark.parametrize("options", [BASIC, *OPTIONS], ids=str)
def test_gymnasium(options):
    check_env(gymnasium.make(ID, scenario="medium", render_mode="rgb_array", **options).unwrapped)


@pytest.mark.parametrize("observation", OBSERVATION_NAMES)
@pytest.mark.parametrize(("name", "rows"), [("Batch", 2), ("SB3", 120)])
def test_the_vector_environments_are_registered(name, rows, observation):
    env = gymnasium.make_vec(f"cav_env/Intersections{name}-v1", rows, scenario="light", observation=observation)
    assert (env.num_envs, env.scenario.name, env.metadata["name"]) == (rows, "light", "intersections_v1")
    assert env.observation == observation
    assert not isinstance(env, gymnasium.vector.VectorEnv)


def test_gymnasiums_vector_wrappers_work_on_the_vector_env_of_single_vehicles():
    env = NormalizeReward(RecordEpisodeStatistics(gymnasium.make_vec(ID, 2, scenario="all-paths-15")))
    env.reset(seed=0)
    info = {}
    while "episode" not in info:
        before, _, _, _, info = env.step(np.ones((2, 1), np.float32))
    assert info["episode"]["r"][info["_episode"]].max() < 0
    after, _ = env.reset(options={"reset_mask": np.array([True, False])})
    assert (after != before).any(axis=1).tolist() == [True, False]


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (gymnasium.make, ID),
        (gymnasium.make_vec, ID),
        (gymnasium.make_vec, "cav_env/IntersectionsBatch-v1"),
    ],
)
def test_a_spec_with_a_scenario_goes_through_json(make, name):
    env = make(name, scenario=Scenario("light", road={"junctions": 3}, limits={"headway": 1.8}))
    assert json.loads(env.spec.to_json())["id"] == name
    again = make(EnvSpec.from_json(env.spec.to_json()))
    np.testing.assert_array_equal(again.reset(seed=3)[0], env.reset(seed=3)[0])


@pytest.mark.parametrize(
    "wrap", [lambda env: env, supersuit.black_death_v3, lambda env: supersuit.frame_skip_v0(env, 2)]
)
def test_supersuit_plays_episode_after_episode(wrap):
    slots = intersections_v1.parallel_env("all-paths-15", fixed_agents=True)
    env = supersuit.pettingzoo_env_to_vec_env_v1(wrap(slots))
    env.reset(seed=0)
    for episode in evaluate("full-throttle", "all-paths-15", episodes=2, seed=0).episodes:
        total, over = 0.0, False
        while not over:
            _, rewards, terminations, _, _ = env.step(np.ones((15, 1), np.float32))
            total, over = total + rewards.sum(), terminations.all()
        assert total == pytest.approx(-15 * episode["mean_cost"], rel=1e-4)


@pytest.mark.parametrize("observation", OBSERVATION_NAMES)
@pytest.mark.parametrize(
    "make",
    [
        intersections_v1.parallel_env,
        intersections_v1.env,
        intersections_v1.vector_env,
        lambda **options: intersections_v1.sb3_env(num_envs=60, **options),
        lambda **options: gymnasium.make(ID, **options),
    ],
)
class TestEveryEnvironment:
    def test_renders(self, make, observation):
        env = make(observation=observation, render_mode="rgb_array")
        env.reset()
        frame = env.render()
        frame = frame[0] if isinstance(frame, tuple) else frame
        assert (frame.dtype, frame.shape) == (np.uint8, (688, 1008, 3))

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"max_cycle": 5}, "did you mean 'max_cycles'"),
            ({"scenaro": "light"}, "did you mean 'scenario'"),
            ({"scenario": "mediun"}, "did you mean 'medium'"),
            ({"reward_weights": {"colision": 1}}, "did you mean 'collision'"),
            ({"observation": "basik"}, "did you mean 'basic'"),
            ({"observation": ["basic"]}, "unknown observation"),
            ({"discrete": 1}, "discrete must be a whole number from 2"),
            ({"team_reward": "yes"}, "team_reward must be True or False"),
            ({"max_cycles": 0}, "max_cycles must be a whole number"),
        ],
    )
    def test_refuses_a_misspelt_option(self, make, observation, options, message):
        with pytest.raises(ValueError, match=message):
            make(**{"observation": observation} | options)
