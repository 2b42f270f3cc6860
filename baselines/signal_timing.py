"""Timing the signals for a scenario's demand: Webster's formula, then a search by simulation."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cav_env.baselines.signal_control import Signals
from cav_env.baselines.signal_drivers import TIME_GAP, driver_for
from cav_env.baselines.signal_lights import CHANGE_TIME, SHORTEST_GREEN, Timing
from cav_env.baselines.signal_routes import STOP_LINE, build_routes
from cav_env.scoring.runner import Contestant, play
from cav_env.sim.view import View
from cav_env.world.demand import Arrivals, Listed
from cav_env.world.demand_settings import demand_table
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.road import CELL_LENGTH
from cav_env.world.rules import named_rules
from cav_env.world.scenario import Scenario, draw_arrivals
from cav_env.world.seeding import EpisodeName

TUNING_SEED = 2_000_000
LOST_TIME = round(2 * CHANGE_TIME)  # s in each cycle
SHORTEST_CYCLE, LONGEST_CYCLE = LOST_TIME + 2 * SHORTEST_GREEN, 120  # s

_SAMPLE_VEHICLES = 1000  # on which each timing is tried
_LONGEST_EPISODE = 250  # vehicles
_MOST_EPISODES = 64
_MOST_TRIALS = 60
_CYCLES = (30, 45, 60, 90)  # s; tried beside Webster's
_STRIDES = (8, 4, 2)  # s


def search_timing(scenario: Scenario, rules: str, actuated: bool) -> Timing:
    """The timing of least mean cost that a pattern search finds. Its budget counts trials, so it repeats."""
    sample, episodes = _sample(scenario)
    ratios = flow_ratios(sample, rules, episodes)
    costs: dict[Timing, float] = {}

    def cost(timing: Timing) -> float:
        if actuated:
            timing = timing._replace(offsets=(0,) * len(timing.offsets))
        if timing not in costs and len(costs) < _MOST_TRIALS:
            costs[timing] = mean_cost(timing, sample, rules, actuated, episodes)
        return costs.get(timing, math.inf)

    cycles = (webster_cycle(ratios), *_CYCLES)
    starts = [_split(cycle, ratios, wave) for cycle in cycles for wave in _waves(scenario)]
    best = min(starts, key=cost)
    for stride in _STRIDES:
        while cost(better := _improved(best, stride, cost)) < cost(best):
            best = better
    return best


def mean_cost(timing: Timing, scenario: Scenario, rules: str, actuated: bool, episodes: range) -> float:
    def factory(env: Any) -> Callable[[np.ndarray, dict], np.ndarray]:
        signals = Signals(View(env._core.simulator), timing, actuated=actuated)
        return lambda observations, info: signals()[:, :, None]

    trips = play(Contestant("signals", factory, rules), scenario, TUNING_SEED, episodes, {})
    return float(np.concatenate(trips)["cost"].mean())


def flow_ratios(scenario: Scenario, rules: str, episodes: range) -> np.ndarray:
    """(junctions, phases): the flow of the phase's busier approach, over the saturation flow."""
    road, routes = scenario.road, build_routes(scenario.road)
    counts, duration = np.zeros(4 * road.junctions), 0.0
    for number in episodes:
        arrivals = draw_arrivals(scenario, EpisodeName(TUNING_SEED, number))
        stretches = routes[arrivals.path]
        counts += np.bincount(stretches["approach"][stretches["gate"] == STOP_LINE], minlength=len(counts))
        duration += max(float(np.ptp(arrivals.due)), SHORTEST_CYCLE)
    driver = driver_for(scenario, named_rules(rules, scenario.limits))
    following = TIME_GAP + (VEHICLE_LENGTH + driver.jam_gap) / scenario.limits.merge_speed
    return counts.reshape(-1, 2, 2).max(axis=1) / duration * max(following, driver.headway)


