"""The schedulers, without the simulator. Table III, and figures 4 and 5."""

import functools
import itertools
import time
from collections.abc import Iterator, Sequence

import numpy as np

from cav_env.parallel.workers import Workers
from cav_env.planning.centralised.scheduler import best_plans
from cav_env.planning.common_case import Draft, draft_of
from cav_env.planning.coordinator import Coordinator, Options, Solver
from cav_env.planning.episode import Episode
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Problem
from cav_env.reports.paper import figures
from cav_env.reports.paper import published_values as paper
from cav_env.reports.paper.exhibit import Comparison, Exhibit, compared_mean
from cav_env.scenarios.scenario import Scenario, draw_arrivals
from cav_env.scoring.statistics import Tally
from cav_env.utils.seeding import EpisodeName

_SCHEDULERS = ("decentralised", "centralised", "fifo")
_COUNTS = (15, 30, 45, 60, 75)
_MEAN_GAPS = (0.5, 1.0, 1.5, 2.0, 3.0)  # s

_TABLE_3_NOTE = """The time to solve one vehicle's Problem 1, on the machine that did the work. The paper used CPLEX
on other hardware, and reports the slowest of five episodes. Ours is the mean of all, with HiGHS. It includes building
the model in Python and a second solve that breaks ties. The fast scheduler gives the same schedules."""
_FIGURE_4_NOTE = """All 30 paths at 1 veh/s. The paper's text gives values only for 15 and 75 vehicles, each over five
episodes, which alone moves a mean by about a second; we know of no other cause. Our centralised scheduler
searches over orders, and is exact only for small episodes. The bands are 95% confidence intervals."""
_FIGURE_5_NOTE = """30 vehicles on all 30 paths. The paper's text gives neither its rates nor its values, so these rates
are our own. It reports that FIFO is the most sensitive to the rate."""


def scheduler_exhibits(episodes: int, milp_episodes: int, seed: int, workers: Workers) -> Iterator[Exhibit]:
    timings = list(_timings(milp_episodes, seed, workers))
    yield Exhibit("table3", "Table III: time to schedule a vehicle", _TABLE_3_NOTE, timings)
    scenarios = [Scenario(f"all-paths-{count}") for count in _COUNTS]
    planned = _planned(scenarios, episodes, seed, workers)
    yield _curves(4, "vehicles", _COUNTS, planned, _FIGURE_4_NOTE)
    scenarios = [Scenario(demand={"vehicles": 30, "rate": 1.0 / gap}) for gap in _MEAN_GAPS]
    planned = _planned(scenarios, episodes, seed, workers)
    yield _curves(5, "s between arrivals", _MEAN_GAPS, planned, _FIGURE_5_NOTE)


@functools.cache
def _warm_up() -> None:
    """Once in each process: loading the kernels must not count as planning."""
    for scheduler in _SCHEDULERS:
        _plans(scheduler, _episode(Scenario("all-paths-15" if scheduler == "centralised" else "heavy"), 0, 0))
    solve_times(_episode(Scenario(demand={"vehicles": 1}), 0, 0), "milp")


def _episode(scenario: Scenario, seed: int, number: int) -> Episode:
    return Episode(scenario, draw_arrivals(scenario, EpisodeName(seed, number)))


def _plans(scheduler: str, episode: Episode) -> list[Plan]:
    if scheduler == "centralised":
        return best_plans(episode)[0]
    plans = plan_in_order_of_entry(episode, Coordinator(episode.scenario, Options(fifo=scheduler == "fifo")))
    return [plans[vehicle] for vehicle in range(len(plans))]


class _Stopwatch(Coordinator):
    """Adds up the time that each vehicle spends on Problem 1."""

    def __init__(self, scenario: Scenario, solver: Solver) -> None:
        super().__init__(scenario, Options(solver=solver))
        self.milliseconds = [0.0]

    def draft(self, problem: Problem) -> Draft | None:
        started = time.perf_counter()
        times = self.schedule(problem)
        self.milliseconds[-1] += 1e3 * (time.perf_counter() - started)
        return None if times is None else draft_of(problem, self.timetable, times)


