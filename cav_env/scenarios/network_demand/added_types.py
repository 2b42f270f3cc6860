"""The types of `[traffic] types` take their shares of every trip on a network."""

import dataclasses
import functools

import numpy as np

from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.roads.routing import Router
from cav_env.scenarios.roads.street_map import EdgeRoute
from cav_env.scenarios.roads.traffic import LEFT_OUT, Choice, Option, RouteTable, Traffic
from cav_env.scenarios.sumo.network import read_network
from cav_env.scenarios.type_settings import TypeShares, shares_of
from cav_env.utils.errors import InputError
from cav_env.world.vehicle_types import MOST_TYPES, SUMO_CAR


def with_types(traffic: Traffic, tables: TypeShares, network: SourceFile) -> Traffic:
    """Return the same departures, of which some have these types. One that may not take its route is routed anew."""
    shares, rest = shares_of(tables, SUMO_CAR)
    if not shares:
        return traffic
    router, forbidden = functools.cache(functools.partial(Router, read_network(network))), set[str]()

    @functools.cache
    def route_for(route: EdgeRoute, vehicle_class: str) -> EdgeRoute:
        if router(vehicle_class).is_allowed(route):
            return route
        other = router(vehicle_class).route(route[0], route[-1]) or route
        if router(vehicle_class).is_allowed(other):
            return other
        forbidden.add(vehicle_class)
        return route

    def options(choice: Choice) -> list[Option]:
        found = []
        for route, weight in zip(*choice, strict=True):
            if route == LEFT_OUT:
                found.append(Option(None, weight))
                continue
            edges = traffic.routes[route]
            found += [
                Option(route_for(edges, each.vehicle_class), weight * share, each) for each, share in shares.items()
            ]
            found += [Option(edges, weight * rest, traffic.route_types[route])] * (rest > 0.0)
        return found

    table = RouteTable()
    numbers = np.array([table.choice(options(choice)) for choice in traffic.choices])
    typed = table.traffic()
    if len(set(typed.route_types)) > MOST_TYPES:
        raise InputError(
            f"traffic.types and the route files have more than the limit of {MOST_TYPES} types between them"
        )
    notes = [f"classes driven on lanes that they may not use, for want of another way: {', '.join(sorted(forbidden))}"]
    return dataclasses.replace(
        traffic,
        routes=typed.routes,
        route_types=typed.route_types,
        choices=typed.choices,
        singles=traffic.singles._replace(choices=numbers[traffic.singles.choices]),
        flows=tuple(flow._replace(choice=int(numbers[flow.choice])) for flow in traffic.flows),
        notes=(*traffic.notes, *notes * bool(forbidden)),
    )
