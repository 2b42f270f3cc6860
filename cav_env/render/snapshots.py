"""All that a picture shows of one world at one instant."""

from typing import NamedTuple

import numpy as np

from cav_env.render.queues import map_start, waiting_outside
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.arrays import CRASHED, EXITED
from cav_env.sim.view import View
from cav_env.world.limits import TIME_TOLERANCE

_ROUNDING = 1e-3  # m


class Figure(NamedTuple):
    vehicle: int
    path: int
    position: float
    speed: float
    breached: bool
    crashed: bool
    human: bool = False


class Snapshot(NamedTuple):
    time: float
    figures: list[Figure]
    waiting: np.ndarray  # outside each origin
    lights: np.ndarray | None = None  # flattened, they go by the map's `light_numbers`


def take_snapshot(view: View, world: int, ago: float = 0.0) -> Snapshot:
    """`ago` goes back into the step that has just ended, along the accelerations that it applied."""
    worlds, scenario = view.worlds(), view.scenario
    clock = worlds.clocks[world]
    now = int(clock["step"]) * scenario.step_length
    time, trips, figures = now - ago, worlds.trips[world, : clock["trips"]], []
    for vehicle in worlds.vehicles[world, worlds.order[world, : clock["shown"]]]:
        trip, status = trips[vehicle["trip"]], vehicle["status"]
        back = float(trip["gone"] if status in (CRASHED, EXITED) else now) - time
        if (status == EXITED and back <= 0.0) or time < trip["entered"] - TIME_TOLERANCE:
            continue
        crashed, back = bool(status == CRASHED and back <= 0.0), max(back, 0.0)
        speed = float(vehicle["speed"] - vehicle["acceleration"] * back)
        position = float(vehicle["position"] - 0.5 * (vehicle["speed"] + speed) * back)
        breached = any(vehicle[kind] for kind in ("headway_breach", "gap_breach", "forced_braking", "red_light"))
        marks = breached, crashed, bool(vehicle["human"])
        figures.append(Figure(int(vehicle["trip"]), int(vehicle["path"]), position, speed, *marks))
    lights = view.lights.forecast(world)(now) if view.lights.are_on else None
    return Snapshot(time, figures, waiting_outside(scenario, trips, time, approaching(scenario, figures)), lights)


def approaching(scenario: Scenario, figures: list[Figure]) -> list[int]:
    """The vehicles that have yet to come onto the map."""
    return [
        each.vehicle
        for each in figures
        if each.position < map_start(scenario, each.path) - _ROUNDING and not each.crashed
    ]
