"""The Stable-Baselines3 environments, in which each vehicle holds a row."""

import collections
import difflib
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from cav_env.envs.attributes import ATTRIBUTE_NAMES, OptionAttributes, unchangeable
from cav_env.envs.batch import Batch
from cav_env.envs.core import are_equal
from cav_env.envs.dicts import InfoDicts
from cav_env.envs.options import parse_options
from cav_env.envs.rows.turns import Turns, mean_on_the_road, rows_for_one_world, worlds_to_fill
from cav_env.envs.terms import cost_in
from cav_env.scenarios.scenario import ScenarioLike, as_scenario
from cav_env.scenarios.shares import require_agents, with_share
from cav_env.sim.arrays import NOBODY
from cav_env.observations.catalogue import V0, V1
from cav_env.sim.outputs import ACTIVE, TERMINATED, TRUNCATED
from cav_env.sim.simulator import slots_for_all
from cav_env.sim.view import View
from cav_env.utils.errors import InputError, unknown_name
from cav_env.utils.jit import kernel
from cav_env.utils.records import WritableWhenUnpickled
from cav_env.utils.seeding import Stream, Uniforms


class RowsEnv(OptionAttributes, WritableWhenUnpickled, VecEnv):
    """A vehicle's trip is an episode of its row. An empty row is zero, its action is ignored, and it is never done.

    Rows are handed out in turn, because `evaluate_policy` waits for an episode in particular ones.
    """

    reward_scale = 1.0
    _reports_costs = False  # in `info["episode"]["r"]`, whatever the reward

    def __init__(self, batch: Batch, rows: int) -> None:
        self._batch, self._core = batch, batch._core
        self.feature_names = batch.feature_names
        self._info_dicts = InfoDicts((*self._core.terms.info_names, "world", "vehicle_id"))
        self._users_attributes: set[str] = set()
        self._outputs = self._core.simulator.new_outputs()
        slots = batch.num_worlds * batch.slots  # a place is an index into all worlds' slots
        self._places, self._seated = np.full(rows, NOBODY, np.intp), np.zeros(slots, bool)  # by row, and by place
        self._returns, self._lengths = np.zeros(slots), np.zeros(slots, np.int64)
        self._free_rows: collections.deque[int] = collections.deque()
        self._unreported = np.zeros(rows, np.int64)  # how many more of each row's trips are burn-in
        self._restarting = np.zeros(batch.num_worlds, bool)
        self._started = time.time()
        super().__init__(rows, self._core.observation_space(), self._core.actions.space())
        self.metadata = self._core.metadata(autoreset_mode=AutoresetMode.SAME_STEP)

    def _start(self) -> None:
        """After the worlds are reset."""

    def _running(self, vehicles: np.ndarray) -> np.ndarray:
        """The worlds whose vehicles have rows for the next step. It may add to those that are restarting."""
        return vehicles > 0

    def reset(self) -> np.ndarray:
        self._core.reset(self._seeds[0], self._options[0], self._outputs)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = self._seated[:] = 0
        self._places[:] = NOBODY
        self._free_rows = collections.deque(reversed(range(self.num_envs)))
        self._start()
        return self._seat(self._next_seated())

    def step_async(self, actions: np.ndarray) -> None:
        self._core.require_reset()
        simulator, places = self._core.simulator, self._places
        by_row = self._core.actions.decoded(actions, (self.num_envs,), "the actions", places != NOBODY)
        by_place = np.zeros(len(self._seated) + 1, np.promote_types(by_row.dtype, np.float32))  # the last is NOBODY's
        by_place[places] = by_row
        simulator.take_actions(by_place[:-1].reshape(simulator.actions.shape))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict]]:
        outputs, places = self._outputs, self._places
        self._core.step(outputs, self._restarting.nonzero()[0].tolist())
        rewards, labels = np.zeros(self.num_envs), np.empty((self.num_envs, 2), np.intp)
        by_slot = (outputs.rewards, outputs.infos, outputs.vehicle_ids)
        _account(places, *by_slot, self._reports_costs, self._returns, self._lengths, rewards, labels)
        infos, seated = self._info_dicts(outputs.infos, places, labels), self._next_seated()
        dones = (places != NOBODY) > seated.take(places)
        for row in dones.nonzero()[0].tolist():
            self._end_row(places.item(row), row, infos[row])
            places[row] = NOBODY
            self._free_rows.append(row)
        return self._seat(seated), (self.reward_scale * rewards).astype(np.float32), dones, infos

    def _next_seated(self) -> np.ndarray:
        active = self._outputs.flags[ACTIVE]
        vehicles = active.sum(axis=1)
        self._restarting = self._batch._episodes_over()
        running = self._running(vehicles)
        self._core.simulator.moving = (running | self._restarting | (vehicles == 0)).nonzero()[0]
        return (active & running[:, None]).ravel()

    def _end_row(self, place: int, row: int, info: dict) -> None:
        """A vehicle whose world only pauses goes on later in another row, and its trip is reported there."""
        world, slot = divmod(place, self._batch.slots)
        flags = self._outputs.flags[:, world, slot].tolist()
        info["terminal_observation"] = self._core.observations[world, slot].copy()
        info["TimeLimit.truncated"] = not flags[TERMINATED]
        if flags[TERMINATED] or flags[TRUNCATED] or self._restarting[world]:
            if self._unreported[row]:
                self._unreported[row] -= 1
            else:
                elapsed = round(time.time() - self._started, 6)
                info["episode"] = {"r": self._returns.item(place), "l": self._lengths.item(place), "t": elapsed}
            self._returns[place] = self._lengths[place] = 0

    def _seat(self, seated: np.ndarray) -> np.ndarray:
        """Give rows to those that have none, and return the observations by row."""
        for place in (seated > self._seated).nonzero()[0].tolist():
            self._places[self._free_rows.popleft()] = place
        self._seated = seated
        return self._from_slots(self._core.observations)

    def _from_slots(self, by_slot: np.ndarray) -> np.ndarray:
        by_row = by_slot.reshape(-1, *by_slot.shape[2:]).take(self._places, 0)
        by_row[self._places == NOBODY] = 0
        return by_row

    def close(self) -> None:
        self._batch.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        """A frame for each world."""
        return self._batch.render() or ()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """The rows share one batch, so an option is set for all of them or for none."""
        if attr_name in ATTRIBUTE_NAMES:
            if len(set(self._get_indices(indices))) < self.num_envs:
                raise InputError(f"the rows share their worlds, so {attr_name} cannot be set for only some of them")
        elif attr_name not in self._users_attributes:
            if attr_name in (*dir(self._batch), *dir(self)):
                raise unchangeable(attr_name)
            if difflib.get_close_matches(attr_name, ATTRIBUTE_NAMES, cutoff=0.8):
                raise InputError(unknown_name("attribute", attr_name, ATTRIBUTE_NAMES))
            warnings.warn(f"{attr_name} is kept for get_attr, but the environment never reads it", stacklevel=2)
            self._users_attributes.add(attr_name)
        setattr(self._batch, attr_name, value)

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        """Called once, on the batch that the rows share."""
        result = getattr(self._batch, method_name)(*method_args, **method_kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """Like Monitor, this reports `info["episode"]` itself; `evaluate_policy` would count empty steps otherwise."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def _are_latest(self, observations: np.ndarray) -> bool:
        return are_equal(observations, self._from_slots(self._core.observations))

    def _from_rows(self, function: Callable, observations: np.ndarray) -> np.ndarray:
        rows, actions = np.flatnonzero(self._places != NOBODY), self._core.actions.coasting((self.num_envs,))
        if len(rows):
            rows = rows[self._places[rows].argsort()]  # in the batch's order, since a network rounds a row by its place
            actions[rows] = function(observations[rows])
        return actions


class ReservedRowsEnv(RowsEnv):
    """-v0's: there are as many worlds as can never need more than `num_envs` rows."""

    def __init__(self, scenario: ScenarioLike, num_envs: int, num_threads: int = 1, **options: Any) -> None:
        scenario = as_scenario(scenario)
        slots = parse_options(options, "num_envs", "num_threads").slots or slots_for_all(scenario)
        rows = _at_least(num_envs, slots, "the rows of one world")
        super().__init__(Batch(scenario, rows // slots, num_threads, V0, **options), rows)
        warnings.warn(
            "most rows of intersections_v0.sb3_env are empty, so plain PPO hardly learns on it, and evaluate_policy "
            "scores only the first vehicles on an empty road; use intersections_v1.sb3_env",
            stacklevel=3,
        )


class FullRowsEnv(RowsEnv):
    """-v1's: worlds take turns at the rows, and the trips that are reported are a fair sample."""

    reward_scale, _reports_costs = 0.01, True

    def __init__(self, scenario: ScenarioLike, num_envs: int | None, num_threads: int = 1, **options: Any) -> None:
        scenario = with_share(scenario, parse_options(options, "num_envs", "num_threads").automated_share)
        require_agents(scenario, "sb3_env")
        if num_envs is None:
            num_envs = rows_for_one_world(scenario)
        rows = _at_least(
            num_envs, min(len(scenario.road.ends), slots_for_all(scenario)), "as many as can enter at once"
        )
        super().__init__(Batch(scenario, worlds_to_fill(rows, scenario), num_threads, V1, **options), rows)

    def _start(self) -> None:
        """Each row's reports start at a random one of the trips that it carries during an episode.

        Starting at a time instead would favour short trips, such as those that end in a crash.
        """
        simulator = self._core.simulator
        self._turns = Turns(simulator.world_count, self.num_envs)
        trips_in_an_episode = simulator.worlds.clocks["trips"].mean() / mean_on_the_road(self.scenario)
        shares = Uniforms(View(simulator).episode(0), Stream.BURN_IN).draw(self.num_envs)
        self._unreported = (1.0 + shares * trips_in_an_episode).astype(np.int64)

    def _running(self, vehicles: np.ndarray) -> np.ndarray:
        if (too_full := vehicles > self.num_envs).any():
            self._restarting |= too_full
            warnings.warn(
                f"a world had more than num_envs={self.num_envs} vehicles on the road, so its episode was truncated; "
                "scores from these rows will be too good until num_envs is raised",
                stacklevel=1,
            )
        return self._turns.running(vehicles * ~too_full, self._restarting)

    def get_images(self) -> Sequence[np.ndarray | None]:
        """The first world's frame alone: there may be a hundred worlds."""
        return self._core.render_worlds(1) or ()


@kernel
def _account(
    places: np.ndarray,
    rewards: np.ndarray,
    infos: np.ndarray,
    ids: np.ndarray,
    by_costs: bool,
    returns: np.ndarray,
    lengths: np.ndarray,
    row_rewards: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Add a step to the trips in the rows, and give each row its reward, its world and its vehicle's id."""
    for row, place in enumerate(places):
        if place != NOBODY:
            world, slot = divmod(place, ids.shape[1])
            row_rewards[row], labels[row, 0], labels[row, 1] = rewards[world, slot], world, ids[world, slot]
            returns[place] += -cost_in(infos[world, slot]) if by_costs else rewards[world, slot]
            lengths[place] += 1


def _at_least(num_envs: int, fewest: int, why: str) -> int:
    if num_envs < fewest:
        warnings.warn(f"num_envs={num_envs} is raised to {fewest}, {why}", stacklevel=4)
    return max(num_envs, fewest)
