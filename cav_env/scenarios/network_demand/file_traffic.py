"""The traffic of route files. Every motor vehicle in them is driven, or named in a note."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.network_demand.flow_timing import Window, flow_end, flow_timing
from cav_env.scenarios.network_demand.itineraries import Itineraries, unmixed
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.roads.street_map import EdgeRoute
from cav_env.scenarios.roads.traffic import NetworkFlow, Random, Regular, RouteTable, Singles, Traffic
from cav_env.scenarios.sumo.network import MOTOR_CLASSES, read_network
from cav_env.scenarios.sumo.routes import LONGEST_ROUTE, Departure, RouteFiles, VehicleType, read_routes
from cav_env.scenarios.sumo.unmodelled import tally
from cav_env.utils.errors import InputError
from cav_env.world.limits import LATEST_ARRIVAL, MOST_VEHICLES

MOST_ROUTES = 20_000  # different ones in use

_OFF_THE_ROAD = frozenset(
    {"bicycle", "scooter", "pedestrian", "wheelchair", "container", "ship", "aircraft", "drone", "cable_car"}
    | {"tram", "subway", "rail", "rail_urban", "rail_electric", "rail_fast", "rail_slow", "lightrail", "cityrail"}
)
_NO_ROUTE = f"left out, with no route that a motor vehicle can drive in {LONGEST_ROUTE:,} edges or fewer"
_BY_COORDINATES = "left out, as they give coordinates for edges (duarouter turns those into routes)"
_NOT_MOTORS = "left out, as they are cycles, trains or the like"
_TRIGGERED = "left out, as they wait for a person or a container"
_EMPTY = "left out, as they bring no vehicle"
_SOME_ROUTES = "left out whenever they draw a route that cannot be driven"
_SOME_TYPES = "left out whenever they draw the type of a cycle, a train or the like"
_UNSORTED = "driven, though SUMO skips whatever departs before an earlier entry of its route file"
_STOPPING = "driven without their stops"

Options = list[tuple[EdgeRoute | None, float]]


class _Kind(NamedTuple):
    """Of a vehicle's type, or distribution of types."""

    motor_share: float
    other_classes: tuple[str, ...]  # motor vehicles that are not cars
    undefined: tuple[str, ...]


@functools.lru_cache(maxsize=4)
def file_traffic(
    network: SourceFile, sources: tuple[SourceFile, ...], begin: float | None, duration: float | None, scale: float
) -> Traffic:
    files, names = read_routes(sources), ", ".join(source.name for source in sources)
    start = files.first_departure() if begin is None else begin
    window = Window(start, math.inf if duration is None else start + duration)
    selection = _Selection(files, Itineraries(read_network(network), network.name, files), window, scale, names)
    traffic = selection.traffic()
    if not traffic.most_vehicles:
        causes = "; ".join(f"{len(each):,} {cause}" for cause, each in selection.named.items())
        raise InputError(f"{names}: no vehicle to drive on {network.name}: {causes or 'none is defined'}")
    _check_limits(traffic, names)
    return traffic


def _check_limits(traffic: Traffic, names: str) -> None:
    lasts = max((*traffic.singles.times[-1:], *(flow.timing.last for flow in traffic.flows))) - traffic.begin
    for size, limit, what in (
        (lasts, LATEST_ARRIVAL, "s of demand"),
        (traffic.most_vehicles, MOST_VEHICLES, "vehicles"),
        (len(traffic.routes), MOST_ROUTES, "different routes"),
    ):
        if size > limit:
            raise InputError(_too_many(names, size, limit, what))


def _too_many(names: str, size: float, limit: float, what: str) -> str:
    return f"{names}: {size:,.16g} {what}, beyond the limit of {limit:,.0f}; play a part with demand.duration"


