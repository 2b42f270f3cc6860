"""The core is what all the environments share: the episodes, the observation, the reward and the picture."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from cav_env.envs.actions import Actions
from cav_env.envs.options import RENDER_MODES, Options
from cav_env.envs.sizes import check_worlds
from cav_env.envs.worlds.episodes import Episodes
from cav_env.envs.worlds.group import Group
from cav_env.envs.worlds.human_stretches import only_humans_drive
from cav_env.envs.worlds.list_view import ListView
from cav_env.envs.worlds.observing import Observing
from cav_env.envs.worlds.placement import Placement
from cav_env.observations.catalogue import ENVIRONMENT
from cav_env.observations.state import states
from cav_env.render.viewer import Viewer
from cav_env.scenarios.lists import Scenarios, is_a_list, listed_scenarios
from cav_env.sim.arrays import CUT_OFF
from cav_env.sim.outputs import INFO_NAMES, LINK_DOWN, OutputPool
from cav_env.sim.simulator import NO_CUT_OFF, Settings, Simulator, slots_for_all, vehicle_name
from cav_env.utils.errors import InputError
from cav_env.utils.records import WritableWhenUnpickled
from cav_env.utils.seeding import EpisodeName
from cav_env.utils.undo import undone_on_error

_MOST_EPISODES_PASSED_OVER = 10_000
_NOTHING_TO_UNDO = contextlib.nullcontext()
_NO_EPISODES: Mapping[int, EpisodeName] = {}


class Core(WritableWhenUnpickled):
    """A core plays the worlds of an environment, which are held by one group or, for a list of scenarios, by several.

    Attributes:
        chosen: These are the (worlds, slots) actions of the next step, from −1 to 1.
        sent: These were the last step's actions, before the noise and the shield.
        outputs: The latest step's rewards, flags and infos are here.
    """

    def __init__(
        self, scenario: Scenarios, worlds: int, options: Options, threads: int = 1, has_a_lone_learner: bool = False
    ) -> None:
        self.options, self.actions = options, Actions(options.discrete)
        self.scenarios = listed_scenarios(scenario, options.automated_share, options.lights)
        self.is_a_list = is_a_list(scenario)
        self.shape = worlds, slots = worlds, options.slots or max(map(slots_for_all, self.scenarios))
        channels = [options.channel(each.step_length) for each in self.scenarios]
        for each, channel in zip(self.scenarios, channels, strict=True):
            check_worlds(worlds, slots, each, channel)
        settings = Settings(
            worlds=worlds,
            slots=slots,
            rules=options.rules,
            threads=threads,
            actuation_noise=options.actuation_noise,
            position_noise=options.position_noise,
            speed_noise=options.speed_noise,
            has_a_lone_learner=has_a_lone_learner,
        )
        self.placement, self.episodes = Placement(self.scenarios, settings, options), Episodes(worlds, len(channels))
        self.view = ListView(self.placement, self.scenarios, self.shape) if self.is_a_list else self.group.view
        self.observing = Observing(self.placement, self.shape, options)
        self.viewer = Viewer(self.placement.locate, options.render_mode)
        self.info_names = INFO_NAMES[: LINK_DOWN + any(each.is_imperfect for each in channels)]
        self._outputs = OutputPool(self.shape, len(self.info_names))
        self.renew_buffers()
        self.chosen: Any = np.zeros(self.shape, np.float32)
        self.sent: np.ndarray | None = None
        self.skips_humans = False  # The interface calls `skip_humans`, whose steps do not count towards `max_cycles`.
        self.steps, self._is_under_way = 0, False
        self._everyone = self._moving = np.arange(worlds)

    @property
    def group(self) -> Group:
        """This group holds the first world, which is the only one of the PettingZoo and Gymnasium environments."""
        return self.placement.holders[0]

    @property
    def simulator(self) -> Simulator:
        return self.placement.holders[0].simulator

    def require_reset(self) -> None:
        if not self._is_under_way:
            raise RuntimeError("call reset() first")

    def renew_buffers(self) -> None:
        """Have the next step write into new arrays, because the caller has been handed the last ones."""
        self.outputs = self._outputs.lend()
        self.observing.renew_buffers()

    def change(self, name: str, value: Any) -> None:
        """Set an option that no array depends on. A bad value changes nothing."""
        if name == "scenario_weights":
            self.episodes.weights = value
            return
        options = dataclasses.replace(self.options, **{name: value})
        weights = [options.weights(group.simulator.track.charges) for group in self.placement.groups]
        if options.render_mode != self.options.render_mode:
            old, self.viewer = self.viewer, Viewer(self.placement.locate, options.render_mode)
            self.viewer.marked = old.marked
            old.close()
        self.options = self.placement.options = options
        for group, its_weights in zip(self.placement.groups, weights, strict=True):
            group.simulator.weights = its_weights

    def metadata(self, **more: object) -> dict[str, Any]:
        rate = 1.0 / self.scenarios[0].step_length
        fps = round(rate) if abs(rate - round(rate)) < 1e-9 else rate
        return {"name": ENVIRONMENT, "render_modes": list(RENDER_MODES), "render_fps": fps, **more}

    def atomically(self, adapter: object) -> contextlib.AbstractContextManager:
        """Return a context in which to step or reset, so that a user's observation that fails changes nothing."""
        if not self.observing.is_the_users:
            return _NOTHING_TO_UNDO
        placement, outputs = self.placement, self.outputs
        own = [adapter, self, self.episodes, self.observing, outputs.flags, outputs.vehicle_ids, outputs.over]
        of_groups = [each for group in placement.groups for each in group.lasting_state()]
        return undone_on_error([*own, placement, placement.places, placement.scenario_indices, *of_groups])

    def reset(self, seed: int | None, options: Mapping[str, Any] | None, worlds: np.ndarray | None = None) -> None:
        """Start the next episode in every world, or only in `worlds` while the others go on with theirs."""
        scenario_index, starting = self.episodes.restart(seed, options), self._everyone if worlds is None else worlds
        self.sent, self._is_under_way = None, False
        episodes = self._place(starting.tolist(), scenario_index)
        self.placement.set_moving(starting)
        try:
            for group, its_episodes in episodes.items():
                group.simulator.step(self.outputs, its_episodes)
            self._is_under_way = True
            self._reshape_rewards(min(self.options.max_cycles or NO_CUT_OFF, NO_CUT_OFF))
            self.observing.observe()
        finally:
            self.move_only(self._everyone)
        self.viewer.show()

    def show_again(self) -> None:
        """Fill new buffers with the vehicles that act next, without a step."""
        for group in self.placement.in_play:
            group.simulator.show_again(self.outputs)
        self.observing.observe_again(self.outputs)

    def reset_to_agents(self, seed: int | None, options: Mapping[str, Any] | None) -> Iterator[None]:
        """At each turn of the caller's loop, start the one world's next episode that has an automated vehicle."""
        for _ in range(_MOST_EPISODES_PASSED_OVER):
            self.reset(seed, options)
            seed, options = None, {key: value for key, value in (options or {}).items() if key == "scenario"}
            if not self.simulator.has_humans or not self.group.view.trips(0)["human"].all():
                yield
        raise InputError(
            f"no automated vehicle entered in {_MOST_EPISODES_PASSED_OVER:,} episodes; "
            f"raise automated_share from {self.simulator.scenario.automated_share:g}"
        )

    def take_actions(self, actions: np.ndarray) -> None:
        """Use a (worlds, slots) array as the next step's actions. Only an agent's action may not be NaN."""
        if np.isnan(actions.max()):
            for world, slot in np.argwhere(np.isnan(actions) & self.acting())[:1]:
                place = f" (world {world}, slot {slot})" if self.shape[0] > 1 else ""
                raise InputError(f"the action of {vehicle_name(self.outputs.vehicle_ids[world, slot])}{place} is NaN")
        if actions.dtype != np.float32:
            actions = np.clip(actions, -1.0, 1.0)  # A huge value would overflow a float32.
        self.chosen = np.require(actions, np.float32, ["C", "A"])  # A copy would keep the helper threads waiting.

    def move_only(self, worlds: np.ndarray) -> None:
        """Have the next steps move only these worlds, and leave the others' outputs as they are."""
        self._moving = worlds
        self.placement.set_moving(worlds)

    def step(self, restarting: Iterable[int] = (), cycles_before: int = 0) -> None:
        """Step with the chosen actions. `cycles_before` do not count towards `max_cycles`."""
        options, placement, chosen = self.options, self.placement, self.chosen
        max_cycles = min((options.max_cycles or NO_CUT_OFF) + cycles_before, NO_CUT_OFF)
        self.steps, self.sent = self.steps + 1, chosen
        if options.shield or options.observe_plan:
            placement.note_privilege()
        episodes = self._place(restarting) if restarting else {}
        if episodes and self._moving is not self._everyone:
            placement.set_moving(self._moving)
        self._is_under_way = False  # A world that overflows cannot go on.
        for group in placement.in_play:
            simulator = group.simulator
            if len(simulator.moving):
                simulator.actions = chosen if placement.is_single else chosen.take(simulator.rows, 0)
                group.step(self.outputs, episodes.get(group, _NO_EPISODES), max_cycles)
        self._is_under_way = True
        self.observing.observe()
        self.viewer.stepped()
        self._reshape_rewards(max_cycles)

    def skip_humans(self) -> bool:
        """Play the one world on until an agent joins or the episode is over. Return whether any step was needed."""
        simulator = self.simulator
        if not (simulator.has_humans and only_humans_drive(simulator)[0]):
            return False
        cycles = simulator.worlds.clocks["cycles"]
        counted = cycles[0]
        while only_humans_drive(simulator)[0]:
            simulator.step(self.outputs, {})
            self.viewer.stepped()
        cycles[0] = counted
        self.observing.observe()
        return True

    def acting(self) -> np.ndarray:
        """Return, by world and slot, whether the next step takes the vehicle's action from the user."""
        return self.placement.gathered(Group.acting)

    @property
    def origins(self) -> tuple[str, ...]:
        """The state has a queue for each of these.

        The roads of a list have different origins, so those are numbered.
        """
        if self.is_a_list:
            return tuple(map(str, range(max(len(each.road.ends) for each in self.scenarios))))
        return tuple(self.scenarios[0].road.ends)

    def states(self) -> np.ndarray:
        self.require_reset()
        origins = len(self.origins)
        self.placement.note_privilege()
        return self.placement.gathered(lambda group: states(group.view, origins))

    def was_cut_off(self) -> bool:
        return bool((self.group.view.trips(0)["outcome"] == CUT_OFF).any())

    def frames(self, worlds: int) -> tuple[np.ndarray, ...] | None:
        if self.options.render_mode is not None:
            self.require_reset()
        return self.viewer.render(worlds)

    def render(self) -> np.ndarray | None:
        frames = self.frames(1)
        return None if frames is None else frames[0]

    def _reshape_rewards(self, max_cycles: int) -> None:
        if self.options.reward_fn is not None or self.options.team_reward:
            for group in self.placement.in_play:
                group.rewards.reshape(self.options, self.outputs, NO_CUT_OFF if self.skips_humans else max_cycles)

    def _place(self, worlds: Iterable[int], scenario_index: int | None = None) -> dict[Group, dict[int, EpisodeName]]:
        """Move some worlds to the scenarios of their next episodes, and return those by group and place."""
        placement, episodes = self.placement, dict[Group, dict[int, EpisodeName]]()
        for world in worlds:
            episode = self.episodes.next_of(world)
            placement.move(world, self.episodes.scenario_of(episode) if scenario_index is None else scenario_index)
            episodes.setdefault(placement.holders[world], {})[placement.places.item(world)] = episode
        return episodes
