"""The paper's first scenario: the expert against signals. Tables I and II, and figures 3, 6 and 7."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from cav_env.parallel.workers import Workers
from cav_env.reports.paper import figures
from cav_env.reports.paper import published_values as paper
from cav_env.reports.paper.exhibit import Comparison, Exhibit, compared, compared_mean
from cav_env.scenarios.scenario import Scenario
from cav_env.scoring.evaluation import Trial, play_trials
from cav_env.scoring.runner import Contestant, play
from cav_env.scoring.statistics import Tally
from cav_env.scoring.trajectories import TrajectoryRecorder
from cav_env.sim.arrays import EXITED
from cav_env.world.cost import FuelModel

_POLICIES = ("expert", "signal")
_PLAYED = (("expert", False), ("expert", True), ("signal", False), ("signal-typical", False))  # and if b2 is positive
_BUSIEST = paper.VOLUMES[-1]
_SPEED_VOLUMES = (600, 1000, 1200)

_TABLE_1_NOTE = """Means over all vehicles. The paper averaged five episodes, which alone is enough to explain its
differences from our expert: the last columns show where each falls among our five-episode means. Besides that, our
vehicles cruise until their first step, which costs up to 0.2 s; one with no schedule waits on its entry road, where the
paper lowers its merge speed; and two of the four paths are partly inferred. Our signal is clearly slower than the
paper's, because its drivers accelerate at only 1 m/s². The paper ran VISSIM's default drivers, and does not say that
they were held to that. With ordinary drivers, as in signal-typical, we come within a few per cent."""
_TABLE_2_NOTE = """The paper names its fuel model but gives no coefficients. Public implementations have a negative b2,
which is our default. The rows with b2 positive come much nearer to the paper for the expert, so that sign is the likely
cause of most of the difference. The signals' fuel also depends on the drivers, which are not the paper's."""
_HISTOGRAM_NOTE = f"""All our episodes at {_BUSIEST} veh/h. The paper shows a single episode, and single episodes differ
widely, as the last columns show. Its values here are those that its text quotes."""
_FIGURE_6_NOTE = """The vehicles on the road in the first episode. The paper gives no values, but says that
its vehicles never fall below the minimum speed, v_min. Ours may, if they have no other schedule; the table counts those
that do in this episode."""


def four_paths_exhibits(episodes: int, seed: int, workers: Workers) -> Iterator[Exhibit]:
    results = _Results(episodes, seed, workers)
    yield Exhibit("table1", "Table I: travel time", _TABLE_1_NOTE, list(_travel_times(results)))
    yield Exhibit("table2", "Table II: fuel", _TABLE_2_NOTE, list(_fuel(results)))
    lengths = Scenario().road.path_lengths
    yield _histogram(results, 3, "travel time", "s", 10, _travel_time, paper.TRAVEL_TIME_SHARES)
    yield _histogram(
        results,
        7,
        "mean speed",
        "m/s",
        1,
        lambda trips: lengths[trips["path"]] / _time_on_road(trips),
        paper.MEAN_SPEED_SHARES,
    )
    yield _speeds(seed)


class _Results:
    """Each policy's trips at each volume."""

    def __init__(self, episodes: int, seed: int, workers: Workers) -> None:
        trials = {}
        for (policy, positive_b2), volume in itertools.product(_PLAYED, paper.VOLUMES):
            scenario = Scenario(f"four-paths-{volume}", fuel={"b2": -FuelModel().b2} if positive_b2 else None)
            trials[policy, volume, positive_b2] = Trial(Contestant.of(policy), scenario, episodes, seed, {})
        reports = play_trials(list(trials.values()), workers=workers)
        self._played = {key: report.trips for key, report in zip(trials, reports, strict=True)}
        for (policy, volume, _), played in self._played.items():
            if any((trips["outcome"] != EXITED).any() for trips in played):
                raise RuntimeError(
                    f"under {policy}, a vehicle at {volume} veh/h did not leave, so the means would mislead"
                )

    def values(self, policy: str, volume: int, measure: Callable, positive_b2: bool = False) -> list[np.ndarray]:
        return [measure(trips) for trips in self._played[policy, volume, positive_b2]]

    def tally(self, policy: str, volume: int, measure: Callable, positive_b2: bool = False) -> Tally:
        return Tally.of(self.values(policy, volume, measure, positive_b2))


def _travel_time(trips: np.ndarray) -> np.ndarray:
    return trips["gone"] - trips["due"]


def _time_on_road(trips: np.ndarray) -> np.ndarray:
    return trips["gone"] - trips["entered"]


