"""What a policy did: a row for each vehicle, one for each episode, and a summary."""

import copy
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_env.envs.options import MESSAGE_OPTIONS, Options
from cav_env.planning.centralised.bounds import clean_episode_bound
from cav_env.scenarios.demand import Arrivals
from cav_env.scenarios.scenario import Scenario, vehicle_names
from cav_env.scoring.driver_kinds import driven_under, share_under
from cav_env.scoring.incidents import Incident, breached, incidents_in
from cav_env.scoring.junctions.approaches import approaches_of
from cav_env.scoring.junctions.figures import approach_rows, junction_rows
from cav_env.scoring.provenance import Provenance
from cav_env.scoring.queues import queue_figures
from cav_env.scoring.rare_incidents import extra_pairs, paired_difference, reweighted
from cav_env.scoring.splits import with_splits
from cav_env.scoring.statistics import Percentile, Tally, interval, resampled
from cav_env.sim.arrays import CRASHED, EXITED, travel_times
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EpisodeName
from cav_env.world.path_table import Road, type_of

# The environment's options that change what a score means. A score is marked with those that are not at their default.
MARKED_OPTIONS = (
    "shield",
    "observe_plan",
    "actuation_noise",
    "position_noise",
    "speed_noise",
    *MESSAGE_OPTIONS,
    "max_cycles",
    "discrete",
)
_TAIL = 95  # the percentile of delay


def marked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: np.asarray(options[name]).item() for name in MARKED_OPTIONS if name in options}
    return {name: value for name, value in given.items() if value != getattr(Options(), name)}


def summarise(*episodes: np.ndarray) -> dict[str, Any]:
    """Sum up `ScoredTrip` records. The means and percentile of time are over those that left, and the rest over all."""
    trips = np.concatenate(episodes)
    exited, crashed = trips["outcome"] == EXITED, trips["outcome"] == CRASHED
    judged = int(trips["steps"].sum())
    return {
        "mean_travel_time": _mean(travel_times(trips)[exited]),
        "mean_delay": _mean(trips["delay"][exited]),
        "p95_delay": float(np.percentile(trips["delay"][exited], _TAIL)) if exited.any() else None,
        "longest_delay": float(trips["delay"].max()) if len(trips) else None,
        "mean_cost": _mean(trips["cost"]),
        "mean_fuel_ml": _mean(trips["fuel_ml"]),
        "mean_energy": _mean(trips["energy"]),
        "clean_share": _mean(is_clean(trips)),
        "crash_share": _mean(crashed),
        "unfinished_share": _mean(~exited & ~crashed),
        "total": len(trips),
        "crashed": int(crashed.sum()),
        "unfinished": int((~exited & ~crashed).sum()),
        "headway_breaches": int(trips["headway_breach"].sum()),
        "gap_breaches": int(trips["gap_breach"].sum()),
        "forced_brakings": int(trips["forced_braking"].sum()),
        "red_lights": int(trips["red_light"].sum()),
        "stops": int(trips["stops"].sum()),
        "hard_brakings": int(trips["hard_brakings"].sum()),
        "rms_jerk": _rms_jerk(trips["squared_jerk"].sum(), np.nansum(trips["gone"] - trips["entered"])),
        "fallbacks": int(trips["fell_back"].sum()),
        "privileged": bool(trips["privileged"].any()),
        "shield_share": int(trips["shielded_steps"].sum()) / judged if judged else None,
        **queue_figures(episodes),
    }


def is_clean(trips: np.ndarray) -> np.ndarray:
    return (trips["outcome"] == EXITED) & ~breached(trips)


def vehicle_rows(trips: np.ndarray, road: Road, names: Sequence[str] | None = None) -> list[dict[str, Any]]:
    rows = []
    for vehicle, values in enumerate(trips.tolist()):
        trip = dict(zip(trips.dtype.names or (), values, strict=True))
        path, exited = road.paths[trip["path"]], trip["outcome"] == EXITED
        rows.append(
            {
                "id": vehicle,
                **({} if names is None else {"name": names[vehicle]}),
                "type": type_of(road, trip["path"]).name,
                "origin": path.origin,
                "destination": path.destination,
                "due": trip["due"],
                "entered": None if math.isnan(trip["entered"]) else trip["entered"],
                "exited": trip["gone"] if exited else None,
                "travel_time": trip["gone"] - trip["due"] - trip["off_map"] if exited else None,
                "delay": trip["delay"] if exited else None,
                "cost": trip["cost"],
                "fuel_ml": trip["fuel_ml"],
                "energy": trip["energy"],
                "outcome": "exited" if exited else "crashed" if trip["outcome"] == CRASHED else "unfinished",
                "headway_breach": trip["headway_breach"],
                "gap_breach": trip["gap_breach"],
                "forced_braking": trip["forced_braking"],
                "red_light": trip["red_light"],
                "automated": not trip["human"],
                "stops": trip["stops"],
                "hard_brakings": trip["hard_brakings"],
                "rms_jerk": _rms_jerk(trip["squared_jerk"], trip["gone"] - trip["entered"]),
            }
        )
    return rows


