"""A run on the benchmark plays a few of the training roads at a time, and takes turns through all of them.

A batch on each of several hundred roads would spend its time in Python, on a few vehicles each.
"""

import collections
import functools
import warnings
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
    """A seat holds so many worlds of one road after another of a track. One with a `scale` has the networks alone."""

    track: str
    worlds: int
    options: dict[str, Any]
    scale: float | None = None  # The demand is this multiple of that of the site's `automated` road.


# Under noise the planner keeps a reserve of braking, which leaves a policy that follows it some room for error.
_NOISY = {"actuation_noise": 0.03}
_LATE_AND_LOST = {"message_loss": 0.2, "message_burst": 2.0, "message_delay": 0.5}
# A policy crashes or locks up where queues reach back into a junction, which they seldom do under a road's own demand.
# So a few seats have about twice that demand, for this many seconds.
_RUSH = 120.0
_NETWORKS = ("network", "unlit")
# The planner that teaches among humans and under lights is slow, so those tracks have fewer worlds.
_SEATS = (
    *[Seat("automated", 5, {})] * 19,
    *[Seat("automated", 3, {}, scale=1.8)] * 4,
    Seat("automated", 2, _LATE_AND_LOST),
    *[Seat("mixed", 3, _NOISY)] * 9,
    Seat("mixed", 2, _NOISY, scale=1.0),
    *[Seat("lights", 3, _NOISY)] * 14,
    Seat("lights", 2, _NOISY, scale=1.0),
)


class Rotation:
    """Each track's roads come in a random order, and none comes again before all have been played."""

    def __init__(self, tracks: Sequence[str], random: np.random.Generator) -> None:
        self.seats = [seat for seat in _SEATS if seat.track in tracks]
        self._random, self._waiting = random, collections.defaultdict[tuple[str, float | None], list[Road]](list)
        self._scenario = functools.cache(_scenario)

    def next_part(self, seat: Seat) -> Part:
        if not (waiting := self._waiting[seat.track, seat.scale]):
            every = [road for road in roads(seat.track, TRAIN) if seat.scale is None or road.kind in _NETWORKS]
            waiting += [every[index] for index in self._random.permutation(len(every))]
        return Part(self._scenario(waiting.pop(), seat.scale), seat.worlds, seat.options)


def _scenario(road: Road, scale: float | None) -> Scenario:
    if scale is None:
        return road.scenario()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # The notes concern no file of the user's.
        return Scenario(road.scenario(), name=road.name, demand={"scale": scale, "duration": _RUSH})
