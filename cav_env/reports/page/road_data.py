"""The road as the page needs it: its map, and the paths in use."""

import collections
import functools
import itertools
import math
import operator
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from cav_env.render.corridor_map import CorridorMap
from cav_env.render.courses import NetworkCourse, Passage
from cav_env.render.maps import map_of
from cav_env.render.network_map import NetworkMap
from cav_env.render.queues import times_to_the_map
from cav_env.render.road_map import RoadMap
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.scenario import Scenario
from cav_env.scoring.junctions.approaches import Approach, approaches_of
from cav_env.world.legs import CELL, CONFLICT, JUNCTION, LEFT, NO_LANE
from cav_env.world.lights import NO_LIGHT
from cav_env.world.path_table import Zone


def road_data(scenario: Scenario, driven_paths: Sequence[np.ndarray]) -> dict[str, Any]:
    """`driven_paths` has each vehicle's path in each run. A path counts its vehicles in the run that has most."""
    road, road_map = scenario.road, map_of(scenario)
    vehicles = functools.reduce(operator.or_, (collections.Counter(each.tolist()) for each in driven_paths))
    lead_ins = times_to_the_map(scenario).tolist()
    paths: dict[int, dict[str, Any]] = {
        index: _path(scenario, index) | {"vehicles": count, "timeToTheMap": lead_ins[index]}
        for index, count in sorted(vehicles.items())
    }
    drawing = _drawing(road_map, paths)
    if isinstance(road, RoadNetwork):
        assert isinstance(road_map, NetworkMap)
        junctions = _network_junctions(road, road_map, paths, approaches_of(scenario.path_table).all)
        zones = {zone for path in paths.values() for zone in path["zones"]}
    else:
        assert isinstance(road_map, CorridorMap)
        radius = math.sqrt(2.0) * next(zone.length for zone in road.zones.values() if zone.kind == CELL)
        junctions = [
            {"name": str(number), "place": (x, road_map.height / 2), "radius": radius}
            for number, x in enumerate(road_map.junction_xs, 1)
        ]
        zones = set(road.zones)
    return {
        "isNetwork": isinstance(road, RoadNetwork),
        "topSpeed": scenario.path_table.top_speed,
        "ends": road.ends,
        "paths": paths,
        "zones": {number: _zone(road.zones[number]) for number in sorted(zones)},
        "junctions": junctions,
        "map": drawing,
    }


def _zone(zone: Zone) -> dict[str, Any]:
    return {"cell": zone.kind == CELL, "inJunction": zone.kind in (CELL, JUNCTION), **zone._asdict()}


def _path(scenario: Scenario, index: int) -> dict[str, Any]:
    """Its zones lie end to end. A network's conflicts lie across them, and a corridor's are its cells."""
    road, legs = scenario.road, scenario.path_table.legs_of(index)
    own, path, signs = legs[:-1], road.paths[index], road.signs_of(index, scenario.limits)
    sections = own[np.array([road.zones[zone].length > 0.0 for zone in own["zone"].tolist()])]
    conflicts = own[np.isin(own["kind"], (CELL, CONFLICT)) & (own["crossing_lane"] != NO_LANE)]
    return {
        "origin": path.origin,
        "destination": path.destination,
        "entry": int(road.path_origins[index]),
        "zones": sections["zone"].tolist(),
        "lanes": sections["lane"].tolist(),
        "turnsLeft": (sections["turn"] == LEFT).astype(int).tolist(),
        "starts": np.append(sections["start"], path.length).round(3).tolist(),
        "lights": sorted(signs[signs["light"] != NO_LIGHT][["light", "position"]].tolist()),
        "conflicts": [
            (lane, round(start, 3), round(end, 3))
            for lane, start, end in conflicts[["lane", "start", "held_to"]].tolist()
        ],
    }


def _drawing(road_map: RoadMap, paths: dict[int, dict[str, Any]]) -> dict[str, Any]:
    """Also gives each path its line on the map."""
    numbers: dict[Hashable, int] = {}
    curves: list[list[list[float]]] = []
    for index, path in paths.items():
        pieces = list(road_map.pieces(index))
        for piece in pieces:
            if numbers.setdefault(piece.key, len(curves)) == len(curves):
                curves.append(piece.trace().T.round(3).tolist())
        path["curves"] = [numbers[piece.key] for piece in pieces]
        path["curveStarts"] = [round(piece.start, 3) for piece in pieces]
        start, end = map(float, road_map.on_map(index))
        path["mapStart"], path["mapEnd"] = max(start, 0.0), min(end, path["starts"][-1])
    return {
        "width": road_map.width,
        "height": road_map.height,
        "north": road_map.north,
        "tickSpacing": road_map.tick_spacing,
        "scenery": list(road_map.scenery()),
        "cells": road_map.cell_labels(),
        "entries": road_map.entries,
        "lights": road_map.lights,
        "lightNumbers": list(road_map.light_numbers),
        "curves": curves,
    }


def _network_junctions(
    network: RoadNetwork, network_map: NetworkMap, paths: dict[int, dict[str, Any]], approaches: Sequence[Approach]
) -> list[dict[str, Any]]:
    """Return the junctions of these approaches, with the lanes into each. Also give each path its passages."""
    streets = network.street_map
    passages: dict[int, list[Passage]] = {index: NetworkCourse(network, index).passages for index in paths}
    ways_in: dict[str, set[int]] = {approach.junction: set() for approach in approaches}
    for passage in itertools.chain.from_iterable(passages.values()):
        ways_in.get(passage.junction, set()).add(passage.from_lane)
    rows = {lane: (number, row) for number, own in enumerate(ways_in.values()) for row, lane in enumerate(sorted(own))}
    for index, own in passages.items():
        paths[index]["passages"] = [
            (*rows[each.from_lane], round(each.start, 3), round(each.end, 3)) for each in own if each.from_lane in rows
        ]
    lights = _lights_by_lane(streets)
    corners: dict[str, list[np.ndarray]] = collections.defaultdict(list)
    for junction, edge in approaches:
        corners[junction] += [streets.lanes[lane].shape[-1, :2] for lane in streets.edges[edge]]
    return [
        {
            "name": name,
            **_circle(network_map.place(np.array([*corners[name], *streets.outlines.get(name, ())]))),
            "lanes": [{"name": streets.lanes[lane].name, "lights": lights[lane]} for lane in sorted(lanes)],
        }
        for name, lanes in ways_in.items()
    ]


def _lights_by_lane(streets: StreetMap) -> dict[int, list[int]]:
    """Return the lights at the end of each lane, from that of the leftmost turn."""
    lights = collections.defaultdict(list)
    for index, connection in sorted(enumerate(streets.connections), key=lambda pair: -pair[1].turn):
        if connection.signal >= 0:
            lights[connection.from_lane].append(streets.light_of(index))
    return lights


def _circle(points: np.ndarray) -> dict[str, Any]:
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return {"place": middle.round(3).tolist(), "radius": round(float(np.hypot(*(points - middle).T).max()), 3)}
