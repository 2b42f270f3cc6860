"""Timing the signals for a scenario's demand: Webster's formula, then a search by simulation."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cav_env.baselines.human import at_lights
from cav_env.envs.batch import Batch
from cav_env.envs.policy_link import PolicyLink
from cav_env.scenarios.demand import Listed
from cav_env.scenarios.demand_settings import demand_table
from cav_env.scenarios.light_timing import (
    LONGEST_CYCLE,
    LOST_TIME,
    SHORTEST_CYCLE,
    TUNING_SEED,
    approach_flows,
    busiest_stretch,
    eastward_wave,
    flow_ratios,
    main_shares,
    tuning_arrivals,
    webster_cycle,
)
from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.scoring.runner import Contestant, play
from cav_env.sim.drivers.driver import TIME_GAP, drivers_at_lights
from cav_env.sim.lights.corridor_lights import ActuatedLights, FixedTimeLights, cycle_start
from cav_env.sim.lights.lights import Lights
from cav_env.sim.view import View
from cav_env.utils.seeding import EpisodeName
from cav_env.world.lights import SHORTEST_GREEN, Timing

_BLOCKS = 8  # into which the sample is cut
_FEWEST_BLOCKS_PLAYED, _MOST_BLOCKS_PLAYED = 80, 300
_MOST_STEPS = 400_000
_CYCLES = (24, 32, 40, 50, 64, 80, 100)  # s; tried beside Webster's
# Each round keeps so many timings, compares them on so many blocks, and moves them by these strides in seconds.
_ROUNDS = ((6, 2, ()), (3, 2, (8, 4)), (3, _BLOCKS, ()), (1, _BLOCKS, (4, 2)))
_DOUBT = 1.0  # standard errors by which a timing must trail to be dropped early
_GOLDEN_RATIO = (1.0 + math.sqrt(5.0)) / 2.0

_Move = tuple[Any, Any, Any]  # changes to the cycle, the greens and the offsets


class _Trials:
    """Timings played on the blocks of one sample, each only as far as a comparison needs."""

    def __init__(self, scenario: Scenario, rules: str, actuated: bool) -> None:
        self.sample = _sample(scenario)
        self.arrivals = tuning_arrivals(self.sample)
        self.episodes = range(len(self.arrivals))
        self._rules, self._actuated = rules, actuated
        self._block = math.ceil(len(self.episodes) / _BLOCKS)
        self._costs: dict[Timing, np.ndarray] = {}
        self._played, self._budget = 0, _blocks_affordable(self.sample) * self._block

    def costs(self, timing: Timing, blocks: int) -> np.ndarray:
        """Of each episode in the first blocks."""
        known, wanted = self._costs.get(timing, np.zeros(0)), self.episodes[: blocks * self._block]
        if missing := wanted[len(known) :]:
            more = episode_costs(timing, self.sample, self._rules, self._actuated, missing)
            known = self._costs[timing] = np.concatenate([known, more])
            self._played += len(missing)
        return known[: len(wanted)]

    def ranked(self, timings: list[Timing], blocks: int) -> list[Timing]:
        return sorted(dict.fromkeys(timings), key=lambda timing: self.costs(timing, blocks).sum())

    def beats(self, rival: Timing, holder: Timing, blocks: int) -> bool:
        """To win takes all the blocks, but to lose may take one. Once the budget is spent, the holder stays."""
        if self._played >= self._budget:
            return False
        for part in (part for part in (1, 2, 4) if part < blocks):
            losses = self.costs(rival, part) - self.costs(holder, part)
            if len(losses) > 1 and losses.mean() >= _DOUBT * losses.std(ddof=1) / math.sqrt(len(losses)):
                return False
        return self.costs(rival, blocks).sum() < self.costs(holder, blocks).sum()


def search_timing(scenario: Scenario, rules: str, actuated: bool) -> Timing:
    """The timing of least mean cost that pattern searches from several starts find. The budget counts episodes."""
    trials = _Trials(scenario, rules, actuated)
    ratios = flow_ratios(approach_flows(trials.sample, trials.arrivals), _saturation_headway(scenario, rules))
    waves = _waves(scenario)[: 1 if actuated else None]
    moves = list(_moves(len(ratios), actuated))
    cycles = (webster_cycle(ratios), *_CYCLES)
    timings = [trials.ranked([_split(cycle, ratios, wave) for wave in waves], 1)[0] for cycle in cycles]
    timings = trials.ranked(timings, 1)
    for kept, blocks, strides in _ROUNDS:
        timings = trials.ranked([_refined(timing, moves, strides, trials, blocks) for timing in timings[:kept]], blocks)
    return timings[0]


def corridor_lights(
    view: View, timing: Timing, actuated: bool, start: Callable[[Timing, EpisodeName], int] = cycle_start
) -> Lights:
    if actuated:
        return ActuatedLights(view.scenario, view.shape, timing, drivers_at_lights(view.scenario, view.rules))
    return FixedTimeLights(view.shape[0], timing, start)


def timed_signals(
    timing: Timing, rules: str, actuated: bool, start: Callable[[Timing, EpisodeName], int] = cycle_start
) -> Contestant:
    """Return a signal policy with a given timing, in place of the one that suits its scenario."""

    def factory(env: Batch) -> Callable[[np.ndarray, dict], np.ndarray]:
        PolicyLink(env).switch_lights(corridor_lights(env.view, timing, actuated, start))
        drivers = at_lights(env.view)
        return lambda observations, info: drivers()[:, :, None]

    return Contestant("signals", factory, rules)


def episode_costs(timing: Timing, scenario: Scenario, rules: str, actuated: bool, episodes: range) -> np.ndarray:
    played = play(timed_signals(timing, rules, actuated, spread_start), scenario, TUNING_SEED, episodes, {})
    return np.array([trips["cost"].sum() for trips in played])


def spread_start(timing: Timing, episode: EpisodeName) -> int:
    """Any run of episodes covers the cycle evenly. Random starts would let a timing win by its luck with them."""
    return int(episode.number * _GOLDEN_RATIO % 1.0 * timing.cycle)


def _saturation_headway(scenario: Scenario, rules: str) -> float:
    jam_gap = drivers_at_lights(scenario, rules)["jam_gap"][-1]
    return TIME_GAP + (scenario.road.types[-1].length + jam_gap) / scenario.limits.merge_speed


def _sample(scenario: Scenario) -> Scenario:
    """Return the scenario to try timings on. Of a long demand, that is its busiest stretch."""
    # The sample draws its own types, since a slow type's speed could not be listed.
    arrivals = draw_arrivals(Scenario(scenario, traffic={"types": []}), EpisodeName(TUNING_SEED, 0))
    if len((busiest := busiest_stretch(arrivals)).due) == len(arrivals.due):
        return scenario
    road: Any = scenario.road  # It is never a network, whose lights have programs of their own.
    return Scenario(scenario, demand=demand_table(Listed(busiest), road))


def _blocks_affordable(sample: Scenario) -> float:
    """A block takes about as long as its steps, of which there are many if they are short or traffic is thin."""
    due, path, _ = draw_arrivals(sample, EpisodeName(TUNING_SEED, 0))
    trips = sample.road.path_lengths[path] / sample.limits.merge_speed
    steps = min(np.ptp(due) + trips.max(), trips.sum()) / sample.step_length
    return min(max(_MOST_STEPS / steps, _FEWEST_BLOCKS_PLAYED), _MOST_BLOCKS_PLAYED)


def _waves(scenario: Scenario) -> list[np.ndarray]:
    """Offsets for no green wave, for one to the east and for one to the west, at v_merge."""
    eastward = eastward_wave(scenario)
    return [0.0 * eastward, eastward, -eastward]


def _split(cycle: int, ratios: np.ndarray, offsets: np.ndarray) -> Timing:
    """Webster's greens: in proportion to the flow ratios."""
    return _valid(cycle, main_shares(ratios) * (cycle - LOST_TIME), offsets)


