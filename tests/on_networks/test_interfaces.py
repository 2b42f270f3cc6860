import shutil

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as pettingzoo_tests
from pettingzoo.test.state_test import state_test

import cav_env
from cav_env import intersections_v1
from tests.helpers import trips_of
from tests.on_networks.helpers import ROADS, on, trips_on
from tests.scenarios.sumo.helpers import network, quietly

SMALL = {"vehicles": 8, "rate": 1.0}


@pytest.mark.parametrize("road", ROADS)
def test_every_road_has_the_corridors_observation_space_and_keeps_within_it(road):
    options = {"observe_plan": True, "position_noise": 0.5, "speed_noise": 0.2}
    env, corridor = (intersections_v1.parallel_env(each, **options) for each in (on(road, SMALL), "medium"))
    space, policy = corridor.observation_space("vehicle_0"), cav_env.make_policy("expert", env)
    assert (env.observation_space("vehicle_0"), env.feature_names) == (space, corridor.feature_names)
    observations, _ = env.reset(seed=0)
    while env.agents:
        observations, *_ = env.step(policy(observations))
        assert all(map(space.contains, observations.values()))
        assert env.state_space.contains(env.state())


@pytest.mark.parametrize("fixed_agents", [False, True])
def test_pettingzoo(fixed_agents):
    scenario = on("roundabout", SMALL)
    aec, parallel = (
        make(scenario, fixed_agents=fixed_agents) for make in (intersections_v1.env, intersections_v1.parallel_env)
    )
    pettingzoo_tests.parallel_api_test(parallel, num_cycles=200)
    pettingzoo_tests.api_test(aec, num_cycles=100)
    state_test(aec, parallel, num_cycles=10)


def test_gymnasium():
    env = gymnasium.make("cav_env/Intersections-v1", scenario=on("arterial", SMALL))
    check_env(env.unwrapped, skip_render_check=True)


def test_stable_baselines3s_rows_report_whole_trips():
    scenario = trips_on("crossing", (0, "west_in", "east_out"), (0, "west_in", "north_out"))
    env = intersections_v1.sb3_env(scenario, num_envs=4)
    env.seed(0)
    env.reset()
    infos = [info for _ in range(400) for info in env.step(np.ones((4, 1), np.float32))[3]]
    returns = [info["episode"]["r"] for info in infos if "episode" in info]
    assert len(returns) > 4
    costs = trips_of("full-throttle", scenario, 1)["cost"]
    assert np.abs(np.add.outer(returns, costs)).min(axis=1).max() < 1e-4


@pytest.mark.parametrize("policy", ["give-way", "learned"])
def test_a_policy_made_for_the_corridor_drives_a_network(policy):
    own, reckless = (trips_of(each, on("crossing"), 3)["cost"].mean() for each in (policy, "full-throttle"))
    assert own < 0.5 * reckless


def test_the_expert_takes_over_under_actuation_noise():
    trips = trips_of("expert", on("arterial"), 2, actuation_noise=0.05)
    assert (trips["cost"] == trips["delay"]).all()


def test_a_dataset_carries_its_road(tmp_path):
    file = shutil.copy(network("five-arms"), tmp_path)
    scenario = quietly(road={"network": file}, demand=SMALL)
    cav_env.datasets.record("expert", scenario, episodes=1, seed=0, out=tmp_path / "data")
    (tmp_path / "five-arms.net.xml").unlink()
    data = cav_env.datasets.load(tmp_path / "data")
    env = intersections_v1.vector_env(quietly(**data.manifest["scenario"]))
    observations, info = env.reset(seed=0)
    policy = cav_env.make_policy("expert", env)
    for step in range(data["step_ids"].max() + 1):
        order = info["vehicle_id"][info["active"]].argsort()
        np.testing.assert_array_equal(
            observations[info["active"]][order], data["observations"][data["step_ids"] == step]
        )
        observations, *_, info = env.step(policy(observations))
    boundaries = [len(data.manifest["paths"][path]["zones"]) + 1 for path in data["path_ids"]]
    assert np.isfinite(data["schedules"]).sum(axis=1).tolist() == boundaries
