"""What the agents of a batch see, in the environment's observation or in another."""

from collections.abc import Callable

import numpy as np

from cav_env.envs.options import Options
from cav_env.envs.worlds.group import Group
from cav_env.envs.worlds.placement import Placement
from cav_env.observations.catalogue import AnyObservation, chosen_observation
from cav_env.observations.features import LIGHT_FEATURES, Appended, Observation, Observed
from cav_env.observations.next_light import observe_lights
from cav_env.observations.observer import ObservedPool
from cav_env.observations.users import UsersObservation
from cav_env.sim.arrays import NOBODY
from cav_env.sim.outputs import ACTIVE, Outputs


def are_equal(given: object, latest: np.ndarray) -> bool:
    """Return whether `given` holds the latest observations, perhaps copied or in another type."""
    try:
        return given is latest or np.array_equal(np.asarray(given, latest.dtype), latest)
    except (TypeError, ValueError, RuntimeError):
        return False


class Observing:
    """This keeps the latest observations of an environment.

    Attributes:
        latest: These are the (worlds, slots, ...) observations as the agents get them, with all that is appended.
        observed: A built-in observation has them here too, with the slots of the vehicles seen. A user's has none.
    """

    def __init__(self, placement: Placement, shape: tuple[int, int], options: Options) -> None:
        self._placement, self._shape = placement, shape
        self._appended = Appended(options.observe_plan, any(group.view.scenario.lights for group in placement.groups))
        self.observation = observation = chosen_observation(options.observation)
        self.is_the_users = isinstance(observation, UsersObservation)
        self.feature_names, self.space = observation.names(self._appended), observation.space(self._appended)
        self._pools: dict[Observation, ObservedPool] = {}
        self.observed: Observed | None = None
        self.latest = np.zeros(0, np.float32)

    def renew_buffers(self) -> None:
        if isinstance(self.observation, Observation):
            self.observed = self._lend(self.observation)

    def observe(self) -> None:
        """Bring the observations of the worlds that move up to date."""
        observation = self.observation
        if isinstance(observation, UsersObservation):
            self.latest = self._as_the_user_sees(observation)
            return
        assert self.observed is not None
        self.latest = self._fill(self.observed, observation, lambda group: group.simulator.moving)

    def observe_again(self, outputs: Outputs) -> None:
        """Fill new buffers with what the agents that act next see."""
        if self.observed is not None:
            self.observe()
            gone = ~outputs.flags[ACTIVE]
            self.observed.rows[gone], self.observed.neighbours[gone] = 0.0, NOBODY

    def latest_in(self, observation: AnyObservation) -> np.ndarray:
        """Return what the agents see now in any observation, which need not be the environment's own."""
        if observation == self.observation:
            return self.latest
        if isinstance(observation, UsersObservation):
            return self._as_the_user_sees(observation)
        return self._fill(self._lend(observation), observation, lambda group: group.simulator.held())

    def _as_the_user_sees(self, observation: UsersObservation) -> np.ndarray:
        """The user's object is called with the view of each group, so that it always has one map."""
        return self._placement.gathered(lambda group: observation.rows(group.view))

    def _lend(self, observation: Observation) -> Observed:
        if observation not in self._pools:
            self._pools[observation] = ObservedPool(self._shape, observation, self._appended)
        return self._pools[observation].lend()

    def _fill(self, observed: Observed, observation: Observation, worlds: Callable[[Group], np.ndarray]) -> np.ndarray:
        """Observe some `worlds` of each group, and return the rows, with the appended columns written in place."""
        rows, own = observed.rows, len(observation.features)
        for group in self._placement.in_play:
            group.observe(observation, worlds(group), observed)
            if self._appended.lights and observation.lights_start is None:
                observe_lights(group.view, worlds(group), rows, rows.shape[2] - len(LIGHT_FEATURES))
        if self._appended.plan and observation.plan_features:
            rows[:, :, own : own + len(observation.plan_features)] = self._placement.gathered(
                lambda group: group.plan_features.of(rows[group.simulator.rows], observation)
            )
        return rows