def _rms_jerk(squared_jerk: float, seconds_driven: float) -> float | None:
    return math.sqrt(squared_jerk / seconds_driven) if seconds_driven > 0.0 else None


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None


def _throughput(episodes: list[np.ndarray]) -> Tally:
    """Vehicles that left, over the time from an episode's first arrival until its last vehicle is gone."""
    left = [(trips["outcome"] == EXITED).sum() for trips in episodes]
    spans = [np.nanmax(trips["gone"]) - trips["due"].min() for trips in episodes]
    return Tally(np.array(left, float), np.array(spans))


def figure_statistics(episodes: list[np.ndarray]) -> dict[str, Tally | Percentile]:
    """The figures that get confidence intervals."""
    exited = [trips[trips["outcome"] == EXITED] for trips in episodes]
    delays = [trips["delay"] for trips in exited]
    return {
        "mean_travel_time": Tally.of([travel_times(trips) for trips in exited]),
        "mean_delay": Tally.of(delays),
        "p95_delay": Percentile(delays, _TAIL),
        **{f"mean_{field}": Tally.of([trips[field] for trips in episodes]) for field in ("cost", "fuel_ml", "energy")},
        "clean_share": Tally.of([is_clean(trips) for trips in episodes]),
        "crash_share": Tally.of([trips["outcome"] == CRASHED for trips in episodes]),
        "unfinished_share": Tally.of([~np.isin(trips["outcome"], (EXITED, CRASHED)) for trips in episodes]),
        "throughput": _throughput(episodes),
    }


def _first_difference(ours: list[np.ndarray], theirs: list[np.ndarray], *fields: str) -> int | None:
    """The first episode in which the trips differ in any of those fields."""
    for number, (own, other) in enumerate(zip(ours, theirs, strict=True)):
        if not all(np.array_equal(own[field], other[field]) for field in fields):
            return number
    return None


class Heading(NamedTuple):
    """A report's heading says what was played."""

    policy: str
    rules: str
    scenario: Scenario
    seed: int
    options: Mapping[str, Any]
    provenance: Provenance


