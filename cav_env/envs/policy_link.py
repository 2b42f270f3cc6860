"""What a fitted policy needs of an environment, beyond what the view shows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cav_env.envs.attributes import Adapter
from cav_env.observations.catalogue import AnyObservation
from cav_env.sim.lights.lights import Lights


class PolicyLink:
    """A link lets a policy that thinks in worlds and slots talk to any of the environments in its own layout."""

    def __init__(self, env: Adapter) -> None:
        self._env, self._core = env, env._core
        self.shape, self.placement = self._core.shape, self._core.placement
        self.actions, self.observation = self._core.actions, self._core.observing.observation

    @property
    def steps(self) -> int:
        return self._core.steps

    @property
    def sent(self) -> np.ndarray | None:
        """These were the last step's (worlds, slots) actions, as they arrived. After a reset there are none."""
        return self._core.sent

    def require_reset(self) -> None:
        self._core.require_reset()

    def acting(self) -> np.ndarray:
        return self._core.acting()

    def switch_lights(self, lights: Lights) -> None:
        """Have these lights run from now on, in an environment on one scenario."""
        self._core.simulator.switch_lights(lights)

    def observations_in(self, observation: AnyObservation) -> np.ndarray:
        return self._core.observing.latest_in(observation)

    def are_latest(self, observations: Any) -> bool:
        """Return whether these are the observations that the environment last returned."""
        return self._env._are_latest(observations)

    def from_slots(self, values: np.ndarray) -> Any:
        """Return (worlds, slots, ...) values in the layout of the environment's actions."""
        return self._env._from_slots(values)

    def from_rows(self, function: Callable[[np.ndarray], np.ndarray], observations: Any) -> Any:
        """Return a function's action for each agent's row of these observations, in the environment's layout."""
        return self._env._from_rows(function, observations)
