"""Observations in which a vehicle senses itself and its leader, and knows the rest from the last table to reach it."""

import math
from typing import Any, NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, WAITING, Passage, Vehicle, World
from cav_env.sim.lanes import leader_of, sort_into_lanes
from cav_env.sim.messages.channel import Channel
from cav_env.sim.messages.message_log import NEVER, Airwaves, broadcast_by, carried_forward, is_remembered
from cav_env.observations.basic import FEATURE_COUNT, list_for_v0, write_v0
from cav_env.observations.windows import write_v1
from cav_env.observations.direct import list_all_for_v0, list_all_for_v1
from cav_env.observations.rivals import clear_approaches, note_motion
from cav_env.observations.time_windows import list_for_v1, settle_all, settle_alone
from cav_env.sim.scratch import Scratch, new_scratch
from cav_env.sim.track import Track
from cav_env.utils.jit import Record, inlined, plain_int, subroutine
from cav_env.utils.records import writable_when_unpickled
from cav_env.world.path_table import PathTable


@writable_when_unpickled
class Desk(NamedTuple):
    """Working space for one world at a time."""

    scratch: Scratch  # with room for a table beside the vehicles themselves
    rumour: np.ndarray  # one Vehicle.dtype, where a beacon puts it
    passages: Any  # as known to the vehicle at hand


def new_desk(slots: int, path_table: PathTable, lanes_swept: int) -> Desk:
    scratch = new_scratch(3 * slots, path_table, lanes_swept)
    return Desk(scratch, np.zeros(1, Vehicle.dtype), np.zeros(path_table.boundary_count, Passage.dtype))


@subroutine
def observe_by_messages(
    world: World,
    index: int,
    airwaves: Airwaves,
    channel: Channel,
    track: Track,
    desk: Desk,
    rows: np.ndarray,
    neighbours: np.ndarray,
) -> None:
    """Those whose links were last up at the same step have the same table, so it is worked through once for them."""
    scratch, links, order = desk.scratch, airwaves.links[index], world.order[: world.clock.shown]
    clock, vehicles, slots, trips, entries, queues, _, incidents = world
    known = World(clock, vehicles, slots, trips, entries, queues, desk.passages, incidents)
    sort_into_lanes(world, track, scratch)
    for_v0 = rows.shape[1] == FEATURE_COUNT
    own = (list_all_for_v0(world, track, scratch), plain_int(0)) if for_v0 else list_all_for_v1(world, track, scratch)
    up_at = NEVER - 1
    for slot in order:
        up_at = max(up_at, links[slot].up_at)
        if vehicles[slot].status == DRIVING:
            _date(scratch.outlooks[slot], links[slot].entry, 0.0, scratch)
    while up_at >= NEVER:
        place, count = broadcast_by(up_at - channel.delay, index, airwaves)
        _list_rumours(airwaves.beacons[index, place, :count], world, channel, track, desk, own, for_v0)
        earlier = NEVER - 1
        for slot in order:
            if links[slot].up_at < up_at:
                earlier = max(earlier, links[slot].up_at)
            elif links[slot].up_at == up_at and not vehicles[slot].human:
                if vehicles[slot].status == DRIVING:
                    _recall_passage(slot, up_at - channel.delay, known, airwaves.passages[index], track, scratch)
                if for_v0:
                    write_v0(rows[slot], slot, known, track, scratch)
                    continue
                if vehicles[slot].status == DRIVING:
                    settle_alone(scratch.outlooks[slot], track, scratch)
                write_v1(rows[slot], neighbours[slot], slot, known, track, scratch)
        up_at = earlier


@inlined
def _list_rumours(
    table: np.ndarray, world: World, channel: Channel, track: Track, desk: Desk, own: tuple[int, int], for_v0: bool
) -> None:
    """Their approaches and windows take the place of the true ones, of which there are `own`, under the lanes."""
    scratch, rumour, now = desk.scratch, desk.rumour[0], world.clock.step
    outlook = scratch.outlooks[len(world.vehicles)]
    clear_approaches(scratch)
    count, windows = own
    for beacon in table:
        if not is_remembered(beacon, now, channel, track):
            continue
        rumour.first_leg, rumour.leg, rumour.human = beacon.first_leg, beacon.leg, beacon.human
        rumour.position, rumour.speed = carried_forward(beacon, now, track), beacon.speed
        rumour.acceleration, rumour.delay_paid = beacon.acceleration, beacon.delay
        note_motion(rumour, outlook, track)
        if beacon.step < now:
            _keep_to_the_road(rumour, track)
        sender = world.vehicles[beacon.slot]
        slot = plain_int(beacon.slot) if sender.trip == beacon.trip and sender.status != WAITING else plain_int(NOBODY)
        if for_v0:
            count = list_for_v0(slot, rumour, outlook, track, scratch, count)
        else:
            count, windows = list_for_v1(slot, rumour, outlook, track, scratch, count, windows)
        _date(outlook, beacon.entry, (now - beacon.step) * track.step_length, scratch)
    settle_all(own[1], windows, track, scratch)


@inlined
def _keep_to_the_road(rumour: Record, track: Track) -> None:
    """Its arrival times are worked out from a speed that the envelope would allow where it is thought to be."""
    legs, limits = track.legs[rumour.first_leg :], track.limits
    while legs[rumour.leg].end <= rumour.position:
        rumour.leg += 1
    leg = legs[rumour.leg]
    envelope = math.sqrt(limits.merge_speed**2 - 2.0 * limits.min_acceleration * (leg.end - rumour.position))
    rumour.speed = min(rumour.speed, envelope, leg.max_speed)


@inlined
def _date(outlook: Record, entry: int, age: float, scratch: Scratch) -> None:
    for approach in scratch.approaches[outlook.first_approach : outlook.end_approach]:
        approach.order, approach.age = entry, age


@inlined
def _recall_passage(slot: int, sent: int, known: World, noted: np.ndarray, track: Track, scratch: Scratch) -> None:
    """The last over its next boundary of which it has heard, or which it has seen its leader make."""
    vehicle = known.vehicles[slot]
    legs = track.legs[vehicle.first_leg :]
    leader, boundary = leader_of(slot, legs, known, scratch)[0], legs[vehicle.leg + 1].boundary
    seen, recalled = known.vehicles[slot if leader == NOBODY else leader].trip, known.passages[boundary]
    recalled.time = -math.inf
    for passage in noted[boundary]:
        if passage.reported_at <= sent or passage.trip == seen:
            recalled.time, recalled.lane = passage.time, passage.lane
            return
