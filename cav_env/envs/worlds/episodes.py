"""Which episode each world plays next, and on which scenario of the list."""

import difflib
import secrets
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from cav_env.utils.errors import InputError, as_numbers, unknown_name, whole_number
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms

_RESET_OPTIONS = ("episode", "scenario")


class Episodes:
    """World k of W plays the episodes k, k + W, and so on. An episode's name and the weights decide its scenario."""

    def __init__(self, worlds: int, scenarios: int) -> None:
        self.seed: int | None = None
        self._next_numbers = list(range(worlds))
        self._weights: tuple[float, ...] = (1.0,) * scenarios
        self.weights = self._weights

    @property
    def weights(self) -> tuple[float, ...]:
        return self._weights

    @weights.setter
    def weights(self, given: Any) -> None:
        weights = as_numbers(given, (len(self._weights),), "scenario_weights").astype(float)
        if not (np.isfinite(weights).all() and weights.min() >= 0.0 and weights.max() > 0.0):
            raise InputError(f"scenario_weights must be finite, none below 0 and not all 0, unlike {given!r:.60}")
        sums = (weights / weights.max()).cumsum()
        self._weights, self._limits = tuple(weights.tolist()), sums / sums[-1]

    def restart(self, seed: int | None, options: Mapping[str, Any] | None) -> int | None:
        """Take the arguments of a reset, and return the index of the scenario that it asks for, if it does."""
        first, scenario = None if seed is None else 0, None
        seed = self.seed if seed is None else whole_number("seed", seed, 0)
        for key, value in (options or {}).items():
            if key == "episode":
                first = whole_number("the episode", value, 0)
            elif key == "scenario":
                scenario = whole_number("the scenario's index in the list", value, 0, len(self._weights) - 1)
            elif difflib.get_close_matches(str(key).lower(), [*_RESET_OPTIONS, "seed"]):
                raise InputError(unknown_name("reset option", key, _RESET_OPTIONS))
            else:  # This is no error, because PettingZoo's own test passes an unknown option.
                warnings.warn(unknown_name("reset option", key, _RESET_OPTIONS), stacklevel=4)
        self.seed = secrets.randbits(63) if seed is None else seed
        if first is not None:
            self._next_numbers = list(range(first, first + len(self._next_numbers)))
        return scenario

    def next_of(self, world: int) -> EpisodeName:
        assert self.seed is not None
        episode = EpisodeName(self.seed, self._next_numbers[world])
        self._next_numbers[world] += len(self._next_numbers)
        return episode

    def scenario_of(self, episode: EpisodeName) -> int:
        if len(self._weights) == 1:
            return 0
        return int(self._limits.searchsorted(Uniforms(episode, Stream.SCENARIO).draw(1)[0], "right"))
