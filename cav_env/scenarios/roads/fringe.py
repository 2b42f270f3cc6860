"""The routes of traffic that no file describes: from each way into the map to each way out of it."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from cav_env.scenarios.roads.curves import direction
from cav_env.scenarios.roads.routing import Router
from cav_env.scenarios.roads.street_map import CARS, EdgeRoute, StreetMap
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms

MOST_PAIRS = 2_000
_MOST_ENDS = 200  # origins, and destinations; each origin takes a search of the whole map
_TURNED_BACK = -0.7  # This is the cosine of about 135°.


class Crossings(NamedTuple):
    routes: tuple[EdgeRoute, ...]  # none if no edge leads to another
    notes: tuple[str, ...]


@functools.lru_cache(maxsize=4)
def routes_across(street_map: StreetMap) -> Crossings:
    lanes = street_map.lanes
    edges = [edge for edge, own in street_map.edges.items() if any(CARS in lanes[lane].classes for lane in own)]
    edges = edges or list(street_map.edges)
    usable = set(edges)
    steps = [pair for pair in street_map.between if usable.issuperset(pair)]
    onward = [pair for pair in steps if not _is_u_turn(street_map, *pair)]
    left, reached = {edge for edge, _ in onward}, {edge for _, edge in onward}
    origins = [edge for edge in edges if edge in left and edge not in reached]
    destinations = [edge for edge in edges if edge in reached and edge not in left]
    if (crossings := _between(street_map, origins, destinations)).routes:
        return crossings
    # On a ring of two edges, or a single street, every trip ends at the junction where it began.
    for pairs, may_return in ((onward, False), (steps, True)):
        left, reached = {edge for edge, _ in pairs}, {edge for _, edge in pairs}
        origins, destinations = ([edge for edge in edges if edge in among] for among in (left, reached))
        routes, notes = _between(street_map, origins, destinations, may_return)
        if routes:
            break
    return Crossings(routes, ("no way leads across the network's fringe, so trips begin and end on any edge", *notes))


def _is_u_turn(street_map: StreetMap, edge: str, onward: str) -> bool:
    """Return whether a vehicle turns back. The two halves of a ring also join the same junctions, but run on."""
    if street_map.edge_ends[edge] != street_map.edge_ends[onward][::-1]:
        return False
    before, after = (street_map.lanes[street_map.edges[each][0]].shape for each in (edge, onward))
    return bool(direction(before, True) @ direction(after, False) < _TURNED_BACK)


def _between(
    street_map: StreetMap, origins: Sequence[str], destinations: Sequence[str], may_return: bool = False
) -> Crossings:
    """Return the quickest routes. Unless they `may_return`, none leads back out the way that it came."""
    router, ends = Router(street_map, CARS), street_map.edge_ends
    sampled = max(len(origins), len(destinations)) > _MOST_ENDS
    pairs = [
        (origin, destination)
        for origin, destination in itertools.product(_sample(origins, _MOST_ENDS), _sample(destinations, _MOST_ENDS))
        if origin != destination and (may_return or ends[origin][0] != ends[destination][1])
    ]
    routes = [route for pair in pairs if (route := router.route(*pair))]
    notes = []
    if sampled or len(routes) > MOST_PAIRS:
        routes = _sample(routes, MOST_PAIRS)
        among = f"{len(origins):,} origins and {len(destinations):,} destinations"
        notes.append(f"trips take a fixed sample of {len(routes):,} of the routes between {among}")
    elif len(routes) < len(pairs):
        notes.append(
            f"pairs of origin and destination left out, with no way between them: {len(pairs) - len(routes):,}"
        )
    return Crossings(tuple(routes), tuple(notes))


def _sample(items: Sequence, most: int) -> list:
    """The same every time, and in their own order."""
    chosen = Uniforms(EpisodeName(0, 0), Stream.ARRIVALS).draw(len(items)).argsort()[:most]
    return [items[index] for index in sorted(chosen.tolist())]
