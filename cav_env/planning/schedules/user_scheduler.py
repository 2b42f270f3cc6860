"""A user's scheduler is asked about each vehicle that enters, and answers with times before which it may not pass."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cav_env.utils.errors import InputError

# A wait of more than this many seconds after the last planned exit is a mistake, and would be slow to plan.
LONGEST_HOLD = 120.0


class Schedule(NamedTuple):
    zones: tuple[int, ...]
    times: np.ndarray  # These are the times at which each zone is entered, and then that of the exit.


class Request(NamedTuple):
    """A request is what a scheduler is told about a vehicle that has just entered."""

    vehicle: int
    origin: str
    destination: str
    time: float  # This is the present time.
    zones: tuple[int, ...]
    release_times: np.ndarray  # These are the shortest times in the zones. The first counts from now.
    deadlines: np.ndarray  # These are the longest. The first is infinite if the vehicle can stop in that zone.
    schedules: dict[int, Schedule]  # The coordinator holds these schedules, by the vehicles' ids.
    headway: float
    seed: int  # This and the next name the episode, as `reset` takes them.
    episode: int
    world: int  # One scheduler serves all the worlds of a batch, and their requests are interleaved.


Scheduler = Callable[[Request], Any]


def not_before_times(scheduler: Scheduler, request: Request) -> np.ndarray:
    """Ask the scheduler, check its answer, and return one time for each zone and one for the exit."""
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
    times[0] = 0.0  # The vehicle is in that zone already.
    if np.isnan(times).any():
        raise InputError(f"{whose} holds NaN")
    last_exit = max(
        [request.time + request.release_times.sum(), *(each.times[-1] for each in request.schedules.values())]
    )
    if times.max() > last_exit + LONGEST_HOLD:
        raise InputError(f"{whose} holds it until {times.max():g} s, over {LONGEST_HOLD:g} s after all could have left")
    return np.append(times, [0.0] * (size - len(times)))
