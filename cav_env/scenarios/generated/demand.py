"""A generated road's demand is a Poisson flow from each origin, at a share of the road's estimated capacity."""

import collections
import itertools
import random
import xml.etree.ElementTree as ET
from typing import NamedTuple

from cav_env.scenarios.generated.plain_files import EndEdge, PlainRoad
from cav_env.scenarios.generated.ranges import Range
from cav_env.scenarios.generated.xml_files import add, xml_file
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.roads.lane_choice import LaneChooser
from cav_env.scenarios.roads.routing import Router
from cav_env.scenarios.roads.street_map import CARS, EdgeRoute, StreetMap

_POPULARITY = Range(0.5, 2.0)  # This multiplies the trips that begin or end on an edge.
_HEADWAY = 1.7  # s between two vehicles in conflict, which is what the expert plans under a network's default limits
# A road's memory and the time to load it grow with its routes, so an entry does not send trips to every exit.
_EXITS_OF_AN_ENTRY = 4
_LOCAL_ROUTES = 6  # This many begin on a link, and as many end on one.


class Trip(NamedTuple):
    route: EdgeRoute
    share: float  # of all the traffic


def random_trips(road: PlainRoad, street_map: StreetMap, local_share: float, chance: random.Random) -> list[Trip]:
    """Draw the routes by a gravity model, in which an edge attracts trips in proportion to its lanes.

    Half of the `local_share` of the trips begin on a link between two junctions, and the other half end on one.
    """
    router = Router(street_map, CARS)
    edges = (*road.entries, *road.exits, *road.links)
    weights = {edge: edge.lanes * _POPULARITY.log_uniform(chance) for edge in edges}

    def between(origins: list[EndEdge], destinations: list[EndEdge], each: int) -> list[tuple[EdgeRoute, float]]:
        """Give each origin some of the destinations that have been given out least."""
        found, waiting = [], _shuffled(destinations, chance)
        for origin in origins:
            ways = ((router.route(origin.name, end.name), end) for end in waiting if end.ends != origin.ends)
            for route, end in list(itertools.islice(((route, end) for route, end in ways if route), each)):
                found.append((route, weights[origin] * weights[end]))
                waiting.append(waiting.pop(waiting.index(end)))
        return found

    kinds = (
        (between(road.entries, road.exits, _EXITS_OF_AN_ENTRY), 1.0 - local_share if road.links else 1.0),
        (between(_shuffled(road.links, chance)[:_LOCAL_ROUTES], road.exits, 1), 0.5 * local_share),
        (between(_shuffled(road.entries, chance)[:_LOCAL_ROUTES], road.links, 1), 0.5 * local_share),
    )
    trips = []
    for routes, share in kinds:
        total = sum(weight for _, weight in routes)
        trips += [Trip(route, share * weight / total) for route, weight in routes if share]
    return sorted(trips)


def _shuffled(edges: list[EndEdge], chance: random.Random) -> list[EndEdge]:
    return sorted(edges, key=lambda _: chance.random())


def capacity(street_map: StreetMap, trips: list[Trip]) -> float:
    """Estimate the flow of these trips, in veh/s, at which the expert saturates the road's busiest lane.

    A vehicle that leaves a lane takes turns with every vehicle whose way through the junction it shares or crosses,
    and each turn takes a headway. The lane is saturated when those turns fill all the time.
    """
    links, chooser = street_map.connections, LaneChooser(street_map, CARS)
    shares: dict[int, float] = collections.defaultdict(float)
    for route, share in trips:
        for lanes in (choices := chooser.choices(route)):
            for step in itertools.pairwise(lanes):
                shares[chooser.connection(*step)[1]] += share / len(choices)

    def in_conflict(one: int, other: int) -> bool:
        same_lane = links[one].from_lane == links[other].from_lane or links[one].to_lane == links[other].to_lane
        return same_lane or one in links[other].yields_to or other in links[one].yields_to

    by_junction, by_lane = collections.defaultdict(list), collections.defaultdict(list)
    for link in shares:
        by_junction[links[link].junction].append(link)
        by_lane[links[link].from_lane].append(link)
    rivals = {
        link: sum(shares[other] for other in by_junction[links[link].junction] if in_conflict(link, other))
        for link in shares
    }
    busiest = max(
        sum(shares[link] * rivals[link] for link in own) / sum(shares[link] for link in own) for own in by_lane.values()
    )
    return 1.0 / (_HEADWAY * busiest)


def flows_file(trips: list[Trip], rate: float) -> SourceFile:
    """Write a flow from each origin. The flows have no end, so they last as long as the scenario does."""
    root = ET.Element("routes")
    for origin, group in itertools.groupby(trips, key=lambda trip: trip.route[0]):
        own = list(group)
        total = sum(trip.share for trip in own)
        flow = add(root, "flow", {"id": origin, "begin": 0, "period": f"exp({rate * total:.4g})"})
        mix = add(flow, "routeDistribution", {})
        for route, share in own:
            add(mix, "route", {"edges": " ".join(route), "probability": f"{share / total:.4g}"})
    return xml_file("flows.rou.xml", root)
