"""Where messages are late or lost, each vehicle among humans drives by the latest time that has reached it."""

import math
from typing import NamedTuple

from cav_env.sim.drivers.scene import Scene
from cav_env.sim.messages.message_log import Link
from cav_env.sim.view import View
from cav_env.utils.jit import inlined
from cav_env.utils.records import Array, Int32, Record, writable_when_unpickled


class GateTime(Record):
    """This message tells a vehicle the time of the episode at which it is to pass a gate."""

    time: float
    step: int  # The message was sent at this step.
    episode_count: int
    trip: Int32
    gate: Int32  # The gate is at the start of this leg of the vehicle's path.


@writable_when_unpickled
class Mailboxes(NamedTuple):
    """The first two axes of each array are the world and the slot."""

    in_use: bool  # If they are not in use, every vehicle knows its time at once, and the arrays take no memory.
    sent: Array[Array[Array[GateTime]]]  # Each vehicle's messages are a ring, of which the oldest arrives now.
    received: Array[Array[GateTime]]


def new_mailboxes(view: View, in_use: bool) -> Mailboxes:
    shape = view.shape if in_use else (0, 0)
    return Mailboxes(in_use, GateTime.zeros((*shape, view.channel.delay + 1)), GateTime.zeros(shape))


@inlined
def send_time(time: float, step: int, world: int, slot: int, mailboxes: Mailboxes, scene: Scene) -> None:
    """Send a vehicle its time at its next gate, which is given in seconds from now."""
    ring = mailboxes.sent[world, slot]
    new = ring[step % len(ring)]
    new.time, new.step, new.episode_count = scene.time + time, step, scene.episode_count
    new.trip, new.gate = scene.vehicles[slot].trip, scene.spans[slot].gate


@inlined
def receive_time(link: Link, step: int, world: int, slot: int, mailboxes: Mailboxes, scene: Scene) -> float:
    """Return the time that a vehicle has received for its next gate, in seconds from now, or NaN if it has none."""
    ring = mailboxes.sent[world, slot]
    arriving = ring[(step + 1) % len(ring)]
    if not link.down and arriving.step == step + 1 - len(ring):
        mailboxes.received[world, slot] = arriving
    held = mailboxes.received[world, slot]
    is_own = held.episode_count == scene.episode_count and held.trip == scene.vehicles[slot].trip
    return held.time - scene.time if is_own and held.gate == scene.spans[slot].gate else math.nan
