"""The upper level, opened to a user's scheduler."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EpisodeName

LONGEST_HOLD = 120.0  # s after the last exit that is planned; a longer wait is a mistake, and slow to plan


class Schedule(NamedTuple):
    zones: tuple[int, ...]
    times: np.ndarray  # when each zone is entered, then the exit


class Request(NamedTuple):
    """What a scheduler is told of a vehicle that has just entered."""

    vehicle: int
    origin: str
    destination: str
    time: float  # now
    zones: tuple[int, ...]
    release_times: np.ndarray  # the shortest time in each zone; for the first, from now
    deadlines: np.ndarray  # the longest; infinite for the first if the vehicle can stop there
    schedules: dict[int, Schedule]  # those held, by vehicle id
    headway: float
    seed: int  # this and the next name the episode, as `reset` takes them
    episode: int
    world: int  # of the batch; the worlds' requests are interleaved


Scheduler = Callable[[Request], Any]


class PlacedScheduler(NamedTuple):
    """A scheduler, and where it is at work. One serves all the worlds of an environment."""

    function: Scheduler
    episode: EpisodeName
    world: int


def not_before_times(scheduler: Scheduler, request: Request) -> np.ndarray:
    """Ask for one time for each zone and one for the exit."""
    answer, size = scheduler(request), len(request.zones) + 1
    if answer is None:
        return np.zeros(size)
    whose = f"the scheduler's answer for vehicle {request.vehicle}"
    try:
        times = np.array(answer, float)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(f"{whose} must be an array of times, not {answer!r:.60}") from None
    if times.shape not in ((size,), (size - 1,)):
        raise InputError(f"{whose} must have a time for each of {size - 1} zones and the exit, not shape {times.shape}")
    times[0] = 0.0  # it is in that zone already
    if np.isnan(times).any():
        raise InputError(f"{whose} holds NaN")
    last_exit = max(
        [request.time + request.release_times.sum(), *(each.times[-1] for each in request.schedules.values())]
    )
    if times.max() > last_exit + LONGEST_HOLD:
        raise InputError(f"{whose} holds it until {times.max():g} s, over {LONGEST_HOLD:g} s after all could have left")
    return np.append(times, [0.0] * (size - len(times)))
