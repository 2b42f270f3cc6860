"""The first release made this recording of the basic observation, and it is never made anew."""

import numpy as np

import cav_env
from cav_env.intersections_v1 import vector_env
from cav_env.observations.basic import BASIC
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName
from tests.helpers import BURSTS, ROOT

RECORDING = ROOT / "tests/data/basic-transitions.npz"
STEPS = 150


def transitions(actions=None):
    """With no actions given, an expert's with noise enough for every kind of incident."""
    env, rng = vector_env("all-paths-30", observation="basic"), np.random.default_rng(0)
    expert, (observations, _) = cav_env.make_policy("expert", env), env.reset(seed=0)
    played = []
    for step in range(STEPS):
        action = (
            (expert(observations) + rng.normal(0, 2.5, (1, 30, 1))).astype("f2") if actions is None else actions[step]
        )
        observations, rewards, terminated, _, info = env.step(action)
        played.append((action, observations, rewards, terminated, info["fuel_ml"]))
    return dict(
        zip(
            ("actions", "observations", "rewards", "terminated", "fuel"),
            map(np.array, zip(*played, strict=True)),
            strict=True,
        )
    )


def arrivals():
    return {name: np.array(draw_arrivals(cav_env.Scenario(name), EpisodeName(1, 2))) for name in BURSTS}


def test_recorded_transitions_and_arrivals_replay():
    with np.load(RECORDING) as recorded:
        assert tuple(recorded["feature_names"]) == BASIC.feature_names
        assert recorded["rewards"].min() < -600
        for name, values in (transitions(recorded["actions"]) | arrivals()).items():
            np.testing.assert_allclose(values, recorded[name], atol=1e-6, err_msg=name)
