"""An environment's options as its attributes, which is how `set_attr` and wrappers reach them."""

from collections.abc import Callable
from typing import Any

from cav_env.envs.core import Core
from cav_env.utils.errors import InputError

_CHANGEABLE = ("max_cycles", "render_mode", "reward_fn", "reward_weights")


def unchangeable(name: str) -> InputError:
    remedy = "reset with that seed" if name == "np_random_seed" else "make a new environment"
    return InputError(f"{name} cannot be set, so {remedy}; only {', '.join(_CHANGEABLE)} can")


def _option(name: str, read: Callable[[Core], Any] | None = None) -> Any:
    def value_in(env: "OptionAttributes") -> Any:
        return getattr(env._core.options, name) if read is None else read(env._core)

    def assign(env: "OptionAttributes", value: Any) -> None:
        if name in _CHANGEABLE:
            env._core.change(name, value)
        elif value != value_in(env):
            raise unchangeable(name)

    return property(value_in, assign)


class OptionAttributes:
    """Setting one takes effect at once, or is refused."""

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
    observe_plan = _option("observe_plan")
    discrete = _option("discrete")
    team_reward = _option("team_reward")
    scenario = _option("scenario", lambda core: core.scenario)
    automated_share = _option("automated_share", lambda core: core.scenario.automated_share)
    slots = _option("slots", lambda core: core.simulator.slots)
    num_threads = _option("num_threads", lambda core: core.simulator.threads.size)
    np_random_seed = _option("np_random_seed", lambda core: core.seed)  # that of the episodes


ATTRIBUTE_NAMES = tuple(name for name, value in vars(OptionAttributes).items() if isinstance(value, property))
