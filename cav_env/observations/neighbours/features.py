"""The row of `neighbours`: the vehicle and its limits, its way ahead, its leader and light, and its neighbours."""

import math
from typing import NamedTuple

from cav_env.observations.features import LIGHT_FEATURES, SIGNED, Feature
from cav_env.observations.neighbours.surroundings import Known
from cav_env.sim.arrays import Vehicle
from cav_env.sim.track import Track
from cav_env.utils.intrinsics import store_all
from cav_env.utils.jit import inlined, plain_int
from cav_env.utils.records import Array
from cav_env.world.legs import OUTSIDE, Leg, in_junction, limits_on
from cav_env.world.lines import Lines, Place, place_at

WAY_AHEAD = (10, 25, 50, 100)  # The row has the places that lie this many metres ahead along the path.
FAR = 1e6  # These metres are beyond every feature's reach.

# Each table is in the order of the quantities that its function below returns.
_OWN = (
    Feature("present"),
    Feature("speed", 0, 60),
    Feature("speed_fine", 10, 10),
    Feature("acceleration", 0, 10, SIGNED),
    Feature("length", 0, 25),
    Feature("width", 0, 5),
    Feature("speed_limit", 0, 60),
    Feature("merge_speed", 0, 60),
    Feature("acceleration_limit", 0, 10),
    Feature("braking_limit", 0, 10),
    Feature("headway", 0, 5),
    Feature("standstill_gap", 0, 50),
    Feature("reaction_time", 0, 5),
    Feature("step_length"),
)
_WAY = (
    Feature("in_junction"),
    Feature("distance_to_junction", 0, 500),
    Feature("distance_to_junction_fine", 30, 30),
    Feature("distance_through_junction", 0, 500),
    Feature("distance_to_later_junction", 0, 500),
    Feature("distance_to_exit", 0, 2000),
    Feature("turn", 0, 1, SIGNED),
)
_PLACES = tuple(Feature(f"way_{metres}_{axis}", 0, metres, SIGNED) for metres in WAY_AHEAD for axis in "xy")
_LEADER = (
    Feature("leader_present"),
    Feature("leader_gap", 0, 500),
    Feature("leader_gap_fine", 20, 20),
    Feature("leader_closing_speed", 0, 10, SIGNED),
    Feature("leader_acceleration", 0, 10, SIGNED),
)
WAY_START = len(_OWN)
PLACES_START = WAY_START + len(_WAY)
LEADER_START = PLACES_START + len(_PLACES)
BLOCKS_START = LEADER_START + len(_LEADER) + len(LIGHT_FEATURES)
NO_LEADER = (0.0, FAR, FAR, 0.0, 0.0)


def _block(radius: float) -> tuple[Feature, ...]:
    return (
        Feature("present"),
        *(Feature(axis, 0, radius, SIGNED) for axis in "xy"),
        *(Feature(name, 0, 1, SIGNED) for name in ("heading_cos", "heading_sin")),
        Feature("speed", 0, 60),
        Feature("relative_speed", 0, 10, SIGNED),
        Feature("acceleration", 0, 10, SIGNED),
        Feature("length", 0, 25),
        Feature("width", 0, 5),
        Feature("human"),
        Feature("message_age", 0, 10),
        Feature("conflict"),
        Feature("merges"),
        Feature("own_distance_to_conflict", 0, radius, SIGNED),
        Feature("distance_to_conflict", 0, radius, SIGNED),
        Feature("lead", 0, 30, SIGNED),
    )


BLOCK_WIDTH = len(_block(1.0))


def features_of(count: int, radius: float) -> tuple[Feature, ...]:
    blocks = (each._replace(name=f"neighbour_{rank}_{each.name}") for rank in range(count) for each in _block(radius))
    return (*_OWN, *_WAY, *_PLACES, *_LEADER, *LIGHT_FEATURES, *blocks)


