"""The part of the simulator's state that drivers, observations and planners read."""

from typing import NamedTuple

from cav_env.sim.arrays import Clock, Passage, Vehicle, Worlds
from cav_env.utils.records import Array
from cav_env.utils.references import passed_by_reference


@passed_by_reference
class Traffic(NamedTuple):
    """These are the arrays of `Worlds` that describe the road as it is now. They hold no future arrivals."""

    clocks: Array[Clock]
    vehicles: Array[Array[Vehicle]]
    order: Array[Array[int]]
    passages: Array[Array[Passage]]


def traffic_in(worlds: Worlds) -> Traffic:
    return Traffic(worlds.clocks, worlds.vehicles, worlds.order, worlds.passages)
