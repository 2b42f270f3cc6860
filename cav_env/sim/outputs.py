"""What a step reports about each slot."""

from typing import NamedTuple

from cav_env.utils.records import Array, writable_when_unpickled

# These name the columns of the infos. The reward is minus a weighted sum of the terms, which come first.
TERM_NAMES = (
    *("delay", "headway_breach", "gap_breach", "collision", "unfinished", "fuel_ml", "energy", "forced_braking"),
)
INFO_NAMES = (*TERM_NAMES, "acceleration", "applied_action", "shielded", "never_entered_cost")
DELAY, HEADWAY_BREACH, GAP_BREACH, COLLISION, NOT_FINISHED, FUEL, ENERGY, FORCED = range(len(TERM_NAMES))
ACCELERATION, APPLIED_ACTION, SHIELDED, NEVER_ENTERED = range(len(TERM_NAMES), len(INFO_NAMES))
LINK_DOWN = len(INFO_NAMES)  # The infos have this last column only where messages can be late or lost.
ACTIVE, JOINED, TERMINATED, TRUNCATED = range(4)


@writable_when_unpickled
class Outputs(NamedTuple):
    """An empty slot is zero throughout, and its vehicle's id is NOBODY."""

    infos: Array[Array[Array[float]]]  # (worlds, slots, columns)
    infos_written: Array[int]  # By world, the infos are known to be zero from this slot on.
    rewards: Array[Array[float]]  # (worlds, slots)
    flags: Array[Array[Array[bool]]]  # (4, worlds, slots), for ACTIVE, JOINED, TERMINATED and TRUNCATED
    vehicle_ids: Array[Array[int]]  # (worlds, slots)
