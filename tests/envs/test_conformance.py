import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as pettingzoo_tests
from pettingzoo.test.state_test import state_test

from cav_env import intersections_v0

ID = "cav_env/Intersections-v0"


@pytest.mark.parametrize("scenario", ["medium", "four-paths-400"])
def test_pettingzoo_parallel(scenario):
    pettingzoo_tests.parallel_api_test(pettingzoo.make("parallel", ID, scenario=scenario), num_cycles=1000)


@pytest.mark.parametrize("options", [{}, {"max_cycles": 20}, {"scenario": "light"}])
def test_pettingzoo_aec(options):
    pettingzoo_tests.api_test(pettingzoo.make("aec", ID, **options), num_cycles=10_000)


def test_pettingzoo_seeds():
    pettingzoo_tests.seed_test(intersections_v0.env)
    pettingzoo_tests.parallel_seed_test(intersections_v0.parallel_env)


def test_pettingzoo_state():
    state_test(intersections_v0.env(), intersections_v0.parallel_env(), num_cycles=2000)


def test_gymnasium():
    check_env(gymnasium.make(ID, scenario="medium", render_mode="rgb_array").unwrapped)


@pytest.mark.parametrize(("name", "rows"), [("Batch", 2), ("SB3", 120)])
def test_the_vector_environments_are_registered(name, rows):
    env = gymnasium.make_vec(f"cav_env/Intersections{name}-v0", num_envs=rows, scenario="light")
    assert (env.num_envs, env.scenario.name) == (rows, "light")


@pytest.mark.parametrize(
    "make",
    [
        intersections_v0.parallel_env,
        intersections_v0.env,
        intersections_v0.vector_env,
        lambda **options: intersections_v0.sb3_env(num_envs=60, **options),
        lambda **options: gymnasium.make(ID, **options),
    ],
)
class TestEveryEnvironment:
    def test_renders(self, make):
        env = make(render_mode="rgb_array")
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
            ({"max_cycles": 0}, "max_cycles must be a whole number"),
        ],
    )
    def test_refuses_a_misspelt_option(self, make, options, message):
        with pytest.raises(ValueError, match=message):
            make(**options)
