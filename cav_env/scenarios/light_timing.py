"""The fixed timing of a corridor's lights: Webster's cycle and greens for its demand, with a green wave."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cav_env.scenarios.demand import Arrivals
from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.utils.seeding import EpisodeName
from cav_env.world.geometry import EAST, WEST
from cav_env.world.legs import STOP_LINE
from cav_env.world.lights import ALL_RED_TIME, SHORTEST_GREEN, YELLOW_TIME, Timing
from cav_env.world.rules import ORDINARY_BRAKING
from cav_env.world.vehicle_types import limits_of

TUNING_SEED = 2_000_000
LOST_TIME = round(2 * (YELLOW_TIME + ALL_RED_TIME))  # A cycle with the usual yellow has these seconds without a green.
SHORTEST_CYCLE, LONGEST_CYCLE = LOST_TIME + 2 * SHORTEST_GREEN, 120  # s

_SATURATION_HEADWAY = 2.0  # A queue leaves with these seconds between its vehicles, which is 1,800 veh/h.
_REACTION_TIME = 1.0  # s
_SAMPLE_VEHICLES, _MOST_EPISODES = 2400, 200
_SHORTEST_EPISODE, _LONGEST_EPISODE = 40, 250  # vehicles
_LONGEST_STRETCH = 1200.0  # s


@functools.lru_cache(maxsize=8)
def light_timing(scenario: Scenario) -> Timing:
    """Return a corridor's own timing. It does not depend on the automated share, so everyone meets the same lights."""
    first = draw_arrivals(scenario, EpisodeName(TUNING_SEED, 0))
    busiest = busiest_stretch(first)
    episodes = tuning_arrivals(scenario) if len(busiest.due) == len(first.due) else [busiest]
    flows = approach_flows(scenario, episodes)
    ratios = flow_ratios(flows, max(_SATURATION_HEADWAY, scenario.limits.headway))
    yellow, shortest_green = _workable_phase(scenario)
    lost = round(2 * (yellow + ALL_RED_TIME))
    # Webster's demand goes on for ever. A burst gains nothing from greens that could serve more than all of it.
    serving_all = lost + round(ratios.sum(axis=1).max() * _duration(episodes) / len(episodes))
    cycle = max(min(webster_cycle(ratios, lost), serving_all), lost + 2 * shortest_green)
    greens = np.clip(np.rint(main_shares(ratios) * (cycle - lost)), shortest_green, cycle - lost - shortest_green)
    offsets = np.rint(_green_wave(scenario, flows, cycle)) % cycle
    return Timing(cycle, tuple(map(int, greens)), tuple(map(int, offsets)), yellow)


def busiest_stretch(arrivals: Arrivals) -> Arrivals:
    """Return the vehicles of a long episode that come closest together, from the time 0, or all of a short one."""
    due, count = arrivals.due, min(len(arrivals.due), _LONGEST_EPISODE)
    while count > _SHORTEST_EPISODE and _spans(due, count).min() > _LONGEST_STRETCH:
        count -= 1
    first = int(_spans(due, count).argmin())
    busiest = slice(first, first + count)
    return Arrivals(due[busiest] - due[first], arrivals.path[busiest], arrivals.speed[busiest])


def tuning_arrivals(scenario: Scenario) -> list[Arrivals]:
    """Return enough episodes to time the lights on. No score is made of these."""
    episodes, vehicles = list[Arrivals](), 0
    while vehicles < _SAMPLE_VEHICLES and len(episodes) < _MOST_EPISODES:
        episodes.append(draw_arrivals(scenario, EpisodeName(TUNING_SEED, len(episodes))))
        vehicles += len(episodes[-1].due)
    return episodes


def approach_flows(scenario: Scenario, episodes: Sequence[Arrivals]) -> np.ndarray:
    """Return the veh/s that come to each stop line in these episodes, by junction and heading."""
    flows = np.zeros(4 * len(_junction_centres(scenario)))
    paths, counts = np.unique(np.concatenate([each.path for each in episodes]), return_counts=True)
    for path, count in zip(paths.tolist(), counts.tolist(), strict=True):
        legs = scenario.path_table.legs_of(path)
        flows[legs["approach"][legs["gate"] == STOP_LINE]] += count
    return flows.reshape(-1, 4) / _duration(episodes)


def flow_ratios(flows: np.ndarray, saturation_headway: float) -> np.ndarray:
    """Return the flow of each phase's busier approach over the saturation flow, by junction and phase."""
    return flows.reshape(-1, 2, 2).max(axis=1) * saturation_headway


def webster_cycle(ratios: np.ndarray, lost_time: int = LOST_TIME) -> int:
    """Return (1.5 L + 5) / (1 − Y) at the busiest junction, within the bounds on the cycle."""
    spare = 1.0 - ratios.sum(axis=1).max()
    cycle = (1.5 * lost_time + 5.0) / spare if spare > 0.0 else math.inf
    return round(min(max(cycle, SHORTEST_CYCLE), LONGEST_CYCLE))


def main_shares(ratios: np.ndarray) -> np.ndarray:
    """Return the main road's share of the green at each junction, which Webster makes that of the flow ratios."""
    totals = ratios.sum(axis=1)
    return np.divide(ratios[:, 0], totals, out=np.full(len(totals), 0.5), where=totals > 0.0)


def eastward_wave(scenario: Scenario) -> np.ndarray:
    """Return the offsets at which a vehicle that drives east at the merge speed meets each green at its start."""
    return _junction_centres(scenario) / scenario.limits.merge_speed


def _green_wave(scenario: Scenario, flows: np.ndarray, cycle: int) -> np.ndarray:
    """Return offsets that suit both directions of each link as nearly as they can, weighed by the flows.

    The two directions want opposite offsets, so their mean is taken round the cycle. With equal flows, neighbours
    then turn green together or half a cycle apart.
    """
    wanted = np.exp(2j * np.pi * np.diff(eastward_wave(scenario)) / cycle)
    steps = np.angle(flows[1:, EAST] * wanted + flows[:-1, WEST] * wanted.conj()) / (2.0 * np.pi) * cycle
    return np.append(0.0, steps.cumsum())


def _workable_phase(scenario: Scenario) -> tuple[int, int]:
    """Return the yellow and the shortest green that leave every type of vehicle a way through.

    A vehicle at the speed v that can only just stop needs v / 2b to come to the line. The yellow lasts that long at
    the merge speed, so that there is no dilemma zone. At the top speed the green and the yellow do together, so that
    a vehicle which knows the timing can be sure to pass before the red.
    """
    yellow = passing = YELLOW_TIME
    for own in (limits_of(each, scenario.limits) for each in scenario.road.types):
        brake = min(ORDINARY_BRAKING, -own.min_acceleration)
        yellow = max(yellow, _REACTION_TIME + own.merge_speed / (2.0 * brake))
        passing = max(passing, _REACTION_TIME + own.max_speed / (2.0 * brake))
    return math.ceil(yellow), max(SHORTEST_GREEN, math.ceil(passing) - math.ceil(yellow))


def _duration(episodes: Sequence[Arrivals]) -> float:
    return sum(max(float(np.ptp(each.due)), SHORTEST_CYCLE) for each in episodes)


def _junction_centres(scenario: Scenario) -> np.ndarray:
    road: Any = scenario.road  # It is never a network, whose lights have programs of their own.
    return np.array(road.junction_centres)


def _spans(due: np.ndarray, count: int) -> np.ndarray:
    """Return how long each run of so many vehicles takes to arrive."""
    return due[count - 1 :] - due[: len(due) - count + 1]
