"""A user's own observation: an object with one agent's `space`, which is called with the view."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from cav_env.observations.features import NOTHING_APPENDED, Appended
from cav_env.sim.arrays import is_on_the_road_in
from cav_env.sim.view import View
from cav_env.utils.errors import InputError, as_numbers


class UsersObservation:
    """This wraps the user's object, and checks all that it returns. `name` is how scores and files refer to it."""

    def __init__(self, given: Any, name: str) -> None:
        self.given, self.name = given, name
        if isinstance(given, type):
            raise InputError(f"the observation {name} is a class; give an instance of it")
        space = getattr(given, "space", None)
        if not isinstance(space, Box) or not space.shape:
            raise InputError(f"the observation {name} needs a gymnasium Box as its space, not {space!r:.60}")
        self._space = space
        self._blank = np.clip(np.zeros(space.shape), space.low, space.high).astype(space.dtype)
        numbered = (f"feature_{index}" for index in range(self._blank.size))
        names: Sequence[str] = tuple(getattr(given, "feature_names", numbered))
        if len(names) != self._blank.size or not all(isinstance(each, str) for each in names):
            raise InputError(f"the feature_names of the observation {name} must be {self._blank.size:,} strings")
        self.feature_names = tuple(names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UsersObservation) and self.given is other.given

    def __hash__(self) -> int:
        return id(self.given)

    def names(self, appended: Appended = NOTHING_APPENDED) -> tuple[str, ...]:
        return self.feature_names

    def space(self, appended: Appended = NOTHING_APPENDED) -> Box:
        return Box(self._space.low, self._space.high, dtype=self._blank.dtype.type)

    def rows(self, view: View) -> np.ndarray:
        """Return (worlds, slots, ...) observations. A slot without an agent on the road has the value nearest zero."""
        whose = f"what the observation {self.name} returns"
        returned = as_numbers(self.given(view), (*view.shape, *self._blank.shape), whose, kinds="biuf")
        vehicles = view.traffic().vehicles
        seeing = is_on_the_road_in(vehicles) & ~vehicles["human"]
        seen = returned[seeing]
        with np.errstate(over="ignore", invalid="ignore"):
            converted = seen.astype(self._blank.dtype)
        if not (finite := np.isfinite(seen) & np.isfinite(converted)).all():
            agent, feature = np.argwhere(~finite.reshape(len(seen), -1))[0]
            raise InputError(
                f"{whose} has {seen[agent].flat[feature]} as {self.feature_names[feature]} "
                f"of vehicle_{vehicles['trip'][seeing][agent]}"
            )
        rows = np.zeros(returned.shape, self._blank.dtype)
        if self._blank.any():
            rows[:] = self._blank
        rows[seeing] = converted
        return rows
