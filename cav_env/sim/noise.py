"""Gaussian noise on actuation, and on observed positions and speeds.

Each value is a hash of the episode, the vehicle and the step, so it depends on neither the batch nor the policy.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle, Worlds, world_at
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, kernel, subroutine
from cav_env.utils.records import Array, writable_when_unpickled
from cav_env.utils.seeding import EpisodeName, Stream, episode_key, mixed

_ACTUATION, _POSITION, _SPEED = range(3)
_INSIDE = 1e-6  # A measured position stays this many metres short of its zone's end.


@writable_when_unpickled
class Noise(NamedTuple):
    """The first three are standard deviations."""

    actuation: float  # in units of the action
    position: float  # m
    speed: float  # m/s
    keys: Array[np.uint64]  # By world, this is the hash of its episode's name.


class Measurement(NamedTuple):
    position: float
    speed: float


def seed_noise(noise: Noise, world: int, episode: EpisodeName) -> None:
    if noise.actuation or noise.position or noise.speed:
        noise.keys[world] = episode_key(episode, Stream.NOISE)


@subroutine
def _normal(key: np.uint64, trip: int, step: int, use: int) -> float:
    """Return a standard normal value, by the Box-Muller transform."""
    bits = mixed(mixed(key, trip), 3 * step + use)
    radius = math.sqrt(-2.0 * math.log(((bits >> np.uint64(32)) + 0.5) * 2.0**-32))
    return radius * math.cos((bits & np.uint64(0xFFFFFFFF)) * (2.0 * math.pi * 2.0**-32))


@kernel
def disturb(worlds: Worlds, noise: Noise, only: int, actions: Array[Array[float]]) -> None:
    """Clip each agent's action and add the actuation noise. Unless `only` is NOBODY, just that vehicle gets any."""
    for index in range(len(actions)):
        world = world_at(worlds, index)
        for rank in range(world.clock.shown):
            slot = world.order[rank]
            vehicle = world.vehicles[slot]
            if vehicle.status == DRIVING and not vehicle.human and (only == NOBODY or only == vehicle.trip):
                error = noise.actuation * _normal(noise.keys[index], vehicle.trip, world.clock.step, _ACTUATION)
                actions[index, slot] = min(max(actions[index, slot], -1.0), 1.0) + error


@inlined
def measure(vehicle: Vehicle, world: int, step: int, noise: Noise, track: Track) -> Measurement:
    """Return the one measurement of a vehicle that everyone gets at a step. It stays within the vehicle's true zone."""
    if noise.position == 0.0 and noise.speed == 0.0:
        return Measurement(vehicle.position, vehicle.speed)
    leg, key = track.legs[vehicle.first_leg + vehicle.leg], noise.keys[world]
    position = vehicle.position + noise.position * _normal(key, vehicle.trip, step, _POSITION)
    speed = vehicle.speed + noise.speed * _normal(key, vehicle.trip, step, _SPEED)
    return Measurement(
        min(max(position, leg.start), max(leg.end - _INSIDE, vehicle.position)),
        min(max(speed, 0.0), max(leg.max_speed, vehicle.speed)),
    )
