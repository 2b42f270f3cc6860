"""The simplest rule that works: full throttle, but brake for the leader and for a rival that entered first."""

import numpy as np

from cav_env.sim.observing.versions import V1

MARGIN = 0.1  # s, on top of the headway


class GiveWay:
    reads = V1

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        def of_rivals(name: str) -> np.ndarray:
            return np.array([V1.quantity(f"rival_{rank}_{name}", rows) for rank in range(V1.rivals)])

        in_the_way = (of_rivals("margin_before") < MARGIN) & (of_rivals("margin_after") < MARGIN)
        yields = (in_the_way & (of_rivals("entered_first") > 0.5)).any(axis=0)
        too_close = (V1.quantity("leader_headway_margin", rows) < MARGIN) | (
            V1.quantity("leader_stopping_margin", rows) < 0
        )
        return np.where(yields | too_close, -1.0, 1.0)[:, None]
