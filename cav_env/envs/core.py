"""The core is what all the environments share: the episodes, the observation, the reward and the picture."""

import dataclasses
import difflib
import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from cav_env.control.among_humans.shield import MixedShield
from cav_env.control.shield import Shield
from cav_env.envs.actions import Actions
from cav_env.envs.human_stretches import only_humans_drive
from cav_env.envs.options import RENDER_MODES, Options
from cav_env.envs.plan_features import PlanFeatures
from cav_env.envs.rewards import Rewards
from cav_env.envs.sizes import check_worlds
from cav_env.observations.catalogue import ENVIRONMENT, named_observation
from cav_env.observations.features import Observation
from cav_env.observations.observer import Observer
from cav_env.observations.state import states
from cav_env.render.viewer import Viewer
from cav_env.scenarios.scenario import ScenarioLike
from cav_env.scenarios.shares import has_humans, with_share
from cav_env.sim.arrays import CUT_OFF, DRIVING, NOBODY, OVER, are_agents
from cav_env.sim.lights.lights import Lights, LightsOff
from cav_env.sim.simulator import NO_CUT_OFF, Settings, Simulator, slots_for_all
from cav_env.sim.view import Guard, NoGuard, View
from cav_env.utils.errors import InputError, unknown_name, whole_number
from cav_env.utils.seeding import EpisodeName
from cav_env.world.rules import STANDARD

_MOST_EPISODES_PASSED_OVER = 10_000


def are_equal(given: object, latest: np.ndarray) -> bool:
    """Return whether `given` holds the latest observations, perhaps copied or in another type."""
    try:
        return given is latest or np.array_equal(np.asarray(given, np.float32), latest)
    except (TypeError, ValueError, RuntimeError):
        return False


