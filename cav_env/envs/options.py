"""The options that every environment takes."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cav_env.sim.accounts import COST_WEIGHTS
from cav_env.sim.outputs import TERM_NAMES
from cav_env.world.errors import InputError, checked_keys, finite_number, unknown_name, whole_number
from cav_env.world.rules import RULE_NAMES, STANDARD

RENDER_MODES = ("rgb_array", "human")


@dataclasses.dataclass
class Options:
    render_mode: str | None = None
    max_cycles: int | None = None
    slots: int | None = None
    rules: str = STANDARD
    reward_weights: Mapping[str, float] | None = None
    reward_fn: Callable[[dict[str, np.ndarray]], np.ndarray] | None = None

    def __post_init__(self) -> None:
        if self.render_mode is not None and self.render_mode not in RENDER_MODES:
            raise InputError(unknown_name("render_mode", self.render_mode, RENDER_MODES))
        if self.rules not in RULE_NAMES:
            raise InputError(unknown_name("rules", self.rules, RULE_NAMES))
        for name in ("max_cycles", "slots"):
            if getattr(self, name) is not None:
                setattr(self, name, whole_number(name, getattr(self, name), 1))
        if self.reward_fn is not None and not callable(self.reward_fn):
            raise InputError(f"reward_fn must be a function of the reward's terms, not {self.reward_fn!r}")
        if self.reward_fn is not None and self.reward_weights is not None:
            raise InputError("reward_fn replaces the weighted reward: give it or reward_weights, not both")

    def weights(self) -> np.ndarray:
        """The weight of each term in the reward, which is minus their weighted sum."""
        given = checked_keys("reward term", {} if self.reward_weights is None else self.reward_weights, TERM_NAMES)
        defaults = zip(TERM_NAMES, COST_WEIGHTS, strict=True)
        return np.array([finite_number(f"the weight of {name}", given.get(name, cost)) for name, cost in defaults])


def parse_options(given: Mapping[str, Any], *own_options: str) -> Options:
    """`own_options` are those that the caller has taken already; they are only suggested for a misspelt one."""
    known = (*(field.name for field in dataclasses.fields(Options)), "scenario", *own_options)
    return Options(**checked_keys("option", given, known))
