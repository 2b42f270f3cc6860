"""The Gymnasium environment."""

import functools
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from cav_env.control.experts import experts_around_a_learner
from cav_env.envs.attributes import Adapter
from cav_env.envs.core import Core
from cav_env.envs.options import RENDER_MODES, parse_options
from cav_env.envs.worlds.observing import are_equal
from cav_env.scenarios.lists import Scenarios
from cav_env.scenarios.scenario import DEFAULT_SCENARIO
from cav_env.scenarios.shares import require_agents
from cav_env.sim.arrays import DRIVING, WAITING, Trip
from cav_env.sim.outputs import TERMINATED, TRUNCATED
from cav_env.sim.simulator import vehicle_name
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import Stream, Uniforms
from cav_env.world.rules import STANDARD


class SingleVehicleEnvV1(Adapter, gymnasium.Env):
    """One vehicle of `IntersectionsEnv`'s decision process, from its entry until it is gone, among experts.

    The episode's name decides which vehicle it is. The experts keep their plans whatever it does, and those leave
    room for the plan that it would have had as an expert. Among humans it is one of the automated vehicles. There and
    under lights, the experts plan anew at every step.
    """

    metadata = {"render_modes": list(RENDER_MODES)}  # noqa: RUF012 - Gymnasium reads this from the class

    def __init__(self, scenario: Scenarios = DEFAULT_SCENARIO, **options: Any) -> None:
        self._core = core = Core(scenario, 1, parse_options(options), has_a_lone_learner=True)
        if core.options.rules != STANDARD:
            raise InputError(f"the experts around the learner need the standard rules, not {core.options.rules!r}")
        for each in core.scenarios:
            require_agents(each, "the Gymnasium environment")
        self._experts = [experts_around_a_learner(group.view) for group in core.placement.groups]
        self._vehicle = self._slot = self._cycles_before = 0
        self.metadata = core.metadata()
        self.observation_space = core.observing.space
        self.action_space = core.actions.space()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict]:
        core, seeded = self._core, seed is not None or self._core.episodes.seed is None
        with core.atomically(self):
            for _ in core.reset_to_agents(seed, options):
                trip = self._play_until_the_learner_enters()
                if trip["outcome"] == DRIVING:  # The others may have locked up first.
                    break
            core.observing.observe()
        super().reset(seed=core.episodes.seed if seeded else None)
        self._slot, self._cycles_before = int(trip["slot"]), int(core.simulator.worlds.clocks["cycles"][0])
        core.group.rewards.forget_the_past()
        core.viewer.marked = self._vehicle
        core.viewer.show()
        return core.observing.latest[0, self._slot].copy(), self._info()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict]:
        core, outputs, mine = self._core, self._core.outputs, (0, self._slot)
        core.require_reset()
        if core.simulator.worlds.trips[0, self._vehicle]["outcome"] != DRIVING:
            raise RuntimeError("the episode is over: call reset()")
        own_action = core.actions.single(action, vehicle_name(self._vehicle))
        core.chosen[:] = self._experts[core.group.scenario_index]()
        core.chosen[mine] = own_action
        with core.atomically(self):
            core.step(cycles_before=self._cycles_before)
        terminated, truncated = bool(outputs.flags[TERMINATED][mine]), bool(outputs.flags[TRUNCATED][mine])
        return core.observing.latest[mine].copy(), float(outputs.rewards[mine]), terminated, truncated, self._info()

    def render(self) -> Any:
        return self._core.render()

    def close(self) -> None:
        self._core.viewer.close()

    def _play_until_the_learner_enters(self) -> Trip:
        group, simulator = self._core.group, self._core.simulator
        automated = np.flatnonzero(~group.view.trips(0)["human"])
        chance = Uniforms(group.view.episode(0), Stream.LEARNER_CHOICE).draw(1)[0]
        simulator.learner = self._vehicle = int(automated[int(chance * len(automated))])
        trip = simulator.worlds.trips[0, self._vehicle]
        while trip["outcome"] == WAITING:
            simulator.actions = self._experts[group.scenario_index]().copy()
            group.actuate()
            simulator.step(self._core.outputs, {})
        return trip

    def _info(self) -> dict[str, float]:
        info = dict(zip(self._core.info_names, self._core.outputs.infos[0, self._slot].tolist(), strict=True))
        del info["never_entered_cost"]
        info["vehicle_id"] = self._vehicle
        return info | {"scenario_index": self._core.group.scenario_index} if self._core.is_a_list else info

    def _are_latest(self, observation: np.ndarray) -> bool:
        return are_equal(observation, self._core.observing.latest[0, self._slot])

    def _from_slots(self, values: np.ndarray) -> np.ndarray:
        return values[0, self._slot]

    def _from_rows(self, function: Callable, observation: np.ndarray) -> np.ndarray:
        return function(np.asarray(observation)[None])[0]


# A Minari dataset stores the entry point of its environment. Those that hold the basic observation under the name
# intersections_v0 have this one, and no keyword for the observation.
SingleVehicleEnv = functools.partial(SingleVehicleEnvV1, observation="basic")
