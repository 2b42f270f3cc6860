"""Keeping a fixed number of rows full of vehicles, from more worlds than fit into them at once."""

import math

import numpy as np

from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.sim.arrays import WritableWhenUnpickled
from cav_env.sim.simulator import slots_for_all
from cav_env.utils.seeding import EpisodeName

_SPARE_WORLDS = 1.5  # times as many as would fill the rows
_HEADROOM = 0.06  # of the rows, left to the worlds that run, so that one let in is not paused again at once
_FEWEST_ROWS, _BUSY = 40, 8.0
_FEWEST_AGENTS = 0.5  # that a world is counted as having, lest a tiny share call for endless worlds
_PATIENCE = 100  # steps after which a paused world displaces younger ones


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
        self._running = np.zeros(worlds, bool)
        self._started, self._last_ran = np.zeros((2, worlds), np.int64)
        self._step = 0

    def running(self, vehicles: np.ndarray, restarting: np.ndarray) -> np.ndarray:
        """For the next step, from how many agents each world has. One that has none needs no turn."""
        self._step += 1
        self._last_ran[self._running | (vehicles == 0)] = self._step
        self._started[restarting] = self._step
        counts, started, last_ran = vehicles.tolist(), self._started.tolist(), self._last_ran.tolist()
        by_age = [world for world in self._started.argsort(kind="stable").tolist() if counts[world]]
        running = [world for world in by_age if last_ran[world] == self._step]
        load = self._make_room(running, counts)
        for world in [world for world in by_age if last_ran[world] < self._step]:
            overdue = self._step - last_ran[world] > _PATIENCE
            if not overdue and load and load + counts[world] > self._target:
                continue
            older = [other for other in running if started[other] <= started[world]]
            if not older or sum(map(counts.__getitem__, older)) + counts[world] <= self._target:
                running.insert(len(older), world)
                load = self._make_room(running, counts)
        self._running = np.zeros(len(vehicles), bool)
        self._running[running] = True
        return self._running

    def _make_room(self, running: list[int], counts: list[int]) -> int:
        """Pause the youngest until the rest fit, and return how many rows those take."""
        load = sum(map(counts.__getitem__, running))
        while load > self._rows:
            load -= counts[running.pop()]
        return load
