"""What all the environments share: which episode comes next, the reward, the spaces and the picture."""

import dataclasses
import difflib
import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from cav_env.control.among_humans.shield import MixedShield
from cav_env.control.shield import Shield
from cav_env.envs.actions import Actions
from cav_env.envs.human_stretches import only_humans_drive
from cav_env.envs.options import MESSAGE_OPTIONS, RENDER_MODES, Options, needs_v1
from cav_env.envs.plan_features import PlanFeatures
from cav_env.envs.rewards import Rewards
from cav_env.envs.sizes import check_worlds
from cav_env.envs.terms import terms_of
from cav_env.render.viewer import Viewer
from cav_env.scenarios.scenario import ScenarioLike
from cav_env.scenarios.shares import has_humans, with_share
from cav_env.sim.arrays import CUT_OFF, IDLE, NOBODY, are_agents
from cav_env.sim.noise import disturb, new_noise
from cav_env.observations.catalogue import V0, Version
from cav_env.sim.outputs import Outputs
from cav_env.sim.simulator import NO_CUT_OFF, Simulator
from cav_env.observations.state import state_lows, states
from cav_env.sim.view import View
from cav_env.utils.errors import InputError, unknown_name, whole_number
from cav_env.utils.seeding import EpisodeName
from cav_env.world.rules import STANDARD

_MOST_EXPECTED_NOISE = 0.2  # reserves for more would leave the entry rule hardly any braking to count on
_MOST_EPISODES_PASSED_OVER = 10_000


def are_equal(given: object, latest: np.ndarray) -> bool:
    """Whether these are the latest observations, perhaps copied or in another type."""
    try:
        return given is latest or np.array_equal(np.asarray(given, np.float32), latest)
    except (TypeError, ValueError, RuntimeError):
        return False


