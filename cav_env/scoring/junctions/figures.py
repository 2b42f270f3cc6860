"""The figures of each approach and each junction, from the delays that the vehicles had there."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cav_env.scoring.incidents import Incident
from cav_env.scoring.junctions.approaches import Approaches
from cav_env.scoring.queues import most_at_once
from cav_env.utils.records import Record

Row = dict[str, Any]

_HELD_UP = 1.0  # A vehicle that loses no more seconds than this at a junction is in no queue there.


class Loss(Record):
    """A vehicle lost this much time on one visit, which ended when it left the junction or its trip was over."""

    delay: float
    off_map_delay: float  # This is a part of the delay.
    ended: float
    approach: int


class ApproachTotals(Record):
    """These are one episode's totals on one approach."""

    vehicles: int
    total_delay: float
    off_map_delay: float
    longest_queue: int


def approach_totals(losses: np.ndarray, approaches: Approaches) -> np.ndarray:
    """Return the totals of one episode's losses.

    A queue is the vehicles that would be through by now had nothing held them up. That is the gap between the
    cumulative curves of arrivals and departures, so it also counts those who crawl and never stop.
    """
    totals = ApproachTotals.zeros(len(approaches.all))
    for field, weights in (("vehicles", None), ("total_delay", "delay"), ("off_map_delay", "off_map_delay")):
        totals[field] = np.bincount(losses["approach"], weights and losses[weights], len(totals))
    held = losses[losses["delay"] > _HELD_UP]
    for approach in np.unique(held["approach"]):
        own = held[held["approach"] == approach]
        totals["longest_queue"][approach] = most_at_once(own["ended"] - own["delay"], own["ended"])
    return totals


def approach_rows(
    approaches: Approaches, totals: Sequence[np.ndarray], incidents: Iterable[tuple[np.ndarray, Incident]]
) -> list[Row]:
    """Return the rows of some episodes' totals, junction by junction, with the worst first.

    Each incident comes with the trips of its episode.
    """
    episodes = np.array(totals, ApproachTotals.dtype).reshape(-1, len(approaches.all))
    places = [approaches.at(trips["path"][each.vehicles[0]], each.position) for trips, each in incidents]
    counts = np.bincount(np.array(places, np.int64), minlength=len(approaches.all))
    rows: list[Row] = [
        {"junction": approach.junction, "approach": approach.name}
        | _figures(int(own["vehicles"].sum()), own["total_delay"].sum(), own["longest_queue"].max(initial=0), count)
        | {"off_map_delay": float(own["off_map_delay"].sum())}
        for approach, own, count in zip(approaches.all, episodes.T, counts.tolist(), strict=True)
    ]
    junctions = [list(own) for _, own in itertools.groupby(rows, lambda row: row["junction"])]
    junctions.sort(key=lambda own: -sum(row["total_delay"] for row in own))
    return [row for own in junctions for row in sorted(own, key=lambda row: -row["total_delay"])]


def junction_rows(approaches: Sequence[Row]) -> list[Row]:
    """Return a row for each junction from those of its approaches, in the same order."""
    rows = []
    for junction, group in itertools.groupby(approaches, lambda row: row["junction"]):
        own = list(group)
        vehicles, delay, incidents = (sum(row[key] for row in own) for key in ("vehicles", "total_delay", "incidents"))
        queue = max(row["longest_queue"] for row in own)
        rows.append({"junction": junction} | _figures(vehicles, delay, queue, incidents))
    return rows


def _figures(vehicles: int, delay: float, queue: int, incidents: int) -> Row:
    return {
        "vehicles": vehicles,
        "total_delay": float(delay),
        "mean_delay": float(delay) / vehicles if vehicles else None,
        "longest_queue": int(queue),
        "incidents": incidents,
    }