class Core:
    """A core runs a simulator for an environment. World k of W plays the episodes k, k + W, and so on.

    Attributes:
        outputs: The latest step's rewards, flags and infos are here.
        observed: The latest rows of the observation, and the slots of the neighbours in them, are here.
        observations: These are the rows as the agents get them, (worlds, slots, features), with any plan appended.
        sent: These were the last step's actions, before the noise and the shield.
    """

    def __init__(
        self, scenario: ScenarioLike, worlds: int, options: Options, threads: int = 1, has_a_lone_learner: bool = False
    ) -> None:
        self.options, self.actions = options, Actions(options.discrete)
        self.scenario = with_share(scenario, options.automated_share)
        self.has_humans = has_humans(self.scenario)
        if self.has_humans and options.rules != STANDARD:
            raise InputError(f"under {options.rules} rules a policy drives every vehicle, so automated_share must be 1")
        settings = Settings(
            worlds=worlds,
            slots=options.slots or slots_for_all(self.scenario),
            rules=options.rules,
            threads=threads,
            channel=options.channel(self.scenario.step_length),
            actuation_noise=options.actuation_noise,
            position_noise=options.position_noise,
            speed_noise=options.speed_noise,
            has_a_lone_learner=has_a_lone_learner,
        )
        check_worlds(worlds, settings.slots, self.scenario, settings.channel)
        self.simulator = simulator = Simulator(self.scenario, settings)
        simulator.weights = options.weights(simulator.track.charges)
        self._guard: Guard = (MixedShield if self.has_humans else Shield)(simulator) if options.shield else NoGuard()
        self.view = View(simulator, self._guard)
        self.observation = named_observation(options.observation)
        self._observers = {self.observation: Observer(self.view, self.observation, simulator.threads)}
        self._plan_features = PlanFeatures(self.view)
        self.feature_names = self.observation.names(options.observe_plan)
        self.rewards, self.viewer = Rewards(simulator), Viewer(self.view, options.render_mode)
        self.renew_buffers()
        self.observations = np.zeros(0, np.float32)
        self.skips_humans = False  # The interface calls `skip_humans`, whose steps do not count towards `max_cycles`.
        self.steps = 0
        self.sent: np.ndarray | None = None
        self.seed: int | None = None
        self._next_numbers = list(range(worlds))
        self._keeps_lights_on = False

    def renew_buffers(self) -> None:
        """Have the next step write into new arrays, because the caller has been handed the last ones."""
        self.outputs, self.observed = self.simulator.new_outputs(), self._observers[self.observation].new_observed()

    def change(self, name: str, value: Any) -> None:
        """Set an option that no array depends on. A bad value changes nothing."""
        options = dataclasses.replace(self.options, **{name: value})
        weights = options.weights(self.simulator.track.charges)
        if options.render_mode != self.options.render_mode:
            old, self.viewer = self.viewer, Viewer(self.view, options.render_mode)
            self.viewer.marked = old.marked
            old.close()
        self.options, self.simulator.weights = options, weights

    def metadata(self, **more: object) -> dict[str, Any]:
        rate = 1.0 / self.scenario.step_length
        fps = round(rate) if abs(rate - round(rate)) < 1e-9 else rate
        return {"name": ENVIRONMENT, "render_modes": list(RENDER_MODES), "render_fps": fps, **more}

    def reset(self, seed: int | None, options: Mapping[str, Any] | None, worlds: np.ndarray | None = None) -> None:
        """Start the next episode in every world, or only in `worlds` while the others go on with theirs."""
        simulator, first = self.simulator, None if seed is None else 0
        seed = self.seed if seed is None else whole_number("seed", seed, 0)
        for key, value in (options or {}).items():
            if key == "episode":
                first = whole_number("the episode", value, 0)
            elif difflib.get_close_matches(str(key).lower(), ["episode", "seed"]):
                raise InputError(unknown_name("reset option", key, ("episode",)))
            else:  # This is no error, because PettingZoo's own test passes an unknown option.
                warnings.warn(unknown_name("reset option", key, ("episode",)), stacklevel=3)
        self.seed, self.sent = secrets.randbits(63) if seed is None else seed, None
        if first is not None:
            self._next_numbers = list(range(first, first + simulator.world_count))
        everyone = np.arange(simulator.world_count)
        simulator.moving = everyone if worlds is None else worlds
        try:
            simulator.step(self.outputs, self._next_episodes(simulator.moving.tolist()))
            self._reshape_rewards(min(self.options.max_cycles or NO_CUT_OFF, NO_CUT_OFF))
            self.observe()
        finally:
            simulator.moving = everyone
        self.viewer.show()

    def show_again(self) -> None:
        """Fill new buffers with the vehicles that act next, without a step."""
        self.simulator.show_again(self.outputs)
        self.observe()
        gone = self.simulator.worlds.vehicles["status"] != DRIVING
        self.observed.rows[gone], self.observed.neighbours[gone] = 0.0, NOBODY

    def reset_to_agents(self, seed: int | None, options: Mapping[str, Any] | None) -> Iterator[None]:
        """At each turn of the caller's loop, start the one world's next episode that has an automated vehicle."""
        for _ in range(_MOST_EPISODES_PASSED_OVER):
            self.reset(seed, options)
            seed = options = None
            if not self.has_humans or not self.view.trips(0)["human"].all():
                yield
        raise InputError(
            f"no automated vehicle entered in {_MOST_EPISODES_PASSED_OVER:,} episodes; "
            f"raise automated_share from {self.scenario.automated_share:g}"
        )

    def step(self, restarting: Iterable[int] = (), cycles_before: int = 0) -> None:
        """Step with the actions that the simulator holds. `cycles_before` do not count towards `max_cycles`."""
        simulator, max_cycles = self.simulator, min((self.options.max_cycles or NO_CUT_OFF) + cycles_before, NO_CUT_OFF)
        self.steps, self.sent = self.steps + 1, simulator.actions
        if self.options.shield or self.options.observe_plan:
            self.note_privilege()
        if simulator.lights.are_on and not self._keeps_lights_on:
            simulator.switch_lights(LightsOff(simulator.world_count))
        self._keeps_lights_on = False
        self.actuate()
        simulator.step(self.outputs, self._next_episodes(restarting), max_cycles)
        self.observe()
        self.viewer.stepped()
        self._reshape_rewards(max_cycles)

    def actuate(self) -> None:
        """Turn the actions that were sent into those that are applied.

        The shield comes after the noise, so it holds.
        """
        simulator = self.simulator
        simulator.add_actuation_noise()
        if self.options.shield:
            simulator.actions = simulator.actions.copy()  # The array may be the caller's.
            self._guard.correct(simulator.actions)

    def keep_lights_on(self, lights: Lights) -> None:
        """Have these lights run through the next step. A step that nobody asked this for switches the lights off."""
        if self.simulator.lights is not lights:
            self.simulator.switch_lights(lights)
        self._keeps_lights_on = True

    def skip_humans(self) -> bool:
        """Play the one world on until an agent joins or the episode is over. Return whether any step was needed."""
        if not (self.has_humans and only_humans_drive(self.simulator)[0]):
            return False
        cycles = self.simulator.worlds.clocks["cycles"]
        counted = cycles[0]
        while only_humans_drive(self.simulator)[0]:
            self.simulator.step(self.outputs, {})
            self.viewer.stepped()
        cycles[0] = counted
        self.observe()
        return True

    def observe(self) -> None:
        self._observers[self.observation].observe(self.simulator.moving, self.observed)
        self.observations = self._with_plan(self.observed.rows, self.observation)

    def observations_in(self, observation: Observation) -> np.ndarray:
        """Return what the agents see now in any observation, which need not be the environment's own."""
        if observation is self.observation:
            return self.observations
        if observation not in self._observers:
            self._observers[observation] = Observer(self.view, observation, self.simulator.threads)
        observed = self._observers[observation].new_observed()
        self._observers[observation].observe(np.arange(self.simulator.world_count), observed)
        return self._with_plan(observed.rows, observation)

    def episodes_over(self) -> np.ndarray:
        return self.simulator.worlds.clocks["phase"] == OVER

    def acting(self) -> np.ndarray:
        """Return, by world and slot, whether the next step takes the vehicle's action from the user."""
        simulator, vehicles = self.simulator, self.simulator.worlds.vehicles
        acting = np.zeros(vehicles.shape, bool)
        acting[simulator.moving] = are_agents(vehicles)[simulator.moving]
        return acting if simulator.learner == NOBODY else acting & (vehicles["trip"] == simulator.learner)

    def humans_shown(self) -> np.ndarray:
        """Return, by world and slot, whether the vehicle in the latest outputs has a human driver."""
        if not self.has_humans:
            return np.zeros(self.simulator.shape, bool)
        return (self.outputs.vehicle_ids != NOBODY) & self.simulator.worlds.vehicles["human"]

    def note_fallback(self, worlds: np.ndarray | bool) -> None:
        """Note for the score that in the worlds marked, the policy has left its vehicles to another policy."""
        if np.any(worlds):
            self._mark_trips("fell_back", worlds)

    def note_privilege(self, worlds: np.ndarray | bool = True) -> None:
        """Note for the score that in the worlds marked, the policy knew more than the messages that arrived."""
        if self.simulator.channel.is_imperfect:
            self._mark_trips("privileged", worlds)

    def states(self) -> np.ndarray:
        self.view.require_reset()
        self.note_privilege()
        return states(self.view)

    def was_cut_off(self, world: int) -> bool:
        return bool((self.view.trips(world)["outcome"] == CUT_OFF).any())

    def render(self) -> np.ndarray | None:
        frames = self.viewer.render(1)
        return None if frames is None else frames[0]

    def _mark_trips(self, field: str, worlds: np.ndarray | bool) -> None:
        arrays, slots = self.simulator.worlds, self.acting() & np.reshape(worlds, (-1, 1))
        arrays.trips[field][np.nonzero(slots)[0], arrays.vehicles["trip"][slots]] = True

    def _with_plan(self, rows: np.ndarray, observation: Observation) -> np.ndarray:
        return self._plan_features.appended_to(rows, observation) if self.options.observe_plan else rows

    def _reshape_rewards(self, max_cycles: int) -> None:
        self.rewards.reshape(self.options, self.outputs, NO_CUT_OFF if self.skips_humans else max_cycles)

    def _next_episodes(self, worlds: Iterable[int]) -> dict[int, EpisodeName]:
        assert self.seed is not None
        episodes = {}
        for world in worlds:
            episodes[world] = EpisodeName(self.seed, self._next_numbers[world])
            self._next_numbers[world] += self.simulator.world_count
        return episodes
