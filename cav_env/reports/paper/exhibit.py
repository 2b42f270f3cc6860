"""One of the paper's tables or figures, as we reproduce it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_env.reports.paper.published_values import SEEDS
from cav_env.scoring.statistics import Tally, central_95


class Comparison(NamedTuple):
    quantity: str
    setting: str
    paper: float | None
    ours: float
    ci_low: float | None = None
    ci_high: float | None = None
    difference_percent: float | None = None
    # Where a mean over as few episodes as the paper's would fall: its central 95%, and the paper's percentile in it.
    few_episodes_low: float | None = None
    few_episodes_high: float | None = None
    paper_percentile: float | None = None


class Picture(NamedTuple):
    """A figure as PNG, laid out for a desk and for a phone."""

    wide: bytes
    narrow: bytes


class Exhibit(NamedTuple):
    name: str  # of its files
    title: str
    note: str  # the method, and what is known of why we differ
    comparisons: list[Comparison]
    points: Sequence[dict[str, Any]] = ()  # what the picture shows, if not the comparisons
    picture: Picture | None = None


def compared(quantity: str, setting: str, paper: float | None, ours: float, resampled: np.ndarray) -> Comparison:
    difference = None if paper is None else 100.0 * (ours / paper - 1.0)
    return Comparison(quantity, setting, paper, ours, *central_95(resampled), difference)


def compared_mean(quantity: str, setting: str, paper: float | None, tally: Tally, episodes: int = SEEDS) -> Comparison:
    """`episodes` is how many the paper's value is over."""
    comparison = compared(quantity, setting, paper, tally.mean(), tally.resampled_means())
    if paper is None or len(tally.sums) < 4 * episodes:  # too few to say how so many would spread
        return comparison
    few = tally.resampled_means(episodes)
    return Comparison._make((*comparison[:7], *central_95(few), 100.0 * float(np.mean(few < paper))))