def webster_cycle(ratios: np.ndarray) -> int:
    """(1.5 L + 5) / (1 − Y) at the busiest junction, within the bounds on the cycle."""
    spare = 1.0 - ratios.sum(axis=1).max()
    cycle = (1.5 * LOST_TIME + 5.0) / spare if spare > 0.0 else math.inf
    return round(min(max(cycle, SHORTEST_CYCLE), LONGEST_CYCLE))


def _sample(scenario: Scenario) -> tuple[Scenario, range]:
    """The scenario and episodes to try timings on. Of a long demand, its busiest stretch."""
    if scenario.demand.most_vehicles > _LONGEST_EPISODE:
        due, path, speed = draw_arrivals(scenario, EpisodeName(TUNING_SEED, 0))
        if len(due) > _LONGEST_EPISODE:
            first = int(np.argmin(due[_LONGEST_EPISODE:] - due[:-_LONGEST_EPISODE]))
            busiest = slice(first, first + _LONGEST_EPISODE)
            listed = Listed(Arrivals(due[busiest] - due[first], path[busiest], speed[busiest]))
            scenario = Scenario(scenario, demand=demand_table(listed, scenario.road))
    episodes = vehicles = 0
    while vehicles < _SAMPLE_VEHICLES and episodes < _MOST_EPISODES:
        vehicles += len(draw_arrivals(scenario, EpisodeName(TUNING_SEED, episodes)).due)
        episodes += 1
    return scenario, range(episodes)


def _waves(scenario: Scenario) -> list[np.ndarray]:
    """Offsets for no green wave, for one to the east and for one to the west, at v_merge."""
    spacings = [0.0, *(length + 2.0 * CELL_LENGTH for length in scenario.road.link_lengths)]
    eastward = np.cumsum(spacings) / scenario.limits.merge_speed
    return [0.0 * eastward, eastward, -eastward]


def _split(cycle: int, ratios: np.ndarray, offsets: np.ndarray) -> Timing:
    """Webster's greens: in proportion to the flow ratios."""
    totals = ratios.sum(axis=1)
    shares = np.divide(ratios[:, 0], totals, out=np.full(len(totals), 0.5), where=totals > 0.0)
    return _valid(cycle, shares * (cycle - LOST_TIME), offsets)


def _valid(cycle: int, main_greens: np.ndarray, offsets: np.ndarray) -> Timing:
    greens = np.clip(np.rint(main_greens), SHORTEST_GREEN, cycle - LOST_TIME - SHORTEST_GREEN).astype(int)
    return Timing(cycle, tuple(greens.tolist()), tuple((np.rint(offsets).astype(int) % cycle).tolist()))


def _improved(timing: Timing, stride: int, cost: Callable[[Timing], float]) -> Timing:
    """One pass over the moves, keeping each that helps."""
    for move in _moves(len(timing.offsets)):
        for change in (stride, -stride):
            if cost(moved := _moved(timing, *(change * part for part in move))) < cost(timing):
                timing = moved
                break
    return timing


def _moves(junctions: int) -> Iterator[tuple[Any, Any, Any]]:
    """Changes to the cycle, the greens and the offsets. A long corridor moves in up to three groups of junctions."""
    groups = np.array_split(np.eye(junctions, dtype=int), min(junctions, 3))
    yield 1, 0, 0
    for group in groups:
        yield 0, group.sum(axis=0), 0
    for group in itertools.islice(groups, 1, None):
        yield 0, 0, group.sum(axis=0).cumsum()


def _moved(timing: Timing, cycle_change: int, green_changes: np.ndarray, offset_changes: np.ndarray) -> Timing:
    """A new cycle keeps the splits, and each offset's distance from the nearer end of the cycle."""
    cycle = min(max(timing.cycle + cycle_change, SHORTEST_CYCLE), LONGEST_CYCLE)
    greens = np.array(timing.main_greens) * (cycle - LOST_TIME) / (timing.cycle - LOST_TIME)
    offsets = (np.array(timing.offsets) + timing.cycle // 2) % timing.cycle - timing.cycle // 2
    return _valid(cycle, greens + green_changes, offsets + offset_changes)
