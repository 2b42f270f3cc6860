"""Which group holds each world of a batch.

A simulator plays one scenario. So when a world starts an episode on another scenario of the list, it moves to a group
of that scenario, and the episode is the one that the scenario would have had alone. The groups write straight into the
rows of the batch's outputs.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cav_env.envs.options import Options
from cav_env.envs.worlds.group import Group
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.arrays import NOBODY
from cav_env.sim.simulator import Settings
from cav_env.sim.view import View
from cav_env.utils.records import WritableWhenUnpickled
from cav_env.utils.threads import ThreadPool

_ROOM = 2  # A group has room for this many times its scenario's equal share of the worlds.


class Placement(WritableWhenUnpickled):
    """A scenario gets further groups while it needs them, so memory grows with the worlds and not with the weights.

    Attributes:
        groups: Every scenario has at least one of these.
        holders: This is the group of each world of the batch.
        places: Each world has this index within its group.
        scenario_indices: Each world plays this scenario of the list.
    """

    def __init__(self, scenarios: Sequence[Scenario], settings: Settings, options: Options) -> None:
        self._scenarios, self.options, self._worlds = scenarios, options, settings.worlds
        size = min(math.ceil(_ROOM * settings.worlds / len(scenarios)), settings.worlds)
        self._settings = settings._replace(worlds=size)
        self.threads, self._groups_made = ThreadPool(min(settings.threads, size)), 0
        self.is_single = len(scenarios) == 1  # The one group holds every world, in the batch's own order.
        self.groups: list[Group] = []
        for index in range(len(scenarios)):
            self._new_group(index)
        self.holders = [self.groups[0]] * settings.worlds
        self.places = np.arange(settings.worlds) if self.is_single else np.full(settings.worlds, NOBODY)
        self.scenario_indices = np.zeros(settings.worlds, np.int64)
        self._in_play: list[Group] | None = None

    @property
    def in_play(self) -> list[Group]:
        """These groups hold at least one world."""
        if self._in_play is None:
            self._in_play = list(dict.fromkeys(self.holders))
        return self._in_play

    def locate(self, world: int) -> tuple[View, int]:
        """Return the view that shows a world of the batch, and the world's index in it."""
        return self.holders[world].view, self.places.item(world)

    def move(self, world: int, scenario_index: int) -> None:
        """Give a world a place among those of a scenario. It is about to start an episode there."""
        old, place = self.holders[world], self.places.item(world)
        if place != NOBODY:
            if old.scenario_index == scenario_index:
                return
            old.simulator.vacate(place)
            if not len(old.simulator.held()) and len(self._groups_of(old.scenario_index)) > 1:
                self.groups.remove(old)
        roomy = (each for each in self._groups_of(scenario_index) if NOBODY in each.simulator.rows)
        self.holders[world] = group = next(roomy, None) or self._new_group(scenario_index)
        self.places[world], self.scenario_indices[world] = group.simulator.hold(world), scenario_index
        self._in_play = None

    def set_moving(self, worlds: np.ndarray) -> None:
        """Have the next step move only these worlds of the batch."""
        if self.is_single:
            self.groups[0].simulator.moving = worlds
            return
        moves = np.zeros(self._worlds + 1, bool)  # The last is for the row NOBODY.
        moves[worlds] = True
        for group in self.in_play:
            group.simulator.moving = moves[group.simulator.rows].nonzero()[0]

    def note_privilege(self) -> None:
        """Note for every world's score that the policy knew more than the messages that arrived."""
        for group in self.in_play:
            group.note_privilege()

    def gathered(self, part_of: Callable[[Group], np.ndarray]) -> np.ndarray:
        """Return an array by world of the batch, from each group's array by its own worlds."""
        if self.is_single:
            return part_of(self.groups[0])
        parts = [(group.simulator, part_of(group)) for group in self.in_play]
        whole = np.zeros((self._worlds, *parts[0][1].shape[1:]), parts[0][1].dtype)
        for simulator, part in parts:
            held = simulator.held()
            whole[simulator.rows[held]] = part[held]
        return whole

    def _groups_of(self, scenario_index: int) -> list[Group]:
        return [group for group in self.groups if group.scenario_index == scenario_index]

    def _new_group(self, scenario_index: int) -> Group:
        group = Group(self._scenarios[scenario_index], self._settings, self.options, self.threads)
        group.scenario_index, group.number = scenario_index, self._groups_made
        self._groups_made += 1
        if not self.is_single:
            for place in range(self._settings.worlds):
                group.simulator.vacate(place)
        self.groups.append(group)
        return group
