"""Observing neighbours. A vehicle senses itself and its leader, and knows the others as by_messages.py describes."""

import functools
from typing import NamedTuple

import numpy as np

from cav_env.observations.by_messages import slot_of_sender
from cav_env.observations.direct import Sensors, clear_rows, copy_vehicles, measure_vehicles, sensors_of
from cav_env.observations.features import Observation, Observed, RowWriter
from cav_env.observations.neighbours.features import (
    BLOCK_WIDTH,
    BLOCKS_START,
    LEADER_START,
    NO_LEADER,
    WAY_START,
    Scales,
    block_quantities,
    features_of,
    leader_quantities,
    own_quantities,
    put_way_ahead,
    way_quantities,
    write_scaled,
)
from cav_env.observations.neighbours.surroundings import (
    Known,
    Surroundings,
    add_next,
    choose_neighbours,
    forget_all,
    locate,
    new_surroundings,
)
from cav_env.observations.workspace import Sight, Workspace, new_workspace
from cav_env.sim.arrays import DRIVING, NOBODY, Vehicle
from cav_env.sim.lanes import leader_of, sort_into_lanes
from cav_env.sim.messages.message_log import NEVER, MessageLog, carried_forward, is_remembered, table_sent_by
from cav_env.sim.track import Track
from cav_env.sim.view import View
from cav_env.utils.errors import checked_keys, moderate_number, positive_number, whole_number
from cav_env.utils.intrinsics import prefetch, store_all
from cav_env.utils.jit import inlined, plain_int, subroutine, threaded_kernel
from cav_env.utils.records import Array, thread_private
from cav_env.utils.references import passed_by_reference
from cav_env.utils.threads import WorkQueue, take_some
from cav_env.world.lines import Lines

NAME = "neighbours"
_DEFAULTS = {"count": 12, "radius": 500}  # On the corridor, two vehicles that will meet start over 400 m apart.
_MOST_NEIGHBOURS, _LARGEST_RADIUS = 256, 100_000.0


def neighbours_with(options: object) -> Observation:
    """Return the observation with these options. Equal options give the same object, under the same name."""
    given = _DEFAULTS | checked_keys(f"{NAME} option", options, _DEFAULTS)
    radius = moderate_number("radius", positive_number("radius", given["radius"]), _LARGEST_RADIUS)
    return _neighbours(whole_number("count", given["count"], 1, _MOST_NEIGHBOURS), radius)


@functools.cache
def _neighbours(count: int, radius: float) -> Observation:
    name = NAME if {"count": count, "radius": radius} == _DEFAULTS else f"{NAME}:count={count},radius={radius:.17g}"
    writer = functools.partial(_writer, count, radius)
    return Observation(name, features_of(count, radius), BLOCKS_START, BLOCK_WIDTH, (), writer)


@passed_by_reference
class _Space(NamedTuple):
    work: Workspace
    around: Surroundings
    lines: Lines
    scales: Scales
    quantities: Array[float]  # This is the row at hand, before it is scaled. Its lights' columns stay zero.


def _writer(count: int, radius: float, view: View) -> RowWriter:
    (_, slots), path_table, features = view.shape, view.scenario.path_table, features_of(count, radius)
    scales = Scales._make(np.array([(each.centre, 1.0 / each.reach, each.low) for each in features]).T.copy())
    around = new_surroundings(2 * slots, path_table.lane_count, count, radius)
    space = _Space(new_workspace(view), around, path_table.lines, scales, thread_private(len(features), np.float64))
    return functools.partial(_observe, sensors_of(view), view.messages(), space)


