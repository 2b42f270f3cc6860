"""The simplest rule that works: full throttle, but brake for the leader and for a rival that entered first."""

import numpy as np

from cav_env.observations.windows import CONFLICT_MARGIN
from cav_env.observations.catalogue import V1

MARGIN = 0.1  # s, on top of the headway


class GiveWay:
    reads = V1

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        yields = V1.quantity("conflict_with_earlier", rows) > CONFLICT_MARGIN - MARGIN
        too_fast = V1.quantity("leader_stopping_margin", rows) < 0.0
        return np.where(yields | too_fast, -1.0, 1.0)[:, None]
