import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Box, Discrete
from pettingzoo.test import parallel_api_test

import cav_env
from cav_env import intersections_v1
from cav_env.utils.errors import InputError
from tests.helpers import assert_same, cli_json
from tests.observations.own import Places, cruise

SMALL = cav_env.Scenario("medium", demand={"vehicles": 12})


def test_each_agent_gets_its_own_part_of_what_the_user_returns():
    env = intersections_v1.vector_env("urban", num_worlds=2, automated_share=0.5, observation=Places())
    expert = cav_env.make_policy("expert", env)
    observations, info = env.reset(seed=0)
    for _ in range(80):
        observations, *_, info = env.step(expert(observations))
    active, vehicles = info["active"], env.view.vehicles
    assert env.observation_space.contains(observations)
    assert len(env.feature_names) == 4
    assert_same(observations[active, 1, 0], vehicles.speed[active].astype(np.float32))
    assert vehicles.human.any()
    assert not observations[~active].any()


def test_it_passes_pettingzoos_test():
    with warnings.catch_warnings(action="ignore"):
        parallel_api_test(intersections_v1.parallel_env(SMALL, observation=Places()), num_cycles=300)


def test_it_is_scored_alike_by_object_and_by_name_in_processes_and_under_the_shield():
    here = cav_env.evaluate(cruise, SMALL, 3, observation=Places(), shield=True).to_dict()
    by_name = cav_env.evaluate(cruise, SMALL, 3, observation="tests.observations.own:places", shield=True, jobs=2)
    assert here["mean_cost"] == by_name.to_dict()["mean_cost"]
    assert here["clean_share"] == 1
    assert (here["observation"], by_name.to_dict()["observation"]) == ("Places", "tests.observations.own:places")


def test_the_commands_take_it_by_name():
    arguments = "--policy", "tests.observations.own:cruise", "--observation", "tests.observations.own:places"
    (result,) = cli_json("evaluate", *arguments, "--episodes", 1)["results"]
    assert result["observation"] == "tests.observations.own:places"


def test_under_lost_messages_its_score_is_marked_as_privileged():
    report = cav_env.evaluate(cruise, SMALL, 1, observation=Places(), message_loss=0.3)
    assert report.trips[0]["privileged"].all()


@pytest.mark.parametrize("observation", ["neighbours", Places()])
def test_the_labels_of_a_dataset_do_not_depend_on_the_observation(observation, tmp_path):
    plain = cav_env.datasets.record("random", SMALL, 2, out=tmp_path / "plain", shield=True)
    cav_env.datasets.record("random", SMALL, 2, out=tmp_path / "own", shield=True, observation=observation)
    own = cav_env.datasets.load(tmp_path / "own")
    for name in ("expert_actions", "schedules", "actions", "rewards"):
        assert_same(own[name], plain[name])
    assert own.manifest["observation"] == ("neighbours" if isinstance(observation, str) else "Places")
    assert own["next_observations"][0].size == len(own.manifest["feature_names"])


def test_minari_recovers_its_environment_only_when_given_the_observation_again(tmp_path):
    with pytest.warns(UserWarning, match="pass it again"):
        data = cav_env.datasets.record("expert", SMALL, 1, out=tmp_path, observation=Places(), format="minari")
    assert data[0].observations.shape[1:] == (2, 2)
    with pytest.raises(InputError, match="the dataset's own, Places"):
        data.recover_environment()
    assert data.recover_environment(observation=Places()).observation_space == Places.space


def test_a_model_reads_the_observation_that_it_was_trained_on():
    from stable_baselines3 import PPO

    for observation in (Places(), "neighbours:count=2,radius=100"):
        env = intersections_v1.sb3_env(SMALL, observation=observation)
        model = PPO("MlpPolicy", env, n_steps=8, batch_size=64, n_epochs=1, seed=0).learn(320)
        named = cav_env.evaluate(model, SMALL, 1).to_dict()
        assert named["observation"] == (observation if isinstance(observation, str) else "Places")
        model.env = None
        assert cav_env.evaluate(model, SMALL, 1, observation=observation).to_dict()["mean_cost"] == named["mean_cost"]