class _Selection:
    """Sorts the files' departures into those that are driven and those that are not."""

    def __init__(self, files: RouteFiles, itineraries: Itineraries, window: Window, scale: float, names: str) -> None:
        self._files, self._itineraries, self._window, self._scale, self._names = (
            files,
            itineraries,
            window,
            scale,
            names,
        )
        self._table, self._kinds = RouteTable(), dict[str, _Kind]()
        self.named: dict[str, list[Departure]] = {}  # by what became of them
        self._classes, self._undefined, self._ignored = Counter[str](), Counter[str](), Counter[str]()
        span = f"from {window.begin:.12g} " + (f"to {window.end:.12g} s" if window.end < math.inf else "s on")
        self._outside = f"left out, as they depart outside the time played, {span}"
        self._partly_outside = f"cut to the time played, {span}"

    def traffic(self) -> Traffic:
        singles, flows = [], []
        for departure in self._files.departures:
            if not self._is_motor(departure) or (timing := self._timing(departure)) is None:
                continue
            if not (options := self._options(departure)):
                continue
            if departure.repeats is None:
                singles.append((timing.start, departure, options))
            else:
                flows.append(NetworkFlow(departure.name, self._drive(departure, options), timing))
        scaled = self._scaled(sorted(singles, key=lambda single: single[0]))
        notes = tuple(self._notes())
        return self._table.traffic(
            singles=scaled, flows=tuple(flows), begin=self._window.begin, named=True, notes=notes
        )

    def _name(self, departure: Departure, fate: str) -> None:
        self.named.setdefault(fate, []).append(departure)

    def _is_motor(self, departure: Departure) -> bool:
        if departure.type not in self._kinds:
            try:
                self._kinds[departure.type] = _kind(departure.type, self._files)
            except InputError as error:
                raise InputError(f"{departure.file}: {departure}: type {departure.type!r:.80}: {error}") from None
        if not self._kinds[departure.type].motor_share:
            self._name(departure, _NOT_MOTORS)
            return False
        self._itineraries.check(departure)
        return True

    def _timing(self, departure: Departure) -> Regular | Random | None:
        window, repeats = self._window, departure.repeats
        start = window.begin if departure.time is None else departure.time
        if departure.triggered:
            self._name(departure, _TRIGGERED)
        elif repeats is None:
            if window.begin <= start < window.end:
                return Regular(start, 0.0, 1)
            self._name(departure, self._outside)
        else:
            try:
                timing = flow_timing(start, repeats, window, self._scale)
            except InputError as error:
                raise InputError(f"{departure.file}: {departure}: {error}") from None
            end = flow_end(start, repeats, window)
            if repeats.number is not None and repeats.period is not None:
                end = min(end, start + repeats.period * repeats.number)
            cut = start < window.begin or end > window.end
            if cut or timing is None:
                self._name(departure, self._partly_outside if timing else self._outside if cut else _EMPTY)
            return timing
        return None

    def _options(self, departure: Departure) -> Options:
        options = self._itineraries.options(departure)
        if not any(route for route, _ in options):
            by_coordinates = any(point.kind == "point" for point in departure.waypoints)
            self._name(departure, _BY_COORDINATES if by_coordinates else _NO_ROUTE)
            return []
        return options

    def _drive(self, departure: Departure, options: Options) -> int:
        """Its choice of routes."""
        kind = self._kinds[departure.type]
        if not all(route for route, _ in options):
            self._name(departure, _SOME_ROUTES)
        if kind.motor_share < 1:
            self._name(departure, _SOME_TYPES)
            options = [*((route, share * kind.motor_share) for route, share in options), (None, 1 - kind.motor_share)]
        if self._itineraries.stops(departure):
            self._name(departure, _STOPPING)
        if departure.out_of_order:
            self._name(departure, _UNSORTED)
        self._classes.update(kind.other_classes)
        self._undefined.update(kind.undefined)
        self._ignored.update(departure.ignored)
        return self._table.choice(options)

    def _scaled(self, singles: list[tuple[float, Departure, Options]]) -> Singles:
        """By a quota, as in SUMO, so that every episode has the same vehicles."""
        quotas = np.diff(np.floor(np.arange(-1, len(singles)) * self._scale + 1e-9)).astype(np.int64)
        quotas[:1] = np.maximum(quotas[:1], 1)
        if quotas.sum() > MOST_VEHICLES:
            raise InputError(_too_many(self._names, quotas.sum(), MOST_VEHICLES, "vehicles"))
        taken = {departure.name for departure in self._files.departures}
        choices, names = [], []
        for (_, departure, options), quota in zip(singles, quotas.tolist(), strict=True):
            if quota == 0:
                self._name(departure, f"left out by the scale of {self._scale:g}")
                continue
            choices += [self._drive(departure, options)] * quota
            names.append(departure.name)
            copies = (name for copy in itertools.count(1) if (name := f"{departure.name}.{copy}") not in taken)
            names += itertools.islice(copies, quota - 1)
        return Singles(np.repeat([single[0] for single in singles], quotas), np.array(choices, np.int64), tuple(names))

    def _notes(self) -> Iterator[str]:
        for fate, departures in self.named.items():
            flows = sum(departure.repeats is not None for departure in departures)
            counts = [_counted(len(departures) - flows, "vehicle"), _counted(flows, "flow")]
            yield f"{' and '.join(filter(None, counts))} {fate}: {', '.join(each.name for each in departures)}"
        for subject, counts_by_name in (
            ("vehicles and flows of other classes, driven as cars", self._classes),
            ("vehicles and flows of types that the files do not define, driven as cars", self._undefined),
            ("attributes ignored, as vehicles enter at the merge speed and drive whole edges", self._ignored),
            ("people and containers left out", self._files.not_vehicles),
            ("elements ignored", self._files.ignored),
        ):
            if counts_by_name:
                yield f"{subject}: {tally(counts_by_name)}"
        if detailed := self._files.detailed_types:
            yield f"types whose own size, speeds or driver are ignored, as all vehicles are alike: {detailed:,}"


def _kind(name: str, files: RouteFiles) -> _Kind:
    def type_of(member: object) -> VehicleType:
        return files.types.get(str(member), VehicleType("passenger", 1.0))

    members = unmixed([(name, 1.0)], files.type_mixes, lambda member: type_of(member).weight)
    undefined = tuple(str(member) for member, _ in members if member not in files.types)
    classes = [(type_of(member).vehicle_class, share) for member, share in members]
    if unknown := [each for each, _ in classes if each not in (*MOTOR_CLASSES, *_OFF_THE_ROAD, "ignoring")]:
        raise InputError(f"vClass {unknown[0]!r:.40} is not one of SUMO's")
    motors = [(each, share) for each, share in classes if each not in _OFF_THE_ROAD]
    share = 1.0 if len(motors) == len(classes) else sum(share for _, share in motors)
    return _Kind(share, tuple({each for each, _ in motors} - {"passenger"}), undefined)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}" if count else ""
