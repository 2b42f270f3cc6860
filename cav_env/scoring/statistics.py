"""How sure a mean is. Episodes are independent and the vehicles within one are not, so episodes are resampled."""

from typing import NamedTuple

import numpy as np

from cav_env.world.seeding import EpisodeName, Stream, Uniforms

_RESAMPLES = 4000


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
        """The means of many draws of that many episodes. Tallies of equal length get the same draws, and so pair up."""
        size = episodes or len(self.sums)
        draws = Uniforms(EpisodeName(0, 0), Stream.RESAMPLING).draw(_RESAMPLES * size).reshape(_RESAMPLES, size)
        picks = (draws * len(self.sums)).astype(np.int64)
        return self.sums[picks].sum(axis=1) / self.counts[picks].sum(axis=1)


def central_95(values: np.ndarray) -> tuple[float, float]:
    low, high = np.percentile(values, (2.5, 97.5)).tolist()
    return low, high
