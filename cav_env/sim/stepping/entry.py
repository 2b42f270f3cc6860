"""The entry rule: a vehicle comes onto the road when it is due, a headway after the last, and at a safe speed."""

import math

from cav_env.sim.arrays import CRASHED, DRIVING, NOBODY, OVERFLOWED, WAITING, Trip, World
from cav_env.sim.lanes import first_on_path
from cav_env.sim.stepping.choosing_lanes import is_a_person, put_on_path, vehicles_in_sight
from cav_env.sim.stepping.scratch import Entrant, Scratch
from cav_env.sim.track import Track, fuel_model_on, leg_of
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.cost import fuel_used
from cav_env.world.kinematics import as_if_braking_at, first_entry_try, safe_entry_speed, step_at_or_after
from cav_env.world.legs import Leg, limits_on
from cav_env.world.limits import TIME_TOLERANCE
from cav_env.world.rules import ORDINARY_BRAKING

BRAKING_RESERVE = 3.0  # This many deviations of the noise are kept in reserve, as noise can only weaken full braking.


@subroutine
def form_queues(world: World) -> None:
    """Line up a new episode's trips at their origins."""
    for origin in range(len(world.queues)):
        queue = world.queues[origin]
        queue.head, queue.next_try = NOBODY, math.inf
    for index in range(world.clock.trips - 1, -1, -1):
        trip = world.trips[index]
        queue = world.queues[trip.origin]
        trip.next_in_queue, queue.head, queue.next_try = queue.head, index, trip.due


@inlined
def admit_due(world: World, track: Track, scratch: Scratch) -> None:
    """Let in each vehicle that can enter during the step that has just ended.

    If the road is empty, the clock skips ahead to the next step at which a vehicle can enter.
    """
    clock = world.clock
    next_try = math.inf
    for origin in range(len(world.queues)):
        next_try = min(next_try, world.queues[origin].next_try)
    while next_try < math.inf:
        if clock.driving == 0:
            clock.step = max(clock.step, step_at_or_after(next_try, track.step_length))
        if next_try <= clock.step * track.step_length + TIME_TOLERANCE:
            _admit(world, track, scratch)
        if clock.driving > 0 or clock.phase == OVERFLOWED:
            return
        clock.step += 1


@subroutine
def _admit(world: World, track: Track, scratch: Scratch) -> None:
    now = world.clock.step * track.step_length
    count = 0
    for origin in range(len(world.queues)):
        queue = world.queues[origin]
        if queue.next_try > now + TIME_TOLERANCE:
            continue
        trip = world.trips[queue.head]
        if is_a_person(trip, track):
            _choose_lanes(trip, count, world, track, scratch)
        if _is_taken(track.lane_choices[trip.path].origin, count, world, track, scratch):
            continue
        within_step = now - track.step_length + TIME_TOLERANCE < queue.next_try < now - TIME_TOLERANCE
        time, min_speed = queue.next_try if within_step else now, track.legs[track.first_legs[trip.path]].min_speed
        speed = _entry_speed(trip, plain_int(trip.path), time, world, track, scratch)
        if speed < min_speed and within_step:
            time = now
            speed = _entry_speed(trip, plain_int(trip.path), time, world, track, scratch)
        if speed >= min_speed:
            _line_up(
                scratch.entrants, count, queue.head, time, speed, track.legs[track.first_legs[trip.path]].path_length
            )
            count += 1
    slot = 0
    for index in range(count):
        while slot < len(world.vehicles) and world.vehicles[slot].status != WAITING:
            slot += 1
        if slot == len(world.vehicles):
            world.clock.phase = OVERFLOWED
            return
        _enter(scratch.entrants[index], slot, world, track)


@subroutine
def _choose_lanes(trip: Trip, entrants: int, world: World, track: Track, scratch: Scratch) -> None:
    """Give a person the path of its route that has the fewest vehicles in sight, among those that it can enter now."""
    choice, now = track.lane_choices[trip.path], world.clock.step * track.step_length
    chosen, fewest = plain_int(trip.path), math.inf
    for shift in range((choice.end - choice.first) * (choice.end - choice.first > 1)):
        path = plain_int(choice.first + (trip.path - choice.first + shift) % (choice.end - choice.first))
        if _is_taken(track.lane_choices[path].origin, entrants, world, track, scratch):
            continue
        legs = track.legs[track.first_legs[path] :]
        vehicles = vehicles_in_sight(legs, scratch.lanes)
        if vehicles < fewest and _entry_speed(trip, path, now, world, track, scratch) >= legs[0].min_speed:
            chosen, fewest = path, vehicles
    if chosen != trip.path:
        trip.path, trip.off_map, trip.speed = (
            chosen,
            track.lane_choices[chosen].off_map,
            track.legs[track.first_legs[chosen]].speed,
        )


@subroutine
def _is_taken(origin: int, entrants: int, world: World, track: Track, scratch: Scratch) -> bool:
    """Return whether one of the first `entrants` of this step enters at an origin."""
    for index in range(entrants):
        if track.lane_choices[world.trips[scratch.entrants[index].trip].path].origin == origin:
            return True
    return False


