"""Keeping a fixed number of rows full of vehicles, from more worlds than fit into them at once."""

import math

import numpy as np

from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.sim.simulator import slots_for_all
from cav_env.utils.jit import inlined, kernel
from cav_env.utils.records import WritableWhenUnpickled
from cav_env.utils.seeding import EpisodeName

_SPARE_WORLDS = 1.5  # times as many as would fill the rows
_HEADROOM = 0.06  # of the rows, left to the worlds that run, so that one let in is not paused again at once
_FEWEST_ROWS, _BUSY = 40, 8.0
_FEWEST_AGENTS = 0.5  # that a world is counted as having, lest a tiny share call for endless worlds
_PATIENCE = 100  # steps after which a paused world displaces younger ones
_TURN = np.dtype([("agents", "i8"), ("started", "i8"), ("last_ran", "i8"), ("runs", "?")], align=True)


def mean_on_the_road(scenario: Scenario) -> float:
    """About how many vehicles an average step of an episode has."""
    due, path, _ = draw_arrivals(scenario, EpisodeName(0, 0))
    trips = scenario.road.path_lengths[path] / scenario.limits.merge_speed
    return max(float(trips.sum() / (np.ptp(due) + trips.mean())), 1.0)


def _mean_agents(scenario: Scenario) -> float:
    return max(scenario.automated_share * mean_on_the_road(scenario), _FEWEST_AGENTS)


def rows_for_one_world(scenario: Scenario) -> int:
    """As few as will seldom run out, since PPO's own defaults take about a second a row for each update.

    That is two to four times its mean number of agents: the busier the road, the longer its queues.
    """
    mean = mean_on_the_road(scenario)
    return max(
        min(math.ceil(_mean_agents(scenario) * min(max(mean / _BUSY, 2.0), 4.0)), slots_for_all(scenario)), _FEWEST_ROWS
    )


def worlds_to_fill(rows: int, scenario: Scenario) -> int:
    return math.ceil(_SPARE_WORLDS * rows / _mean_agents(scenario)) + 2


class Turns(WritableWhenUnpickled):
    """Which worlds run. The others stand still until there is room, so no episode is lost, and they fall out of step.

    Those that started first go first. Otherwise a congested world, which seldom fits, would seldom be scored.
    """

    def __init__(self, worlds: int, rows: int) -> None:
        self._rows, self._target = rows, rows - int(_HEADROOM * max(rows - _FEWEST_ROWS, 0))
        self._worlds, self._step = np.zeros(worlds, _TURN), 0

    def running(self, vehicles: np.ndarray, restarting: np.ndarray) -> np.ndarray:
        """For the next step, from how many agents each world has. One that has none needs no turn."""
        worlds, self._step = self._worlds, self._step + 1
        worlds["agents"], worlds["started"][restarting] = vehicles, self._step
        by_age = worlds["started"].argsort(kind="stable")
        _take_turns(worlds, by_age, self._step, self._rows, self._target, np.empty_like(by_age))
        return worlds["runs"]


@kernel
def _take_turns(worlds: np.ndarray, by_age: np.ndarray, step: int, rows: int, target: int, running: np.ndarray) -> None:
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
def _fitting(worlds: np.ndarray, running: np.ndarray, rows: int) -> tuple[int, int]:
    """How many of them fit once the youngest are paused, and how many rows those take."""
    count = load = 0
    while count < len(running) and load + worlds[running[count]].agents <= rows:
        count, load = count + 1, load + worlds[running[count]].agents
    return count, load
