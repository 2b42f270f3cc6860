"""What SUMO's route and additional files say, before it is put on a network."""

import functools
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.roads.street_map import EdgeRoute
from cav_env.scenarios.sumo.parsing import Attributes, amount, described, read_elements, required, seconds
from cav_env.scenarios.sumo.unmodelled import changes_driving
from cav_env.scenarios.sumo.vehicle_classes import DEFAULT_TYPES, read_type, unmodelled_attributes
from cav_env.utils.errors import InputError
from cav_env.world.limits import MOST_VEHICLES
from cav_env.world.vehicle_types import VehicleType

LONGEST_ROUTE = 2_000  # edges

_DEPARTING = ("vehicle", "trip", "flow")
_WAITING = ("triggered", "containerTriggered", "split")
_RATES = ("vehsPerHour", "perHour", "period", "probability")
_PLACES = ("busStop", "trainStop", "containerStop", "parkingArea", "chargingStation")
_NOT_VEHICLES = ("person", "personFlow", "container", "containerFlow")
_CONTROLS = ("calibrator", "rerouter", "variableSpeedSign", "vaporizer", "tlLogic", "WAUT", "restriction", "preference")
_END_KINDS = {"": "edge", "Taz": "taz", "Junction": "junction", "XY": "point", "LonLat": "point"}  # by suffix
# A vehicle's other attributes are named in a note. The last four here have no bearing on how it drives.
_VEHICLE_KEYS = frozenset(
    {"id", "type", "route", "depart", "begin", "end", "number", *_RATES, "via", "viaJunctions", "viaXY", "viaLonLat"}
    | {end + suffix for end in ("from", "to") for suffix in _END_KINDS}
    | {"color", "line", "personNumber", "containerNumber"}
)
_DEFINITIONS = ("vType", "vTypeDistribution", "route", "routeDistribution", "taz", "include")
TAGS_READ = frozenset((*_DEPARTING, *_PLACES, *_NOT_VEHICLES, *_CONTROLS, *_DEFINITIONS))


class Waypoint(NamedTuple):
    kind: str  # edge, taz, junction, place (a bus stop or the like) or point
    name: str


class Repeats(NamedTuple):
    """Of a flow. At most one of `period`, `rate` and `probability` is given."""

    end: float | None = None
    number: int | None = None
    period: float | None = None
    rate: float | None = None  # veh/s, Poisson
    probability: float | None = None  # in each second


class Route(NamedTuple):
    edges: EdgeRoute
    stops: bool = False


# A distribution's members, by name or in place, each with its weight. Without one, a route has 1 and a type its own.
Members = list[tuple[str | Route, float | None]]


@dataclass(slots=True)
class Departure:
    """A vehicle, a trip or a flow. It has either `routes` or `waypoints`."""

    tag: str
    name: str
    file: str
    type: str
    time: float | None  # None for the start of the simulation
    triggered: bool
    repeats: Repeats | None
    ignored: tuple[str, ...]  # attributes
    routes: Members = field(default_factory=list)
    waypoints: tuple[Waypoint, ...] = ()
    stops: tuple[Waypoint, ...] = ()
    out_of_order: bool = False  # It departs before one that is above it in a route file.

    def __str__(self) -> str:
        return f"{self.tag} {self.name!r:.80}"


@dataclass
class RouteFiles:
    """Names are looked up once all the files are read, so their order does not matter."""

    departures: list[Departure] = field(default_factory=list)
    types: dict[str, VehicleType] = field(default_factory=lambda: dict(DEFAULT_TYPES))
    type_weights: dict[str, float] = field(default_factory=dict)  # A type that states none has a weight of 1.
    type_mixes: dict[str, Members] = field(default_factory=dict)
    routes: dict[str, Route] = field(default_factory=dict)
    route_mixes: dict[str, Members] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)  # the edges out of each taz
    sinks: dict[str, list[str]] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)  # the edge of each
    not_vehicles: Counter[str] = field(default_factory=Counter)  # by tag
    ignored: Counter[str] = field(default_factory=Counter)
    ignored_of_types: Counter[str] = field(default_factory=Counter)  # by attribute

    def first_departure(self) -> float:
        return min((each.time or 0.0 for each in self.departures if not each.triggered), default=0.0)


@functools.lru_cache(maxsize=2)
def read_routes(sources: tuple[SourceFile, ...]) -> RouteFiles:
    reader = _Reader()
    for source in sources:
        reader.file, reader.latest = source.name, 0.0
        read_elements(source, "a SUMO route file (.rou.xml)", None, reader.start, reader.end)
    return reader.found