def in_dicts(env):
    return {agent: np.ones(1, np.float32) for agent in env.agents}


INTERFACES = {
    "parallel": (intersections_v1.parallel_env, in_dicts),
    "batch": (
        lambda *a, **k: intersections_v1.vector_env(*a, num_worlds=3, **k),
        lambda env: np.ones((3, env.slots, 1)),
    ),
    "rows": (intersections_v1.sb3_env, lambda env: np.ones((env.num_envs, 1))),
    "single": (
        lambda scenario, **k: gymnasium.make("cav_env/Intersections-v1", scenario=scenario, **k).unwrapped,
        lambda env: np.ones(1),
    ),
}


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        (SMALL, {"shield": True, "actuation_noise": 0.1, "message_loss": 0.2}),
        (
            [{"base": name, "demand": {"vehicles": 4}} for name in ("urban", "crossing")],
            {"automated_share": 0.6, "team_reward": True},
        ),
    ],
)
def test_a_step_whose_observation_fails_leaves_the_episode_as_it_was(interface, scenario, options):
    make, actions_of = INTERFACES[interface]
    mine = Places()
    troubled, plain = make(scenario, observation=mine, **options), make(scenario, observation=Places(), **options)
    for env in (troubled, plain):
        if interface == "rows":
            env.seed(0)
        env.reset(**{} if interface == "rows" else {"seed": 0})
    for _ in range(130):
        mine.spoil, before = (lambda rows: rows[..., 0]), troubled.view.vehicles
        with pytest.raises(InputError, match=r"observation Places returns must have shape \(.*, 2, 2\), not"):
            troubled.step(actions_of(troubled))
        assert_same(troubled.view.vehicles, before)
        mine.spoil = None
        results = [env.step(actions_of(env)) for env in (troubled, plain)]
        assert_same(results[0][:3], results[1][:3])
        if (interface == "parallel" and not plain.agents) or (interface == "single" and results[1][2]):
            break


def test_a_nan_is_named_in_one_line_and_only_for_an_agent():
    mine = Places()
    env = intersections_v1.parallel_env(SMALL, observation=mine)
    mine.spoil = lambda rows: np.where(env.view.vehicles.present[..., None, None], rows, np.nan)
    env.reset(seed=0)
    mine.spoil = lambda rows: rows * [[1, 1], [np.nan, 1]]
    for call in (lambda: env.step(in_dicts(env)), lambda: env.reset(seed=5)):
        with pytest.raises(
            InputError, match=r"^what the observation Places returns has nan as feature_2 of vehicle_0$"
        ):
            call()
    assert env.np_random_seed == 0
    assert env.agents == ["vehicle_0"]


def with_attributes(**attributes):
    return type("Mine", (), {"__call__": lambda self, view: None, **attributes})()


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        (Places, "is a class"),
        (lambda view: None, "needs a gymnasium Box as its space"),
        (with_attributes(space=Discrete(3)), "needs a gymnasium Box as its space"),
        (with_attributes(space=Box(0, 1, (2,)), feature_names=["a"]), "must be 2 strings"),
        ("tests.observations.own:nothing", "has no nothing"),
        (3, "unknown observation 3"),
    ],
)
def test_a_mistake_is_named(observation, message):
    with pytest.raises(InputError, match=message):
        intersections_v1.parallel_env(observation=observation)


def test_a_reward_function_gets_each_vehicles_speed_and_acceleration():
    env = intersections_v1.vector_env(SMALL, reward_fn=lambda terms: terms["speed"] + 100 * terms["acceleration"])
    env.reset(seed=0)
    for _ in range(20):
        _, rewards, *_, info = env.step(np.full((1, env.slots, 1), 0.3))
    acted, vehicles = info["active"] & ~info["joined"], env.view.vehicles
    assert acted.any()
    assert_same(rewards[acted], (vehicles.speed + 100 * vehicles.acceleration)[acted])
