"""Random streams. An episode is named by (seed, index), and each use of chance in it has a stream of its own."""

import enum
from typing import NamedTuple

import numpy as np

EVALUATION_SEED = 1_000_000  # training and tuning never use it


class EpisodeName(NamedTuple):
    seed: int
    number: int


class Stream(enum.IntEnum):
    ARRIVALS = 0
    LEARNER_CHOICE = 1
    POLICY = 2  # the built-in policy that drives: random's actions, or where the signals' cycle starts
    SEARCH = 3
    RESAMPLING = 4
    BURN_IN = 5
    NOISE = 10
    DATASET_ACTION_NOISE = 16


class Uniforms:
    """Numbers in [0, 1), made from raw bits: NumPy keeps those stable across versions, but not its distributions."""

    def __init__(self, episode: EpisodeName, stream: Stream) -> None:
        self._bits = np.random.PCG64(np.random.SeedSequence(episode.seed, spawn_key=(int(stream), episode.number)))

    def draw(self, count: int) -> np.ndarray:
        return (self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53