class Scales(NamedTuple):
    """These are the features in the form that a kernel reads, by column."""

    centres: Array[float]
    per_unit: Array[float]
    lows: Array[float]


@inlined
def write_scaled(row: Array[float], quantities: Array[float], scales: Scales) -> None:
    """Write some quantities into the start of a row. In a loop of its own, several are scaled at once."""
    for index in range(len(quantities)):
        row[index] = min(
            max((quantities[index] - scales.centres[index]) * scales.per_unit[index], scales.lows[index]), 1.0
        )


@inlined
def own_quantities(observer: Known, track: Track) -> tuple[float, ...]:
    leg = track.legs[observer.first_leg + observer.leg]
    limits, own = limits_on(leg, track.limits), track.types[leg.type]
    return (
        1.0,
        observer.speed,
        observer.speed,
        observer.acceleration,
        leg.vehicle_length,
        own.width,
        leg.max_speed,
        limits.merge_speed,
        own.push,
        own.brake,
        limits.headway,
        limits.standstill_gap,
        limits.reaction_time,
        track.step_length,
    )


@inlined
def way_quantities(observer: Known, legs: Array[Leg]) -> tuple[float, ...]:
    """The junction that these describe is the one that the vehicle is in, or else the next."""
    here = legs[observer.leg]
    entry = _first_leg(legs, plain_int(observer.leg), True)
    beyond = _first_leg(legs, entry, False)
    later = _first_leg(legs, beyond, True)
    to_entry = legs[entry].start - observer.position if in_junction(legs[entry]) else FAR
    return (
        1.0 if in_junction(here) else 0.0,
        to_entry,
        to_entry,
        legs[beyond].start - observer.position if in_junction(legs[entry]) else FAR,
        legs[later].start - observer.position if in_junction(legs[later]) else FAR,
        here.path_length - observer.position,
        1.0 * here.turn,
    )


@inlined
def _first_leg(legs: Array[Leg], index: int, inside: bool) -> int:
    """Return the first leg from `index` on that is inside a junction or that is not, or else the path's end."""
    while legs[index].kind != OUTSIDE and in_junction(legs[index]) != inside:
        index += 1
    return index


@inlined
def put_way_ahead(quantities: Array[float], observer: Known, lines: Lines) -> None:
    for index in range(len(WAY_AHEAD)):
        place = place_at(lines, plain_int(observer.path), observer.position + WAY_AHEAD[index])
        seen = _turned(observer, place.x - observer.x, place.y - observer.y)
        store_all(quantities, PLACES_START + 2 * index, (seen.x, seen.y))


@inlined
def leader_quantities(observer: Known, leader: Vehicle, gap: float) -> tuple[float, ...]:
    return 1.0, gap, gap, observer.speed - leader.speed, leader.acceleration


@inlined
def block_quantities(observer: Known, other: Known, track: Track) -> tuple[float, ...]:
    theirs = track.legs[other.first_leg]
    place = _turned(observer, other.x - observer.x, other.y - observer.y)
    heading = _turned(observer, other.east, other.north)
    conflict = other.own_distance < math.inf
    own_distance, its_distance = (other.own_distance, other.its_distance) if conflict else (0.0, 0.0)
    return (
        1.0,
        place.x,
        place.y,
        heading.x,
        heading.y,
        other.speed,
        other.speed - observer.speed,
        other.acceleration,
        theirs.vehicle_length,
        track.types[theirs.type].width,
        1.0 if other.human else 0.0,
        other.age,
        1.0 if conflict else 0.0,
        1.0 if conflict and other.merges else 0.0,
        own_distance,
        its_distance,
        own_distance - its_distance,
    )


@inlined
def _turned(observer: Known, east: float, north: float) -> Place:
    """Return a vector in the observer's frame, whose x points ahead and whose y points to the left."""
    return Place(east * observer.east + north * observer.north, north * observer.east - east * observer.north)
