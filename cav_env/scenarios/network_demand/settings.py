"""A network's [demand] table, checked and turned into its traffic."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from cav_env.scenarios.demand import Flow
from cav_env.scenarios.demand_settings import (
    all_paths_size,
    check_duration,
    check_vehicles,
    checked_flows,
    checked_jitter,
    jitter_setting,
    merged_table,
)
from cav_env.scenarios.listed_arrivals import listed_vehicles
from cav_env.scenarios.network_demand.file_traffic import MOST_ROUTES, file_traffic
from cav_env.scenarios.readers.source_file import SourceFile, as_source
from cav_env.scenarios.roads.fringe import routes_across
from cav_env.scenarios.roads.routing import Router
from cav_env.scenarios.roads.street_map import CARS, EdgeRoute
from cav_env.scenarios.roads.traffic import NetworkFlow, Option, Random, RouteTable, Singles, Traffic
from cav_env.scenarios.sumo.network import read_network
from cav_env.scenarios.sumo.parsing import seconds
from cav_env.utils.errors import InputError, finite_number, moderate_number, positive_number
from cav_env.world.limits import MOST_VEHICLES, Limits


def changed_traffic(base: dict[str, Any], changes: object, network: SourceFile, limits: Limits) -> Traffic:
    """Keys left out come from the base's table, as far as they suit the kind of demand that is asked for."""
    kind, table, given = merged_table(base, changes)
    if "entry_speed" in given:
        raise InputError("demand.entry_speed does not apply to a network, where all enter at their lane's speed")
    if kind == "counts":
        raise InputError(
            "demand.counts are for the corridor; on a network, SUMO's routeSampler turns counts into routes"
        )
    if kind == "arrivals":
        traffic = _listed(table, network, limits)
    else:
        traffic = {"routes": _from_files, "flows": _flows, "vehicles": _across}[kind](table, network)
    if len(traffic.routes) > MOST_ROUTES:
        raise InputError(f"demand.{kind} take {len(traffic.routes):,} routes, beyond the limit of {MOST_ROUTES:,}")
    jitter = checked_jitter(table)
    return dataclasses.replace(traffic, jitter=jitter, settings=traffic.settings | jitter_setting(jitter))


def traffic_table(traffic: Traffic) -> dict[str, Any]:
    """The table that gives this traffic, as plain data of its own."""
    return {key: _plain(value) for key, value in traffic.settings.items() if value is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, SourceFile):
        return value.embedded()
    if isinstance(value, dict):
        return dict(value)
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _from_files(table: dict[str, Any], network: SourceFile) -> Traffic:
    listed = table["routes"] if isinstance(table["routes"], list | tuple) else [table["routes"]]
    if not listed:
        raise InputError(f"{network.name} has no route files: name some, or give another kind of demand")
    sources = tuple(as_source("demand.routes", each) for each in listed)
    begin, duration = table.get("begin"), table.get("duration")
    if begin is not None:
        begin = seconds("demand.begin", begin if isinstance(begin, str) else str(finite_number("demand.begin", begin)))
    if duration is not None:
        check_duration(duration := positive_number("demand.duration", duration))
    scale = positive_number("demand.scale", moderate_number("demand.scale", table.get("scale", 1.0), MOST_VEHICLES))
    settings = {"routes": sources, "begin": begin, "duration": duration, "scale": scale}
    return dataclasses.replace(file_traffic(network, sources, begin, duration, scale), settings=settings)


def _across(table: dict[str, Any], network: SourceFile) -> Traffic:
    vehicles, rate = all_paths_size(table)
    routes, notes = routes_across(read_network(network))
    if not routes:
        raise InputError(f"{network.name}: there is no way through, as no edge for cars leads on to another")
    numbered = RouteTable()
    flow = NetworkFlow(
        "", numbered.choice([Option(route, 1.0) for route in routes]), Random(0.0, np.inf, rate, vehicles)
    )
    return numbered.traffic(flows=(flow,), notes=notes, settings={"vehicles": vehicles, "rate": rate})


def _flows(table: dict[str, Any], network: SourceFile) -> Traffic:
    route_between = _route_finder(network)

    def ends(origin: object, destination: object) -> tuple[str, str]:
        route = route_between(origin, destination)
        return route[0], route[-1]

    flows: tuple[Flow, ...] = checked_flows(table["flows"], ends)
    check_duration(duration := positive_number("demand.duration", table["duration"]))
    rate = sum(flow.per_hour for flow in flows) / 3600.0
    check_vehicles("flows", rate * duration)
    numbered = RouteTable()
    choice = numbered.choice([Option(route_between(*flow[:2]), flow.per_hour) for flow in flows if flow.per_hour])
    settings = {"flows": [flow._asdict() for flow in flows], "duration": duration}
    return numbered.traffic(flows=(NetworkFlow("", choice, Random(0.0, duration, rate)),), settings=settings)


def _listed(table: dict[str, Any], network: SourceFile, limits: Limits) -> Traffic:
    vehicles = sorted(listed_vehicles(table["arrivals"], _route_finder(network), None))  # so rows' order is no matter
    numbered = RouteTable()
    choices = np.array([numbered.choice([Option(route, 1.0)]) for _, route, _ in vehicles])
    streets, notes = read_network(network), []
    entering = (min(streets.lanes[streets.edges[route[0]][0]].speed, limits.merge_speed) for _, route, _ in vehicles)
    if changed := sum(listed != speed for (_, _, listed), speed in zip(vehicles, entering, strict=True)):
        notes.append(f"listed speeds replaced by those of their lanes, at which all enter a network: {changed:,}")
    return numbered.traffic(
        singles=Singles(np.array([time for time, _, _ in vehicles]), choices),
        notes=tuple(notes),
        settings={"arrivals": [(time, route[0], route[-1], speed) for time, route, speed in vehicles]},
    )


def _route_finder(network: SourceFile) -> Callable[[object, object], EdgeRoute]:
    street_map = read_network(network)
    router, routes = Router(street_map, CARS), dict[tuple[str, str], EdgeRoute]()

    def route_between(origin: object, destination: object) -> EdgeRoute:
        if (ends := (str(origin).strip(), str(destination).strip())) not in routes:
            for role, edge in zip(("origin", "destination"), ends, strict=True):
                if edge not in street_map.edges:
                    fault = "is closed to motor vehicles" if edge in street_map.edge_ends else "is not an edge"
                    some = ", ".join(map(repr, list(street_map.edges)[:3]))
                    raise InputError(f"{role} {edge!r:.80} {fault} in {network.name}, which has edges such as {some}")
            if (route := router.route(*ends)) is None:
                raise InputError(f"{network.name} has no way from edge {ends[0]!r} to {ends[1]!r}")
            routes[ends] = route
        return routes[ends]

    return route_between
