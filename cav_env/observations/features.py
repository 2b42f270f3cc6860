"""Feature scaling: from quantities in SI units to values within ±1."""

import math
from typing import NamedTuple

from cav_env.utils.jit import inlined

# Fixed scales, so that the space is the same in every scenario. Scaled values are clipped to the bounds.
SPEED_SCALE = 30.0  # m/s
ARRIVAL_SCALE = 30.0  # s
SIGNED = -math.inf


class Feature(NamedTuple):
    """(quantity − centre) / reach, clipped to [`low`, 1]."""

    name: str
    centre: float = 0.0
    reach: float = 1.0
    least: float = 0.0  # that the quantity can be

    @property
    def low(self) -> float:
        return max((self.least - self.centre) / self.reach, -1.0)


@inlined
def unsigned(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), 0.0), 1.0)


@inlined
def signed(value: float, scale: float) -> float:
    return min(max(value * (1.0 / scale), -1.0), 1.0)
