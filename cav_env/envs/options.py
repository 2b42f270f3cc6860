"""The options that every environment takes."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cav_env.envs.sizes import MOST_SLOTS
from cav_env.observations.catalogue import DEFAULT_OBSERVATION, ENVIRONMENT, chosen_observation
from cav_env.observations.features import Observation
from cav_env.scenarios.shares import checked_share
from cav_env.sim.messages.channel import Channel, channel_of
from cav_env.sim.outputs import TERM_NAMES
from cav_env.sim.stepping.rewards import cost_weights
from cav_env.utils.errors import (
    InputError,
    checked_keys,
    moderate_number,
    positive_number,
    true_or_false,
    unknown_name,
    whole_number,
)
from cav_env.world.cost import Charges
from cav_env.world.rules import RULE_NAMES, STANDARD

RENDER_MODES = ("rgb_array", "human")
_MOST_NOISE = 100.0
_MOST_WEIGHT = 1e12  # so that a return still fits a float32
_MOST_DISCRETE_ACTIONS = 10_000
_LONGEST_BURST, _LONGEST_DELAY = 3600.0, 30.0  # s
MESSAGE_OPTIONS = ("message_loss", "message_burst", "message_delay")


@dataclasses.dataclass
class Options:
    observation: Any = DEFAULT_OBSERVATION  # This is a name, or a user's own object.
    render_mode: str | None = None
    max_cycles: int | None = None
    slots: int | None = None
    rules: str = STANDARD
    reward_weights: Mapping[str, float] | None = None
    reward_fn: Callable[[dict[str, np.ndarray]], np.ndarray] | None = None
    shield: bool = False
    actuation_noise: float = 0.0
    position_noise: float = 0.0
    speed_noise: float = 0.0
    observe_plan: bool = False
    discrete: int | None = None
    team_reward: bool = False
    automated_share: float | None = None  # by default, the scenario's
    lights: bool | None = None  # by default, the scenario's
    message_loss: float = 0.0
    message_burst: float = 1.0
    message_delay: float = 0.0

    def __post_init__(self) -> None:
        observation = chosen_observation(self.observation)
        if isinstance(observation, Observation):
            self.observation = observation.name
        if self.render_mode is not None and self.render_mode not in RENDER_MODES:
            raise InputError(unknown_name("render_mode", self.render_mode, RENDER_MODES))
        if self.rules not in RULE_NAMES:
            raise InputError(unknown_name("rules", self.rules, RULE_NAMES))
        if self.max_cycles is not None:
            self.max_cycles = whole_number("max_cycles", self.max_cycles, 1)
        if self.slots is not None:
            self.slots = whole_number("slots", self.slots, 1, MOST_SLOTS)
        for name in ("actuation_noise", "position_noise", "speed_noise"):
            setattr(self, name, standard_deviation(name, getattr(self, name)))
        self.message_loss = checked_share("message_loss", self.message_loss)
        self.message_burst = positive_number("message_burst", self.message_burst)
        moderate_number("message_burst", self.message_burst, _LONGEST_BURST)
        if (delay := moderate_number("message_delay", self.message_delay, _LONGEST_DELAY)) < 0:
            raise InputError(f"message_delay is the seconds that a message takes, so it cannot be {delay:g}")
        self.message_delay = delay
        if self.discrete is not None:
            self.discrete = whole_number("discrete", self.discrete, 2, _MOST_DISCRETE_ACTIONS)
        if self.automated_share is not None:
            self.automated_share = checked_share("automated_share", self.automated_share)
        if self.lights is not None:
            self.lights = true_or_false("lights", self.lights)
        true_or_false("team_reward", self.team_reward)
        for name in ("shield", "observe_plan"):
            if true_or_false(name, getattr(self, name)) and self.rules != STANDARD:
                raise InputError(f"{name} needs the standard rules, not the human drivers' {self.rules!r}")
        if self.observe_plan and not (isinstance(observation, Observation) and observation.plan_features):
            raise InputError(f"observe_plan adds to the observations windows and basic, and not to {observation.name}")
        if self.reward_fn is not None and not callable(self.reward_fn):
            raise InputError(f"reward_fn must be a function of the reward's terms, not {self.reward_fn!r}")
        if self.reward_fn is not None and self.reward_weights is not None:
            raise InputError("reward_fn replaces the weighted reward: give it or reward_weights, not both")

    def channel(self, step_length: float) -> Channel:
        return channel_of(self.message_loss, self.message_burst, self.message_delay, step_length)

    def weights(self, charges: Charges) -> np.ndarray:
        """Return the weight of each term in the reward, which is minus their weighted sum."""
        given = checked_keys("reward term", {} if self.reward_weights is None else self.reward_weights, TERM_NAMES)
        weights = dict(zip(TERM_NAMES, cost_weights(charges).tolist(), strict=True)) | given
        return np.array([moderate_number(f"the weight of {name}", weights[name], _MOST_WEIGHT) for name in TERM_NAMES])


def check_environment(name: object) -> None:
    """Refuse any `env` but the one that there is."""
    if name in ("v0", "intersections_v0"):
        raise InputError('intersections_v0 is gone; for its features, give observation="basic" or --observation basic')
    if name not in (None, "v1", ENVIRONMENT):
        raise InputError(unknown_name("env", name, ("v1",)))


def standard_deviation(name: str, value: object) -> float:
    if (deviation := moderate_number(name, value, _MOST_NOISE)) < 0:
        raise InputError(f"{name} is a standard deviation, so it cannot be {deviation:g}")
    return deviation


def parse_options(given: Mapping[str, Any], *own_options: str) -> Options:
    """`own_options` are those that the caller has taken already; they are only suggested for a misspelt one."""
    if "fixed_agents" in given:
        raise InputError("fixed_agents is an option of the PettingZoo environments alone")
    known = (*(field.name for field in dataclasses.fields(Options)), "scenario", *own_options)
    return Options(**checked_keys("option", given, known))
