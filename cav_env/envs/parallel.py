"""The PettingZoo parallel environment: a batch of one world, in dicts."""

# ruff: noqa: B905 - a keyword makes zip slower, and this file is a hot path

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete
from gymnasium.utils.seeding import np_random
from pettingzoo import ParallelEnv

from cav_env.envs.attributes import Adapter
from cav_env.envs.core import Core
from cav_env.envs.options import parse_options
from cav_env.envs.worlds.observing import are_equal
from cav_env.observations.features import Observation
from cav_env.observations.state import state_names, state_space
from cav_env.scenarios.lists import Scenarios
from cav_env.scenarios.shares import require_agents
from cav_env.sim.outputs import ACTIVE, LINK_DOWN, TRUNCATED
from cav_env.sim.simulator import vehicle_name
from cav_env.utils.errors import InputError, true_or_false

_NO_NAME = np.array([None])


class _Shown(NamedTuple):
    """The agents in a step's dicts."""

    slots: np.ndarray
    names: list[str]
    by_slot: np.ndarray  # This has the humans' names too, and None last, for NOBODY.
    terminated: dict[str, Any]
    truncated: dict[str, Any]


@functools.lru_cache(maxsize=16)
def _names_by_id(vehicles: int) -> np.ndarray:
    """Return each vehicle's name, and None last, for NOBODY."""
    return np.array([*map(vehicle_name, range(vehicles)), None], object)


def _info(row: list[float]) -> dict[str, Any]:
    """Return a row of the batch's infos by name. A dict literal is built twice as fast as `dict(zip(...))`."""
    return {
        "delay": row[0],
        "headway_breach": row[1],
        "gap_breach": row[2],
        "collision": row[3],
        "unfinished": row[4],
        "fuel_ml": row[5],
        "energy": row[6],
        "forced_braking": row[7],
        "red_light": row[8],
        "jerk": row[9],
        "acceleration": row[10],
        "applied_action": row[11],
        "shielded": row[12],
        "never_entered_cost": row[13],
    }


