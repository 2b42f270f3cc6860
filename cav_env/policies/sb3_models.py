"""A Stable-Baselines3 model as a policy: which observation it reads, and how it was shown that."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete

from cav_env.envs.actions import Actions
from cav_env.envs.attributes import Adapter
from cav_env.envs.policy_link import PolicyLink
from cav_env.observations.catalogue import OBSERVATIONS, AnyObservation
from cav_env.observations.features import Observation
from cav_env.policies.wrappers import changes_actions, changes_observations, layers, name_of

# A model does not name its observation. Unless it still has its environment, that is told from the shape of its space.
_BY_SHAPE: dict[tuple[int, ...], Observation] = {
    (width,): each for each in OBSERVATIONS.values() for width in each.layouts
}


class Model:
    """This is a function from (n, ...) rows of the observation that it `reads`, unwrapped, to (n, 1) actions.

    If it cannot be that, `reads` is None, and `obstacle` says why, if that is known. `offered` is the observation of
    the environment in which the model is to drive.
    """

    def __init__(self, model: Any, offered: AnyObservation | None = None) -> None:
        self._model, self.__name__ = model, type(model).__name__
        self._shape: tuple[int, ...] = getattr(getattr(model, "observation_space", None), "shape", None) or ()
        space = getattr(model, "action_space", None)
        self._actions = Actions(int(space.n) if isinstance(space, Discrete) else None)
        self.knows_its_training = hasattr(model, "get_vec_normalize_env")
        self._normaliser = model.get_vec_normalize_env() if self.knows_its_training else None
        observation = self._observation(offered)
        self.obstacle = self._obstacle(observation) if self.knows_its_training else None
        self.reads = None if self.obstacle else observation

    def offered(self, observation: AnyObservation) -> "Model":
        return Model(self._model, observation)

    def _observation(self, offered: AnyObservation | None) -> AnyObservation | None:
        trained_in = layers(self._model.get_env())[-1] if self.knows_its_training else None
        if isinstance(trained_in, Adapter):
            offered = PolicyLink(trained_in).observation
        if offered is not None and offered.space().shape == self._shape:
            return offered
        return _BY_SHAPE.get(self._shape)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        if self.reads is None:
            return self.as_trained(rows)
        if isinstance(self.reads, Observation):
            rows = self.reads.as_trained(rows, self._shape[0])
        actions = self.as_trained(rows if self._normaliser is None else self._normaliser.normalize_obs(rows))
        return self._actions.decoded(actions, (len(rows),), "what the model returns")[:, None]

    def as_trained(self, rows: np.ndarray) -> np.ndarray:
        return self._model.predict(rows, deterministic=True)[0]

    def _obstacle(self, observation: AnyObservation | None) -> str | None:
        model, space = self._model, self._model.action_space
        for wrapper in layers(model.get_env()):
            if changes_actions(wrapper) or (changes_observations(wrapper) and wrapper is not self._normaliser):
                return f"it was trained behind {name_of(wrapper)}, which only a policy_factory of yours can repeat"
        if observation is None:
            return (
                f"it takes observations of shape {self._shape}, so a wrapper must have changed them in training, "
                "unless it was trained on an observation that you have not given here"
            )
        if space != self._actions.space() and not (
            isinstance(space, Box) and (np.abs([space.low, space.high]) == 1).all()
        ):
            return f"its actions are {space}, so a wrapper must have changed them in training"
        # A saved model keeps the last observations that it was shown, and no feature of ours is beyond ±1.
        last_seen = getattr(model, "_last_obs", None)
        is_ours = isinstance(observation, Observation)
        if is_ours and self._normaliser is None and last_seen is not None and np.abs(last_seen).max() > 1.5:
            return (
                "it was trained on normalised observations, but has no VecNormalize statistics; "
                "load it with env=VecNormalize.load(file, env)"
            )
        return None