def solve_times(episode: Episode, solver: Solver) -> list[float]:
    stopwatch = _Stopwatch(episode.scenario, solver)
    plan_in_order_of_entry(episode, stopwatch, lambda: stopwatch.milliseconds.append(0.0))
    return stopwatch.milliseconds[:-1]


def _both_solve_times(volume: int, seed: int, number: int) -> tuple[list[float], list[float]]:
    _warm_up()
    episode = _episode(Scenario(f"four-paths-{volume}"), seed, number)
    return solve_times(episode, "milp"), solve_times(episode, "fast")


def _timings(episodes: int, seed: int, workers: Workers) -> Iterator[Comparison]:
    cases = itertools.product(paper.VOLUMES, [seed], range(episodes))
    rows, solved = [], workers.map(functools.partial(_both_solve_times, *case) for case in cases)
    for volume, mean, deviation in zip(paper.VOLUMES, paper.MILP_MEAN, paper.MILP_DEVIATION, strict=True):
        milp, fast = map(np.concatenate, zip(*itertools.islice(solved, episodes), strict=True))
        setting, spread = f"{volume} veh/h", float(milp.std())
        by_vehicle = [Tally(times, np.ones(len(times))) for times in (milp, 1e3 * fast)]
        rows.append(
            (
                Comparison(*compared_mean("MILP: mean, ms", setting, mean, by_vehicle[0])[:7]),
                Comparison(
                    "MILP: standard deviation, ms",
                    setting,
                    deviation,
                    spread,
                    None,
                    None,
                    100 * (spread / deviation - 1),
                ),
                compared_mean("fast scheduler: mean, µs", setting, None, by_vehicle[1]),
            )
        )
    return (comparison for column in zip(*rows, strict=True) for comparison in column)


def _plan_and_time(scheduler: str, scenario: Scenario, seed: int, number: int) -> tuple[np.ndarray, np.ndarray]:
    """An episode's travel times, and the milliseconds that planning it took."""
    _warm_up()
    episode, started = _episode(scenario, seed, number), time.perf_counter()
    plans = _plans(scheduler, episode)
    milliseconds = np.array(1e3 * (time.perf_counter() - started))
    return np.array([plan.times[-1] for plan in plans]) - episode.arrivals.due, milliseconds


def _planned(scenarios: list[Scenario], episodes: int, seed: int, workers: Workers) -> Iterator[list[list[np.ndarray]]]:
    """For each scheduler, and within it each scenario: every episode's travel times, and its milliseconds."""
    cases = itertools.product(_SCHEDULERS, scenarios, [seed], range(episodes))
    results = workers.map(functools.partial(_plan_and_time, *case) for case in cases)
    while rows := list(itertools.islice(results, episodes)):
        yield [list(column) for column in zip(*rows, strict=True)]


def _curves(number: int, label: str, places: Sequence[float], planned: Iterator[list], note: str) -> Exhibit:
    curves: dict[str, tuple[list[Comparison], list[Comparison]]] = {scheduler: ([], []) for scheduler in _SCHEDULERS}
    for scheduler, (travel, computation) in curves.items():
        for place in places:
            travel_times, milliseconds = next(planned)
            setting, theirs = f"{place:g} {label}", paper.SCHEDULED_TRAVEL_TIME.get((scheduler, round(place)))
            travel.append(compared_mean(f"{scheduler}: travel time, s", setting, theirs, Tally.of(travel_times)))
            computation.append(compared_mean(f"{scheduler}: planning, ms", setting, None, Tally.of(milliseconds)))
    comparisons = [comparison for kind in (0, 1) for curve in curves.values() for comparison in curve[kind]]
    picture = figures.scheduler_curves(places, curves, label)
    return Exhibit(f"figure{number}", f"Figure {number}: the schedulers ({label})", note, comparisons, (), picture)
