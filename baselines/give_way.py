"""The simplest rule that works: full throttle, but brake for the leader and for a rival that entered first."""

import numpy as np

from cav_env.observations.windows import CONFLICT_MARGIN, WINDOWS

MARGIN = 0.1  # s, on top of the headway


class GiveWay:
    reads = WINDOWS

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        yields = WINDOWS.quantity("conflict_with_earlier", rows) > CONFLICT_MARGIN - MARGIN
        too_fast = WINDOWS.quantity("leader_stopping_margin", rows) < 0.0
        return np.where(yields | too_fast, -1.0, 1.0)[:, None]
