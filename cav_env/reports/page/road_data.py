"""The road as the page needs it: its map, and the paths in use."""

import collections
from collections.abc import Hashable
from typing import Any

import numpy as np

from cav_env.render.corridor_map import CorridorMap
from cav_env.render.courses import NetworkCourse, Passage
from cav_env.render.maps import map_of
from cav_env.render.network_map import NetworkMap
from cav_env.render.queues import map_start, time_to_the_map
from cav_env.render.road_map import RoadMap
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario
from cav_env.world.lights import NO_LIGHT
from cav_env.world.path_table import CELL, CONFLICT, JUNCTION, NO_LANE, Zone


def road_data(scenario: Scenario, driven_paths: np.ndarray) -> dict[str, Any]:
    """`driven_paths` has each vehicle's."""
    road, road_map = scenario.road, map_of(scenario)
    vehicles = collections.Counter(driven_paths.tolist())
    paths: dict[int, dict[str, Any]] = {
        index: _path(scenario, index) | {"vehicles": count} for index, count in sorted(vehicles.items())
    }
    drawing = _drawing(road_map, paths)
    if isinstance(road, RoadNetwork):
        assert isinstance(road_map, NetworkMap)
        junctions = _network_junctions(road, road_map, paths)
        zones = {zone for path in paths.values() for zone in path["zones"]}
    else:
        assert isinstance(road_map, CorridorMap)
        places = ((x, road_map.height / 2) for x in road_map.junction_xs)
        junctions, zones = [{"name": name, "place": place} for name, place in enumerate(places, 1)], set(road.zones)
    return {
        "isNetwork": isinstance(road, RoadNetwork),
        "topSpeed": scenario.path_table.top_speed,
        "mapStart": map_start(scenario),
        "timeToTheMap": time_to_the_map(scenario),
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
        path["mapEnd"] = min(float(road_map.on_map(index)[1]), path["starts"][-1])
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
    network: RoadNetwork, network_map: NetworkMap, paths: dict[int, dict[str, Any]]
) -> list[dict[str, Any]]:
    """Those where traffic meets, the busiest first, with the lanes into each. Also gives each path its passages."""
    lanes = network.street_map.lanes
    passages: dict[int, list[Passage]] = {index: NetworkCourse(network, index).passages for index in paths}
    ways_in: dict[str, set[int]] = collections.defaultdict(set)
    traffic = collections.Counter[str]()
    for index, own in passages.items():
        for passage in own:
            ways_in[passage.junction].add(passage.from_lane)
            traffic[passage.junction] += paths[index]["vehicles"]
    busiest = [name for name, _ in traffic.most_common()]
    names = [name for name in busiest if len({lanes[lane].edge for lane in ways_in[name]}) > 1] or busiest
    rows = {lane: (number, row) for number, name in enumerate(names) for row, lane in enumerate(sorted(ways_in[name]))}
    for index, own in passages.items():
        paths[index]["passages"] = [
            (*rows[each.from_lane], round(each.start, 3), round(each.end, 3)) for each in own if each.from_lane in rows
        ]
    return [
        {
            "name": name,
            "place": network_map.place(np.mean([lanes[lane].shape[-1] for lane in ways_in[name]], axis=0)).tolist(),
            "lanes": [lanes[lane].name for lane in sorted(ways_in[name])],
        }
        for name in names
    ]
