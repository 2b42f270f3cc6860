"""Random streams. An episode is named by (seed, index), and each use of chance in it has a stream of its own."""

import enum
from typing import NamedTuple

import numpy as np

from cav_env.utils.jit import inlined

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
    AUTOMATION = 6
    DRIVERS = 7
    MESSAGES = 8
    JITTER = 9
    NOISE = 10
    TYPES = 11
    SCENARIO = 15
    DATASET_ACTION_NOISE = 16


class Uniforms:
    """Numbers in [0, 1), made from raw bits: NumPy keeps those stable across versions, but not its distributions."""

    def __init__(self, episode: EpisodeName, stream: Stream) -> None:
        self._bits = np.random.PCG64(np.random.SeedSequence(episode.seed, spawn_key=(int(stream), episode.number)))

    def draw(self, count: int) -> np.ndarray:
        return (self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53


def episode_key(episode: EpisodeName, stream: Stream) -> int:
    """For kernels, which hash it with a vehicle and a step instead of drawing from a stream."""
    return int(Uniforms(episode, stream).draw(1)[0] * 2.0**53)


@inlined
def mixed(bits: np.uint64, more: int) -> np.uint64:
    """SplitMix64's output function (Steele, Lea and Flood, 2014), `more` + 1 steps on from a state."""
    bits = bits + np.uint64(more + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform_of(bits: np.uint64) -> float:
    return (bits >> np.uint64(11)) * 2.0**-53