class Core:
    """A simulator, and the episodes that its worlds play: world k of W plays k, k + W, and so on."""

    def __init__(
        self, scenario: ScenarioLike, worlds: int, version: Version, options: Options, threads: int = 1
    ) -> None:
        for name in ("discrete", "team_reward", *MESSAGE_OPTIONS):
            if version == V0 and getattr(options, name) != getattr(Options, name):
                raise needs_v1(name)
        self.version, self.options, self.actions = version, options, Actions(options.discrete)
        self.scenario = with_share(scenario, options.automated_share)
        channel = options.channel(self.scenario.step_length)
        self.terms = terms_of(version, channel is not None)
        self.has_humans = has_humans(self.scenario)
        if self.has_humans and version == V0:
            raise needs_v1("an automated_share below 1")
        if self.has_humans and options.rules != STANDARD:
            raise InputError(f"under {options.rules} rules a policy drives every vehicle, so automated_share must be 1")
        check_worlds(worlds, options.slots, self.scenario, channel)
        self.simulator = Simulator(self.scenario, worlds, options.slots, options.rules, threads, version, channel)
        if version != V0 and self.simulator.track.rules.coordinated:  # human drivers have emergency braking in reserve
            expected = min(options.actuation_noise, _MOST_EXPECTED_NOISE)
            self.simulator.track = self.simulator.track._replace(expected_noise=expected)
        self.simulator.weights = options.weights(version)
        self.rewards = Rewards(self.simulator)
        self.skips_humans = False  # the interface calls `skip_humans`, whose steps do not count towards `max_cycles`
        self.viewer = Viewer(self.simulator, options.render_mode)
        deviations = (options.actuation_noise, options.position_noise, options.speed_noise)
        self.simulator.noise = new_noise(worlds, self.simulator.slots, *deviations)
        shield = MixedShield if self.has_humans else Shield
        self._shield = shield(self.simulator) if options.shield else None
        self._plan_features = PlanFeatures(View(self.simulator)) if options.observe_plan else None
        self.feature_names = version.names(options.observe_plan)
        self.observations = np.zeros(0, np.float32)  # the latest: (worlds, slots, features)
        self.steps = 0
        self.sent: np.ndarray | None = None  # the last step's actions, before the noise and the shield
        self.seed: int | None = None
        self._next_numbers = list(range(worlds))

    def change(self, name: str, value: Any) -> None:
        """Set an option that no array depends on. A bad value changes nothing."""
        options = dataclasses.replace(self.options, **{name: value})
        weights = options.weights(self.version)
        if options.render_mode != self.options.render_mode:
            old, self.viewer = self.viewer, Viewer(self.simulator, options.render_mode)
            self.viewer.marked, self.viewer.signals = old.marked, old.signals
            old.close()
        self.options, self.simulator.weights = options, weights

    def metadata(self, **more: object) -> dict[str, Any]:
        rendering = {"render_modes": list(RENDER_MODES), "render_fps": self._steps_per_second()}
        return {"name": self.version.name, **rendering, **more}

    def observation_space(self) -> Box:
        features = (*self.version.features, *self.version.plan_features)[: len(self.feature_names)]
        lows = np.array([each.low for each in features], np.float32)
        return Box(lows, np.ones_like(lows))

    def state_space(self) -> Box:
        lows = state_lows(self.simulator)
        return Box(lows, np.ones_like(lows))

    def reset(
        self, seed: int | None, options: Mapping[str, Any] | None, outputs: Outputs, worlds: np.ndarray | None = None
    ) -> None:
        """With `worlds`, the others go on with their episodes."""
        first = None if seed is None else 0
        seed = self.seed if seed is None else whole_number("seed", seed, 0)
        for key, value in (options or {}).items():
            if key == "episode":
                first = whole_number("the episode", value, 0)
            elif difflib.get_close_matches(str(key).lower(), ["episode", "seed"]):
                raise InputError(unknown_name("reset option", key, ("episode",)))
            else:  # not an error, because PettingZoo's own test passes one
                warnings.warn(unknown_name("reset option", key, ("episode",)), stacklevel=3)
        self.seed, self.sent = secrets.randbits(63) if seed is None else seed, None
        if first is not None:
            self._next_numbers = list(range(first, first + self.simulator.world_count))
        everyone = np.arange(self.simulator.world_count)
        self.simulator.moving = everyone if worlds is None else worlds
        self.simulator.step(outputs, self._next_episodes(self.simulator.moving.tolist()))
        try:
            self._reshape_rewards(outputs, min(self.options.max_cycles or NO_CUT_OFF, NO_CUT_OFF))
        finally:
            self.simulator.moving = everyone
        self.observe(outputs)
        self.viewer.show()

    def reset_to_agents(self, seed: int | None, options: Mapping[str, Any] | None, outputs: Outputs) -> Iterator[None]:
        """For one world. Each turn of the loop starts the next episode that has an automated vehicle."""
        for _ in range(_MOST_EPISODES_PASSED_OVER):
            self.reset(seed, options, outputs)
            seed = options = None
            if not self.has_humans or not self.simulator.trips(0)["human"].all():
                yield
        raise InputError(
            f"no automated vehicle entered in {_MOST_EPISODES_PASSED_OVER:,} episodes; "
            f"raise automated_share from {self.scenario.automated_share:g}"
        )

    def require_reset(self) -> None:
        if self.simulator.worlds.clocks["phase"].item(0) == IDLE:
            raise RuntimeError("call reset() first")

    def step(self, outputs: Outputs, restarting: Iterable[int] = (), cycles_before: int = 0) -> None:
        """Step with the actions that the simulator holds. `cycles_before` do not count towards `max_cycles`."""
        max_cycles = min((self.options.max_cycles or NO_CUT_OFF) + cycles_before, NO_CUT_OFF)
        self.steps, self.sent = self.steps + 1, self.simulator.actions
        if self.options.shield or self.options.observe_plan:
            self.note_privilege()
        self.actuate()
        self.simulator.step(outputs, self._next_episodes(restarting), max_cycles)
        self.observe(outputs)
        self.viewer.stepped()
        self._reshape_rewards(outputs, max_cycles)

    def skip_humans(self, outputs: Outputs) -> bool:
        """For one world: play on until an agent joins or the episode is over. Returns whether there was need to."""
        if not (self.has_humans and only_humans_drive(self.simulator)[0]):
            return False
        cycles = self.simulator.worlds.clocks["cycles"]
        counted = cycles[0]
        while only_humans_drive(self.simulator)[0]:
            self.simulator.step(outputs, {})
            self.viewer.stepped()
        cycles[0] = counted
        self.observe(outputs)
        return True

    def _reshape_rewards(self, outputs: Outputs, max_cycles: int) -> None:
        self.rewards.reshape(self.options, outputs, NO_CUT_OFF if self.skips_humans else max_cycles)

    def observe(self, outputs: Outputs) -> None:
        self.observations = self._with_plan(outputs.observations, self.version)

    def observations_in(self, version: Version) -> np.ndarray:
        """The latest of the vehicles that act next, as this or another version has them."""
        if version == self.version:
            return self.observations
        return self._with_plan(self.simulator.observations_in(version), version)

    def _with_plan(self, observations: np.ndarray, version: Version) -> np.ndarray:
        return observations if self._plan_features is None else self._plan_features.appended_to(observations, version)

    def acting(self) -> np.ndarray:
        """(worlds, slots): whose actions the next step takes from the user."""
        simulator, vehicles = self.simulator, self.simulator.worlds.vehicles
        acting = np.zeros(vehicles.shape, bool)
        acting[simulator.moving] = are_agents(vehicles)[simulator.moving]
        return acting if simulator.learner == NOBODY else acting & (vehicles["trip"] == simulator.learner)

    def humans_in(self, outputs: Outputs) -> np.ndarray:
        """(worlds, slots): which of the vehicles in the latest outputs have human drivers."""
        if not self.has_humans:
            return np.zeros(outputs.vehicle_ids.shape, bool)
        return (outputs.vehicle_ids != NOBODY) & self.simulator.worlds.vehicles["human"]

    def note_fallback(self, worlds: np.ndarray) -> None:
        """For the score: in the worlds marked, the policy has left its vehicles to another."""
        self._mark_trips("fell_back", self.acting() & worlds[:, None])

    def note_privilege(self, worlds: np.ndarray | bool = True) -> None:
        """For the score: in the worlds marked, what drives has read more than the messages that arrived."""
        if self.simulator.radio is not None:
            self._mark_trips("privileged", self.acting() & np.reshape(worlds, (-1, 1)))

    def _mark_trips(self, field: str, slots: np.ndarray) -> None:
        arrays = self.simulator.worlds
        arrays.trips[field][np.nonzero(slots)[0], arrays.vehicles["trip"][slots]] = True

    def states(self) -> np.ndarray:
        self.require_reset()
        self.note_privilege()
        return states(self.simulator)

    def was_cut_off(self, world: int) -> bool:
        return bool((self.simulator.trips(world)["outcome"] == CUT_OFF).any())

    def actuate(self) -> None:
        """From the actions sent to those applied. The shield comes last, so that it holds whatever the noise."""
        simulator = self.simulator
        if simulator.noise.actuation or self._shield is not None:
            simulator.actions = simulator.actions.copy()  # it may be the caller's
        if simulator.noise.actuation:
            disturb(simulator.worlds, simulator.noise, simulator.learner, simulator.actions)
        if self._shield is not None:
            self._shield.correct(simulator.actions)

    def _next_episodes(self, worlds: Iterable[int]) -> dict[int, EpisodeName]:
        assert self.seed is not None
        episodes = {}
        for world in worlds:
            episodes[world] = EpisodeName(self.seed, self._next_numbers[world])
            self._next_numbers[world] += self.simulator.world_count
        return episodes

    def render(self) -> np.ndarray | None:
        frames = self.render_worlds(1)
        return None if frames is None else frames[0]

    def render_worlds(self, count: int) -> tuple[np.ndarray, ...] | None:
        if self.options.render_mode is not None:
            self.require_reset()
        return self.viewer.render(count)

    def _steps_per_second(self) -> float:
        rate = 1.0 / self.scenario.step_length
        return round(rate) if abs(rate - round(rate)) < 1e-9 else rate
