import subprocess
import sys

import gymnasium
import minari
import numpy as np
import pytest

import cav_env
from cav_env.datasets import record
from tests.helpers import ROOT, assert_same

OWN = cav_env.Scenario(road={"junctions": 1}, limits={"headway": 1.8}, demand={"vehicles": 1})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"observe_plan": True, "policy": "expert"},  # one that strays alone is planned for in another way
        {"observation": "basic", "max_cycles": 9, "reward_weights": {"energy": 2}, "slots": 5},
        {"env": "v1", "discrete": 3, "shield": True, "team_reward": True, "speed_noise": 0.2, "num_threads": 2},
    ],
)
def test_the_recovered_environment_repeats_a_lone_vehicles_trip(options, tmp_path):
    dataset = record(
        scenario=OWN, episodes=1, seed=4, out=tmp_path / "own-v0", format="minari", **{"policy": "random"} | options
    )
    env, (trip,) = dataset.recover_environment(), dataset.iterate_episodes()
    assert env.spec.id == "cav_env/Intersections-v1"
    assert (env.observation_space, env.action_space) == (dataset.observation_space, dataset.action_space)
    assert env.unwrapped.scenario.to_dict() == OWN.to_dict()
    assert_same(env.reset(seed=4)[0], trip.observations[0])
    played = list(zip(*(env.step(action)[:4] for action in trip.actions), strict=True))
    assert_same(list(map(np.array, played)), [trip.observations[1:], trip.rewards, trip.terminations, trip.truncations])


def test_it_takes_what_d3rlpy_does_to_it(tmp_path):
    env = record("expert", OWN, 1, out=tmp_path / "own-v0", format="minari").recover_environment()
    env.unwrapped.render_mode = "rgb_array"
    env = gymnasium.wrappers.TimeLimit(env.unwrapped, env.spec.max_episode_steps)
    env.reset(seed=0)
    assert env.render().ndim == 3


def test_it_needs_no_import_of_ours(tmp_path):
    record("expert", OWN, 1, out=tmp_path / "own-v0", format="minari")
    dataset = f"minari.MinariDataset({str(tmp_path / 'own-v0/data')!r})"
    code = f"import minari; print({dataset}.recover_environment().reset()[0].shape)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout == "(111,)\n"


def test_human_drivers_are_recovered_under_the_standard_rules(tmp_path):
    env = record("signal", "all-paths-15", 1, out=tmp_path / "own-v0", format="minari").recover_environment()
    assert env.reset(seed=0)[0] in env.observation_space
    assert env.unwrapped.rules == "standard"


def test_a_reward_function_must_be_given_again(tmp_path):
    def fuel(terms):
        return -terms["fuel_ml"]

    with pytest.warns(UserWarning, match="pass it again to recover_environment"):
        dataset = record("expert", OWN, 1, out=tmp_path / "own-v0", format="minari", reward_fn=fuel)
    env = dataset.recover_environment(reward_fn=fuel)
    env.reset(seed=0)
    assert env.step(dataset[0].actions[0])[1] == dataset[0].rewards[0]


def test_a_dataset_of_intersections_v0_recovers_an_environment_that_repeats_its_trip():
    """The release 0.1 recorded one vehicle for three steps. The files are never made anew."""
    dataset = minari.MinariDataset(ROOT / "tests/data/minari-basic-v0/data")
    assert dataset.env_spec.entry_point == "cav_env.envs.single:SingleVehicleEnv"
    env, (trip,) = dataset.recover_environment(), dataset.iterate_episodes()
    assert (env.unwrapped.observation, env.observation_space) == ("basic", dataset.observation_space)
    assert_same(env.reset(seed=0)[0], trip.observations[0])
    played = list(zip(*(env.step(action)[:4] for action in trip.actions), strict=True))
    assert_same(list(map(np.array, played)), [trip.observations[1:], trip.rewards, trip.terminations, trip.truncations])
