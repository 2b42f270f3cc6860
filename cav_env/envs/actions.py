"""Actions as users send them, continuous or discrete, and as the simulator takes them: from −1 to 1."""

from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete

from cav_env.utils.errors import InputError, as_array, as_numbers


class Actions(NamedTuple):
    discrete: int | None = None  # how many, evenly spaced

    @property
    def dtype(self) -> type:
        return np.float32 if self.discrete is None else np.int64

    def space(self) -> Box | Discrete:
        return Box(-1.0, 1.0, (1,), np.float32) if self.discrete is None else Discrete(self.discrete)

    def checked(self, given: object, shape: tuple[int, ...], whose: str) -> np.ndarray:
        """An array of `shape` actions, in the action space's own shape."""
        if self.discrete is None:
            return as_numbers(given, (*shape, 1), whose)
        choices = as_array(given, shape, whose)
        if choices.dtype.kind == "f":  # 1.0 would as likely mean full throttle
            raise InputError(f"with discrete={self.discrete}, {whose} must be of an integer type, not {choices.dtype}")
        return choices[..., 0] if choices.shape == (*shape, 1) else as_numbers(choices, shape, whose)

    def decoded(
        self, given: object, shape: tuple[int, ...], whose: str, acting: np.ndarray | bool = True
    ) -> np.ndarray:
        """`shape` numbers. Only where `acting` is true must a discrete action be one of the space's."""
        actions = self.checked(given, shape, whose)
        if self.discrete is None:
            return actions[..., 0]
        if (wrong := ((actions < 0) | (actions >= self.discrete)) & acting).any():
            raise InputError(f"{whose} must be from 0 to {self.discrete - 1}, not {actions[wrong].flat[0]}")
        return (2.0 * actions / (self.discrete - 1) - 1.0).astype(np.float32)

    def single(self, given: object, agent: str) -> float:
        action = float(self.decoded(given, (), f"the action of {agent}"))
        if action != action:
            raise InputError(f"the action of {agent} is NaN")
        return min(max(action, -1.0), 1.0)

    def encoded(self, actions: np.ndarray) -> np.ndarray:
        """For each number, the nearest action."""
        if self.discrete is None:
            return actions[..., None]
        return np.rint((np.clip(actions, -1.0, 1.0) + 1.0) * (0.5 * (self.discrete - 1))).astype(np.int64)

    def coasting(self, shape: tuple[int, ...]) -> np.ndarray:
        return self.encoded(np.zeros(shape, np.float32))
