"""The part of the simulator's arrays that drivers and planners read."""

from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import Worlds


class Traffic(NamedTuple):
    """The vehicles on the road, as in `Worlds`."""

    clocks: np.ndarray
    vehicles: np.ndarray
    order: np.ndarray
    passages: np.ndarray


def traffic_in(worlds: Worlds) -> Traffic:
    return Traffic(worlds.clocks, worlds.vehicles, worlds.order, worlds.passages)
