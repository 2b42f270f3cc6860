"""After each step, the links change state, the vehicles report, and the coordinator broadcasts its table.

The coordinator senses human drivers itself, so a human's link is never down.
"""

from typing import NamedTuple

from cav_env.sim.arrays import NOBODY, Passage, Vehicle, is_on_the_road
from cav_env.sim.messages.channel import is_down
from cav_env.sim.messages.message_log import NEVER, NOT_YET, Link, LoggedPassage, MessageLog, Station, is_remembered
from cav_env.sim.noise import Noise, measure
from cav_env.sim.outputs import LINK_DOWN
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, plain_int, threaded_kernel
from cav_env.utils.records import Array
from cav_env.utils.threads import WorkQueue, take_some
from cav_env.world.kinematics import step_at_or_after


class Shown(NamedTuple):
    infos: Array[Array[Array[float]]]
    rows: Array[int]  # Each world has its infos in this row.


@threaded_kernel
def exchange_messages(
    queue: WorkQueue, traffic: Traffic, log: MessageLog, track: Track, noise: Noise, shown: Shown
) -> bool:
    """Bring the log up to date for each world in the queue, and write each link's state into the infos."""
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for world in queue.worlds[first:end]:
            clock, station = traffic.clocks[world], log.stations[world]
            if station.episode_count != clock.episode_count:
                _forget(log, world)
                station.episode_count, station.entries = clock.episode_count, 0
            for slot in traffic.order[world, : clock.shown]:
                vehicle, link = traffic.vehicles[world, slot], log.links[world, slot]
                _update_link(link, vehicle, station, clock.step, log, track)
                _log_passages(vehicle, link, traffic.passages[world], log.passages[world], track)
                shown.infos[shown.rows[world], slot][LINK_DOWN] = link.down
            _broadcast(traffic, world, log, track, noise)


@inlined
def _forget(log: MessageLog, world: int) -> None:
    for broadcast in log.broadcasts[world]:
        broadcast.step, broadcast.size = NEVER, 0
    for logged in log.passages[world]:
        for passage in logged:
            passage.trip, passage.reported_at = NOBODY, NOT_YET


@inlined
def _update_link(link: Link, vehicle: Vehicle, station: Station, now: int, log: MessageLog, track: Track) -> None:
    """Move a link on to the step `now`. Its chain starts when the vehicle is due, so no policy changes its outages."""
    if vehicle.joined:
        link.entry, link.leg, link.reported_leg, link.up_at = station.entries, 0, 0, NEVER
        link.step = min(step_at_or_after(vehicle.due, track.step_length), now)
        link.down = is_down(station.key, vehicle.trip, link.step, log.channel.loss)
        station.entries += 1
    while link.step < now:
        link.step += 1
        chance = log.channel.stays_down if link.down else log.channel.goes_down
        link.down = is_down(station.key, vehicle.trip, link.step, chance)
    link.down &= not vehicle.human
    if not link.down:
        link.up_at = link.step


@inlined
def _log_passages(
    vehicle: Vehicle, link: Link, latest: Array[Passage], passages: Array[Array[LoggedPassage]], track: Track
) -> None:
    """Log the boundaries that a vehicle has just passed, and if its link is up, report all that it has not yet."""
    legs = track.legs[vehicle.first_leg :]
    for leg in legs[link.leg + 1 : vehicle.leg + 1]:
        passed, logged = latest[leg.boundary], passages[leg.boundary]
        if passed.trip == vehicle.trip:
            for place in range(len(logged) - 1, 0, -1):
                logged[place] = logged[place - 1]
            first = logged[0]
            first.time, first.trip, first.lane, first.reported_at = passed.time, passed.trip, passed.lane, NOT_YET
            first.extra_headway = passed.extra_headway
    link.leg = vehicle.leg
    if not link.down:
        for leg in legs[link.reported_leg + 1 : link.leg + 1]:
            for passage in passages[leg.boundary]:
                if passage.trip == vehicle.trip:
                    passage.reported_at = min(passage.reported_at, link.step)
        link.reported_leg = link.leg


@inlined
def _broadcast(traffic: Traffic, world: int, log: MessageLog, track: Track, noise: Noise) -> None:
    """Make the next table, by merging the last one with the vehicles on the road. Both are in order of entry.

    A vehicle whose link is up gets a new message. One whose link is down keeps its old message, and so does one that
    left the road unheard, until that message is no longer remembered.
    """
    station, broadcasts, clock = log.stations[world], log.broadcasts[world], traffic.clocks[world]
    order, now = traffic.order[world], clock.step
    last = log.tables[world, station.newest][: broadcasts[station.newest].size]
    station.newest = (station.newest + 1) % len(broadcasts)
    table, count, old, room = log.tables[world, station.newest], 0, 0, len(order)
    for rank in range(clock.shown + 1):  # The last round takes the old messages that follow every vehicle shown.
        slot = order[min(rank, len(order) - 1)]
        vehicle, link = traffic.vehicles[world, slot], log.links[world, slot]
        entry = plain_int(link.entry) if rank < clock.shown else station.entries
        while old < len(last) and last[old].entry <= entry:
            has_left = last[old].entry < entry
            if (room > 0 if has_left else link.down) and is_remembered(last[old], now, log.channel, track):
                table[count] = last[old]
                count, room = count + 1, room - has_left
            old += 1
        if rank < clock.shown and not link.down and is_on_the_road(vehicle):
            message, measured = table[count], measure(vehicle, world, now, noise, track)
            message.step, message.entry, message.trip, message.slot = now, entry, vehicle.trip, slot
            message.position, message.speed = measured.position, measured.speed
            message.first_leg, message.leg, message.human = vehicle.first_leg, vehicle.leg, vehicle.human
            message.acceleration, message.delay_paid = vehicle.acceleration, vehicle.delay_paid
            message.slowest, message.slowest_at = vehicle.slowest, vehicle.slowest_at
            message.path = vehicle.path
            count += 1
    broadcasts[station.newest].step, broadcasts[station.newest].size = now, count