class IntersectionsEnv(Adapter, ParallelEnv):
    """Vehicles cross junctions without signals, each one an agent from its entry until it is gone.

    Observation: its own state and route, its leader, and the rivals nearest in time (see `feature_names`).
    Action: its acceleration for one step, from -1 (full braking) to 1 (full throttle).
    Reward: minus its cost as that accrues: delay in seconds, 20 for each kind of breach, and the scenario's
    charges for a collision and for being left in a gridlock.
    Ending: an agent terminates when it leaves, crashes or is in a gridlock. Only `max_cycles` truncates.
    Humans are no agents. No agents means that the episode is over, so time skips ahead while only humans drive.
    """

    _skips_humans = True

    def __init__(self, scenario: Scenarios, /, name_neighbours: bool = True, **options: Any) -> None:
        self._names_neighbours = true_or_false("name_neighbours", name_neighbours)
        self._core = core = Core(scenario, 1, parse_options(options, "fixed_agents", "name_neighbours"))
        for each in core.scenarios:
            require_agents(each, "a PettingZoo environment")
        core.skips_humans = self._skips_humans
        self._live_slots: np.ndarray = np.empty(0, np.intp)
        # One for all agents, so that seeding it covers those that join later.
        self._observation_space, self._action_space = (
            core.observing.space,
            core.actions.space(),
        )
        self.metadata = core.metadata(is_parallelizable=True)
        self.state_space = state_space(self.slots, self._core.origins)
        self.possible_agents = self._agent_names()
        self.agents: list[str] = []
        self._acting: list[str] = []  # those in `_live_slots`
        self._roll: tuple[int, ...] = ()

    def _agent_names(self) -> list[str]:
        return [
            vehicle_name(vehicle) for vehicle in range(max(each.demand.most_vehicles for each in self._core.scenarios))
        ]

    @functools.cached_property
    def np_random(self) -> np.random.Generator:
        """For wrappers such as SuperSuit's `frame_skip`. The episodes never draw from it."""
        return np_random(self._core.episodes.seed)[0]

    @functools.cached_property
    def state_names(self) -> tuple[str, ...]:
        return state_names(self.slots, self._core.origins)

    def observation_space(self, agent: str) -> Box:
        return self._observation_space

    def action_space(self, agent: str) -> Box | Discrete:
        return self._action_space

    def reset(self, seed: int | None = None, options: Mapping[str, Any] | None = None) -> tuple[dict, dict]:
        with self._core.atomically(self):
            for _ in self._core.reset_to_agents(seed, options):
                self._roll = ()
                if self._skips_humans:
                    self._core.skip_humans()
                observations, _, _, _, infos = self._in_dicts()
                if self.agents:
                    break
        if seed is not None:
            self.__dict__.pop("np_random", None)
        return observations, infos

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        """Actions for agents that are no longer live are ignored."""
        core = self._core
        core.require_reset()
        if not self.agents:
            if not actions:  # SuperSuit's black_death learns of the end in this way
                return {}, {}, {}, {}, {}
            raise RuntimeError("the episode is over: call reset()")
        core.chosen.put(self._live_slots, self._live_actions(actions))
        with core.atomically(self):
            core.step()
            results = self._in_dicts()
            if not self.agents and core.skip_humans():
                for of_those_gone, of_those_joining in zip(results, self._in_dicts()):
                    of_those_gone.update(of_those_joining)
        return results

    def state(self) -> np.ndarray:
        return self._core.states()[0]

    def render(self) -> np.ndarray | None:
        return self._core.render()

    def close(self) -> None:
        self._core.viewer.close()

    def _live_actions(self, actions: Mapping[str, Any]) -> list[float] | np.ndarray:
        try:
            given = list(map(actions.__getitem__, self._acting))
            if self._core.actions.discrete:
                return self._core.actions.decoded(given, (len(given),), "the actions").tolist()
            joined = np.concatenate(given)
            if (
                joined.shape == (len(given),)
                and joined.dtype.kind == "f"
                and all(map(len, given))
                and math.hypot(*joined.tolist()) < 1e38  # neither NaN nor beyond float32
            ):
                return joined
        except (AttributeError, KeyError, IndexError, TypeError, ValueError, RuntimeError):
            pass
        # Something is unusual, so take them one by one, to name the agent at fault.
        if not isinstance(actions, Mapping):
            raise InputError(f"actions must be a dict from agent to action, not {type(actions).__name__}")
        if missing := [agent for agent in self._acting if agent not in actions]:
            raise InputError(f"no action for {', '.join(missing)}")
        return [self._core.actions.single(actions[agent], agent) for agent in self._acting]

    def _in_dicts(self) -> tuple[dict, dict, dict, dict, dict]:
        core, clock = self._core, self._core.simulator.worlds.clocks[0]
        shown, driving = int(clock["shown"]), int(clock["driving"])
        # While these counts stay the same, so do the vehicles on the road.
        if (roll := (int(clock["entered"]), shown, driving)) != self._roll:
            self._call_the_roll(shown, driving < shown)
            self._roll = roll if driving == shown else ()  # Those that have gone are shown only this once.
        slots, names, by_slot, terminated, truncated = self._shown
        self.agents = self._acting.copy()
        observations = dict(zip(names, core.observing.latest[0].take(slots, 0)))
        rewards = dict(zip(names, core.outputs.rewards.take(slots).tolist()))
        return observations, rewards, terminated.copy(), truncated.copy(), dict(zip(names, self._infos(slots, by_slot)))

    def _call_the_roll(self, count: int, some_are_gone: bool) -> None:
        outputs, worlds = self._core.outputs, self._core.simulator.worlds
        slots = worlds.order[0, :count].astype(np.intp)
        by_slot = _names_by_id(len(self.possible_agents)).take(outputs.vehicle_ids[0, : outputs.infos_written.item()])
        if self._core.simulator.has_humans:
            is_human = worlds.vehicles["human"][0, slots]
            for slot in slots[is_human].tolist():
                by_slot[slot] = f"human_{outputs.vehicle_ids.item(slot)}"
            slots = slots[~is_human]
        names = by_slot.take(slots).tolist()
        terminated = dict.fromkeys(names, False)
        self._shown = shown = _Shown(slots, names, np.append(by_slot, _NO_NAME), terminated, terminated.copy())
        self._acting, self._live_slots = names, slots
        if some_are_gone:
            flags = outputs.flags[:, 0].take(slots, axis=1)
            self._acting, self._live_slots = (
                list(itertools.compress(names, flags[ACTIVE].tolist())),
                slots[flags[ACTIVE]],
            )
            for place in (~flags[ACTIVE]).nonzero()[0].tolist():
                (shown.truncated if flags[TRUNCATED, place] else shown.terminated)[names[place]] = True

    def _infos(self, slots: np.ndarray, by_slot: np.ndarray) -> list[dict[str, Any]]:
        """Return the infos of some slots. `by_slot` has each slot's name, and None last, for NOBODY."""
        core = self._core
        values = core.outputs.infos[0].take(slots, 0)
        infos = list(map(_info, values.tolist()))
        if values.shape[1] > LINK_DOWN:
            for info, is_down in zip(infos, values[:, LINK_DOWN].tolist()):
                info["link_down"] = is_down
        observation, observed = core.observing.observation, core.observing.observed
        if self._names_neighbours and isinstance(observation, Observation) and observed is not None:
            # The rivals are counted by what the agent sees, since one may have left since it was last heard from.
            present = observed.rows[
                0, :, observation.rivals_start : len(observation.features) : observation.rival_width
            ]
            counts = np.add.reduce(present.take(slots, 0), 1, np.intp).tolist()
            for info, names, count in zip(infos, by_slot.take(observed.neighbours[0].take(slots, 0)).tolist(), counts):
                info["leader"], info["rivals"] = names[0], names[1 : count + 1]
        if core.is_a_list:
            for info in infos:
                info["scenario_index"] = core.group.scenario_index
        return infos

    def _are_latest(self, observations: Mapping[str, np.ndarray]) -> bool:
        """Those of only some live agents will do."""
        if not isinstance(observations, Mapping):
            return False
        given = [agent in observations for agent in self._acting]
        rows = [observations[agent] for agent in itertools.compress(self._acting, given)]
        return are_equal(rows, self._core.observing.latest[0, self._live_slots[given]]) if rows else not self.agents

    def _from_slots(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self._acting, values[0, self._live_slots], strict=True))

    def _from_rows(self, function: Callable, observations: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        live = [agent for agent in self._acting if agent in observations]
        return dict(zip(live, function(np.stack([observations[agent] for agent in live])), strict=True)) if live else {}