def _valid(cycle: int, main_greens: np.ndarray, offsets: np.ndarray) -> Timing:
    greens = np.clip(np.rint(main_greens), SHORTEST_GREEN, cycle - LOST_TIME - SHORTEST_GREEN).astype(int)
    return Timing(cycle, tuple(greens.tolist()), tuple((np.rint(offsets).astype(int) % cycle).tolist()))


def _refined(timing: Timing, moves: list[_Move], strides: tuple[int, ...], trials: _Trials, blocks: int) -> Timing:
    """At each stride, pass over the moves and keep each that helps, until none does."""
    for stride in strides:
        before = None
        while timing != before:
            before = timing
            for move in moves:
                rivals = [_moved(timing, *(change * part for part in move)) for change in (stride, -stride)]
                timing = next((rival for rival in rivals if trials.beats(rival, timing, blocks)), timing)
    return timing


def _moves(junctions: int, actuated: bool) -> Iterator[_Move]:
    """A long corridor moves in up to three groups of junctions."""
    groups = np.array_split(np.eye(junctions, dtype=int), min(junctions, 3))
    yield 1, 0, 0
    for group in groups:
        yield 0, group.sum(axis=0), 0
    if not actuated:
        for group in itertools.islice(groups, 1, None):
            yield 0, 0, group.sum(axis=0).cumsum()


def _moved(timing: Timing, cycle_change: int, green_changes: np.ndarray, offset_changes: np.ndarray) -> Timing:
    """A new cycle keeps the splits, and each offset's distance from the nearer end of the cycle."""
    cycle = min(max(timing.cycle + cycle_change, SHORTEST_CYCLE), LONGEST_CYCLE)
    greens = np.array(timing.main_greens) * (cycle - LOST_TIME) / (timing.cycle - LOST_TIME)
    offsets = (np.array(timing.offsets) + timing.cycle // 2) % timing.cycle - timing.cycle // 2
    return _valid(cycle, greens + green_changes, offsets + offset_changes)
