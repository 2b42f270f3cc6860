"""How sure a mean is. Episodes are independent and the vehicles within one are not, so episodes are resampled."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cav_env.utils.seeding import EpisodeName, Stream, Uniforms

RESAMPLES = 4000
_PICKS_AT_ONCE = 1_000_000
_BLOCKS = 256
_EPISODE_DRAWS = EpisodeName(0, 0)


def uniform_rows(size: int, name: EpisodeName = _EPISODE_DRAWS, room: int = 0) -> Iterator[np.ndarray]:
    """In pieces of (resamples, size), small enough to be `room` wide. Always the same draws, so statistics pair up."""
    uniforms, at_once = Uniforms(name, Stream.RESAMPLING), max(_PICKS_AT_ONCE // max(size, room), 1)
    for start in range(0, RESAMPLES, at_once):
        yield uniforms.draw(min(at_once, RESAMPLES - start) * size).reshape(-1, size)


def _resamples(episodes: int, size: int) -> Iterator[np.ndarray]:
    """In pieces of (resamples, episodes): how often each was drawn."""
    for uniforms in uniform_rows(size, room=episodes):
        count = len(uniforms)
        places = (uniforms * episodes).astype(np.int64) + episodes * np.arange(count)[:, None]
        yield np.bincount(places.ravel(), minlength=count * episodes).reshape(count, episodes).astype(float)


class Tally(NamedTuple):
    """A quantity summed over each episode's vehicles, and how many they were."""

    sums: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, values_by_episode: list[np.ndarray]) -> "Tally":
        return cls(*(np.array([total(values) for values in values_by_episode], float) for total in (np.sum, np.size)))

    def mean(self) -> float:
        return float(self.sums.sum() / self.counts.sum())

    def resampled_means(self, episodes: int | None = None) -> np.ndarray:
        """The means of many draws of that many episodes."""
        return np.concatenate([self.over(times) for times in _resamples(len(self.sums), episodes or len(self.sums))])

    def over(self, times: np.ndarray) -> np.ndarray:
        """The mean for each row of how many times each episode counts; NaN where there is nothing to average."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return (times * self.sums).sum(axis=1) / (times * self.counts).sum(axis=1)


class Percentile:
    """A percentile of all episodes' values together, interpolated as NumPy does.

    Sorting each resample would take too long. The values are sorted once and cut into blocks, and a rank is found
    first among the blocks and then within one.
    """

    def __init__(self, values_by_episode: list[np.ndarray], percent: float) -> None:
        values, episodes = np.concatenate(values_by_episode), len(values_by_episode)
        order = values.argsort(kind="stable")
        self._share, self._sorted = percent / 100.0, values[order]
        self._owners = np.repeat(np.arange(episodes), [len(each) for each in values_by_episode])[order]
        self._width = len(values) // _BLOCKS + 1
        self._before = np.zeros((episodes, _BLOCKS + 1))  # each episode's values before each block
        np.add.at(self._before, (self._owners, np.arange(len(values)) // self._width + 1), 1.0)
        self._before = self._before.cumsum(axis=1)

    def over(self, times: np.ndarray) -> np.ndarray:
        """As `Tally.over`."""
        if not len(self._sorted):
            return np.full(len(times), np.nan)
        before = times @ self._before
        rank = self._share * np.maximum(before[:, -1] - 1.0, 0.0)
        low, high = (self._ranked(times, before, whole) for whole in (np.floor(rank), np.ceil(rank)))
        return np.where(before[:, -1] > 0, low + (high - low) * (rank % 1.0), np.nan)

    def _ranked(self, times: np.ndarray, before: np.ndarray, rank: np.ndarray) -> np.ndarray:
        rows, block = np.arange(len(times)), (before[:, 1:] > rank[:, None]).argmax(axis=1)
        places = np.minimum(block[:, None] * self._width + np.arange(self._width), len(self._sorted) - 1)
        passed = before[rows, block, None] + np.take_along_axis(times, self._owners[places], axis=1).cumsum(axis=1)
        return self._sorted[places[rows, (passed > rank[:, None]).argmax(axis=1)]]


def resampled(statistics: Sequence[Tally | Percentile], episodes: int) -> np.ndarray:
    """(statistics, resamples), all over the same draws of episodes."""
    return np.hstack([[each.over(times) for each in statistics] for times in _resamples(episodes, episodes)])


def central_95(values: np.ndarray) -> tuple[float, float]:
    low, high = np.percentile(values, (2.5, 97.5)).tolist()
    return low, high


def interval(draws: np.ndarray, estimate: float | None) -> list[float] | None:
    """It holds the estimate. A resample in which nobody left has no delay, and is left out."""
    draws = draws[np.isfinite(draws)]
    if estimate is None or not len(draws):
        return None
    low, high = central_95(draws)
    return [min(low, estimate), max(high, estimate)]
