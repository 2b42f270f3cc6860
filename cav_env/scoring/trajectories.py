"""Recording where every vehicle was."""

from typing import NamedTuple

from cav_env.envs.batch import IntersectionsBatch
from cav_env.sim.arrays import EXITED


class Row(NamedTuple):
    time: float
    vehicle: int
    zone: int
    position: float
    speed: float
    acceleration: float  # applied until the vehicle's next row


class TrajectoryRecorder:
    """A watcher of the first world: a row at each vehicle's entry, at every later step, and where it crashed."""

    def __init__(self) -> None:
        self._rows: dict[int, list[Row]] = {}

    def __call__(self, env: IntersectionsBatch, info: dict) -> None:
        worlds, scenario = env._core.simulator.worlds, env.scenario
        now = int(worlds.clocks[0]["step"]) * scenario.step_length
        for vehicle in worlds.vehicles[0, worlds.order[0, : worlds.clocks[0]["shown"]]]:
            number, zones = int(vehicle["trip"]), scenario.road.paths[vehicle["path"]].zones
            trip, rows = worlds.trips[0, number], self._rows.setdefault(number, [])
            if not vehicle["joined"]:
                rows[-1] = rows[-1]._replace(acceleration=float(vehicle["acceleration"]))
            elif trip["entered"] < now:
                rows.append(Row(float(trip["entered"]), number, zones[0], 0.0, float(trip["entry_speed"]), 0.0))
            if vehicle["status"] != EXITED:
                time = now if info["active"][0, trip["slot"]] else float(trip["gone"])
                zone = zones[min(vehicle["leg"], len(zones) - 1)]
                rows.append(Row(time, number, zone, float(vehicle["position"]), float(vehicle["speed"]), 0.0))

    def rows(self) -> list[Row]:
        """In order of time."""
        return sorted((row for rows in self._rows.values() for row in rows), key=lambda row: row[:2])