@threaded_kernel
def _observe(sensors: Sensors, log: MessageLog, space: _Space, queue: WorkQueue, observed: Observed) -> bool:
    traffic, track, work = sensors.traffic, sensors.track, space.work
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for place in range(first, end):
            world, following = queue.worlds[place], queue.worlds[min(place + 1, end - 1)]
            clock, row, next_rows = traffic.clocks[world], sensors.rows[world], observed.rows[sensors.rows[following]]
            sight = Sight(clock.step, traffic.order[world][: clock.shown], traffic.passages[world])
            clear_rows(observed, row, sight.shown)
            copy_vehicles(traffic.vehicles[world], sight.shown, work)
            sort_into_lanes(work.lanes, work.vehicles, sight.shown, track.legs)
            measure_vehicles(world, sight, sensors, work)
            # Vehicles whose links were last up at the same step know the same, so they are served together.
            up_at = clock.step
            while up_at >= NEVER:
                forget_all(space.around)
                if log.channel.is_imperfect:
                    _know_by_messages(world, up_at - log.channel.delay, sensors, log, space)
                else:
                    _know_directly(sight, track, space)
                earlier = NEVER - 1
                for rank, slot in enumerate(sight.shown):
                    prefetch(traffic.vehicles[following], rank, 4)
                    prefetch(next_rows, rank, 16)
                    own = log.links[world][slot].up_at if log.channel.is_imperfect else up_at
                    if own < up_at:
                        earlier = max(earlier, own)
                    elif own == up_at and not work.vehicles[slot].human:
                        written = _write(observed.neighbours[row][slot], plain_int(slot), track, space)
                        write_scaled(observed.rows[row][slot], space.quantities[:written], space.scales)
                up_at = earlier


@inlined
def _know_directly(sight: Sight, track: Track, space: _Space) -> None:
    for slot in sight.shown:
        if space.work.vehicles[slot].status == DRIVING:
            _sense(space.work.vehicles[slot], slot, space.around.known[space.around.counts[0].known])
            add_next(space.around, track.legs, space.lines)


@inlined
def _know_by_messages(world: int, sent: int, sensors: Sensors, log: MessageLog, space: _Space) -> None:
    """Know each sender in the last table that was broadcast by the step `sent`, carried forward at its speed."""
    track, now = sensors.track, sensors.traffic.clocks[world].step
    table, size = table_sent_by(sent, world, log)
    for message in log.tables[world, table][:size]:
        if is_remembered(message, now, log.channel, track):
            known = space.around.known[space.around.counts[0].known]
            known.trip, known.slot = message.trip, slot_of_sender(message, sensors.traffic.vehicles[world])
            known.path, known.first_leg, known.leg = message.path, message.first_leg, message.leg
            known.position, known.speed = carried_forward(message, now, track), message.speed
            known.acceleration, known.human = message.acceleration, message.human
            known.age = (now - message.step) * track.step_length
            add_next(space.around, track.legs, space.lines)


@inlined
def _sense(vehicle: Vehicle, slot: int, known: Known) -> None:
    known.trip, known.slot, known.human, known.age = vehicle.trip, slot, vehicle.human, 0.0
    known.path, known.first_leg, known.leg = vehicle.path, vehicle.first_leg, vehicle.leg
    known.position, known.speed, known.acceleration = vehicle.position, vehicle.speed, vehicle.acceleration


@subroutine
def _write(slots: Array[int], slot: int, track: Track, space: _Space) -> int:
    """Write a vehicle's quantities, and the slots of its leader and neighbours. Return the count of quantities.

    One that is gone sees nobody.
    """
    vehicles, around, row = space.work.vehicles, space.around, space.quantities
    observer, legs = around.known[-1], track.legs[vehicles[slot].first_leg :]
    _sense(vehicles[slot], slot, observer)
    locate(observer, space.lines)
    store_all(row, 0, own_quantities(observer, track))
    store_all(row, WAY_START, way_quantities(observer, legs))
    put_way_ahead(row, observer, space.lines)
    store_all(row, LEADER_START, NO_LEADER)
    if vehicles[slot].status != DRIVING:
        return plain_int(BLOCKS_START)
    leader = leader_of(slot, legs, vehicles, space.work.lanes)
    slots[0], gap = leader.slot, leader.position - observer.position
    if leader.slot != NOBODY:
        store_all(row, LEADER_START, leader_quantities(observer, vehicles[leader.slot], gap))
    count = choose_neighbours(around, track.legs)
    for rank in range(count):
        other = around.known[around.chosen[rank].known]
        store_all(row, BLOCKS_START + rank * BLOCK_WIDTH, block_quantities(observer, other, track))
        slots[1 + rank] = other.slot
    return BLOCKS_START + count * BLOCK_WIDTH
