"""The 111 default features of docs/environment.md: by name, and scaled but not yet clipped."""

import math
from typing import NamedTuple

from cav_env.world.geometry import EAST, WEST
from cav_env.world.legs import CELL, ENTRY, EXIT, LEFT, LINK
from tests.reference.simulator import Car
from tests.reference.windows import lowest_speed, shortfall, spare_time, to_boundary


class Rival(NamedTuple):
    car: Car
    distance: float  # in time, by which they are ranked
    features: dict


def scaled(quantity, centre, reach):
    return (quantity - centre) / reach


def to_stop(world, speed):
    return speed**2 / (2 * world.brake)


def to_regain(world, speed):
    """It is negative above v_merge."""
    return (world.limits.merge_speed**2 - speed**2) / (2 * world.push)


def entered_first(world, other, car):
    return world.cars.index(other) < world.cars.index(car)


def conflict(world, apart, margin):
    return max(world.limits.headway + margin - apart, 0.0)


def observe(outlook, car):
    """The features of a car on the road but for its rivals', and all of its rivals, the nearest first."""
    world = outlook.world
    features = own_features(world, car) | boundary_features(world, car) | conflict_features(outlook, car)
    features |= window_features(outlook, car) | leader_features(world, car)
    rivals = [rival(world, mine, theirs) for mine, theirs in outlook.meetings[car]]
    return features, sorted(rivals, key=lambda each: each.distance)


def own_features(world, car):
    """These are all that a car still sees once it is gone."""
    limits, kinds = world.limits, world.kinds(car)
    kind, distance = (None, 0.0) if car.outcome == "exited" else (kinds[car.crossed], to_boundary(car))
    turn, later_turn = world.turns_ahead(car)
    return {
        "present": 1,
        "speed": scaled(car.speed, 15, 15),
        "speed_over_merge": scaled(car.speed - limits.merge_speed, 0, 8),
        "acceleration": world.pedal(car),
        "on_entry_road": kind == ENTRY,
        "in_junction": kind == CELL,
        "on_link": kind == LINK,
        "on_exit_road": kind == EXIT,
        "distance_to_boundary": scaled(distance, 150, 150),
        "distance_to_boundary_fine": scaled(distance, 60, 60),
        "distance_to_exit": scaled(car.path.length - car.position, 500, 500),
        "conflicts_ahead": scaled(kinds[car.crossed :].count(CELL), 3, 3),
        "turn": turn,
        "later_turn": later_turn,
        "run_up_margin": scaled(distance - to_regain(world, car.speed), 15, 30),
        "stopping_margin": scaled(distance - to_stop(world, car.speed), 0, 20),
        "waiting_margin": scaled(distance - to_stop(world, car.speed) - to_regain(world, 0), 0, 40),
        "merge_speed_shortfall": scaled(shortfall(world, distance, car.speed), 0, 2),
        "headway_breach": "headway" in car.breaches,
        "gap_breach": "gap" in car.breaches,
        "speed_limit": scaled(limits.max_speed, 25, 25),
        "merge_speed": scaled(limits.merge_speed, 15, 15),
        "headway": scaled(limits.headway, 1.5, 3),
        "acceleration_limit": scaled(world.push, 1, 4),
        "braking_limit": scaled(world.brake, 1, 8),
        "automated_share": scaled(1, 1, 1),
    }


def boundary_features(world, car):
    earliest, latest = world.earliest(car, car.crossed + 1), world.latest(car, car.crossed + 1)
    way = world, to_boundary(car), car.speed
    return {
        "earliest_at_boundary": scaled(earliest, 15, 15),
        "latest_at_boundary": scaled(latest, 15, 15),
        "slack": scaled(latest - earliest, 2, 2),
        "spare_time": scaled(latest - earliest if shortfall(*way) else spare_time(*way), 4, 4),
        "headway_margin": scaled(world.since_last_passage(car) + earliest - world.limits.headway, 0.5, 1),
    }


def conflict_features(outlook, car):
    world, apart = outlook.world, {"earlier": [math.inf], "later": [math.inf]}
    if leader := world.leader(car):
        apart["earlier"].append(world.lead(car, leader))  # it keeps its sign, since there is no passing a leader
    for mine, theirs in outlook.meetings[car]:
        apart["earlier" if entered_first(world, theirs.car, car) else "later"].append(abs(theirs.time - mine.time))
    features = {}
    for whom, times in apart.items():
        features[f"conflict_with_{whom}"] = scaled(conflict(world, min(times), 1), 0, 2)
        features[f"conflict_with_{whom}_fine"] = scaled(conflict(world, min(times), 0.3), 0, 0.6)
    return features


