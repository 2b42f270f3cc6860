"""Observing by messages: what a vehicle knows when its link is down, or its messages are late.

A vehicle always senses itself and its leader. It knows every other vehicle only from the last table that reached it:
if its link was last up at step t, that is the table of step t − delay, and if it was never up, there is none. From each
message in that table it makes a *last known state*, by carrying the sender forward at the speed that it reported. So it
does not see a vehicle that it has never heard of, it may still see one that has left, and it forgets one whose message
is too old. A rival's `message_age` says how old the news of it is, and `link_down` is in the infos.
"""

import math
from collections.abc import Callable

from cav_env.observations.direct import Parts, Sensors, clear_rows, copy_vehicles, measure_vehicles, revise_all
from cav_env.observations.features import Observed
from cav_env.observations.rivals import clear_approaches, list_all, note_motion
from cav_env.observations.workspace import NOTHING_AHEAD, Sight, Summary, Workspace
from cav_env.sim.arrays import DRIVING, NOBODY, WAITING, Vehicle
from cav_env.sim.lanes import leader_of, sort_into_lanes
from cav_env.sim.messages.message_log import (
    NEVER,
    LoggedPassage,
    Message,
    MessageLog,
    carried_forward,
    is_remembered,
    table_sent_by,
)
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, named, plain_int, threaded_kernel
from cav_env.utils.records import Array
from cav_env.utils.threads import WorkQueue, take_some
from cav_env.world.lights import Light

_NOBODY_LEFT = NEVER - 1  # No link was last up this early, not even one that has never been up.


def message_kernel(parts: Parts) -> Callable[..., bool]:
    list_vehicle, revise, settle_all, settle_alone, write = parts[1:]

    @threaded_kernel
    @named(f"observe_{parts.name}")
    def observe(
        queue: WorkQueue,
        sensors: Sensors,
        lights: Array[Array[Light]],
        log: MessageLog,
        space: Workspace,
        observed: Observed,
    ) -> bool:
        """Vehicles whose links were last up at the same step have the same table, so it is listed once for them."""
        traffic, track, used = sensors.traffic, sensors.track, space.used[0]
        last_known, its_summary = space.vehicles[-1], space.summaries[-1]
        while True:
            first, end = take_some(queue)
            if first >= end:
                return True
            for world in queue.worlds[first:end]:
                clock, links, at = traffic.clocks[world], log.links[world], sensors.rows[world]
                sight = Sight(clock.step, traffic.order[world][: clock.shown], space.known_passages)
                clear_rows(observed, at, sight.shown)
                copy_vehicles(traffic.vehicles[world], sight.shown, space)
                measure_vehicles(world, sight, sensors, space)
                # These lanes stay true, and give each vehicle its leader. Rivals come only from the tables below.
                sort_into_lanes(space.lanes, space.vehicles, sight.shown, track.legs)
                list_all(list_vehicle, space.vehicles, sight.shown, track, space)
                revise_all(revise, space.vehicles, sight, lights[world], track, space)
                own_approaches, own_windows, up_at = used.approaches, used.windows, _NOBODY_LEFT
                for slot in sight.shown:
                    up_at = max(up_at, links[slot].up_at)
                    if space.vehicles[slot].status == DRIVING:
                        _set_order_and_age(space.summaries[slot], links[slot].entry, 0.0, space)
                # Each round serves those whose links were last up at the step `up_at`, from the newest to the oldest.
                while up_at >= NEVER:
                    # Forget the rivals of the last round, and list those of this round's table.
                    sent, earlier = up_at - log.channel.delay, _NOBODY_LEFT
                    clear_approaches(space)
                    used.approaches, used.windows = own_approaches, own_windows
                    table, size = table_sent_by(sent, world, log)
                    for message in log.tables[world, table][:size]:
                        if is_remembered(message, clock.step, log.channel, track):
                            _recall(message, clock.step, last_known, its_summary, track)
                            list_vehicle(
                                slot_of_sender(message, traffic.vehicles[world]), last_known, its_summary, track, space
                            )
                            if track.has_stops:
                                now = clock.step * track.step_length
                                revise(last_known, NOTHING_AHEAD, its_summary, lights[world], now, track, space)
                            _set_order_and_age(
                                its_summary, message.entry, (clock.step - message.step) * track.step_length, space
                            )
                    settle_all(own_windows, used.windows, track, space)
                    for slot in sight.shown:
                        if links[slot].up_at < up_at:
                            earlier = max(earlier, links[slot].up_at)
                        elif links[slot].up_at == up_at and not space.vehicles[slot].human:
                            if space.vehicles[slot].status == DRIVING:
                                summary = space.summaries[slot]
                                _recall_passage(slot, sent, log.passages[world], track, space)
                                settle_alone(summary.first_window, summary.end_window, track, space)
                            row, neighbours = observed.rows[at][slot], observed.neighbours[at][slot]
                            write(row, neighbours, slot, sight, track, space)
                    up_at = earlier

    return observe


@inlined
def _recall(message: Message, now: int, last_known: Vehicle, summary: Summary, track: Track) -> None:
    """Write the last known state of a message's sender, and its motion into its summary."""
    last_known.first_leg, last_known.leg, last_known.human = message.first_leg, message.leg, message.human
    last_known.position, last_known.speed = carried_forward(message, now, track), message.speed
    last_known.acceleration, last_known.delay_paid = message.acceleration, message.delay_paid
    last_known.slowest, last_known.slowest_at = message.slowest, message.slowest_at
    note_motion(last_known, summary, track)
    if message.step < now:
        # Its arrival times are worked out from a speed from which it could still brake to v_merge in time.
        legs = track.legs[last_known.first_leg :]
        while legs[last_known.leg].end <= last_known.position:
            last_known.leg += 1
        leg = legs[last_known.leg]
        envelope = math.sqrt(leg.end_speed**2 - 2.0 * leg.min_acceleration * (leg.end - last_known.position))
        last_known.speed = min(last_known.speed, envelope, leg.max_speed)


@inlined
def slot_of_sender(message: Message, vehicles: Array[Vehicle]) -> int:
    """Return the slot of a message's sender, or NOBODY if it has left the road since."""
    sender = vehicles[message.slot]
    return plain_int(message.slot) if sender.trip == message.trip and sender.status != WAITING else plain_int(NOBODY)


@inlined
def _set_order_and_age(summary: Summary, entry: int, age: float, space: Workspace) -> None:
    """Give a vehicle's approaches its place in the order of entry, and the age of what is known of it."""
    for approach in space.approaches[summary.first_approach : summary.end_approach]:
        approach.order, approach.age = entry, age


@inlined
def _recall_passage(slot: int, sent: int, logged: Array[Array[LoggedPassage]], track: Track, space: Workspace) -> None:
    """Write the last passage over a vehicle's next boundary that it has heard of, or has seen its leader make."""
    vehicle = space.vehicles[slot]
    legs = track.legs[vehicle.first_leg :]
    leader, boundary = leader_of(slot, legs, space.vehicles, space.lanes), legs[vehicle.leg + 1].boundary
    seen, known = space.vehicles[slot if leader.slot == NOBODY else leader.slot].trip, space.known_passages[boundary]
    known.time = -math.inf
    for passage in logged[boundary]:
        if passage.reported_at <= sent or passage.trip == seen:
            known.time, known.lane, known.extra_headway = passage.time, passage.lane, passage.extra_headway
            return
