"""Among humans, the times at the next junction as they reach each vehicle by messages."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.sim.drivers.survey import Scene
from cav_env.sim.view import View
from cav_env.utils.jit import inlined
from cav_env.utils.records import writable_when_unpickled

_SCHEDULE = np.dtype(
    [("time", "f8"), ("step", "i8"), ("episode_count", "i8"), ("trip", "i4"), ("gate", "i4")], align=True
)


@writable_when_unpickled
class Schedules(NamedTuple):
    """By world and slot. Without a channel there are no slots."""

    sent: np.ndarray  # a ring, whose oldest arrives now
    received: np.ndarray


def new_schedules(view: View, by_messages: bool) -> Schedules:
    if not view.channel.is_imperfect or not by_messages:
        return Schedules(np.zeros((0, 0, 0), _SCHEDULE), np.zeros((0, 0), _SCHEDULE))
    return Schedules(np.zeros((*view.shape, view.channel.delay + 1), _SCHEDULE), np.zeros(view.shape, _SCHEDULE))


@inlined
def time_received(
    world: int, slot: int, time: float, step: int, down: bool, schedules: Schedules, scene: Scene
) -> float:
    """Send a vehicle its time, in seconds from now. Returns the one that it has for its next gate, or NaN."""
    ring, trip, gate = schedules.sent[world, slot], scene.vehicles[slot].trip, scene.spans[slot].gate
    new, arriving = ring[step % len(ring)], ring[(step + 1) % len(ring)]
    new.time, new.step, new.episode_count, new.trip, new.gate = scene.time + time, step, scene.episode_count, trip, gate
    if not down and arriving.step == step + 1 - len(ring):
        schedules.received[world, slot] = arriving
    held = schedules.received[world, slot]
    return (
        held.time - scene.time
        if held.episode_count == scene.episode_count and held.trip == trip and held.gate == gate
        else math.nan
    )
