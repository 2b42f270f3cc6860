"""Gaussian noise on actuation, and on observed positions and speeds.

Each value is a hash of the episode, the vehicle and the step, so it depends on neither the batch nor the policy.
"""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, World, Worlds, world_at
from cav_env.sim.track import Track
from cav_env.utils.jit import kernel, subroutine
from cav_env.utils.records import writable_when_unpickled
from cav_env.utils.seeding import EpisodeName, Stream, episode_key, mixed

_ACTUATION, _POSITION, _SPEED = range(3)
_INSIDE = 1e-6  # m short of a zone's end


@writable_when_unpickled
class Noise(NamedTuple):
    """Standard deviations, and what the kernels need to apply them."""

    actuation: float  # in units of the action
    position: float  # m
    speed: float  # m/s
    keys: np.ndarray  # (worlds,)
    truth: np.ndarray  # (worlds, slots, 2): where position and speed are kept while they are blurred


def new_noise(worlds: int, slots: int, actuation: float = 0.0, position: float = 0.0, speed: float = 0.0) -> Noise:
    truth = np.zeros((worlds, slots if position or speed else 0, 2))
    return Noise(actuation, position, speed, np.zeros(worlds, np.uint64), truth)


def seed_noise(noise: Noise, world: int, episode: EpisodeName) -> None:
    if noise.actuation or noise.position or noise.speed:
        noise.keys[world] = episode_key(episode, Stream.NOISE)


@subroutine
def _normal(key: np.uint64, trip: int, step: int, use: int) -> float:
    """By the Box-Muller transform."""
    bits = mixed(mixed(key, trip), 3 * step + use)
    radius = math.sqrt(-2.0 * math.log(((bits >> np.uint64(32)) + 0.5) * 2.0**-32))
    return radius * math.cos((bits & np.uint64(0xFFFFFFFF)) * (2.0 * math.pi * 2.0**-32))


@kernel
def disturb(worlds: Worlds, noise: Noise, only: int, actions: np.ndarray) -> None:
    """Add the actuation noise to the clipped actions: of all agents if `only` is NOBODY, or else of that one."""
    for index in range(len(actions)):
        world = world_at(worlds, index)
        for rank in range(world.clock.shown):
            slot = world.order[rank]
            vehicle = world.vehicles[slot]
            if vehicle.status == DRIVING and not vehicle.human and (only == NOBODY or only == vehicle.trip):
                error = noise.actuation * _normal(noise.keys[index], vehicle.trip, world.clock.step, _ACTUATION)
                actions[index, slot] = min(max(actions[index, slot], -1.0), 1.0) + error


@subroutine
def blur(world: World, index: int, track: Track, noise: Noise) -> None:
    """Put one measurement of each vehicle in place of its state, for all to see. It stays in its true zone."""
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        vehicle, key, step = world.vehicles[slot], noise.keys[index], world.clock.step
        noise.truth[index, slot, 0], noise.truth[index, slot, 1] = vehicle.position, vehicle.speed
        leg = track.legs[vehicle.first_leg + vehicle.leg]
        position = vehicle.position + noise.position * _normal(key, vehicle.trip, step, _POSITION)
        speed = vehicle.speed + noise.speed * _normal(key, vehicle.trip, step, _SPEED)
        vehicle.position = min(max(position, leg.start), max(leg.end - _INSIDE, vehicle.position))
        vehicle.speed = min(max(speed, 0.0), max(leg.max_speed, vehicle.speed))


@subroutine
def unblur(world: World, index: int, noise: Noise) -> None:
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        vehicle = world.vehicles[slot]
        vehicle.position, vehicle.speed = noise.truth[index, slot, 0], noise.truth[index, slot, 1]