def _travel_times(results: _Results) -> Iterator[Comparison]:
    for policy, column in (("expert", "expert"), ("signal", "signal"), ("signal-typical", "signal")):
        for volume, theirs in zip(paper.VOLUMES, paper.TRAVEL_TIME[column], strict=True):
            yield compared_mean(
                f"{policy}: travel time, s", f"{volume} veh/h", theirs, results.tally(policy, volume, _travel_time)
            )
    for volume, theirs in zip(paper.VOLUMES, paper.DECREASE, strict=True):
        expert, signal = (results.tally(policy, volume, _travel_time) for policy in _POLICIES)
        resampled = 100.0 * (1.0 - expert.resampled_means() / signal.resampled_means())
        yield compared(
            "decrease, %", f"{volume} veh/h", theirs, 100.0 * (1.0 - expert.mean() / signal.mean()), resampled
        )
    for volume, theirs in zip(paper.VOLUMES, paper.VEHICLES, strict=True):
        yield compared_mean("vehicles", f"{volume} veh/h", theirs, results.tally("expert", volume, len))


def _fuel(results: _Results) -> Iterator[Comparison]:
    measures = (
        ("fuel, ml", paper.FUEL, lambda trips: trips["fuel_ml"]),
        ("fuel rate, ml/s", paper.FUEL_RATE, lambda trips: trips["fuel_ml"] / _time_on_road(trips)),
    )
    variants = (("expert", False), ("expert", True), ("signal", False))
    for (quantity, values, measure), (policy, positive_b2) in itertools.product(measures, variants):
        for volume, theirs in zip(paper.VOLUMES, values[policy], strict=True):
            label = f"{policy}{', b2 positive' * positive_b2}: {quantity}"
            yield compared_mean(label, f"{volume} veh/h", theirs, results.tally(policy, volume, measure, positive_b2))


def _histogram(
    results: _Results, number: int, quantity: str, unit: str, width: int, measure: Callable, quoted: tuple
) -> Exhibit:
    values = {policy: results.values(policy, _BUSIEST, measure) for policy in _POLICIES}
    pooled = {policy: np.concatenate(by_episode) for policy, by_episode in values.items()}
    everything = np.concatenate(list(pooled.values()))
    edges = width * np.arange(everything.min() // width, everything.max() // width + 2)
    shares = {policy: 100.0 * np.histogram(each, edges)[0] / len(each) for policy, each in pooled.items()}
    points = [
        {"policy": policy, "from": low, "to": low + width, "percent": share}
        for policy in _POLICIES
        for low, share in zip(edges[:-1].tolist(), shares[policy].tolist(), strict=True)
    ]
    comparisons = [
        compared_mean(
            f"{policy}: vehicles, %",
            f"{low} to {high} {unit}",
            theirs,
            Tally.of([100.0 * ((each >= low) & (each < high)) for each in values[policy]]),
            episodes=1,
        )
        for policy, low, high, theirs in quoted
    ]
    picture = figures.histogram(edges, shares, f"{quantity}, {unit}")
    return Exhibit(
        f"figure{number}", f"Figure {number}: each vehicle's {quantity}", _HISTOGRAM_NOTE, comparisons, points, picture
    )


def _speeds(seed: int) -> Exhibit:
    bands: dict[str, dict[str, np.ndarray]] = {}
    points, comparisons = [], []
    for volume, policy in itertools.product(_SPEED_VOLUMES, _POLICIES):
        scenario, recorder, setting = Scenario(f"four-paths-{volume}"), TrajectoryRecorder(), f"{volume} veh/h"
        play(Contestant.of(policy), scenario, seed, range(1), {}, recorder)
        at_steps = (row for row in recorder.rows() if row.time % scenario.step_length == 0)
        speeds = {time: [row.speed for row in rows] for time, rows in itertools.groupby(at_steps, lambda row: row.time)}
        rows = [(time, min(each), float(np.mean(each)), max(each)) for time, each in speeds.items()]
        bands.setdefault(setting, {})[policy] = np.array(rows)
        names = ("volume", "policy", "time", "lowest", "mean", "highest")
        points += [dict(zip(names, (volume, policy, *row), strict=True)) for row in rows]
        if policy == "expert":
            slow = {row.vehicle for row in recorder.rows() if row.speed < scenario.limits.min_speed - 0.1}
            comparisons.append(Comparison("expert: vehicles below v_min", setting, 0, len(slow)))
    return Exhibit(
        "figure6", "Figure 6: speeds over time", _FIGURE_6_NOTE, comparisons, points, figures.speed_bands(bands)
    )
