"""The simulator: many worlds of one scenario, stepped together."""

import math
import sys

import numpy as np

from cav_env.sim.accounts import COST_WEIGHTS
from cav_env.sim.arrays import (
    IDLE,
    LOADED,
    OVERFLOWED,
    WAITING,
    Outputs,
    new_outputs,
    new_scratch,
    new_worlds,
)
from cav_env.sim.step import first_nan, step_worlds
from cav_env.sim.track import build_track, road_capacity
from cav_env.world.errors import InputError
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.road import CELL_LENGTH
from cav_env.world.rules import STANDARD
from cav_env.world.scenario import Scenario, draw_arrivals
from cav_env.world.seeding import EpisodeName

NO_CUT_OFF = sys.maxsize


def vehicle_name(vehicle_id: int) -> str:
    return f"vehicle_{vehicle_id}"


def slots_for_all(scenario: Scenario) -> int:
    return min(scenario.demand.most_vehicles, road_capacity(scenario.road))


class Simulator:
    """`load` names a world's next episode; the next `step` starts it instead of moving anything there."""

    def __init__(self, scenario: Scenario, world_count: int, slots: int | None = None, rules: str = STANDARD) -> None:
        self.scenario = scenario
        self.world_count = world_count
        self.slots = slots or slots_for_all(scenario)
        self.weights = np.array(COST_WEIGHTS)
        self.track = build_track(scenario, rules)
        self.worlds = new_worlds(world_count, self.slots, scenario.demand.most_vehicles, scenario.road)
        self.episodes: list[EpisodeName | None] = [None] * world_count
        swept = VEHICLE_LENGTH + scenario.limits.max_speed * scenario.step_length
        self._scratch = new_scratch(self.slots, scenario.road, math.ceil(swept / CELL_LENGTH) + 1)

    def load(self, world: int, episode: EpisodeName) -> None:
        arrivals = draw_arrivals(self.scenario, episode)
        trips = self.worlds.trips[world, : len(arrivals.due)]
        trips.view(np.uint8).fill(0)
        trips["due"], trips["path"], trips["speed"] = arrivals
        trips["origin"] = self.scenario.road.path_origins[arrivals.path]
        trips["entered"] = trips["gone"] = math.nan
        self.worlds.vehicles["status"][world] = WAITING
        clock = self.worlds.clocks[world]
        clock["loads"] += 1
        clock["entered"] = clock["shown"] = clock["driving"] = 0
        clock["trips"], clock["phase"] = len(trips), LOADED
        self.episodes[world] = episode

    def new_outputs(self) -> Outputs:
        return new_outputs(self.world_count, self.slots)

    def check_actions(self, actions: np.ndarray) -> None:
        world, slot = first_nan(self.worlds, actions)
        if world >= 0:
            name = vehicle_name(self.worlds.vehicles["trip"][world, slot])
            place = f" (world {world}, slot {slot})" if self.world_count > 1 else ""
            raise InputError(f"the action of {name}{place} is NaN")

    def step(self, actions: np.ndarray, outputs: Outputs, max_cycles: int = NO_CUT_OFF) -> None:
        """`actions` is (worlds, slots) in float64, and has passed `check_actions`."""
        span = (0, self.world_count)
        if not step_worlds(self.worlds, span, actions, max_cycles, self.weights, self.track, self._scratch, outputs):
            world = np.flatnonzero(self.worlds.clocks["phase"] == OVERFLOWED)[0]
            self.worlds.clocks["phase"] = IDLE
            raise InputError(
                f"world {world} needs more than slots={self.slots}; leave the option out for "
                f"{slots_for_all(self.scenario)}, which always suffice"
            )

    def trips(self, world: int) -> np.ndarray:
        """A copy of the record of every vehicle in a world's episode."""
        return self.worlds.trips[world, : self.worlds.clocks["trips"][world]].copy()
