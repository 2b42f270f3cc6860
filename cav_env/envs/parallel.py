"""The PettingZoo parallel environment: a batch of one world, in dicts."""

# ruff: noqa: B905 - a keyword makes zip slower, and this file is a hot path

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from cav_env.envs.core import Core, action_space, are_equal, single_action
from cav_env.envs.options import parse_options
from cav_env.sim.outputs import ACTIVE, info_dict
from cav_env.sim.simulator import vehicle_name
from cav_env.sim.state import state_names, states
from cav_env.world.errors import InputError, whole_number
from cav_env.world.scenario import ScenarioLike


class IntersectionsEnv(ParallelEnv):
    """Vehicles cross junctions without signals, each one an agent from its entry until it is gone.

    Observation: its own state and route, its leader, and the six rivals nearest in time (see `feature_names`).
    Action: its acceleration for one step, from -1 (full braking) to 1 (full throttle).
    Reward: minus its cost as that accrues: delay in seconds, 20 for each kind of breach, 600 for a collision, and
    300 for being left in a gridlock.
    Ending: an agent terminates when it leaves, crashes or is in a gridlock. Only `max_cycles` truncates.
    """

    def __init__(self, scenario: ScenarioLike, **options: Any) -> None:
        self._core = core = Core(scenario, 1, parse_options(options))
        self._outputs = core.simulator.new_outputs()
        self._live_slots = np.empty(0, np.int32)
        # One for all agents, so that seeding it covers those that join later.
        self._observation_space, self._action_space = core.observation_space(), action_space()
        self.scenario, self.feature_names = core.scenario, core.feature_names
        self.metadata = core.metadata(is_parallelizable=True)
        self.render_mode = core.options.render_mode
        self.state_space = core.state_space()
        self.possible_agents = [vehicle_name(vehicle) for vehicle in range(core.scenario.demand.most_vehicles)]
        self.agents: list[str] = []

    @property
    def max_cycles(self) -> int | None:
        return self._core.options.max_cycles

    @max_cycles.setter
    def max_cycles(self, value: int | None) -> None:
        self._core.options.max_cycles = None if value is None else whole_number("max_cycles", value, 1)

    @functools.cached_property
    def state_names(self) -> tuple[str, ...]:
        return state_names(self._core.simulator)

    def observation_space(self, agent: str) -> Box:
        return self._observation_space

    def action_space(self, agent: str) -> Box:
        return self._action_space

    def reset(self, seed: int | None = None, options: Mapping[str, Any] | None = None) -> tuple[dict, dict]:
        self._core.reset(seed, options, self._outputs)
        observations, _, _, _, infos = self._in_dicts()
        return observations, infos

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        """Actions for agents that are no longer live are ignored."""
        core = self._core
        core.require_reset()
        if not self.agents:
            raise RuntimeError("the episode is over: call reset()")
        core.simulator.actions[0, self._live_slots] = self._live_actions(actions)
        core.step(self._outputs)
        core.reshape_rewards(self._outputs)
        return self._in_dicts()

    def state(self) -> np.ndarray:
        self._core.require_reset()
        return states(self._core.simulator)[0]

    def render(self) -> np.ndarray | None:
        return self._core.render()

    def close(self) -> None:
        self._core.viewer.close()

    def _live_actions(self, actions: Mapping[str, Any]) -> list[float]:
        with contextlib.suppress(KeyError, IndexError, TypeError, ValueError, RuntimeError):
            stacked = np.array([actions[agent] for agent in self.agents])
            if (
                stacked.shape[1:] == (1,)
                and stacked.dtype.kind == "f"
                and math.hypot(*(values := stacked[:, 0].tolist())) < 1e38  # neither NaN nor beyond float32
            ):
                return values
        # Something is unusual, so take them one by one, to name the agent at fault.
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict from agent to action, not {type(actions).__name__}")
        if missing := [agent for agent in self.agents if agent not in actions]:
            raise InputError(f"no action for {', '.join(missing)}")
        return [single_action(actions[agent], agent) for agent in self.agents]

    def _in_dicts(self) -> tuple[dict, dict, dict, dict, dict]:
        outputs, everyone, worlds = self._outputs, self.possible_agents, self._core.simulator.worlds
        slots = worlds.order[0, : worlds.clocks["shown"].item()].astype(np.intp)
        names = [everyone[vehicle] for vehicle in outputs.vehicle_ids.take(slots).tolist()]
        flags = outputs.flags[:, 0].take(slots, axis=1)
        active, _, terminated, truncated = flags.tolist()
        self.agents = list(itertools.compress(names, active))
        self._live_slots = slots[flags[ACTIVE]]
        return (
            dict(zip(names, self._core.observations[0].take(slots, axis=0))),
            dict(zip(names, outputs.rewards.take(slots).tolist())),
            dict(zip(names, terminated)),
            dict(zip(names, truncated)),
            dict(zip(names, itertools.starmap(info_dict, outputs.infos[0].take(slots, axis=0).tolist()))),
        )

    def _are_latest(self, observations: Mapping[str, np.ndarray]) -> bool:
        """Those of only some live agents will do."""
        if not isinstance(observations, Mapping):
            return False
        given = [agent in observations for agent in self.agents]
        rows = [observations[agent] for agent in itertools.compress(self.agents, given)]
        return are_equal(rows, self._core.observations[0, self._live_slots[given]]) if rows else not self.agents

    def _actions_from_slots(self, actions: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.agents, actions[0, self._live_slots, None], strict=True))

    def _actions_from_rows(self, function: Callable, observations: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        live = [agent for agent in self.agents if agent in observations]
        return dict(zip(live, function(np.stack([observations[agent] for agent in live])), strict=True)) if live else {}
