"""Keeping a fixed number of rows full of vehicles, from more worlds than fit into them at once."""

import math

import numpy as np

from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import Array, Record, WritableWhenUnpickled
from cav_env.utils.seeding import EpisodeName

_SPARE_WORLDS = 1.5  # times as many as would fill the rows
_HEADROOM = 0.06  # of the rows, left to the worlds that run, so that one let in is not paused again at once
FEWEST_ROWS = 40
_FEWEST_AGENTS = 0.5  # that a world is counted as having, lest a tiny share call for endless worlds
_PATIENCE = 100  # steps after which a paused world displaces younger ones


class _Turn(Record):
    """This is one world's claim to the rows. Its times count the environment's steps."""

    agents: int
    started: int
    last_ran: int
    runs: bool


def mean_on_the_road(scenario: Scenario) -> float:
    """About how many vehicles an average step of an episode has."""
    due, path, _ = draw_arrivals(scenario, EpisodeName(0, 0))
    trips = scenario.road.path_lengths[path] / scenario.path_table.legs["speed"].mean()
    return max(float(trips.sum() / (np.ptp(due) + trips.mean())), 1.0)


def _mean_agents(scenario: Scenario) -> float:
    return max(scenario.automated_share * mean_on_the_road(scenario), _FEWEST_AGENTS)


def worlds_to_fill(rows: int, scenario: Scenario) -> int:
    return math.ceil(_SPARE_WORLDS * rows / _mean_agents(scenario)) + 2


class Turns(WritableWhenUnpickled):
    """Which worlds run. The others stand still until there is room, so no episode is lost, and they fall out of step.

    Those that started first go first. Otherwise a congested world, which seldom fits, would seldom be scored.
    """

    def __init__(self, worlds: int, rows: int) -> None:
        self._rows, self._target = rows, rows - int(_HEADROOM * max(rows - FEWEST_ROWS, 0))
        self._worlds, self._step = _Turn.zeros(worlds), 0

    def running(self, vehicles: np.ndarray, restarting: np.ndarray) -> np.ndarray:
        """For the next step, from how many agents each world has. One that has none needs no turn."""
        worlds, self._step = self._worlds, self._step + 1
        worlds["agents"], worlds["started"][restarting] = vehicles, self._step
        by_age = worlds["started"].argsort(kind="stable")
        _take_turns(worlds, by_age, self._step, self._rows, self._target, np.empty_like(by_age))
        return worlds["runs"]


@kernel
def _take_turns(
    worlds: Array[_Turn], by_age: np.ndarray, step: int, rows: int, target: int, running: np.ndarray
) -> None:
    """The first `count` of `running` are those chosen so far, the oldest first, which take `load` rows."""
    count = 0
    for index in by_age:
        world = worlds[index]
        if world.runs or world.agents == 0:
            world.last_ran = step
        running[count] = index
        count, world.runs = count + (world.runs and world.agents > 0), False
    count, load = _fitting(worlds, running[:count], rows)
    for index in by_age:
        world = worlds[index]
        overdue = step - world.last_ran > _PATIENCE
        if world.last_ran == step or (not overdue and load and load + world.agents > target):
            continue
        older = taken = 0
        while older < count and worlds[running[older]].started <= world.started:
            older, taken = older + 1, taken + worlds[running[older]].agents
        if older == 0 or taken + world.agents <= target:
            for place in range(count, older, -1):
                running[place] = running[place - 1]
            running[older] = index
            count, load = _fitting(worlds, running[: count + 1], rows)
    for index in running[:count]:
        worlds[index].runs = True


@inlined
def _fitting(worlds: Array[_Turn], running: np.ndarray, rows: int) -> tuple[int, int]:
    """How many of them fit once the youngest are paused, and how many rows those take."""
    count = load = 0
    while count < len(running) and load + worlds[running[count]].agents <= rows:
        count, load = count + 1, load + worlds[running[count]].agents
    return count, load
