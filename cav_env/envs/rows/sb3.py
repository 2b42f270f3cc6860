"""The Stable-Baselines3 environment, in which each vehicle holds a row."""

import collections
import difflib
import math
import statistics
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from cav_env.envs.attributes import ATTRIBUTE_NAMES, Adapter, unchangeable
from cav_env.envs.batch import Batch
from cav_env.envs.options import parse_options
from cav_env.envs.rows.turns import FEWEST_ROWS, Turns, mean_on_the_road, worlds_to_fill
from cav_env.envs.worlds.observing import are_equal
from cav_env.scenarios.lists import Scenarios, is_a_list, listed_scenarios
from cav_env.scenarios.shares import require_agents
from cav_env.sim.arrays import NOBODY
from cav_env.sim.outputs import ACTIVE, NOT_FINISHED, TERM_NAMES, TERMINATED, TRUNCATED
from cav_env.sim.simulator import slots_for_all
from cav_env.sim.stepping.rewards import cost_weights
from cav_env.utils.errors import InputError, unknown_name
from cav_env.utils.records import WritableWhenUnpickled
from cav_env.utils.seeding import Stream, Uniforms


class RowsEnv(Adapter, WritableWhenUnpickled, VecEnv):
    """A vehicle's trip is an episode of its row. An empty row is zero, its action is ignored, and it is never done.

    More worlds than fit take turns at the rows, so that those stay full. Rows are handed out in turn, because
    `evaluate_policy` waits for an episode in particular ones.
    """

    reward_scale = 0.01

    def __init__(self, scenario: Scenarios, num_envs: int | None, num_threads: int = 1, **options: Any) -> None:
        scenarios = listed_scenarios(scenario, parse_options(options, "num_envs", "num_threads").automated_share)
        for each in scenarios:
            require_agents(each, "sb3_env")
        rows = max(*map(slots_for_all, scenarios), FEWEST_ROWS) if num_envs is None else num_envs
        if rows < (entering := max(min(len(each.road.ends), slots_for_all(each)) for each in scenarios)):
            warnings.warn(f"num_envs={rows} is raised to {entering}, as many as can enter at once", stacklevel=3)
            rows = entering
        worlds = math.ceil(statistics.fmean(worlds_to_fill(rows, each) for each in scenarios))
        self._batch = batch = Batch(scenarios if is_a_list(scenario) else scenarios[0], worlds, num_threads, **options)
        self._core = batch._core
        self._info_keys = (*self._core.info_names, "world", "vehicle_id")
        self._cost_weights = np.array([cost_weights(each.charges) for each in scenarios])
        self._users_attributes: set[str] = set()
        slots = batch.num_worlds * batch.slots  # a place is an index into all worlds' slots
        self._places, self._seated = np.full(rows, NOBODY, np.intp), np.zeros(slots, bool)  # by row, and by place
        self._returns, self._lengths = np.zeros(slots), np.zeros(slots, np.int64)
        self._free_rows: collections.deque[int] = collections.deque()
        self._unreported = np.zeros(rows, np.int64)  # how many more of each row's trips are burn-in
        self._restarting = np.zeros(batch.num_worlds, bool)
        self._started = time.time()
        super().__init__(rows, self._core.observing.space, self._core.actions.space())
        self.metadata = self._core.metadata(autoreset_mode=AutoresetMode.SAME_STEP)

    def reset(self) -> np.ndarray:
        with self._core.atomically(self):
            self._core.reset(self._seeds[0], self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = self._seated[:] = 0
        self._places[:] = NOBODY
        self._free_rows = collections.deque(reversed(range(self.num_envs)))
        self._turns = Turns(self._batch.num_worlds, self.num_envs)
        self._draw_burn_in()
        return self._seat(self._next_seated())

    def step_async(self, actions: np.ndarray) -> None:
        self._core.require_reset()
        places = self._places
        by_row = self._core.actions.decoded(actions, (self.num_envs,), "the actions", places != NOBODY)
        by_place = np.zeros(len(self._seated) + 1, np.promote_types(by_row.dtype, np.float32))  # the last is NOBODY's
        by_place[places] = by_row
        self._core.take_actions(by_place[:-1].reshape(self._core.shape))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict]]:
        with self._core.atomically(self):
            self._core.step(self._restarting.nonzero()[0].tolist())
        outputs, places = self._core.outputs, self._places
        rows = np.flatnonzero(places != NOBODY)
        held, rewards = places[rows], np.zeros(self.num_envs)
        values = outputs.infos.reshape(len(self._seated), -1).take(held, 0)
        rewards[rows] = outputs.rewards.take(held)
        scenario_indices = self._core.placement.scenario_indices[held // self._batch.slots]
        self._returns[held] -= (values[:, : len(TERM_NAMES)] * self._cost_weights[scenario_indices]).sum(axis=1)
        self._lengths[held] += 1
        infos: list[dict] = [{} for _ in range(self.num_envs)]
        worlds, ids = (held // self._batch.slots).tolist(), outputs.vehicle_ids.take(held).tolist()
        for row, terms, world, vehicle in zip(rows.tolist(), values.tolist(), worlds, ids, strict=True):
            infos[row] = dict(zip(self._info_keys, (*terms, world, vehicle), strict=True))
        if self._core.is_a_list:
            for row, index in zip(rows.tolist(), scenario_indices.tolist(), strict=True):
                infos[row]["scenario_index"] = index
        seated = self._next_seated()
        dones = (places != NOBODY) > seated.take(places)
        for row in dones.nonzero()[0].tolist():
            self._end_row(places.item(row), row, infos[row])
            places[row] = NOBODY
            self._free_rows.append(row)
        return self._seat(seated), (self.reward_scale * rewards).astype(np.float32), dones, infos

    def _draw_burn_in(self) -> None:
        """Have each row's reports start at a random one of the trips that it carries during an episode.

        Starting at a time instead would favour short trips, such as those that end in a crash.
        """
        placement = self._core.placement
        trips = placement.gathered(
            lambda group: group.view.traffic().clocks["trips"] / mean_on_the_road(group.view.scenario)
        )
        (view, place), trips_in_an_episode = placement.locate(0), trips.mean()
        shares = Uniforms(view.episode(place), Stream.BURN_IN).draw(self.num_envs)
        self._unreported = (1.0 + shares * trips_in_an_episode).astype(np.int64)

    def _next_seated(self) -> np.ndarray:
        """Choose the worlds that run in the next step, and return by place whether the vehicle then has a row."""
        active = self._core.outputs.flags[ACTIVE]
        vehicles = active.sum(axis=1)
        self._restarting = self._core.outputs.over.copy()
        if (too_full := vehicles > self.num_envs).any():
            self._restarting |= too_full
            charges = self._cost_weights[self._core.placement.scenario_indices, NOT_FINISHED]
            self._returns -= (active * (charges * too_full)[:, None]).ravel() * self._seated
            warnings.warn(
                f"a world had more than num_envs={self.num_envs} vehicles on the road, so its episode was ended and "
                "they were reported as unfinished; leave num_envs out for rows that always suffice",
                stacklevel=1,
            )
        running = self._turns.running(vehicles * ~too_full, self._restarting)
        self._core.move_only((running | self._restarting | (vehicles == 0)).nonzero()[0])
        return (active & running[:, None]).ravel()

    def _end_row(self, place: int, row: int, info: dict) -> None:
        """A vehicle whose world only pauses goes on later in another row, and its trip is reported there."""
        world, slot = divmod(place, self._batch.slots)
        flags = self._core.outputs.flags[:, world, slot].tolist()
        info["terminal_observation"] = self._core.observing.latest[world, slot].copy()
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
        return self._from_slots(self._core.observing.latest)

    def _from_slots(self, by_slot: np.ndarray) -> np.ndarray:
        by_row = by_slot.reshape(-1, *by_slot.shape[2:]).take(self._places, 0)
        by_row[self._places == NOBODY] = 0
        return by_row

    def close(self) -> None:
        self._batch.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        """Return the first world's frame alone, since there may be a hundred worlds."""
        return self._core.frames(1) or ()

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
        return are_equal(observations, self._from_slots(self._core.observing.latest))

    def _from_rows(self, function: Callable, observations: np.ndarray) -> np.ndarray:
        rows, actions = np.flatnonzero(self._places != NOBODY), self._core.actions.coasting((self.num_envs,))
        if len(rows):
            rows = rows[self._places[rows].argsort()]  # in the batch's order, since a network rounds a row by its place
            actions[rows] = function(observations[rows])
        return actions
