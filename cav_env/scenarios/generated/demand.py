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
from cav_env.scenarios.roads.routing import Router
from cav_env.scenarios.roads.street_map import EdgeRoute, StreetMap

_POPULARITY = Range(0.5, 2.0)  # This multiplies the trips that begin or end on an edge.
_HEADWAY = 1.7  # s between two vehicles in conflict, which is what the expert plans under a network's default limits
_MOST_DESTINATIONS = 8  # of one origin; the time to load a road grows with its routes


class Trip(NamedTuple):
    route: EdgeRoute
    share: float  # of all the traffic


def random_trips(road: PlainRoad, street_map: StreetMap, local_share: float, chance: random.Random) -> list[Trip]:
    """Draw the routes by a gravity model, in which an edge attracts trips in proportion to its lanes.

    Half of the `local_share` of the trips begin on a link between two junctions, and the other half end on one.
    """
    router = Router(street_map)
    edges = (*road.entries, *road.exits, *road.links)
    weights = {edge: edge.lanes * _POPULARITY.log_uniform(chance) for edge in edges}

    def between(origins: list[EndEdge], destinations: list[EndEdge]) -> list[tuple[EdgeRoute, float]]:
        found = []
        for origin in origins:
            shuffled = sorted(destinations, key=lambda _: chance.random())
            ways = ((router.route(origin.name, each.name), each) for each in shuffled if each.ends != origin.ends)
            reached = itertools.islice(((route, each) for route, each in ways if route), _MOST_DESTINATIONS)
            found += [(route, weights[origin] * weights[each]) for route, each in reached]
        return found

    kinds = (
        (between(road.entries, road.exits), 1.0 - local_share if road.links else 1.0),
        (between(road.links, road.exits), 0.5 * local_share),
        (between(road.entries, road.links), 0.5 * local_share),
    )
    trips = []
    for routes, share in kinds:
        total = sum(weight for _, weight in routes)
        trips += [Trip(route, share * weight / total) for route, weight in routes if share]
    return sorted(trips)


def capacity(street_map: StreetMap, trips: list[Trip]) -> float:
    """Estimate the flow of these trips, in veh/s, at which the expert saturates the road's busiest lane.

    A vehicle that leaves a lane takes turns with every vehicle whose way through the junction it shares or crosses,
    and each turn takes a headway. The lane is saturated when those turns fill all the time.
    """
    links = street_map.connections
    shares: dict[int, float] = collections.defaultdict(float)
    for route, share in trips:
        for step in itertools.pairwise(route):
            for link in street_map.between[step]:
                shares[link] += share / len(street_map.between[step])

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
