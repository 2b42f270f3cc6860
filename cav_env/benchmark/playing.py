"""A policy plays each road's episodes in one task, so that neither the workers nor their deaths change a figure."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cav_env.benchmark.suite import Road
from cav_env.parallel.workers import Workers
from cav_env.scoring.evaluation import Trial, play_trials
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EVALUATION_SEED


class Played(NamedTuple):
    """These are a policy's figures on one road, over all its vehicles, humans included."""

    vehicles: int
    mean_cost: float
    mean_delay: float | None  # This is over the vehicles that left.
    clean: int
    crashed: int
    unfinished: int


def play_roads(
    contestant: Contestant, roads: Sequence[Road], options: Mapping[str, Any], workers: Workers
) -> Iterator[Played]:
    return workers.map(functools.partial(play_road, contestant, road, options) for road in roads)


def play_road(contestant: Contestant, road: Road, options: Mapping[str, Any]) -> Played:
    try:
        trial = Trial(contestant, road.scenario(), road.episodes, EVALUATION_SEED, options)
        (report,) = play_trials([trial.played_by(contestant).checked()])
    except InputError as error:
        raise InputError(f"{road.name}: {error}") from None
    except Exception as error:
        error.add_note(f"This was on the road {road.name}.")
        raise
    summary = summarise(*report.trips)
    clean = round(summary["clean_share"] * summary["total"])
    return Played(
        summary["total"], summary["mean_cost"], summary["mean_delay"], clean, summary["crashed"], summary["unfinished"]
    )