@subroutine
def _entry_speed(trip: Trip, path: int, time: float, world: World, track: Track, scratch: Scratch) -> float:
    """Return the speed at which a vehicle may enter at `time`, if it then cruises until the end of the step."""
    cruise = world.clock.step * track.step_length - time
    legs = track.legs[track.first_legs[path] :]
    speed, limits, brake = trip.speed, limits_on(legs[0], track.limits), _counted_brake(trip.human, legs[0], track)
    reserved = brake if trip.human else brake * (1.0 - BRAKING_RESERVE * track.expected_noise)
    leader = first_on_path(scratch.lanes.rearmost[legs[0].lane], plain_int(0), legs, world.vehicles, scratch.lanes)
    if leader.slot != NOBODY:
        ahead = world.vehicles[leader.slot]
        leader_speed = as_if_braking_at(brake, ahead.speed, _counted_brake(ahead.human, leg_of(ahead, track), track))
        speed = min(speed, safe_entry_speed(leader.position, leader_speed, cruise, reserved, limits))
    if world.clock.last_crash > time:  # A leader that crashes during the cruise is still there at its start.
        for rank in range(world.clock.shown):
            wreck = world.vehicles[world.order[rank]]
            on_my_road = wreck.leg == 0 and track.legs[wreck.first_leg].lane == legs[0].lane
            if wreck.status == CRASHED and on_my_road and world.trips[wreck.trip].gone > time:
                room = wreck.position - leg_of(wreck, track).overhang
                speed = min(speed, safe_entry_speed(room, wreck.speed, cruise, reserved, limits))
    return speed


@inlined
def _counted_brake(is_human: bool, leg: Leg, track: Track) -> float:
    brake = track.types[leg.type].comfortable_brake
    return min(brake, ORDINARY_BRAKING) if is_human else brake


@inlined
def _line_up(entrants: Array[Entrant], count: int, trip: int, time: float, speed: float, length: float) -> None:
    """Insert a trip among the first `count` entrants, in order of entry. Among ties the shorter path goes first."""
    place = count
    while place > 0:
        before = entrants[place - 1]
        tied = abs(before.time - time) <= TIME_TOLERANCE
        first_of_tie = length < before.path_length or (length == before.path_length and trip < before.trip)
        if not (first_of_tie if tied else time < before.time):
            break
        entrants[place] = before
        place -= 1
    entrant = entrants[place]
    entrant.time, entrant.speed, entrant.path_length, entrant.trip = time, speed, length, trip


@inlined
def _enter(entrant: Entrant, slot: int, world: World, track: Track) -> None:
    clock, trip, vehicle, limits = world.clock, world.trips[entrant.trip], world.vehicles[slot], track.limits
    cruise = clock.step * track.step_length - entrant.time
    trip.entered, trip.entry_speed, trip.first_step = entrant.time, entrant.speed, clock.step
    trip.slot, trip.outcome = slot, DRIVING

    vehicle.position = vehicle.end_position = entrant.speed * cruise
    vehicle.slowest, vehicle.slowest_at = entrant.speed, entrant.time
    vehicle.speed, vehicle.acceleration, vehicle.gone_after = entrant.speed, 0.0, math.inf
    vehicle.due, vehicle.nominal_speed = trip.due, trip.speed
    put_on_path(vehicle, trip.path, track)
    entry_road = track.legs[vehicle.first_leg]
    vehicle.fuel_ml = (
        0.0 if entry_road.map_start > 0.0 else fuel_used(entrant.speed, 0.0, cruise, fuel_model_on(entry_road, track))
    )
    vehicle.delay_paid = vehicle.fuel_reported = vehicle.energy = vehicle.dawdled = 0.0
    vehicle.trip, vehicle.leg, vehicle.rear_leg, vehicle.status, vehicle.joined = entrant.trip, 0, 0, DRIVING, True
    vehicle.headway_breach = vehicle.gap_breach = vehicle.headway_breach_paid = vehicle.gap_breach_paid = False
    vehicle.human, vehicle.forced_braking, vehicle.forced_braking_paid = trip.human, False, False
    vehicle.red_light = vehicle.red_light_unpaid = False
    vehicle.wanted, vehicle.braked_hard_at, vehicle.forced_by = 0.0, -math.inf, NOBODY

    queue = world.queues[trip.origin]
    queue.head, queue.next_try = trip.next_in_queue, math.inf
    if queue.head != NOBODY:
        queue.next_try = first_entry_try(world.trips[queue.head].due, entrant.time, limits)
    used = world.queues[track.lane_choices[trip.path].origin]  # A person may have entered by another lane.
    if used.head != NOBODY:
        used.next_try = max(used.next_try, first_entry_try(world.trips[used.head].due, entrant.time, limits))

    world.order[clock.shown] = slot
    world.entries[clock.entered] = entrant.trip
    clock.shown += 1
    clock.entered += 1
    clock.driving += 1
    clock.last_progress = max(clock.last_progress, entrant.time)
