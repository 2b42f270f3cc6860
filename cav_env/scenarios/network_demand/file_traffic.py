"""The traffic of route files. Every motor vehicle in them is driven, or named in a note."""

import collections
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
from cav_env.scenarios.roads.traffic import NetworkFlow, Option, Random, Regular, RouteTable, Singles, Traffic
from cav_env.scenarios.sumo.network import read_network
from cav_env.scenarios.sumo.routes import LONGEST_ROUTE, Departure, RouteFiles, read_routes
from cav_env.scenarios.sumo.unmodelled import tally
from cav_env.scenarios.sumo.vehicle_classes import DEFAULT_TYPES, MOTOR_CLASSES, OFF_THE_ROAD
from cav_env.scenarios.type_settings import check_type, shared_types
from cav_env.utils.errors import InputError
from cav_env.world.limits import LATEST_ARRIVAL, MOST_VEHICLES
from cav_env.world.vehicle_types import VehicleType

MOST_ROUTES = 20_000  # different ones in use

_NO_ROUTE = f"left out, with no route that a motor vehicle can drive in {LONGEST_ROUTE:,} edges or fewer"
_BY_COORDINATES = "left out, as they give coordinates for edges (duarouter turns those into routes)"
_NOT_MOTORS = "left out, as they are cycles, trains or the like"
_TRIGGERED = "left out, as they wait for a person or a container"
_EMPTY = "left out, as they bring no vehicle"
_SOME_ROUTES = "left out whenever they draw a route that cannot be driven"
_SOME_TYPES = "left out whenever they draw the type of a cycle, a train or the like"
_UNSORTED = "driven, though SUMO skips whatever departs before an earlier entry of its route file"
_STOPPING = "driven without their stops"
_FORBIDDEN = "driven on lanes that their class may not use, for want of another way"

Options = list[Option]


class _Kind(NamedTuple):
    """A kind is a vehicle's type, or its distribution of types."""

    motors: dict[VehicleType, float]  # These have their shares. The rest are cycles, trains or the like.
    left_out: float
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
        self._undefined, self._ignored, self._sharing = Counter[str](), Counter[str](), list[str]()
        span = f"from {window.begin:.12g} " + (f"to {window.end:.12g} s" if window.end < math.inf else "s on")
        self._outside = f"left out, as they depart outside the time played, {span}"
        self._partly_outside = f"cut to the time played, {span}"

    def traffic(self) -> Traffic:
        singles, flows = [], []
        motors = filter(self._is_motor, self._files.departures)
        timed = [(each, timing) for each in motors if (timing := self._timing(each)) is not None]
        self._share_types(Counter(each.type for each, _ in timed))
        for departure, timing in timed:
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
        if not self._kinds[departure.type].motors:
            self._name(departure, _NOT_MOTORS)
            return False
        self._itineraries.check(departure)
        return True

    def _share_types(self, uses: Counter[str]) -> None:
        """Give the kinds that are in use only as many types as a scenario can well have."""
        in_use = collections.defaultdict[VehicleType, float](float)
        for name, count in uses.items():
            for each, share in self._kinds[name].motors.items():
                in_use[each] += count * share
        standing_in = shared_types(sorted(in_use, key=in_use.__getitem__, reverse=True))
        self._sharing = [f"{each.name} as {other.name}" for each, other in standing_in.items() if each != other]
        for name in uses:
            motors: dict[VehicleType, float] = {}
            for each, share in self._kinds[name].motors.items():
                motors[standing_in[each]] = motors.get(standing_in[each], 0.0) + share
            self._kinds[name] = self._kinds[name]._replace(motors=motors)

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
        options = [
            Option(route, share * part, each)
            for each, share in self._kinds[departure.type].motors.items()
            for route, part in self._itineraries.options(departure, each.vehicle_class)
        ]
        if not any(each.edges for each in options):
            by_coordinates = any(point.kind == "point" for point in departure.waypoints)
            self._name(departure, _BY_COORDINATES if by_coordinates else _NO_ROUTE)
            return []
        return options

    def _drive(self, departure: Departure, options: Options) -> int:
        """Its choice of routes."""
        kind = self._kinds[departure.type]
        if not all(each.edges for each in options):
            self._name(departure, _SOME_ROUTES)
        if not all(self._itineraries.is_allowed(each.edges, each.type.vehicle_class) for each in options if each.edges):
            self._name(departure, _FORBIDDEN)
        if kind.left_out:
            self._name(departure, _SOME_TYPES)
            options = [*options, Option(None, kind.left_out)]
        if self._itineraries.stops(departure):
            self._name(departure, _STOPPING)
        if departure.out_of_order:
            self._name(departure, _UNSORTED)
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
            ("vehicles and flows of types that the files do not define, driven as cars", self._undefined),
            ("attributes ignored, as vehicles enter at their lane's speed and drive whole edges", self._ignored),
            ("attributes of types ignored, as we have our own drivers", self._files.ignored_of_types),
            ("people and containers left out", self._files.not_vehicles),
            ("elements ignored", self._files.ignored),
        ):
            if counts_by_name:
                yield f"{subject}: {tally(counts_by_name)}"
        if self._sharing:
            yield f"types driven as a like one of their class: {', '.join(self._sharing)}"


def _kind(name: str, files: RouteFiles) -> _Kind:
    motors, left_out, undefined = dict[VehicleType, float](), 0.0, []
    for member, share in unmixed([(name, 1.0)], files.type_mixes, lambda each: files.type_weights.get(str(each), 1.0)):
        undefined += [str(member)] * (member not in files.types)
        each = files.types.get(str(member), DEFAULT_TYPES["DEFAULT_VEHTYPE"])
        if each.vehicle_class in MOTOR_CLASSES:
            try:
                check_type(each, as_in_sumo=True)
            except InputError as error:
                raise InputError(f"vType {each.name!r:.80}: {error}" if each.name != name else str(error)) from None
            motors[each] = motors.get(each, 0.0) + share
        elif each.vehicle_class in OFF_THE_ROAD:
            left_out += share
        else:
            raise InputError(f"vClass {each.vehicle_class!r:.40} is not one of SUMO's")
    return _Kind(motors, left_out, tuple(undefined))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}" if count else ""