def window_features(outlook, car):
    if not (windows := outlook.windows[car]):
        return {"wait": 0, "room": 0, "queue_margin": 1, "storage_margin": 1}
    return {
        "wait": scaled(windows[0].wait, 0, 8),
        "room": scaled(windows[0].room, 0, 8),
        "queue_margin": scaled(windows[0].queue_margin, 0, 3),
        "storage_margin": scaled(windows[1].storage_margin, 0, 3) if len(windows) > 1 else 1,
    }


def leader_features(world, car):
    if (leader := world.leader(car)) is None:
        far = ("gap", "headway_margin", "stopping_margin")
        return {f"leader_{name}{fine}": 1 for name in far for fine in ("", "_fine")} | {"leader_slowing_margin": 1}
    limits, gap = world.limits, car.gap_to(leader)
    headway_margin = world.lead(car, leader) - limits.headway

    def margin_after_braking_to(low):
        """The one who gets down to that speed first holds it."""
        duration = (max(car.speed, leader.speed) - low) / world.brake
        mine, its = (low * duration + to_stop(world, each.speed - low) for each in (car, leader))
        return gap + its - mine - (limits.standstill_gap + limits.reaction_time * car.speed)

    # A leader that is no slower than I am counts as braking to a stop.
    low = lowest_speed(world, to_boundary(leader), leader.speed) if car.speed > leader.speed else 0.0
    return {
        "leader_present": 1,
        "leader_human": 0,
        "leader_speed_over_merge": scaled(leader.speed - limits.merge_speed, 0, 8),
        "leader_closing_speed": scaled(car.speed - leader.speed, 0, 5),
        "leader_acceleration": world.pedal(leader),
        "leader_gap": scaled(gap, 50, 50),
        "leader_gap_fine": scaled(gap, 15, 10),
        "leader_headway_margin": scaled(headway_margin, 0, 2),
        "leader_headway_margin_fine": scaled(headway_margin, 0, 0.4),
        "leader_stopping_margin": scaled(margin_after_braking_to(0.0), 0, 100),
        "leader_stopping_margin_fine": scaled(margin_after_braking_to(0.0), 0, 20),
        "leader_slowing_margin": scaled(margin_after_braking_to(low), 0, 40),
    }


def precedence(world, arrival):
    """East–west before north–south, and then all others before a left turn."""
    path, kinds = arrival.car.path, world.kinds(arrival.car)
    roads = [index for index in range(arrival.index) if kinds[index] != CELL]
    return world.road.zones[path.zones[roads[-1]]].heading in (EAST, WEST), path.turns[len(roads) - 1] != LEFT


def rival(world, mine, theirs):
    other, own, its, headway = theirs.car, mine.window, theirs.window, world.limits.headway
    expected, is_earlier = theirs.time + its.wait, entered_first(world, other, mine.car)
    our_conflict = scaled(conflict(world, abs(theirs.time - mine.time), 1), 0, 2)
    my_claim, its_claim = precedence(world, mine), precedence(world, theirs)
    speed = min(other.speed, 30)  # a faster rival is seen at 30 m/s
    to_cell = other.path.starts[theirs.index] - other.position
    features = {
        "present": 1,
        "human": 0,
        "message_age": 0,
        "right_of_way": (its_claim > my_claim) - (its_claim < my_claim),
        "entered_first": 1 if is_earlier else -1,
        "merges": 1 if mine.way[2] == theirs.way[2] else -1,
        "speed": scaled(speed, 5, 5),
        "speed_over_merge": scaled(speed - world.limits.merge_speed, 0, 8),
        "acceleration": world.pedal(other),
        "time_difference": scaled(theirs.time - mine.time, 0, 6),
        "junction": own.junction,
        "wait": scaled(its.wait, 0, 8),
        "margin_behind": scaled(mine.time - (expected + headway), 0, 6),
        "margin_ahead": scaled((expected - headway) - mine.time, 0, 6),
        "priority": scaled(own.priority - its.priority - its.wait, 0, 6),
        "own_room_to_yield": scaled(mine.time + own.earlier_wait + own.room - (expected + headway), 0, 3),
        "room_to_yield": scaled(theirs.time + its.earlier_wait + its.room - (mine.time + headway), 0, 3),
        "stopping_margin": scaled(to_cell - to_stop(world, other.speed), 0, 20),
        "conflict_as_earlier": our_conflict if is_earlier else 0,
        "conflict_as_later": 0 if is_earlier else our_conflict,
    }
    return Rival(other, abs(expected - mine.time) + (3 if own.junction == 1 else 0), features)
