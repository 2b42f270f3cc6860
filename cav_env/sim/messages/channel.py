"""A link is up or down, by a Markov chain that moves once in each step (Gilbert, 1960)."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from cav_env.utils.jit import inlined
from cav_env.utils.seeding import mixed, uniform_of
from cav_env.world.kinematics import step_at_or_after

MEMORY = 60.0  # s after which a message is forgotten


class Channel(NamedTuple):
    loss: float
    stays_down: float  # this and the next are chances, from one step to the next
    goes_down: float
    delay: int  # in steps, as is the next
    memory: int

    @property
    def mean_outage(self) -> float:
        """In steps."""
        return 1.0 / (1.0 - self.stays_down) if self.stays_down < 1 else math.inf


def channel_of(loss: float, burst: float, delay: float, step_length: float) -> Channel | None:
    """None if every message arrives at once."""
    steps = step_at_or_after(delay, step_length)
    if loss == 0 and steps == 0:
        return None
    memory = steps + (step_at_or_after(MEMORY, step_length) if loss else 0)
    if loss in (0, 1):
        return Channel(loss, loss, loss, steps, memory)
    shortest = step_length * max(loss / (1.0 - loss), 1.0)
    if burst < shortest and not math.isclose(burst, shortest):
        warnings.warn(
            f"a link stays up or down for whole steps, so at a message_loss of {loss:g} "
            f"outages last {shortest:.3g} s on average, not {burst:g} s",
            stacklevel=1,
        )
    comes_up = step_length / max(burst, shortest)
    return Channel(loss, 1.0 - comes_up, comes_up * loss / (1.0 - loss), steps, memory)


@inlined
def is_down(key: np.uint64, trip: int, step: int, chance: float) -> bool:
    return uniform_of(mixed(mixed(key, trip), step)) < chance