class Report:
    """One policy's results on one scenario, as `evaluate` returns them. Times are in seconds.

    Attributes:
        automated_share: The scenario's, or 0 under the rules of human drivers at signals.
        decision_ms: The wall-clock time that the policy took for a step of one episode. It differs from run to run,
            and so is no part of `to_dict`.

    Examples:
        >>> report = cav_env.evaluate("full-throttle", "heavy", episodes=2)
        >>> len(report.episodes), len(report.vehicles), report.incidents[0]["episode"]
        (2, 120, 0)
    """

    def __init__(
        self,
        heading: Heading,
        trips: list[np.ndarray],
        bound: bool = False,
        decision_ms: float | None = None,
        logs: Sequence[np.ndarray] = (),
        approach_totals: Sequence[np.ndarray] = (),
    ) -> None:
        self.policy, self.rules, self.scenario, self.seed, options, self._provenance = heading
        self.automated_share = share_under(self.rules, self.scenario)
        self.trips, self.decision_ms, self._logs = [driven_under(self.rules, each) for each in trips], decision_ms, logs
        self._options, self._bounded, self._approach_totals = marked_options(options), bound, approach_totals
        self._expert: Report | None = None
        self._full_throttle: Report | None = None
        self._against: Report | None = None

    def beside(
        self, expert: "Report", full_throttle: "Report | None" = None, *, against: "Report | None" = None
    ) -> "Report":
        """With results on the same arrivals: the expert's, full throttle's under the shield, and a chosen policy's."""
        report = copy.copy(self)
        report._expert, report._full_throttle, report._against = expert, full_throttle, against
        return report

    def to_dict(self) -> dict[str, Any]:
        """What `cav-env evaluate --json` prints for this policy."""
        result = {"policy": self.policy, "scenario": self.scenario.name, "episodes": len(self.trips), "seed": self.seed}
        result |= {"rules": self.rules, "options": dict(self._options)} | self._provenance._asdict()
        result |= {"episodes_alike": not self.scenario.demand.varies} | self._share_and_figures()
        if self._bounded:
            result |= self._gap_to_bound()
        result["intervals"] = {key: self._interval(draws, self._figures[key]) for key, draws in self._draws.items()}
        if self._expert is not None:
            result["expert_automated_share"] = self._expert.automated_share
            result["minus_expert"], result["minus_expert_intervals"] = self._paired_with(self._expert)
        if self._against is not None:
            result["against"], result["against_automated_share"] = self._against.policy, self._against.automated_share
            result["minus_against"], result["minus_against_intervals"] = self._paired_with(self._against)
        if self._full_throttle is not None:
            result["shielded_full_throttle"] = self._full_throttle._share_and_figures()
        return result

    def minus(self, other: "Report") -> dict[str, Any]:
        """Each figure less that of another report, and under `intervals` its `[low, high]` at 95%.

        Args:
            other: A report on the same arrivals, with the same release and charges, at any automated share, and
                with the lights on or off.

        Examples:
            >>> fifo, expert = (cav_env.evaluate(name, "light", 2) for name in ("fifo", "expert"))
            >>> fifo.minus(expert)["mean_cost"] > 0
            True
        """
        self._check_same_arrivals(other)
        check_same_measures(self, other)
        differences, intervals = self._paired_with(other)
        heading: dict[str, Any] = {"policy": self.policy, "against": other.policy, "scenario": self.scenario.name}
        heading |= {"automated_share": self.automated_share, "against_automated_share": other.automated_share}
        heading |= self._provenance._asdict()
        heading |= {
            f"against_{key}": getattr(other._provenance, key) for key in ("observation", "scenario_digest", "lights")
        }
        heading |= {"episodes": len(self.trips), "seed": self.seed, "episodes_alike": not self.scenario.demand.varies}
        return heading | differences | {"intervals": intervals}

    def _check_same_arrivals(self, other: "Report") -> None:
        if not isinstance(other, Report):
            raise InputError(f"minus takes a report from cav_env.evaluate, not a {type(other).__name__}")
        if len(self.trips) != len(other.trips):
            cause = f"they have {len(self.trips)} and {len(other.trips)} episodes"
        elif self.scenario.road != other.scenario.road:
            cause = "their roads differ"
        elif (episode := _first_difference(self._arrivals(), other._arrivals(), "due", "path", "speed")) is None:
            return
        elif self.seed != other.seed:
            cause = f"their seeds are {self.seed} and {other.seed}"
        else:
            cause = f"those of {self.scenario.name!r} and {other.scenario.name!r} differ in episode {episode}"
        raise InputError(f"minus needs two reports on the same arrivals, but {cause}")

    def _arrivals(self) -> list[np.ndarray]:
        """Return the trips without the lanes that people chose, or the speeds of entry that go with those lanes."""
        episodes = [trips.copy() for trips in self.trips]
        for trips in episodes:
            choices = self.scenario.path_table.lane_choices[trips["path"]]
            trips["path"], trips["speed"][choices["end"] - choices["first"] > 1] = choices["first"], 0.0
        return episodes

    def _summary(self, episodes: list[np.ndarray]) -> dict[str, Any]:
        """Each part's throughput is over the whole episodes' time, so that the parts add up."""
        seconds = float(_throughput(episodes).counts.sum())

        def summary_of(*some: np.ndarray) -> dict[str, Any]:
            left = sum(int((trips["outcome"] == EXITED).sum()) for trips in some)
            return summarise(*some) | {"throughput": float(np.divide(left, seconds))}

        return with_splits(summary_of, episodes, self.scenario.road)

    def _share_and_figures(self) -> dict[str, Any]:
        return {"automated_share": self.automated_share} | copy.deepcopy(self._figures)

    @functools.cached_property
    def _figures(self) -> dict[str, Any]:
        return self._summary(self.trips)

    @functools.cached_property
    def _draws(self) -> dict[str, np.ndarray]:
        """Each figure's (2, resamples), with an undrawn incident and without; (1, resamples) if that is no matter."""
        statistics, pairs = figure_statistics(self.trips), extra_pairs(self.trips, self.scenario.charges)
        plain = {key: each for key, each in statistics.items() if key not in pairs}
        rare = {key: (each, pairs[key]) for key, each in statistics.items() if key in pairs and isinstance(each, Tally)}
        draws = dict(zip(plain, resampled(list(plain.values()), len(self.trips))[:, None], strict=True))
        draws.update(zip(rare, reweighted(list(rare.values()), len(self.trips)), strict=True))
        return {key: draws[key] for key in statistics}

    def _interval(self, draws: np.ndarray, estimate: float | None) -> list[float] | None:
        """One episode says nothing of the spread."""
        return interval(draws, estimate) if len(self.trips) > 1 else None

    def _paired_with(self, other: "Report") -> tuple[dict[str, Any], dict[str, Any]]:
        """Differences and their intervals. Two that drove alike throughout are one policy, with the same incidents."""
        alike = _first_difference(self.trips, other.trips, "outcome", "cost", "energy") is None
        differences, intervals = {}, {}
        for key, ours in self._draws.items():
            figures, theirs = (self._figures[key], other._figures[key]), other._draws[key]
            differences[key] = None if None in figures else figures[0] - figures[1]
            draws = ours - theirs if alike else paired_difference(ours, theirs)
            intervals[key] = self._interval(draws, differences[key])
        return differences, intervals

    @functools.cached_property
    def episodes(self) -> list[dict[str, Any]]:
        """The summary of each episode."""
        rows = [{"episode": number} | self._summary([trips]) for number, trips in enumerate(self.trips)]
        for row, trips in zip(rows, self.trips, strict=True):
            if self._bounded:
                bound = self._bound(trips)
                row |= {"lower_bound": bound, "bound_gap": None if bound is None else row["mean_travel_time"] - bound}
        return rows

    def _bound(self, trips: np.ndarray) -> float | None:
        """It says nothing of an episode with an incident, or of one with human drivers, who keep no headway."""
        if trips["human"].any() or not is_clean(trips).all():
            return None
        return clean_episode_bound(self.scenario, Arrivals(trips["due"], trips["path"], trips["speed"]))

    def _gap_to_bound(self) -> dict[str, Any]:
        """Means over the vehicles of the wholly clean episodes."""
        bounded = [row for row in self.episodes if row["lower_bound"] is not None]
        weights = [row["total"] for row in bounded]
        means = {
            key: float(np.average([row[key] for row in bounded], weights=weights)) if bounded else None
            for key in ("lower_bound", "bound_gap")
        }
        return {"clean_episodes": sum(row["clean_share"] == 1 for row in self.episodes)} | means

    @functools.cached_property
    def vehicles(self) -> list[dict[str, Any]]:
        """A row for each vehicle of each episode, as in `cav-env run --json`."""
        return [
            {"episode": number} | row
            for number, trips in enumerate(self.trips)
            for row in vehicle_rows(
                trips, self.scenario.road, vehicle_names(self.scenario, EpisodeName(self.seed, number))
            )
        ]

    @functools.cached_property
    def incidents(self) -> list[dict[str, Any]]:
        """A row for each collision, breach and gridlock. `cav-env run --seed --episode` replays its episode."""
        return [
            {"episode": number} | incident._asdict() | {"vehicles": list(incident.vehicles)}
            for number, incident in self._incidents
        ]

    @functools.cached_property
    def _incidents(self) -> list[tuple[int, Incident]]:
        return [
            (number, incident)
            for number, log in enumerate(self._logs)
            for incident in incidents_in(log, self.trips[number], self.scenario)
        ]

    @functools.cached_property
    def junctions(self) -> list[dict[str, Any]]:
        """A row for each junction over all episodes, with the worst first. Their delays add up to every vehicle's."""
        return junction_rows(self.approaches)

    @functools.cached_property
    def approaches(self) -> list[dict[str, Any]]:
        """A row for each approach of those junctions, which also says how much of its delay was off the map."""
        incidents = ((self.trips[number], incident) for number, incident in self._incidents)
        return approach_rows(approaches_of(self.scenario.path_table), self._approach_totals, incidents)

    def __repr__(self) -> str:
        return f"Report({self.to_dict()})"


def check_same_measures(one: Report, other: Report) -> None:
    """Refuse two reports on one road whose figures were not measured alike."""
    for name, measure in (
        ("release", lambda report: report._provenance.package_version),
        (
            "charges for failing",
            lambda report: (report._provenance.unfinished_charge, report._provenance.collision_charge),
        ),
        ("max_cycles", lambda report: report._options.get("max_cycles")),
        ("fuel coefficients", lambda report: tuple(report.scenario.fuel)),
    ):
        if measure(one) != measure(other):
            raise InputError(f"the reports must have the same {name}, not {measure(one)} and {measure(other)}")
