"""What all the environments share: which episode comes next, the reward, the spaces and the picture."""

import difflib
import secrets
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from cav_env.control.shield import Shield
from cav_env.envs.options import RENDER_MODES, Options
from cav_env.envs.plan_features import PLAN_LOWS, PLAN_NAMES, PlanFeatures
from cav_env.render.viewer import Viewer
from cav_env.sim.arrays import IDLE
from cav_env.sim.features import FEATURE_LOWS, FEATURE_NAMES
from cav_env.sim.noise import disturb, new_noise
from cav_env.sim.outputs import ACTIVE, JOINED, TERM_NAMES, TERMINATED, TRUNCATED, Outputs
from cav_env.sim.simulator import NO_CUT_OFF, Simulator
from cav_env.sim.state import state_lows
from cav_env.sim.view import View
from cav_env.world.errors import InputError, unknown_name, whole_number
from cav_env.world.scenario import ScenarioLike, as_scenario
from cav_env.world.seeding import EpisodeName


def action_space() -> Box:
    return Box(-1.0, 1.0, (1,), np.float32)


def as_actions(given: object, shape: tuple[int, ...], whose: str) -> np.ndarray:
    """As an array, if it is one of real numbers in this shape."""
    try:
        actions = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{whose} must be an array of shape {shape}: {error}") from None
    if actions.dtype.kind not in "fiu":
        raise InputError(f"{whose} must be numbers in an array of shape {shape}, not {given!r:.60}")
    if actions.shape != shape:
        raise InputError(f"{whose} must have shape {shape}, not {actions.shape}")
    return actions


def single_action(given: object, agent: str) -> float:
    action = float(as_actions(given, (1,), f"the action of {agent}")[0])
    if action != action:
        raise InputError(f"the action of {agent} is NaN")
    return min(max(action, -1.0), 1.0)


def are_equal(given: object, latest: np.ndarray) -> bool:
    """Whether these are the latest observations, perhaps copied or in another type."""
    try:
        return given is latest or np.array_equal(np.asarray(given, np.float32), latest)
    except (TypeError, ValueError, RuntimeError):
        return False


class Core:
    """A simulator, and the episodes that its worlds play: world k of W plays k, k + W, and so on."""

    def __init__(self, scenario: ScenarioLike, worlds: int, options: Options, threads: int = 1) -> None:
        self.options = options
        self.scenario = as_scenario(scenario)
        self.simulator = Simulator(self.scenario, worlds, options.slots, options.rules, threads)
        self.simulator.weights = options.weights()
        self.viewer = Viewer(self.simulator, options.render_mode)
        deviations = (options.actuation_noise, options.position_noise, options.speed_noise)
        self.simulator.noise = new_noise(worlds, self.simulator.slots, *deviations)
        self._shield = Shield(self.simulator) if options.shield else None
        self._plan_features = PlanFeatures(View(self.simulator)) if options.observe_plan else None
        self.feature_names = FEATURE_NAMES + PLAN_NAMES * options.observe_plan
        self.observations = np.zeros(0, np.float32)  # the latest: (worlds, slots, features)
        self._seed: int | None = None
        self._next_numbers = list(range(worlds))

    def metadata(self, **more: object) -> dict[str, Any]:
        rendering = {"render_modes": list(RENDER_MODES), "render_fps": self._steps_per_second()}
        return {"name": "intersections_v0", **rendering, **more}

    def observation_space(self) -> Box:
        lows = np.concatenate((FEATURE_LOWS, PLAN_LOWS))[: len(self.feature_names)]
        return Box(lows, np.ones_like(lows))

    def state_space(self) -> Box:
        lows = state_lows(self.simulator)
        return Box(lows, np.ones_like(lows))

    def reset(self, seed: int | None, options: Mapping[str, Any] | None, outputs: Outputs) -> None:
        first = None if seed is None else 0
        seed = self._seed if seed is None else whole_number("seed", seed, 0)
        for key, value in (options or {}).items():
            if key == "episode":
                first = whole_number("the episode", value, 0)
            elif difflib.get_close_matches(str(key).lower(), ["episode", "seed"]):
                raise InputError(unknown_name("reset option", key, ("episode",)))
            else:  # not an error, because PettingZoo's own test passes one
                warnings.warn(unknown_name("reset option", key, ("episode",)), stacklevel=3)
        self._seed = secrets.randbits(63) if seed is None else seed
        if first is not None:
            self._next_numbers = list(range(first, first + self.simulator.world_count))
        self.simulator.step(outputs, self._next_episodes(range(self.simulator.world_count)))
        self.observe(outputs)
        self.viewer.show()

    def require_reset(self) -> None:
        if self.simulator.worlds.clocks["phase"].item(0) == IDLE:
            raise RuntimeError("call reset() first")

    def step(self, outputs: Outputs, restarting: Iterable[int] = (), cycles_before: int = 0) -> None:
        """Step with the actions that the simulator holds. `cycles_before` do not count towards `max_cycles`."""
        max_cycles = NO_CUT_OFF if self.options.max_cycles is None else self.options.max_cycles + cycles_before
        self.actuate()
        self.simulator.step(outputs, self._next_episodes(restarting), max_cycles)
        self.observe(outputs)
        self.viewer.stepped()

    def observe(self, outputs: Outputs) -> None:
        plan = self._plan_features
        self.observations = outputs.observations if plan is None else plan.appended_to(outputs.observations)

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
        assert self._seed is not None
        episodes = {}
        for world in worlds:
            episodes[world] = EpisodeName(self._seed, self._next_numbers[world])
            self._next_numbers[world] += self.simulator.world_count
        return episodes

    def reshape_rewards(self, outputs: Outputs) -> None:
        """Apply the user's `reward_fn` to the vehicles that acted."""
        if self.options.reward_fn is None:
            return
        flags = outputs.flags
        acted = (flags[ACTIVE] | flags[TERMINATED] | flags[TRUNCATED]) & ~flags[JOINED]
        infos = outputs.infos[acted]
        if len(infos):
            rewards = self.options.reward_fn({name: infos[:, column] for column, name in enumerate(TERM_NAMES)})
            rewards = as_actions(rewards, (len(infos),), "what reward_fn returns")
            if not np.isfinite(rewards).all():
                raise InputError("reward_fn returned NaN or infinity")
            outputs.rewards[acted] = rewards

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
