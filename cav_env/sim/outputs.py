"""What a step reports about each slot."""

from typing import Any, NamedTuple

import numpy as np

from cav_env.utils.buffer_pool import BufferPool
from cav_env.utils.records import Array, writable_when_unpickled
from cav_env.utils.references import passed_by_reference

# These name the columns of the infos. The reward is minus a weighted sum of the terms, which come first. The
# infos have the last column only where messages can be late or lost.
TERM_NAMES = (
    *("delay", "headway_breach", "gap_breach", "collision", "unfinished", "fuel_ml", "energy", "forced_braking"),
    *("red_light", "jerk"),
)
INFO_NAMES = (*TERM_NAMES, "acceleration", "applied_action", "shielded", "never_entered_cost", "link_down")
DELAY, HEADWAY_BREACH, GAP_BREACH, COLLISION, NOT_FINISHED, FUEL, ENERGY, FORCED, RAN_RED, JERK = range(len(TERM_NAMES))
ACCELERATION, APPLIED_ACTION, SHIELDED, NEVER_ENTERED, LINK_DOWN = range(len(TERM_NAMES), len(INFO_NAMES))
ACTIVE, JOINED, TERMINATED, TRUNCATED, HUMAN = range(5)


@writable_when_unpickled
@passed_by_reference
class Outputs(NamedTuple):
    """An empty slot is zero throughout, and its vehicle's id is NOBODY."""

    infos: Array[Array[Array[float]]]  # (worlds, slots, columns)
    infos_written: Array[int]  # By world, the infos are known to be zero from this slot on.
    rewards: Array[Array[float]]  # (worlds, slots)
    flags: Array[Array[Array[bool]]]  # (5, worlds, slots), for ACTIVE, JOINED, TERMINATED, TRUNCATED and HUMAN
    vehicle_ids: Array[Array[int]]  # (worlds, slots)
    over: Array[bool]  # By world, this says that the episode has ended.


class OutputPool:
    """This lends out the outputs of a batch of (worlds, slots), whose infos have so many columns."""

    def __init__(self, shape: tuple[int, int], columns: int) -> None:
        self._shape, self._infos = shape, BufferPool((*shape, columns), np.float64)

    def lend(self) -> Outputs:
        """Return arrays that nobody else holds, for a step to fill."""
        infos, written = self._infos.lend()
        shape = worlds, _ = self._shape
        small: Any = np.empty(shape), np.empty((5, *shape), bool), np.empty(shape, np.int32), np.empty(worlds, bool)
        return Outputs(infos, written, *small)