class _Reader:
    def __init__(self) -> None:
        self.found = RouteFiles()
        self.file = ""
        self.latest = 0.0  # This is the latest departure so far in the file.
        self._open: list[tuple[str, Attributes]] = []
        self._skipped = 0  # open elements inside one whose contents are not ours, such as a calibrator's flows
        self._departure: Departure | None = None
        self._members: Members | None = None
        self._route_stops = False
        self._names: set[tuple[bool, str]] = set()
        self._edge_lists: dict[str, EdgeRoute] = {}  # thousands of vehicles share a few

    def start(self, tag: str, attributes: Attributes) -> None:
        if self._skipped or tag in _NOT_VEHICLES or tag in _CONTROLS:
            if not self._skipped and tag != "tlLogic":  # programs.py reads those.
                (self.found.ignored if tag in _CONTROLS else self.found.not_vehicles)[tag] += 1
            self._skipped += 1
            return
        if tag in _DEPARTING:
            self._start_departure(tag, attributes)
        elif tag == "vType":
            self._add_type(attributes)
        elif tag in ("vTypeDistribution", "routeDistribution"):
            self._start_mix(tag, attributes)
        elif tag == "route":
            self._route_stops = False
        elif tag == "stop":
            self._add_stop(attributes)
        elif tag in ("taz", "tazSource", "tazSink"):
            self._add_to_taz(tag, attributes)
        elif tag in _PLACES:
            self.found.places[required(tag, attributes, "id")] = _edge_of(required(tag, attributes, "lane"))
        elif tag == "param" and changes_driving(key := attributes.get("key", "")):
            self.found.ignored[f"param {key:.80}"] += 1
        elif tag.startswith("carFollowing-"):
            self.found.ignored[tag] += 1
        elif tag == "include":
            raise InputError(f"<include> is not followed; list {attributes.get('href')!r:.80} among the route files")
        self._open.append((tag, attributes))

    def end(self, tag: str) -> None:
        if self._skipped:
            self._skipped -= 1
            return
        _, attributes = self._open.pop()
        if tag == "route":
            self._add_route(attributes)
        elif tag in ("vTypeDistribution", "routeDistribution"):
            if not self._members:
                raise InputError(f"{described(tag, attributes)} is empty")
            self._members = None
        elif tag in _DEPARTING and (departure := self._departure):
            if not departure.routes:
                departure.waypoints = _waypoints(departure, attributes)
            self.found.departures.append(departure)
            self._departure = None

    def _start_departure(self, tag: str, attributes: Attributes) -> None:
        if self._departure is not None:
            raise InputError(f"{described(tag, attributes)} lies inside {self._departure}")
        if len(self.found.departures) == MOST_VEHICLES:
            raise InputError(f"more than the limit of {MOST_VEHICLES:,} vehicles")
        name = required(tag, attributes, "id")
        if (tag == "flow", name) in self._names:
            raise InputError(f"{described(tag, attributes)} is defined twice")
        self._names.add((tag == "flow", name))
        if tag == "flow":
            interval = next((given for parent, given in self._open if parent == "interval"), {})
            attributes = {key: interval[key] for key in ("begin", "end") if key in interval} | dict(attributes)
        key = "begin" if tag == "flow" else "depart"
        when = attributes.get(key, "begin") if tag == "flow" else required(tag, attributes, key)
        try:
            time = None if when in (*_WAITING, "begin", "now") else seconds(key, when)
            repeats = _repeats(attributes, time) if tag == "flow" else None
        except InputError as error:
            raise InputError(f"{described(tag, attributes)}: {error}") from None
        kind, ignored = attributes.get("type", "DEFAULT_VEHTYPE"), tuple(attributes.keys() - _VEHICLE_KEYS)
        self._departure = Departure(tag, name, self.file, kind, time, when in _WAITING, repeats, ignored)
        if time is not None and self._open and self._open[0][0] != "additional":
            self._departure.out_of_order = time < self.latest
            if "line" not in attributes:  # SUMO lets public transport be listed ahead of its time.
                self.latest = max(self.latest, time)
        if "route" in attributes:
            self._departure.routes.append((attributes["route"], 1.0))

    def _add_type(self, attributes: Attributes) -> None:
        name = attributes.get("id") or attributes.get("refId") or required("vType", attributes, "id")
        weight = _weight(attributes)
        if "id" in attributes:
            self.found.types[name] = read_type(attributes, self.found.types.get(attributes.get("refId", "")))
            self.found.type_weights[name] = 1.0 if weight is None else weight
        self.found.ignored_of_types.update(unmodelled_attributes(attributes))
        if self._open and self._open[-1][0] == "vTypeDistribution" and self._members is not None:
            self._members.append((name, weight))

    def _start_mix(self, tag: str, attributes: Attributes) -> None:
        of_routes = tag == "routeDistribution"
        names = attributes.get("routes" if of_routes else "vTypes", "").split()
        weights = [amount("probabilities", each) for each in attributes.get("probabilities", "").split()]
        self._members = [(name, weights[place] if place < len(weights) else None) for place, name in enumerate(names)]
        if of_routes and self._departure is not None:
            self._departure.routes = self._members
        else:
            mixes = self.found.route_mixes if of_routes else self.found.type_mixes
            mixes[required(tag, attributes, "id")] = self._members

    def _add_route(self, attributes: Attributes) -> None:
        weight, in_mix = _weight(attributes), bool(self._open) and self._open[-1][0] == "routeDistribution"
        route: str | Route
        if "refId" in attributes:
            route = attributes["refId"]
        else:
            route = Route(self._edges(attributes), self._route_stops)
            named = not self._departure and ("id" in attributes or not in_mix)
            if named and self.found.routes.setdefault(required("route", attributes, "id"), route).edges != route.edges:
                raise InputError(f"{described('route', attributes)} is defined twice")
        if in_mix and self._members is not None:
            self._members.append((route, weight))
        elif self._departure is not None:
            self._departure.routes = [(route, 1.0)]

    def _edges(self, attributes: Attributes) -> EdgeRoute:
        text = required("route", attributes, "edges")
        if text not in self._edge_lists:
            self._edge_lists[text] = tuple(text.split())
        edges, laps = self._edge_lists[text], 1 + _count("repeat", attributes.get("repeat", "0"))
        if not edges:
            raise InputError(f"{self._departure or described('route', attributes)} has no edges")
        return edges * min(laps, LONGEST_ROUTE // len(edges) + 1)  # enough to show that it is too long

    def _add_stop(self, attributes: Attributes) -> None:
        if self._open and self._open[-1][0] == "route":
            self._route_stops = True
        elif self._departure is not None:
            if "edge" in attributes or "lane" in attributes:
                stop = Waypoint("edge", attributes.get("edge") or _edge_of(attributes.get("lane", "")))
            else:
                stop = Waypoint("place", next((attributes[key] for key in _PLACES if key in attributes), ""))
            if len(self._departure.stops) == LONGEST_ROUTE:
                raise InputError(f"{self._departure} has more than the limit of {LONGEST_ROUTE:,} stops")
            self._departure.stops += (stop,)

    def _add_to_taz(self, tag: str, attributes: Attributes) -> None:
        name = required(tag, attributes, "id")
        if tag == "taz":
            for side in (self.found.sources, self.found.sinks):
                side[name] = attributes.get("edges", "").split()
        elif self._open and self._open[-1][0] == "taz":
            (self.found.sources if tag == "tazSource" else self.found.sinks)[self._open[-1][1]["id"]].append(name)


def _edge_of(lane: str) -> str:
    return lane.rpartition("_")[0]


def _weight(attributes: Attributes) -> float | None:
    return amount("probability", attributes["probability"]) if "probability" in attributes else None


def _count(name: str, text: str) -> int:
    if not (number := amount(name, text)).is_integer() or number > 2**31:
        raise InputError(f"{name} must be a whole number up to {2**31:,}, not {text!r:.40}")
    return int(number)


def _repeats(attributes: Attributes, begin: float | None) -> Repeats:
    end = seconds("end", attributes["end"], math.inf) if "end" in attributes else None
    if end is not None and end < (begin or 0.0):
        raise InputError(f"it ends at {end:g} s, before it begins")
    repeats = Repeats(end, _count("number", attributes["number"]) if "number" in attributes else None)
    given = [key for key in _RATES if key in attributes]
    if len(given) > 1:
        raise InputError(f"it has both {given[0]} and {given[1]}; give one")
    if not given:
        if repeats.number is None:
            raise InputError("it needs vehsPerHour, period, probability or number")
        return repeats
    key, text = given[0], attributes[given[0]].strip()
    if key == "probability":
        if (probability := amount(key, text)) > 1:
            raise InputError(f"probability must be from 0 to 1, not {text!r:.40}")
        return repeats._replace(probability=probability)
    if key != "period":
        per_hour = amount(key, text)
        return repeats._replace(period=3600.0 / per_hour if per_hour else math.inf)
    if text.startswith("exp(") and text.endswith(")"):
        return repeats._replace(rate=amount("the rate in exp()", text[4:-1]))
    if (period := seconds(key, text)) == 0:
        raise InputError("period must be above 0")
    return repeats._replace(period=period)


def _waypoints(departure: Departure, attributes: Attributes) -> tuple[Waypoint, ...]:
    """As in SUMO, a trip without `via` goes by way of its stops, and either end may be left out."""
    via = [Waypoint("edge", name) for name in attributes.get("via", "").split()]
    via = via or [Waypoint("junction", name) for name in attributes.get("viaJunctions", "").split()]
    if "viaXY" in attributes or "viaLonLat" in attributes:
        via.append(Waypoint("point", ""))
    if len(via) > LONGEST_ROUTE:
        raise InputError(f"{departure} goes via more than the limit of {LONGEST_ROUTE:,} edges")
    waypoints = (*_end("from", attributes), *(via or departure.stops), *_end("to", attributes))
    if not waypoints:
        raise InputError(f"{departure} has no route, and no 'from' or 'to' edge")
    return waypoints


def _end(end: str, attributes: Attributes) -> list[Waypoint]:
    """Return where a trip begins or ends. SUMO reads `from` and `to` as lists of edges, so spaces do not count."""
    for suffix, kind in _END_KINDS.items():
        if names := attributes.get(end + suffix, "").strip():
            return [Waypoint(kind, name) for name in (names.split()[:LONGEST_ROUTE] if kind == "edge" else [names])]
    return []
