"""A run on the benchmark plays a few of the training roads at a time, and takes turns through all of them.

A batch on each of several hundred roads would spend its time in Python, on a few vehicles each.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_env.benchmark.suite import TRAIN, Road, roads
from cav_env.scenarios.scenario import Scenario


class Part(NamedTuple):
    """A part is so many worlds of one scenario, with some options of the environment."""

    scenario: Scenario
    worlds: int
    options: dict[str, Any]


class Seat(NamedTuple):
    """A seat holds so many worlds of one road after another of a track."""

    track: str
    worlds: int
    options: dict[str, Any]


# Under noise the planner keeps a reserve of braking, which leaves a policy that follows it some room for error.
_NOISY = {"actuation_noise": 0.03}
_LATE_AND_LOST = {"message_loss": 0.2, "message_burst": 2.0, "message_delay": 0.5}
# The planner that teaches among humans and under lights is slow, so those tracks have fewer worlds.
_SEATS = (
    *[Seat("automated", 5, {})] * 22,
    Seat("automated", 2, _LATE_AND_LOST),
    *[Seat("mixed", 3, _NOISY)] * 10,
    *[Seat("lights", 3, _NOISY)] * 15,
)


class Rotation:
    """Each track's roads come in a random order, and none comes again before all have been played."""

    def __init__(self, tracks: Sequence[str], random: np.random.Generator) -> None:
        self.seats = [seat for seat in _SEATS if seat.track in tracks]
        self._random, self._waiting = random, {track: list[Road]() for track in tracks}
        self._scenario = functools.cache(Road.scenario)

    def next_part(self, seat: Seat) -> Part:
        if not (waiting := self._waiting[seat.track]):
            every = roads(seat.track, TRAIN)
            waiting += [every[index] for index in self._random.permutation(len(every))]
        return Part(self._scenario(waiting.pop()), seat.worlds, seat.options)
