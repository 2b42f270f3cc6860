"""The base of every environment. It offers the view, and the options as attributes for `set_attr` and wrappers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cav_env.envs.core import Core
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.errors import InputError

_CHANGEABLE = ("max_cycles", "render_mode", "reward_fn", "reward_weights", "scenario_weights")


def unchangeable(name: str) -> InputError:
    remedy = "reset with that seed" if name == "np_random_seed" else "make a new environment"
    return InputError(f"{name} cannot be set, so {remedy}; only {', '.join(_CHANGEABLE)} can")


def _option(name: str, read: Callable[[Core], Any] | None = None) -> Any:
    def value_in(env: "Adapter") -> Any:
        return getattr(env._core.options, name) if read is None else read(env._core)

    def assign(env: "Adapter", value: Any) -> None:
        if name in _CHANGEABLE:
            env._core.change(name, value)
        elif value != value_in(env):
            raise unchangeable(name)

    return property(value_in, assign)


def _of_scenarios(name: str, read: Callable[[Scenario], Any]) -> Any:
    """Return an attribute that is a list for a list of scenarios."""
    return _option(name, lambda core: list(map(read, core.scenarios)) if core.is_a_list else read(core.scenarios[0]))


class Adapter:
    """An adapter gives a core the interface of one library. Setting an option takes effect at once, or is refused."""

    _core: Core

    max_cycles = _option("max_cycles")
    render_mode = _option("render_mode")
    reward_fn = _option("reward_fn")
    reward_weights = _option("reward_weights")
    rules = _option("rules")
    shield = _option("shield")
    actuation_noise = _option("actuation_noise")
    position_noise = _option("position_noise")
    speed_noise = _option("speed_noise")
    message_loss = _option("message_loss")
    message_burst = _option("message_burst")
    message_delay = _option("message_delay")
    observation = _option("observation")
    observe_plan = _option("observe_plan")
    discrete = _option("discrete")
    team_reward = _option("team_reward")
    scenario = _of_scenarios("scenario", lambda scenario: scenario)
    automated_share = _of_scenarios("automated_share", lambda scenario: scenario.automated_share)
    lights = _of_scenarios("lights", lambda scenario: scenario.lights)
    scenario_weights = _option("scenario_weights", lambda core: list(core.episodes.weights))
    slots = _option("slots", lambda core: core.simulator.slots)
    num_threads = _option("num_threads", lambda core: core.placement.threads.size)
    np_random_seed = _option("np_random_seed", lambda core: core.episodes.seed)  # This is the seed of the episodes.

    @property
    def view(self) -> Any:
        """This is the `View` of the environment, or for a list of scenarios its `ListView`."""
        return self._core.view

    @property
    def feature_names(self) -> tuple[str, ...]:
        return self._core.observing.feature_names

    def _are_latest(self, observations: Any) -> bool:
        raise NotImplementedError

    def _from_slots(self, values: np.ndarray) -> Any:
        raise NotImplementedError

    def _from_rows(self, function: Callable, observations: Any) -> Any:
        raise NotImplementedError


ATTRIBUTE_NAMES = tuple(name for name, value in vars(Adapter).items() if isinstance(value, property))
