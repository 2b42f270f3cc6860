"""Resampling that allows for incidents that were not drawn, which the plain bootstrap takes to be impossible.

Each episode gets an exponential weight (the Bayesian bootstrap), and so does one more pair of vehicles. Every draw is
read twice: with that pair crashed, and with it clean. Where episodes are single pairs, the percentiles of both readings
together are the mid-p binomial interval.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cav_env.scoring.statistics import RESAMPLES, Tally, uniform_rows
from cav_env.world.cost import BREACH_COST, Charges


class ExtraPair(NamedTuple):
    """What each of the extra vehicles adds to a figure's sum, with an incident and without."""

    incident: float
    clean: float
    vehicles: int


def extra_pairs(episodes: Sequence[np.ndarray], charges: Charges) -> dict[str, ExtraPair]:
    """For each figure that incidents move. A vehicle alone on the road cannot crash, but can fail to finish."""
    delay = float(np.concatenate([trips["delay"] for trips in episodes]).mean())
    alone = max(map(len, episodes)) == 1
    vehicles, penalty = (1, charges.unfinished) if alone else (2, charges.collision + BREACH_COST)
    return {
        "mean_cost": ExtraPair(delay + penalty, delay, vehicles),
        "clean_share": ExtraPair(0.0, 1.0, vehicles),
        "crash_share": ExtraPair(float(not alone), 0.0, vehicles),
    }


def reweighted(figures: Sequence[tuple[Tally, ExtraPair]], episodes: int) -> np.ndarray:
    """(figures, 2, resamples): the means with the extra pair's incident and without, all over the same weights."""
    return np.concatenate([[_means(*figure, *weights) for figure in figures] for weights in _weights(episodes)], axis=2)


def _weights(episodes: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In pieces: the episodes' (resamples, episodes), and the extra pair's (resamples,)."""
    # Where nothing happened, the pair's weight alone sets the interval, so it takes even quantiles and not chance ones.
    extra, start = -np.log1p(-(np.arange(RESAMPLES) + 0.5) / RESAMPLES), 0
    for uniforms in uniform_rows(episodes):
        yield -np.log1p(-uniforms), extra[start : start + len(uniforms)]
        start += len(uniforms)


def _means(tally: Tally, pair: ExtraPair, weights: np.ndarray, extra: np.ndarray) -> np.ndarray:
    sums, counts = ((weights * each).sum(axis=1) for each in tally)
    vehicles = extra * pair.vehicles
    return (sums + np.outer((pair.incident, pair.clean), vehicles)) / (counts + vehicles)


def paired_difference(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Of two policies' (2, resamples): the extra pair has its incident under one of them, and then under the other."""
    return ours - theirs[::-1]
