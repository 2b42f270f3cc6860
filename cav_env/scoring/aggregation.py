"""One figure over several training seeds, after Agarwal et al. (2021) and their library rliable."""

import bisect
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from cav_env.scenarios.shares import with_lights
from cav_env.scoring.report import Report, check_same_measures
from cav_env.scoring.statistics import interval, uniform_rows
from cav_env.utils.errors import InputError, unknown_name
from cav_env.utils.seeding import EpisodeName

_TRIMMED = {"iqm": 0.25, "mean": 0.0}  # This share of the seeds is dropped at each end, on each scenario.
_SEED_PICKS = EpisodeName(0, 1)  # apart from the draws of episodes
_NORMAL_975 = 1.959964


def aggregate(reports: Iterable[Report], statistic: Literal["iqm", "mean"] = "iqm") -> dict[str, Any]:
    """Each figure over several training seeds, and under `intervals` its `[low, high]` at 95%.

    The intervals allow for the spread between seeds and for that between episodes. One seed gives none.

    Args:
        reports: From `evaluate`: one for each training seed on each scenario.
        statistic: The interquartile mean over the seeds on each scenario, or their mean. Every scenario then counts
            alike. The shares of clean, crashed and unfinished vehicles are always means, so no failure is dropped.

    Examples:
        >>> cav_env.aggregate(cav_env.evaluate(name, "light", 2) for name in ("dagger", "ppo"))["training_seeds"]
        2
    """
    if not isinstance(statistic, str) or statistic not in _TRIMMED:
        raise InputError(unknown_name("statistic", statistic, _TRIMMED))
    strata = _by_scenario(_checked(reports))
    first, seeds = strata[0][0], len(strata[0])
    figures: dict[str, float | None] = dict.fromkeys(first._draws)
    intervals: dict[str, list[float] | None] = dict.fromkeys(first._draws)
    for key in figures:
        scores = np.array([[report._figures[key] for report in stratum] for stratum in strata], float)
        if np.isnan(scores).any():  # leaving out a seed with which nobody left would flatter the rest
            continue
        trimmed = 0.0 if key.endswith("_share") else _TRIMMED[statistic]
        figures[key] = float(_statistic(scores, trimmed))
        if seeds > 1 and len(first.trips) > 1:
            draws = np.array([[report._draws[key] for report in stratum] for stratum in strata])
            means = resampled_over_seeds(scores, draws, trimmed)
            # Stretching can carry a draw past what is possible.
            means = means.clip(min(0.0, np.nanmin(draws)), 1.0 if key.endswith("_share") else np.inf)
            intervals[key] = interval(means, figures[key])
    names = [stratum[0].scenario.name for stratum in strata]
    heading = {"statistic": statistic, "scenarios": names, "training_seeds": seeds, "episodes": len(first.trips)}
    setting = {"rules": first.rules, "options": dict(first._options), "automated_share": first.automated_share}
    made_by = {key: getattr(first._provenance, key) for key in ("package_version", "observation")}
    by_scenario = {
        key: [getattr(stratum[0]._provenance, key) for stratum in strata]
        for key in ("scenario_digest", "unfinished_charge", "collision_charge", "lights")
    }
    by_scenario["episodes_alike"] = [not stratum[0].scenario.demand.varies for stratum in strata]
    return {**heading, **setting, **made_by, **by_scenario} | figures | {"intervals": intervals}


def resampled_over_seeds(scores: np.ndarray, draws: np.ndarray, trimmed: float) -> np.ndarray:
    """Return the (2, resamples) bootstrap of (scenarios, seeds) `scores`, whose episodes' `draws` add those two axes.

    A seed is drawn for all scenarios at once, because a policy that is poor on one is often poor on the others. All
    reports share each draw of episodes, so that luck with shared arrivals does not average out over the seeds.
    """
    _, seeds = scores.shape
    picks = (np.concatenate(list(uniform_rows(seeds, _SEED_PICKS))) * seeds).astype(np.int64)
    by_resample = draws.transpose(2, 3, 0, 1)
    both = _statistic(np.take_along_axis(by_resample, picks[None, :, None], axis=3), trimmed)
    seeds_alone = _statistic(scores[:, picks].transpose(1, 0, 2), trimmed) - _statistic(scores, trimmed)
    return both + (_stretch(seeds) - 1.0) * seeds_alone


def _stretch(seeds: int) -> float:
    """How much wider Student's interval of a mean is than the bootstrap's, which trusts the spread that it saw."""
    angles = np.linspace(0.0, np.pi / 2, 10_001)  # t is √(seeds − 1) tan(angle), whose density is a power of cos(angle)
    mass = np.append(0.0, (np.cos((angles[1:] + angles[:-1]) / 2) ** (seeds - 2)).cumsum())
    return float(np.sqrt(seeds) * np.tan(np.interp(0.95 * mass[-1], mass, angles)) / _NORMAL_975)


def _statistic(scores: np.ndarray, trimmed: float) -> np.ndarray:
    """Return the mean over scenarios of the trimmed mean over seeds. Those are the last two axes of `scores`."""
    cut = int(trimmed * scores.shape[-1])
    return np.sort(scores)[..., cut : scores.shape[-1] - cut].mean(axis=(-2, -1))


def _checked(reports: Iterable[Report]) -> list[Report]:
    given = list(reports) if isinstance(reports, Iterable) else []
    if not given or not all(isinstance(report, Report) for report in given):
        raise InputError("aggregate takes a list of reports from cav_env.evaluate, one for each seed and scenario")
    for name, values in (
        ("number of episodes", [len(report.trips) for report in given]),
        ("release", [report._provenance.package_version for report in given]),
        ("observation", [report._provenance.observation for report in given]),
        ("rules", [report.rules for report in given]),
        ("automated share", [report.automated_share for report in given]),
        ("options", [report._options for report in given]),
    ):
        if others := [value for value in values if value != values[0]]:
            raise InputError(f"the reports must have the same {name}, not {values[0]} and {others[0]}")
    return given


def _by_scenario(reports: list[Report]) -> list[list[Report]]:
    """Group the reports by their scenario's digest, since every changed scenario is called "custom".

    The lights are left out of it, so that seeds which differ in them are refused and not taken for two scenarios.
    Each group is in order of the policies' names, so that a training seed has the same place in all of them.
    """
    strata: dict[str, list[Report]] = {}
    for report in reports:
        stratum = strata.setdefault(with_lights(report.scenario, False).digest, [])
        bisect.insort(stratum, report, key=lambda each: each.policy)
        check_same_measures(stratum[0], report)
        if len({each._provenance.lights for each in stratum}) > 1:
            raise InputError(f"the reports on {report.scenario.name!r} must all have the lights on, or all off")
    if len({len(stratum) for stratum in strata.values()}) > 1:
        counts = ", ".join(f"{len(stratum)} on {stratum[0].scenario.name!r}" for stratum in strata.values())
        raise InputError(f"every scenario needs a report for each training seed, but there are {counts}")
    return list(strata.values())
