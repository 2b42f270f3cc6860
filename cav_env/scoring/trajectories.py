"""Recording where every vehicle was, and finding from that where it was at any instant."""

from typing import NamedTuple

import numpy as np

from cav_env.envs.batch import Batch
from cav_env.sim.arrays import DRIVING, EXITED


class Row(NamedTuple):
    time: float
    vehicle: int
    zone: int
    position: float
    speed: float
    acceleration: float  # applied until the vehicle's next row


ROW = np.dtype([(name, "i4" if kind is int else "f8") for name, kind in Row.__annotations__.items()])


class TrajectoryRecorder:
    """A watcher of the first world: a row at each vehicle's entry, at every later step, and where it crashed."""

    def __init__(self) -> None:
        self._chunks = [np.zeros(0, ROW)]
        self._driving = np.zeros(0, ROW)  # the latest rows, whose accelerations the next step tells

    def __call__(self, env: Batch, info: dict) -> None:
        worlds, zones = env.view.worlds(), env.scenario.path_table.legs["zone"]
        now = int(worlds.clocks[0]["step"]) * env.scenario.step_length
        vehicles = worlds.vehicles[0, worlds.order[0, : worlds.clocks[0]["shown"]]]
        trips, joined, status = worlds.trips[0, vehicles["trip"]], vehicles["joined"], vehicles["status"]
        self._driving["acceleration"] = vehicles["acceleration"][~joined]

        rows = np.zeros(len(vehicles), ROW)
        rows["time"], rows["vehicle"] = np.where(status == DRIVING, now, trips["gone"]), vehicles["trip"]
        rows["zone"] = zones[vehicles["first_leg"] + vehicles["leg"]]
        rows["position"], rows["speed"] = vehicles["position"], vehicles["speed"]

        cruised = joined & (trips["entered"] < now)
        entries, self._driving = rows[cruised], rows[status == DRIVING]
        entries["time"], entries["position"] = trips["entered"][cruised], 0.0
        ended = rows[(status != DRIVING) & (status != EXITED)]
        self._chunks += [chunk for chunk in (entries, self._driving, ended) if len(chunk)]

    def table(self) -> np.ndarray:
        """ROW records, in order of time."""
        table = np.concatenate(self._chunks)
        return table[np.lexsort((table["vehicle"], table["time"]))]

    def rows(self) -> list[Row]:
        return list(map(Row._make, self.table().tolist()))


class Trajectories:
    """An episode's motion in continuous time. It is exact, since accelerations are constant between rows."""

    def __init__(self, table: np.ndarray, trips: np.ndarray) -> None:
        self._rows = table[np.argsort(table["vehicle"], kind="stable")]
        self._starts = np.searchsorted(self._rows["vehicle"], np.arange(len(trips) + 1))

    def of(self, vehicle: int) -> np.ndarray:
        """Its rows; none if it never entered."""
        return self._rows[self._starts[vehicle] : self._starts[vehicle + 1]]

    def state(self, vehicle: int, times: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Its position and speed, at times from its entry until it is gone."""
        rows = self.of(vehicle)
        before = rows[np.maximum(np.searchsorted(rows["time"], times, "right") - 1, 0)]
        since = times - before["time"]
        speed = before["speed"] + before["acceleration"] * since
        return before["position"] + 0.5 * (before["speed"] + speed) * since, speed
