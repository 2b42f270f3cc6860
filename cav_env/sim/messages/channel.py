"""A link is up or down, by a Markov chain that moves once in each step (Gilbert, 1960)."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from cav_env.utils.jit import inlined
from cav_env.utils.seeding import mixed, uniform_of
from cav_env.world.kinematics import step_at_or_after

MEMORY = 60.0  # Where links can go down, a message is kept for this many seconds after it arrives.


class Channel(NamedTuple):
    """A channel describes every link between a vehicle and the coordinator."""

    is_imperfect: bool  # If this is false, every message arrives at once, and none is simulated.
    loss: float  # A link is down for this share of the time.
    stays_down: float  # A link that is down is still down a step later with this chance.
    goes_down: float  # A link that is up is down a step later with this chance.
    delay: int  # A message takes this many steps.
    memory: int  # A message is forgotten this many steps after it was sent.

    @property
    def mean_outage(self) -> float:
        """An outage lasts this many steps on average."""
        return 1.0 / (1.0 - self.stays_down) if self.stays_down < 1 else math.inf


PERFECT = Channel(False, 0.0, 0.0, 0.0, 0, 0)


def channel_of(loss: float, burst: float, delay: float, step_length: float) -> Channel:
    """Return the channel with this share of loss, whose outages last `burst` seconds and messages `delay` seconds."""
    steps = step_at_or_after(delay, step_length)
    if loss == 0 and steps == 0:
        return PERFECT
    memory = steps + (step_at_or_after(MEMORY, step_length) if loss else 0)
    if loss in (0, 1):
        return Channel(True, loss, loss, loss, steps, memory)
    shortest = step_length * max(loss / (1.0 - loss), 1.0)
    if burst < shortest and not math.isclose(burst, shortest):
        warnings.warn(
            f"a link stays up or down for whole steps, so at a message_loss of {loss:g} "
            f"outages last {shortest:.3g} s on average, not {burst:g} s",
            stacklevel=1,
        )
    comes_up = step_length / max(burst, shortest)
    return Channel(True, loss, 1.0 - comes_up, comes_up * loss / (1.0 - loss), steps, memory)


@inlined
def is_down(key: np.uint64, trip: int, step: int, chance: float) -> bool:
    return uniform_of(mixed(mixed(key, trip), step)) < chance
