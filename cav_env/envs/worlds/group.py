"""A group holds worlds that play one scenario, with all that a simulator needs around it to be an environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cav_env.control.among_humans.shield import MixedShield
from cav_env.control.shield import Shield
from cav_env.envs.options import Options
from cav_env.envs.worlds.plan_features import PlanFeatures
from cav_env.envs.worlds.rewards import Rewards
from cav_env.observations.features import Observation, Observed
from cav_env.observations.observer import Observer
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.shares import keeps_schedules
from cav_env.sim.arrays import NOBODY, are_agents
from cav_env.sim.outputs import Outputs
from cav_env.sim.simulator import Settings, Simulator
from cav_env.sim.view import Guard, NoGuard, View
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EpisodeName
from cav_env.utils.threads import ThreadPool
from cav_env.world.rules import STANDARD


class Group:
    """An environment on one scenario is one group. `simulator.rows` says which of the batch's worlds a group holds.

    Attributes:
        scenario_index: The scenario is at this place in the environment's list.
        number: No other group of the environment ever has this number.
    """

    def __init__(self, scenario: Scenario, settings: Settings, options: Options, threads: ThreadPool) -> None:
        channel = options.channel(scenario.step_length)
        self.simulator = simulator = Simulator(scenario, settings._replace(channel=channel), threads)
        if simulator.has_humans and options.rules != STANDARD:
            raise InputError(f"under {options.rules} rules a policy drives every vehicle, so automated_share must be 1")
        simulator.weights = options.weights(simulator.track.charges)
        self._is_shielded = options.shield
        self._guard: Guard = (
            (Shield if keeps_schedules(scenario) else MixedShield)(simulator) if options.shield else NoGuard()
        )
        self.view = View(simulator, self._guard)
        self.rewards, self.plan_features = Rewards(simulator), PlanFeatures(self.view)
        self.scenario_index = self.number = 0
        self._observers: dict[Observation, Observer] = {}

    def step(self, outputs: Outputs, starting: Mapping[int, EpisodeName], max_cycles: int) -> None:
        """Step with the actions that the simulator holds. The worlds in `starting` begin those episodes instead."""
        self.actuate()
        self.simulator.step(outputs, starting, max_cycles)

    def actuate(self) -> None:
        """Turn the actions that were sent into those that are applied. The shield comes last, so that it holds."""
        simulator = self.simulator
        simulator.add_actuation_noise()
        if self._is_shielded:
            simulator.actions = simulator.actions.copy()  # The array may be the caller's.
            self._guard.correct(simulator.actions)

    def observe(self, observation: Observation, worlds: np.ndarray, observed: Observed) -> None:
        if (observer := self._observers.get(observation)) is None:
            observer = self._observers[observation] = Observer(self.view, observation, self.simulator.threads)
        observer.observe(worlds, observed)

    def lasting_state(self) -> list[object]:
        """Return the objects and arrays that a step changes."""
        simulator = self.simulator
        return [
            self,
            simulator,
            simulator.lights,
            simulator.rows,
            *simulator.lasting_arrays(),
            *self._guard.lasting_state(),
        ]

    def acting(self) -> np.ndarray:
        """Return, by the group's world and slot, whether the next step takes the vehicle's action from the user."""
        simulator, vehicles = self.simulator, self.simulator.worlds.vehicles
        acting = np.zeros(vehicles.shape, bool)
        acting[simulator.moving] = are_agents(vehicles)[simulator.moving]
        return acting if simulator.learner == NOBODY else acting & (vehicles["trip"] == simulator.learner)

    def note_fallback(self, worlds: np.ndarray | bool) -> None:
        """Note for the score that in the worlds marked, the policy has left its vehicles to another policy."""
        if worlds is not False and np.any(worlds):
            self._mark_trips("fell_back", worlds)

    def note_privilege(self, worlds: np.ndarray | bool = True) -> None:
        """Note for the score that in the worlds marked, the policy knew more than the messages that arrived."""
        if self.simulator.channel.is_imperfect:
            self._mark_trips("privileged", worlds)

    def _mark_trips(self, field: str, worlds: np.ndarray | bool) -> None:
        arrays: Any = self.simulator.worlds
        slots = self.acting() & np.reshape(worlds, (-1, 1))
        arrays.trips[field][np.nonzero(slots)[0], arrays.vehicles["trip"][slots]] = True
