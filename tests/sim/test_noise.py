import numpy as np
import pytest

from cav_env.intersections_v1 import parallel_env, vector_env
from tests.helpers import FEATURE, assert_same, constant, steps

NOISES = {"actuation_noise": 0.1, "position_noise": 0.5, "speed_noise": 0.2}


def cruise(seed=0, worlds=50, **options):
    """The observations and infos of the vehicles that acted and act again."""
    env = vector_env("light", num_worlds=worlds, observation="basic", **options)
    env.reset(seed=seed)
    played = [env.step(np.zeros((worlds, env.slots, 1))) for _ in range(40)]
    acting = np.array([info["active"] & ~info["joined"] for *_, info in played])
    infos = {key: np.array([each[4][key] for each in played])[acting] for key in ("applied_action", "delay")}
    return np.array([each[0] for each in played])[acting], infos


def assert_standard_normal(values):
    assert len(values) > 5000
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=0.04)
    assert np.mean(np.abs(values) > 2) == pytest.approx(0.0455, abs=0.01)
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 0.04


def test_actuation_noise_is_gaussian_with_the_given_deviation():
    assert_standard_normal(cruise(actuation_noise=0.1)[1]["applied_action"] / 0.1)


def test_observation_noise_is_gaussian_and_leaves_the_motion_alone():
    (true, true_infos), (seen, infos) = cruise(), cruise(position_noise=0.5, speed_noise=0.2)
    assert_same(infos, true_infos)
    speed, position = ((seen - true)[:, FEATURE[name]] for name in ("speed", "distance_to_exit"))
    assert_standard_normal(speed * 30 / 0.2)
    assert_standard_normal(position * 1000 / 0.5)
    assert abs(np.corrcoef(speed, position)[0, 1]) < 0.04
    assert (seen != true)[:, FEATURE["rival_0_time_difference"]].any()


def test_noise_follows_the_episodes_name_and_leaves_the_arrivals_alone():
    env, batch = parallel_env("all-paths-15", **NOISES), vector_env("all-paths-15", num_worlds=3, **NOISES)
    history = steps(env, constant(env, 0.0), seed=4, options={"episode": 2})
    assert all(env.observation_space(agent).contains(row) for each in history for agent, row in each[0].items())
    observations, info = batch.reset(seed=4)
    for alone, *_ in history:
        for slot in np.flatnonzero(info["active"][2]):
            assert_same(observations[2, slot], alone[f"vehicle_{info['vehicle_id'][2, slot]}"])
        observations, *_, info = batch.step(np.zeros((3, batch.slots, 1)))
    quiet = parallel_env("all-paths-15")
    quiet.reset(seed=4, options={"episode": 2})
    assert_same(quiet.view.trips(0)["due"], env.view.trips(0)["due"])
    assert cruise(1, 1, **NOISES)[1]["applied_action"][0] != cruise(2, 1, **NOISES)[1]["applied_action"][0]


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("value", [-0.1, np.nan, "much"])
def test_a_bad_deviation_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        parallel_env(**{name: value})
