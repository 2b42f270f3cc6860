"""The message log holds what has been sent so far, for as long as any vehicle can remember it."""

from typing import NamedTuple

import numpy as np

from cav_env.sim.messages.channel import Channel
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined
from cav_env.utils.records import Array, Int32, Record, UInt32, writable_when_unpickled
from cav_env.utils.references import passed_by_reference

NEVER = -(2**40)  # This step lies before every episode.
NOT_YET = -NEVER
_PASSAGES_KEPT = 8  # At a boundary, any older passage is beyond the reach of every feature.


class Station(Record):
    """The station is the coordinator's end of the links in one world."""

    key: np.uint64  # This is the hash of the episode's name, from which the outages follow.
    episode_count: int
    entries: int  # This many vehicles have entered so far.
    newest: int  # The latest table is at this place in the ring.


class Link(Record):
    """This is one vehicle's link to the coordinator."""

    step: int  # `down` is the link's state at this step.
    up_at: int  # The link was last up at this step, or NEVER.
    entry: Int32  # This is the vehicle's place in the order of entry.
    leg: Int32  # The vehicle's passages have been logged up to this leg.
    reported_leg: Int32  # The coordinator has been told of them up to this leg.
    down: bool


class Message(Record):
    """A message is one vehicle's report of its measured state."""

    step: int  # The message was sent at this step.
    position: float
    speed: float
    acceleration: float
    delay_paid: float  # The sender has lost this many seconds against free flow so far.
    slowest: float  # This and the next are as in `Vehicle`, and tell for how long the sender has been held up.
    slowest_at: float
    entry: Int32
    trip: Int32
    slot: Int32
    path: Int32
    first_leg: Int32
    leg: Int32
    human: bool


class Broadcast(Record):
    """At each step the coordinator broadcasts a table, which holds the last message from each vehicle."""

    step: int
    size: int  # The table has this many messages.


class LoggedPassage(Record):
    time: float
    extra_headway: float
    reported_at: int  # The coordinator learnt of the passage at this step, or NOT_YET.
    trip: Int32
    lane: UInt32


@writable_when_unpickled
@passed_by_reference
class MessageLog(NamedTuple):
    """The first axis of each array is the world."""

    channel: Channel
    stations: Array[Station]
    links: Array[Array[Link]]  # The second axis is the slot.
    broadcasts: Array[Array[Broadcast]]  # These form a ring, which goes back to the oldest that anyone can remember.
    tables: Array[Array[Array[Message]]]  # Each broadcast's messages are in order of entry.
    passages: Array[Array[Array[LoggedPassage]]]  # Each boundary's passages have the latest first.


def new_message_log(shape: tuple[int, int], boundaries: int, channel: Channel) -> MessageLog:
    """Return an empty log for (worlds, slots). A perfect channel logs nothing, so its log takes no memory."""
    worlds, slots = shape if channel.is_imperfect else (0, 0)
    ring = (worlds, channel.memory + 2)
    return MessageLog(
        channel,
        Station.zeros(worlds),
        Link.zeros((worlds, slots)),
        Broadcast.zeros(ring),
        Message.zeros((*ring, 2 * slots)),  # As many vehicles again may have left the road without being heard.
        LoggedPassage.zeros((worlds, boundaries, _PASSAGES_KEPT)),
    )


def bytes_of_a_slot(channel: Channel) -> int:
    return 2 * (channel.memory + 2) * Message.dtype.itemsize * channel.is_imperfect


@inlined
def carried_forward(message: Message, now: int, track: Track) -> float:
    """Return where the sender is at the step `now`, if it has kept the speed that it reported."""
    return message.position + message.speed * ((now - message.step) * track.step_length)


@inlined
def is_remembered(message: Message, now: int, channel: Channel, track: Track) -> bool:
    """Return whether a message still counts: it is recent enough, and its sender should not yet have left the road."""
    on_the_road = carried_forward(message, now, track) < track.legs[message.first_leg].path_length
    return on_the_road and now - message.step <= channel.memory


@inlined
def table_sent_by(step: int, world: int, log: MessageLog) -> tuple[int, int]:
    """Return the place in the ring and the size of the last table that was broadcast at or before a step.

    The size is 0 if the ring holds none so old.
    """
    broadcasts, place = log.broadcasts[world], log.stations[world].newest
    for _ in range(len(broadcasts)):
        if broadcasts[place].step <= step:
            return place, broadcasts[place].size
        place = (place if place else len(broadcasts)) - 1
    return place, 0
