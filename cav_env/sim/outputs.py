"""What a step reports."""

from typing import NamedTuple

import numpy as np

from cav_env.utils.records import writable_when_unpickled

# The reward's terms come first, then what else the infos report.
TERM_NAMES = ("delay", "headway_breach", "gap_breach", "collision", "unfinished", "fuel_ml", "energy")
INFO_NAMES = (*TERM_NAMES, "acceleration", "applied_action", "shielded", "never_entered_cost")
DELAY, HEADWAY_BREACH, GAP_BREACH, COLLISION, NOT_FINISHED, FUEL, ENERGY = range(7)
ACCELERATION, APPLIED_ACTION, SHIELDED, NEVER_ENTERED = range(7, 11)
FORCED = 11  # a term that -v0 has no column for
LINK_DOWN = 12  # only where messages can be late or lost
ACTIVE, JOINED, TERMINATED, TRUNCATED = range(4)


@writable_when_unpickled
class Outputs(NamedTuple):
    """What a step reports. Empty slots are zero, and their id is NOBODY."""

    observations: np.ndarray  # (worlds, slots, features)
    observations_written: np.ndarray  # (worlds,): from this slot on, they are zero already
    infos: np.ndarray  # (worlds, slots, INFO_NAMES)
    infos_written: np.ndarray
    rewards: np.ndarray  # (worlds, slots)
    flags: np.ndarray  # (4, worlds, slots): ACTIVE, JOINED, TERMINATED, TRUNCATED
    vehicle_ids: np.ndarray  # (worlds, slots)
    neighbours: np.ndarray  # (worlds, slots, 1 + rivals): the slots of the leader and the rivals; in -v0, no columns
