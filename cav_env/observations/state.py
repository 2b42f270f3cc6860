"""The state is the whole road in one vector, for a centralised critic."""

from collections.abc import Sequence

import numpy as np
from gymnasium.spaces import Box

from cav_env.observations.features import DELAY_SCALE, SPEED_SCALE
from cav_env.sim.arrays import DRIVING, WAITING
from cav_env.sim.view import View
from cav_env.world.limits import TIME_TOLERANCE

QUEUE_SCALE = 20.0  # vehicles
_FLAGS = ("headway_breach", "gap_breach", "forced_braking", "human")
_ROW = (
    *("present", "origin", "destination", "zone", "position", "distance_to_exit", "speed", "acceleration", "delay"),
    *_FLAGS,
)


def state_names(slots: int, origins: Sequence[str]) -> tuple[str, ...]:
    rows = (f"slot_{slot}_{name}" for slot in range(slots) for name in _ROW)
    return (*rows, *(f"queue_{origin}" for origin in origins))


def state_space(slots: int, origins: Sequence[str]) -> Box:
    row = [-1.0 if name in ("acceleration", "delay") else 0.0 for name in _ROW]
    lows = np.array(row * slots + [0.0] * len(origins), np.float32)
    return Box(lows, np.ones_like(lows))


def states(view: View, origins: int) -> np.ndarray:
    """Return each world's state: a row of values for each slot, and then the queue outside each of so many origins."""
    vehicles, rows = view.traffic().vehicles, np.zeros((*view.shape, len(_ROW)), np.float32)
    driving = vehicles["status"] == DRIVING
    rows[driving] = _rows(view, vehicles[driving])
    state = np.concatenate((rows.reshape(len(rows), -1), _queue_lengths(view, origins) / QUEUE_SCALE), axis=1)
    return np.clip(state, -1.0, 1.0).astype(np.float32)


def _rows(view: View, vehicles: np.ndarray) -> np.ndarray:
    road, legs = view.scenario.road, view.track.legs[vehicles["first_leg"] + vehicles["leg"]]
    own = view.track.types[legs["type"]]
    path, acceleration, longest = vehicles["path"], vehicles["acceleration"], road.path_lengths.max()
    columns = (
        np.ones(len(vehicles)),
        road.path_origins[path] / max(len(road.ends) - 1, 1),
        road.path_destinations[path] / max(road.path_destinations.max(), 1),
        legs["boundary"] / len(road.zones),
        vehicles["position"] / longest,
        (road.path_lengths[path] - vehicles["position"]) / longest,
        vehicles["speed"] / SPEED_SCALE,
        acceleration / np.where(acceleration > 0, own["push"], own["brake"]),
        vehicles["delay_paid"] / DELAY_SCALE,
        *(vehicles[flag] for flag in _FLAGS),
    )
    return np.stack(columns, axis=1)


def _queue_lengths(view: View, origins: int) -> np.ndarray:
    """Return, by world and origin, how many vehicles are due and still outside."""
    worlds = view.worlds()
    clocks, trips = worlds.clocks, worlds.trips
    now = clocks["step"][:, None] * view.scenario.step_length
    in_episode = np.arange(trips.shape[1]) < clocks["trips"][:, None]
    world, trip = np.nonzero(in_episode & (trips["outcome"] == WAITING) & (trips["due"] <= now + TIME_TOLERANCE))
    lengths = np.zeros((len(clocks), origins), np.float32)
    np.add.at(lengths, (world, trips["origin"][world, trip]), 1.0)
    return lengths
