"""The PettingZoo AEC environment."""

from collections.abc import Callable

import numpy as np
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from cav_env.envs.attributes import Adapter
from cav_env.envs.parallel import IntersectionsEnv
from cav_env.utils.errors import InputError


class IntersectionsAECEnv(Adapter, parallel_to_aec_wrapper):
    """`IntersectionsEnv` with the agents choosing in turn. The road moves when the last has chosen."""

    def __init__(self, parallel_env: IntersectionsEnv) -> None:
        self._core, self.feature_names = parallel_env._core, parallel_env.feature_names
        super().__init__(parallel_env)

    @property
    def state_names(self) -> tuple[str, ...]:
        return self.env.state_names

    @property
    def np_random(self) -> np.random.Generator:
        return self.env.np_random

    def step(self, action: np.ndarray | None) -> None:
        """A bad action is refused on its agent's turn, not at the end of the round."""
        self._core.view.require_reset()
        if not self.agents:
            raise RuntimeError("the episode is over: call reset()")
        if self._acts():
            actions = self._core.actions
            action = actions.encoded(np.array(actions.single(action, self.agent_selection)))
        elif self._is_gone() and action is not None:
            raise InputError(f"{self.agent_selection} is gone, so its action must be None")
        super().step(action)

    def _is_gone(self) -> bool:
        return self.terminations[self.agent_selection] or self.truncations[self.agent_selection]

    def _acts(self) -> bool:
        """An empty slot is an agent, but its action is ignored."""
        return not self._is_gone() and self.agent_selection in self.env._acting

    def _are_latest(self, observation: np.ndarray) -> bool:
        return not self._acts() or self.env._are_latest({self.agent_selection: observation})

    def _from_slots(self, values: np.ndarray) -> np.ndarray | None:
        return self.env._from_slots(values).get(self.agent_selection)

    def _from_rows(self, function: Callable, observation: np.ndarray) -> np.ndarray | None:
        return self.env._from_rows(function, {self.agent_selection: observation}).get(self.agent_selection)
