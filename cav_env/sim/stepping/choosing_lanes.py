"""A person chooses among the paths of its route by the traffic that it sees, as it sets off and again on its way."""

from cav_env.sim.arrays import DRIVING, NOBODY, Trip, Vehicle, World
from cav_env.sim.lanes import LaneIndex
from cav_env.sim.track import Track, rules_on
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.utils.records import Array
from cav_env.world.legs import CONFLICT, ENTRY, EXIT, LINK, OUTSIDE, Leg, limits_on
from cav_env.world.rules import ORDINARY_BRAKING
from cav_env.world.zone_times import release_time

_SIGHT = 400.0  # A person counts the traffic on this many metres of its way.


@inlined
def room_to_choose(track: Track) -> tuple[float, float]:
    """Return the least length of a link on which a person may change its mind, and how far before its end.

    It must have booked nothing beyond its link. So the link must be too long to be a short one, and the person must be
    able to stop before any gate at its end.
    """
    spacing = track.most_standstill_gap
    return max(4.0 * (spacing + 3.5), 2.0 * (spacing + track.most_overhang + 1.0)), spacing + 5.5


@inlined
def is_a_person(trip: Trip, track: Track) -> bool:
    return trip.human or not track.rules.coordinated


@subroutine
def vehicles_in_sight(legs: Array[Leg], lanes: LaneIndex) -> float:
    """Count the vehicles in the lanes of a path's legs. A vehicle counts for less the farther off it is.

    Those on the path's last road do not count, since they hold nobody up at a junction.
    """
    vehicles = 0.0
    for leg in legs:
        distance = leg.start - legs[0].start
        if leg.kind == OUTSIDE or leg.kind == EXIT or distance > _SIGHT:
            break
        index = NOBODY if leg.kind == CONFLICT or leg.held_to <= leg.start else lanes.rearmost[leg.lane]
        while index != NOBODY:
            vehicles += 1.0 - 0.5 * distance / _SIGHT
            index = lanes.occupants[index].ahead
    return vehicles


@subroutine
def choose_again(world: World, track: Track, lanes: LaneIndex) -> None:
    """Let each person who nears the end of a link take the emptiest of the paths that have come the same way."""
    for slot in world.order[: world.clock.shown]:
        vehicle = world.vehicles[slot]
        trip, choice = world.trips[vehicle.trip], track.lane_choices[vehicle.path]
        if choice.end - choice.first == 1 or vehicle.status != DRIVING or not is_a_person(trip, track):
            continue
        legs, onward = track.legs[vehicle.first_leg :], plain_int(vehicle.leg) + 1
        if not _has_its_last_chance(vehicle, legs[vehicle.leg], track):
            continue
        fewest = vehicles_in_sight(legs[onward:], lanes)
        for path in range(choice.first, choice.end):
            other = track.legs[track.first_legs[path] :]
            vehicles = vehicles_in_sight(other[onward:], lanes) if _begin_alike(legs, other, onward) else fewest
            if vehicles < fewest:
                fewest, trip.path, trip.off_map = vehicles, path, track.lane_choices[path].off_map
        put_on_path(vehicle, trip.path, track)


@inlined
def put_on_path(vehicle: Vehicle, path: int, track: Track) -> None:
    vehicle.path, vehicle.first_leg = path, track.first_legs[path]
    entry_road = track.legs[vehicle.first_leg]
    limits = limits_on(entry_road, track.limits)
    vehicle.entry_release = release_time(entry_road.end, vehicle.nominal_speed, entry_road.end_speed, limits)


@inlined
def _has_its_last_chance(vehicle: Vehicle, leg: Leg, track: Track) -> bool:
    """Return whether a vehicle may still choose on its link, but might not after another step."""
    long_link, before_any_gate = room_to_choose(track)
    if (leg.kind != ENTRY and leg.kind != LINK) or leg.length < long_link:
        return False
    rules, step = rules_on(leg, track), track.step_length
    faster, brake = vehicle.speed + rules.push * step, min(ORDINARY_BRAKING, rules.brake)
    room = leg.end - before_any_gate - vehicle.position
    return _to_stop(vehicle.speed, brake, step) < room <= _to_stop(faster, brake, step) + faster * step


@inlined
def _to_stop(speed: float, brake: float, step_length: float) -> float:
    return speed * (0.5 * speed / brake + step_length)


@inlined
def _begin_alike(one: Array[Leg], other: Array[Leg], count: int) -> bool:
    index = 0
    while index < count and one[index].lane == other[index].lane:
        index += 1
    return index == count
