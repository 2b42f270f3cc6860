"""The whole road in one vector, for a centralised critic."""

import numpy as np

from cav_env.sim.arrays import DRIVING, WAITING
from cav_env.observations.basic import DELAY_SCALE
from cav_env.observations.features import SPEED_SCALE
from cav_env.observations.catalogue import V0
from cav_env.sim.simulator import Simulator
from cav_env.world.limits import TIME_TOLERANCE

QUEUE_SCALE = 20.0  # vehicles
_ROW = (
    "present",
    "origin",
    "destination",
    "zone",
    "position",
    "distance_to_exit",
    "speed",
    "acceleration",
    "delay",
    "headway_breach",
    "gap_breach",
)
_FLAGS_SINCE_V1 = ("forced_braking", "human")


def _added_flags(simulator: Simulator) -> tuple[str, ...]:
    return () if simulator.version == V0 else _FLAGS_SINCE_V1


def _row_names(simulator: Simulator) -> tuple[str, ...]:
    return _ROW + _added_flags(simulator)


def state_names(simulator: Simulator) -> tuple[str, ...]:
    rows = (f"slot_{slot}_{name}" for slot in range(simulator.slots) for name in _row_names(simulator))
    return (*rows, *(f"queue_{origin}" for origin in simulator.scenario.road.ends))


def state_lows(simulator: Simulator) -> np.ndarray:
    row = [-1.0 if name in ("acceleration", "delay") else 0.0 for name in _row_names(simulator)]
    return np.array(row * simulator.slots + [0.0] * len(simulator.scenario.road.ends), np.float32)


def states(simulator: Simulator) -> np.ndarray:
    """(worlds, slots × row + origins), with every value within its lower bound and 1."""
    rows = np.zeros((simulator.world_count, simulator.slots, len(_row_names(simulator))), np.float32)
    driving = simulator.worlds.vehicles["status"] == DRIVING
    rows[driving] = _rows(simulator, simulator.worlds.vehicles[driving])
    state = np.concatenate((rows.reshape(len(rows), -1), _queue_lengths(simulator) / QUEUE_SCALE), axis=1)
    return np.clip(state, -1.0, 1.0).astype(np.float32)


def _rows(simulator: Simulator, vehicles: np.ndarray) -> np.ndarray:
    road, rules = simulator.scenario.road, simulator.track.rules
    path, acceleration, longest = vehicles["path"], vehicles["acceleration"], road.path_lengths.max()
    columns = (
        np.ones(len(vehicles)),
        road.path_origins[path] / max(len(road.ends) - 1, 1),
        road.path_destinations[path] / max(road.path_destinations.max(), 1),
        simulator.track.legs["boundary"][vehicles["first_leg"] + vehicles["leg"]] / len(road.zones),
        vehicles["position"] / longest,
        (road.path_lengths[path] - vehicles["position"]) / longest,
        vehicles["speed"] / SPEED_SCALE,
        acceleration / np.where(acceleration > 0, rules.push, rules.brake),
        vehicles["delay_paid"] / DELAY_SCALE,
        vehicles["headway_breach"],
        vehicles["gap_breach"],
        *(vehicles[flag] for flag in _added_flags(simulator)),
    )
    return np.stack(columns, axis=1)


def _queue_lengths(simulator: Simulator) -> np.ndarray:
    """(worlds, origins): the vehicles that are due and still outside."""
    clocks, trips = simulator.worlds.clocks, simulator.worlds.trips
    now = clocks["step"][:, None] * simulator.scenario.step_length
    in_episode = np.arange(trips.shape[1]) < clocks["trips"][:, None]
    world, trip = np.nonzero(in_episode & (trips["outcome"] == WAITING) & (trips["due"] <= now + TIME_TOLERANCE))
    lengths = np.zeros(simulator.worlds.queues.shape, np.float32)
    np.add.at(lengths, (world, trips["origin"][world, trip]), 1.0)
    return lengths
