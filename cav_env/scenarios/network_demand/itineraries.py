"""The routes that the files' vehicles take on a street map."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

from cav_env.scenarios.roads.routing import Router
from cav_env.scenarios.roads.street_map import EdgeRoute, StreetMap
from cav_env.scenarios.sumo.routes import LONGEST_ROUTE, Departure, Members, Route, RouteFiles, Waypoint
from cav_env.utils.errors import InputError

_DEEPEST_MIX = 4


class Itineraries:
    def __init__(self, street_map: StreetMap, network_name: str, files: RouteFiles) -> None:
        self._map, self._network_name, self._files = street_map, network_name, files
        self._router = functools.cache(functools.partial(Router, street_map))  # Each class has its own.
        self._routed: dict[tuple[tuple[Waypoint, ...], str], EdgeRoute | None] = {}
        self._drivable: dict[EdgeRoute, bool] = {}
        self._allowed: dict[tuple[EdgeRoute, str], bool] = {}

    def check(self, departure: Departure) -> None:
        """A name that does not exist is a mistake, even in a vehicle that is left out."""
        try:
            for route, _ in self._given(departure.routes):
                if route.edges not in self._drivable:
                    self._check_edges(route.edges)
                    steps = itertools.pairwise(route.edges)
                    drivable = route.edges[0] in self._map.edges and all(step in self._map.between for step in steps)
                    self._drivable[route.edges] = drivable and len(route.edges) <= LONGEST_ROUTE
            self._layers(departure.waypoints)
        except InputError as error:
            raise InputError(f"{departure.file}: {departure}: {error}") from None

    def options(self, departure: Departure, vehicle_class: str) -> list[tuple[EdgeRoute | None, float]]:
        """A checked departure's routes and their shares. None is one that cannot be driven."""
        if departure.routes:
            given = self._given(departure.routes)
            return [(route.edges if self._drivable[route.edges] else None, share) for route, share in given]
        if (key := (departure.waypoints, vehicle_class)) not in self._routed:
            route = self._router(vehicle_class).quickest(self._layers(departure.waypoints))
            self._routed[key] = route if route and len(route) <= LONGEST_ROUTE else None
        return [(self._routed[key], 1.0)]

    def is_allowed(self, route: EdgeRoute, vehicle_class: str) -> bool:
        if (key := (route, vehicle_class)) not in self._allowed:
            self._allowed[key] = self._router(vehicle_class).is_allowed(route)
        return self._allowed[key]

    def stops(self, departure: Departure) -> bool:
        return bool(departure.stops) or any(route.stops for route, _ in self._given(departure.routes))

    def _given(self, members: Members) -> list[tuple[Route, float]]:
        routes = unmixed(members, self._files.route_mixes, lambda member: 1.0)
        return [(self._named(member) if isinstance(member, str) else member, share) for member, share in routes]

    def _named(self, name: str) -> Route:
        if name not in self._files.routes:
            raise InputError(f"route {name!r:.80} is not defined in the route files")
        return self._files.routes[name]

    def _layers(self, waypoints: Sequence[Waypoint]) -> list[Sequence[str]]:
        """The edges that will do for each. A stop on the way is passed over if the files do not say where it is."""
        layers = []
        for place, (kind, name) in enumerate(waypoints):
            if kind == "place" and name not in self._files.places and 0 < place < len(waypoints) - 1:
                continue
            layers.append(self._edges(kind, name, leaving=place == 0))
            self._check_edges(layers[-1])
        return layers

    def _edges(self, kind: str, name: str, leaving: bool) -> Sequence[str]:
        if kind == "edge":
            return (name,)
        if kind == "point":
            return ()
        if kind == "place":
            if name not in self._files.places:
                raise InputError(f"its stop {name!r:.80} is not defined; list the additional file among the routes")
            return (self._files.places[name],)
        zones = self._files.sources if leaving else self._files.sinks
        if kind == "taz" and name in zones:
            return zones[name]
        if name not in self._junctions:  # SUMO can take any junction as a taz
            raise InputError(f"{kind} {name!r:.80} does not exist in {self._network_name} or the route files")
        return self._junctions[name][0 if leaving else 1]

    @functools.cached_property
    def _junctions(self) -> dict[str, tuple[list[str], list[str]]]:
        """The edges out of each, and those into it."""
        junctions: dict[str, tuple[list[str], list[str]]] = {}
        for edge, ends in self._map.edge_ends.items():
            for side, junction in enumerate(ends):
                junctions.setdefault(junction, ([], []))[side].append(edge)
        return junctions

    def _check_edges(self, edges: Sequence[str]) -> None:
        for edge in edges:
            if edge not in self._map.edge_ends:
                raise InputError(f"edge {edge!r:.80} does not exist in {self._network_name}")


def unmixed(
    members: Members, mixes: Mapping[str, Members], own_weight: Callable[[str | Route], float], depth: int = 0
) -> list[tuple[str | Route, float]]:
    """Return the share of each member of a distribution, with the members of any that it includes in their place."""
    if depth > _DEEPEST_MIX:
        raise InputError(f"its distribution includes itself, or others more than {_DEEPEST_MIX} deep")
    found: list[tuple[str | Route, float]] = []
    for member, share in _shares([(each, own_weight(each) if weight is None else weight) for each, weight in members]):
        is_mix = isinstance(member, str) and member in mixes
        inner = unmixed(mixes[member], mixes, own_weight, depth + 1) if is_mix else [(member, 1.0)]
        found += [(each, share * part) for each, part in inner]
    return found


def _shares(weighted: Sequence[tuple]) -> Iterator[tuple]:
    """Pairs of a member and its weight, with weights that add up to 1, and without those of 0."""
    if (largest := max((weight for _, weight in weighted), default=1.0)) == 0:
        raise InputError("every probability in its distribution is 0")
    total = sum(weight / largest for _, weight in weighted)
    return ((member, share) for member, weight in weighted if (share := weight / largest / total))
