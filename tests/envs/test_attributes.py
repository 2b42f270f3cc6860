import dataclasses
import sys

import gymnasium
import numpy as np
import pytest

import cav_env
from cav_env.envs.attributes import ATTRIBUTE_NAMES
from cav_env.envs.options import Options
from tests.helpers import OBSERVATION_NAMES

FULL = np.ones(1, np.float32)


class Driven:
    """Any interface at full throttle. `step` gives the sum of the rewards, and whether anyone was truncated."""

    def __init__(self, observation, kind, **options):
        module, self.kind, options = cav_env.intersections_v1, kind, options | {"observation": observation}
        if kind == "gymnasium":
            self.env = gymnasium.make("cav_env/Intersections-v1", scenario="light", **options).unwrapped
        elif kind == "fixed_agents":
            self.env = module.parallel_env("light", fixed_agents=True, **options)
        else:
            self.env = getattr(module, kind)("light", **options, **({"num_envs": 60} if kind == "sb3_env" else {}))

    def reset(self, seed=None):
        if self.kind != "sb3_env":
            return self.env.reset(seed=seed)
        if seed is not None:
            self.env.seed(seed)
        return self.env.reset()

    def get(self, name):
        return self.env.get_attr(name)[0] if self.kind == "sb3_env" else getattr(self.env, name)

    def set(self, name, value):
        self.env.set_attr(name, value) if self.kind == "sb3_env" else setattr(self.env, name, value)

    def step(self):
        env = self.env
        if self.kind == "sb3_env":
            _, rewards, _, infos = env.step(np.ones((env.num_envs, 1)))
            return rewards.sum(), any("episode" in info or info.get("TimeLimit.truncated") for info in infos)
        if self.kind == "env":
            env.step(FULL)
            return sum(env.rewards.values()), any(env.truncations.values())
        if self.kind in ("parallel_env", "fixed_agents"):
            _, rewards, _, truncations, _ = env.step(dict.fromkeys(env.agents, FULL))
            return sum(rewards.values()), any(truncations.values())
        _, rewards, _, truncations, _ = env.step(FULL if self.kind == "gymnasium" else np.ones((1, env.slots, 1)))
        return np.sum(rewards), np.any(truncations)

    def first_steps(self):
        self.reset(0)
        return [self.step() for _ in range(2)]


KINDS = ("parallel_env", "env", "vector_env", "sb3_env", "gymnasium", "fixed_agents")
every_interface = pytest.mark.parametrize(
    "interface",
    [(observation, kind) for observation in OBSERVATION_NAMES for kind in KINDS],
    ids=" ".join,
)


@every_interface
def test_np_random_seed_is_that_of_the_episodes(interface):
    driven, again = Driven(*interface), Driven(*interface)
    driven.reset()
    again.reset(driven.get("np_random_seed"))
    assert driven.step() == again.step()
    for seed in (7, None):
        driven.reset(seed)
        assert driven.get("np_random_seed") == 7


@every_interface
@pytest.mark.parametrize("max_cycles", [sys.maxsize, np.int64(sys.maxsize), 10**30])
def test_a_huge_max_cycles_is_no_cut_off(interface, max_cycles):
    assert Driven(*interface, max_cycles=max_cycles).first_steps() == Driven(*interface).first_steps()


@every_interface
@pytest.mark.parametrize(
    ("name", "value"),
    [("max_cycles", 2), ("reward_weights", {"fuel_ml": 3.0}), ("reward_fn", lambda terms: terms["fuel_ml"])],
)
def test_setting_an_option_is_as_if_it_had_been_given(interface, name, value):
    driven = Driven(*interface)
    before = driven.first_steps()
    driven.set(name, value)
    assert driven.get(name) == value
    assert driven.first_steps() == Driven(*interface, **{name: value}).first_steps() != before


@every_interface
def test_what_cannot_take_effect_is_refused_and_changes_nothing(interface):
    driven = Driven(*interface)
    for name, value in {"shield": True, "actuation_noise": 0.1, "scenario": "heavy", "np_random_seed": 3}.items():
        with pytest.raises(ValueError, match=f"{name} cannot be set"):
            driven.set(name, value)
    with pytest.raises(ValueError, match="observation cannot be set"):
        driven.set("observation", next(name for name in OBSERVATION_NAMES if name != driven.get("observation")))
    with pytest.raises(ValueError, match="max_cycles must be"):
        driven.set("max_cycles", 0)
    with pytest.raises(ValueError, match="did you mean 'energy'"):
        driven.set("reward_weights", {"enrgy": 1})
    assert (driven.get("reward_weights"), driven.first_steps()) == (None, Driven(*interface).first_steps())


def test_every_option_is_an_attribute():
    assert {field.name for field in dataclasses.fields(Options)} <= set(ATTRIBUTE_NAMES)


def test_gymnasiums_set_attr_reaches_each_environment():
    envs = gymnasium.make_vec("cav_env/Intersections-v1", 2, vectorization_mode="sync")
    envs.set_attr("max_cycles", [1, None])
    envs.reset(seed=0)
    assert envs.step(np.ones((2, 1), np.float32))[3].tolist() == [True, False]
    with pytest.raises(ValueError, match="shield cannot be set"):
        envs.set_attr("shield", True)


def test_stable_baselines_set_attr_is_never_silently_ignored():
    env = cav_env.intersections_v1.sb3_env("light")
    for arguments, message in (
        (("max_cycles", 5, [0]), "only some of them"),
        (("max_cycle", 5), "did you mean 'max_cycles'"),
        (("num_worlds", 5), "num_worlds cannot be set"),
    ):
        with pytest.raises(ValueError, match=message):
            env.set_attr(*arguments)
    with pytest.warns(UserWarning, match="never reads it"):
        env.set_attr("stage", 1)
    env.set_attr("stage", 2)
    assert env.get_attr("stage", 0) == [2]
