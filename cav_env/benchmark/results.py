"""A result is a policy's score on one split of one track, with a row for each road. It is plain data, for JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cav_env.benchmark.entries import Entry
from cav_env.benchmark.planners import shipped, suite_digest
from cav_env.benchmark.playing import Played, play_roads
from cav_env.benchmark.suite import TEST, TRAIN, Road, roads
from cav_env.parallel.start import start_workers
from cav_env.scoring.evaluation import Progress
from cav_env.scoring.rare_incidents import ExtraPair, reweighted
from cav_env.scoring.runner import PolicyFactory
from cav_env.scoring.statistics import Tally, interval
from cav_env.utils.errors import InputError
from cav_env.utils.installation import __version__

FORMAT, FORMAT_VERSION = "cav-env benchmark", 1
LEAST_CLEAN = 0.99  # A road has failed if a smaller share of its vehicles is clean, or if any does not finish.
_WORST = 5


def run(
    policy: Any = None,
    track: str = "automated",
    split: str = TEST,
    *,
    shield: bool = False,
    observation: Any = None,
    policy_factory: PolicyFactory | None = None,
    jobs: int = 1,
    ray: str | None = None,
) -> dict[str, Any]:
    """Score a policy on the benchmark, and return what `cav-env benchmark --out` writes.

    A road's score is the policy's mean cost over the expert's on the same arrivals, and `score` is the mean of those.

    Args:
        policy: This is anything that `evaluate` takes as one, but for what `make_policy` returns.
        track: This is "automated", "mixed" or "lights".
        split: This is "test", or "validation" for as long as there are choices to make.
        shield: This says whether the shield corrects the policy's actions.
        observation: Your own function is given this one. A saved policy names its own.
        policy_factory: This takes the place of `policy`, as for `evaluate`.
        jobs: This many processes share the roads.
        ray: The Ray cluster at this address plays the roads instead.

    Examples:
        >>> cav_env.benchmark.run("expert", "automated", "validation")["score"]
        1.0
    """
    played = scored_roads(track, split)
    return result_of(Entry.of(policy, policy_factory, observation, shield), played, jobs, ray)


def scored_roads(track: str, split: str) -> list[Road]:
    if split == TRAIN:
        raise InputError("the benchmark scores the validation and test splits; evaluate takes the training roads")
    return roads(track, split)


def result_of(
    entry: Entry, played: Sequence[Road], jobs: int, ray: str | None, progress: Progress | None = None
) -> dict[str, Any]:
    heading = {"format": FORMAT, "version": FORMAT_VERSION, "package_version": __version__}
    heading |= {"suite_digest": suite_digest(), "track": played[0].track, "split": played[0].split} | entry.heading()
    rows = []
    with start_workers(jobs, ray) as workers:
        for road, figures in zip(played, play_roads(entry.contestant, played, entry.options, workers), strict=True):
            rows.append(row_of(road, figures))
            if progress is not None:
                progress(len(rows), len(played))
    return heading | summed_up(rows)


def row_of(road: Road, played: Played) -> dict[str, Any]:
    expert, replan = (shipped(planner, road).mean_cost for planner in ("expert", "replan"))
    row = {"scenario": road.name, "kind": road.kind, "unseen": road.is_unseen, "episodes": road.episodes}
    row |= {"score": played.mean_cost / expert} | played._asdict()
    return row | {"clean_share": played.clean / played.vehicles, "expert_cost": expert, "replan_cost": replan}


def summed_up(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the figures of all roads, those of the kinds that training has and lacks, and the roads that stand out."""
    familiar, unseen = ([row for row in rows if row["unseen"] == each] for each in (False, True))
    return _summary(rows) | {
        "familiar": _summary(familiar) if familiar else None,
        "unseen": _summary(unseen) if unseen else None,
        "failed": [row["scenario"] for row in rows if _has_failed(row)],
        "worst": sorted(rows, key=lambda row: -row["score"])[:_WORST],
        "scenarios": rows,
    }


def _has_failed(row: dict[str, Any]) -> bool:
    return row["crashed"] + row["unfinished"] > 0 or row["clean_share"] < LEAST_CLEAN


def _summary(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """The score is an arithmetic mean with nothing trimmed, so a road that fails moves it by all that it costs.

    The intervals resample the roads. That of the crashes allows for a pair that was not drawn.
    """
    score, vehicles, clean, crashed, unfinished = (
        np.array([row[key] for row in rows]) for key in ("score", "vehicles", "clean", "crashed", "unfinished")
    )
    scores, crashes = Tally(score, np.ones(len(rows))), Tally(crashed, vehicles)
    return {
        "score": scores.mean(),
        "score_interval": interval(scores.resampled_means(), scores.mean()),
        "crash_share": crashes.mean(),
        "crash_share_interval": interval(reweighted([(crashes, ExtraPair(1.0, 0.0, 2))], len(rows)), crashes.mean()),
        "clean_share": Tally(clean, vehicles).mean(),
        "least_clean_share": float((clean / vehicles).min()),
        "roads": len(rows),
        "failed_roads": sum(map(_has_failed, rows)),
        "vehicles": int(vehicles.sum()),
        "crashed": int(crashed.sum()),
        "unfinished": int(unfinished.sum()),
    }
