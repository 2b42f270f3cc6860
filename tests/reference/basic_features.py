"""The 86 basic features: by name, and scaled but not yet clipped. Those that are left out are zero."""

import itertools

from cav_env.world.legs import CELL, ENTRY, EXIT, LINK


def observe(world, car):
    """The car's own features and its leader's, and those of each rival."""
    kinds = world.kinds(car)
    kind, onward = kinds[car.crossed], car.crossed + 1
    turn, later_turn = world.turns_ahead(car)
    features = {
        "present": 1,
        "speed": car.speed / 30,
        "acceleration": world.pedal(car),
        "on_entry_road": kind == ENTRY,
        "in_cell": kind == CELL,
        "on_link": kind == LINK,
        "on_exit_road": kind == EXIT,
        "distance_to_boundary": (car.path.starts[onward] - car.position) / 300,
        "distance_to_exit": (car.path.length - car.position) / 1000,
        "earliest_at_boundary": world.earliest(car, onward) / 30,
        "latest_at_boundary": world.latest(car, onward) / 30,
        "time_since_boundary_passed": world.since_last_passage(car) / 10,
        "cells_ahead": kinds[car.crossed :].count(CELL) / 6,
        "turns_left": turn == 1,
        "turns_right": turn == -1,
        "later_turns_left": later_turn == 1,
        "later_turns_right": later_turn == -1,
        "delay": world.delay(car) / 60,
        "headway_breach": "headway" in car.breaches,
        "gap_breach": "gap" in car.breaches,
    }
    return features | leader_features(world, car), rival_features(world, car)


def leader_features(world, car):
    if (leader := world.leader(car)) is None:
        return {}
    gap, needed = car.gap_to(leader), world.limits.standstill_gap + world.limits.reaction_time * car.speed
    return {
        "leader_present": 1,
        "leader_gap": gap / 100,
        "leader_speed": leader.speed / 30,
        "leader_acceleration": world.pedal(leader),
        "leader_time_difference": -world.lead(car, leader) / 10,
        "leader_stopping_margin": (gap - needed - (car.speed**2 - leader.speed**2) / (2 * world.brake)) / 100,
    }


def rival_features(world, car):
    """All of them, the nearest in time first."""
    rivals = []
    for other, mine in itertools.product(world.cars, world.cells_in_sight(car)):
        for theirs in world.cells_in_sight(other):
            my_way, their_way = car.path.zones[mine - 1 : mine + 2], other.path.zones[theirs - 1 : theirs + 2]
            if my_way[1] == their_way[1] and my_way[0] != their_way[0]:
                rival = {
                    "present": 1,
                    "time_difference": (world.earliest(other, theirs) - world.earliest(car, mine)) / 10,
                    "own_earliest": world.earliest(car, mine) / 30,
                    "own_latest": world.latest(car, mine) / 30,
                    "earliest": world.earliest(other, theirs) / 30,
                    "latest": world.latest(other, theirs) / 30,
                    "entered_first": world.cars.index(other) < world.cars.index(car),
                    "acceleration": world.pedal(other),
                    "speed": other.speed / 30,
                    "merges": my_way[2] == their_way[2],
                }
                rivals.append(rival)
    return sorted(rivals, key=lambda rival: abs(rival["time_difference"]))
