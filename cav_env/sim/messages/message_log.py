"""What has been sent so far. At each step the coordinator broadcasts a table of the last that it heard of everyone."""

from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, World
from cav_env.sim.messages.channel import Channel, is_down
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.utils.records import writable_when_unpickled
from cav_env.world.kinematics import step_at_or_after

NEVER = -(2**40)  # a step
_UNKNOWN = -NEVER
_PASSAGES_KEPT = 8  # at each boundary; an older one is beyond the reach of every feature

STATION = np.dtype([("key", "u8"), ("episode_count", "i8"), ("entries", "i8"), ("newest", "i8")], align=True)
LINK = np.dtype(
    [
        ("step", "i8"),
        ("up_at", "i8"),  # the last step at which it was up
        ("entry", "i4"),  # its vehicle's place in the order of entry
        ("leg", "i4"),  # up to which that vehicle's passages have been noted,
        ("reported_leg", "i4"),  # and reported
        ("down", "?"),
    ],
    align=True,
)
BEACON = np.dtype(
    [
        ("step", "i8"),
        *((name, "f8") for name in ("position", "speed", "acceleration", "delay")),
        *((name, "i4") for name in ("entry", "trip", "slot", "first_leg", "leg")),
        ("human", "?"),
    ],
    align=True,
)
BROADCAST = np.dtype([("step", "i8"), ("beacons", "i8")], align=True)
NOTED_PASSAGE = np.dtype([("time", "f8"), ("reported_at", "i8"), ("trip", "i4"), ("lane", "u4")], align=True)


@writable_when_unpickled
class Airwaves(NamedTuple):
    """By world."""

    stations: np.ndarray
    links: np.ndarray  # by slot
    broadcasts: np.ndarray  # a ring, back to the oldest that anyone can remember
    beacons: np.ndarray  # of each broadcast, in order of entry
    passages: np.ndarray  # by boundary, the latest first


def new_airwaves(worlds: int, slots: int, boundaries: int, channel: Channel) -> Airwaves:
    """A table has room for as many again that have left the road unheard."""
    ring = (worlds, channel.memory + 2)
    return Airwaves(
        np.zeros(worlds, STATION),
        np.zeros((worlds, slots), LINK),
        np.zeros(ring, BROADCAST),
        np.zeros((*ring, 2 * slots), BEACON),
        np.zeros((worlds, boundaries, _PASSAGES_KEPT), NOTED_PASSAGE),
    )


def bytes_of_a_slot(channel: Channel) -> int:
    return 2 * (channel.memory + 2) * BEACON.itemsize


@subroutine
def exchange(world: World, index: int, airwaves: Airwaves, channel: Channel, track: Track) -> None:
    """Once after each step. The coordinator has sensors of its own for the humans."""
    station, links = airwaves.stations[index], airwaves.links[index]
    if station.episode_count != world.clock.episode_count:
        _forget(airwaves, index)
        station.episode_count, station.entries = world.clock.episode_count, 0
    for slot in world.order[: world.clock.shown]:
        vehicle, link = world.vehicles[slot], links[slot]
        if vehicle.joined:
            link.entry, link.leg, link.reported_leg, link.up_at = station.entries, 0, 0, NEVER
            link.step = min(step_at_or_after(vehicle.due, track.step_length), world.clock.step)
            link.down = is_down(station.key, vehicle.trip, link.step, channel.loss)
            station.entries += 1
        while link.step < world.clock.step:
            link.step += 1
            chance = channel.stays_down if link.down else channel.goes_down
            link.down = is_down(station.key, vehicle.trip, link.step, chance)
        link.down &= not vehicle.human
        if not link.down:
            link.up_at = link.step
        _note_passages(vehicle, link, world, airwaves.passages[index], track)
    _broadcast(world, index, airwaves, channel, track)


@inlined
def _forget(airwaves: Airwaves, index: int) -> None:
    for broadcast in airwaves.broadcasts[index]:
        broadcast.step, broadcast.beacons = NEVER, 0
    for noted in airwaves.passages[index]:
        for passage in noted:
            passage.trip, passage.reported_at = NOBODY, _UNKNOWN


@inlined
def _note_passages(vehicle: Record, link: Record, world: World, passages: np.ndarray, track: Track) -> None:
    legs = track.legs[vehicle.first_leg :]
    for leg in legs[link.leg + 1 : vehicle.leg + 1]:
        latest, noted = world.passages[leg.boundary], passages[leg.boundary]
        if latest.trip == vehicle.trip:
            for place in range(len(noted) - 1, 0, -1):
                noted[place] = noted[place - 1]
            first = noted[0]
            first.time, first.trip, first.lane, first.reported_at = latest.time, latest.trip, latest.lane, _UNKNOWN
    link.leg = vehicle.leg
    if not link.down:
        for leg in legs[link.reported_leg + 1 : link.leg + 1]:
            for passage in passages[leg.boundary]:
                if passage.trip == vehicle.trip:
                    passage.reported_at = min(passage.reported_at, link.step)
        link.reported_leg = link.leg


@inlined
def _broadcast(world: World, index: int, airwaves: Airwaves, channel: Channel, track: Track) -> None:
    """Merge the last table with those on the road. Both are in order of entry."""
    station, broadcasts, now = airwaves.stations[index], airwaves.broadcasts[index], world.clock.step
    last = airwaves.beacons[index, station.newest, : broadcasts[station.newest].beacons]
    station.newest = (station.newest + 1) % len(broadcasts)
    table, count, old, room = airwaves.beacons[index, station.newest], 0, 0, len(world.vehicles)
    for rank in range(world.clock.shown + 1):
        slot = world.order[min(rank, len(world.order) - 1)]
        vehicle, link = world.vehicles[slot], airwaves.links[index, slot]
        entry = plain_int(link.entry) if rank < world.clock.shown else station.entries
        while old < len(last) and last[old].entry <= entry:
            has_left = last[old].entry < entry
            if (room > 0 if has_left else link.down) and is_remembered(last[old], now, channel, track):
                table[count] = last[old]
                count, room = count + 1, room - has_left
            old += 1
        if rank < world.clock.shown and not link.down and vehicle.status == DRIVING:
            beacon, count = table[count], count + 1
            beacon.step, beacon.entry, beacon.trip, beacon.slot = now, entry, vehicle.trip, slot
            beacon.position, beacon.speed, beacon.acceleration = vehicle.position, vehicle.speed, vehicle.acceleration
            beacon.first_leg, beacon.leg, beacon.human = vehicle.first_leg, vehicle.leg, vehicle.human
            beacon.delay = vehicle.delay_paid
    broadcasts[station.newest].step, broadcasts[station.newest].beacons = now, count


@inlined
def carried_forward(beacon: Record, now: int, track: Track) -> float:
    return beacon.position + beacon.speed * ((now - beacon.step) * track.step_length)


@inlined
def is_remembered(beacon: Record, now: int, channel: Channel, track: Track) -> bool:
    on_the_road = carried_forward(beacon, now, track) < track.legs[beacon.first_leg].path_length
    return on_the_road and now - beacon.step <= channel.memory


@inlined
def broadcast_by(step: int, index: int, airwaves: Airwaves) -> tuple[int, int]:
    """Of the last one up to that step: its place in the ring, and its count of beacons."""
    broadcasts, place = airwaves.broadcasts[index], airwaves.stations[index].newest
    for _ in range(len(broadcasts)):
        if broadcasts[place].step <= step:
            return place, broadcasts[place].beacons
        place = (place if place else len(broadcasts)) - 1
    return place, 0
