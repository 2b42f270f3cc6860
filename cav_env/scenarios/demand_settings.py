"""A scenario's [demand] table, checked and turned into a demand."""

import dataclasses
import itertools
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cav_env.scenarios.counts.flows import Period
from cav_env.scenarios.counts.reader import counts_as_rows, read_counts
from cav_env.scenarios.demand import ENTRY_SPEEDS, AllPaths, Counted, Demand, Flow, Flows, Listed
from cav_env.scenarios.listed_arrivals import listed_arrivals
from cav_env.utils.dates import DAY, moment_text, read_moment
from cav_env.utils.errors import InputError, checked_keys, finite_number, moderate_number, positive_number, whole_number
from cav_env.world.corridor import Corridor
from cav_env.world.limits import LATEST_ARRIVAL, MOST_VEHICLES, Limits

# Each kind of demand goes by its first key.
_NEEDED = {
    keys[0]: keys for keys in (("vehicles", "rate"), ("flows", "duration"), ("arrivals",), ("counts",), ("routes",))
}
_KEYS = _NEEDED | {
    "counts": ("counts", "intersections", "start", "duration", "interval", "scale"),
    "arrivals": ("arrivals", "jitter"),
    "routes": ("routes", "begin", "duration", "scale", "jitter"),
}
DEMAND_KEYS = tuple(dict.fromkeys((*sum(_KEYS.values(), ()), "entry_speed")))


def demand_table(demand: Demand, road: Corridor) -> dict[str, Any]:
    """The table that gives this demand."""
    if isinstance(demand, Listed):
        rows = zip(*(column.tolist() for column in demand.arrivals), strict=True)
        return {"arrivals": [[due, *road.paths[path][:2], speed] for due, path, speed in rows]} | jitter_setting(
            demand.jitter
        )
    if isinstance(demand, Counted):
        counts = demand.counts
        period = {"start": moment_text(counts.start), "duration": counts.duration, "interval": counts.interval}
        traffic = {"scale": demand.scale, "entry_speed": list(demand.entry_speed)}
        return {"counts": counts_as_rows(counts), "intersections": list(counts.names), **period, **traffic}
    table = dataclasses.asdict(demand) | {"entry_speed": list(demand.entry_speed)}
    if isinstance(demand, Flows):
        table["flows"] = [flow._asdict() for flow in demand.flows]
    return table


def changed_demand(base: dict[str, Any], changes: object, road: Corridor, limits: Limits) -> Demand:
    kind, table, given = merged_table(base, changes)
    if kind == "routes":
        raise InputError("demand.routes need a network to drive on: name it in road.network")
    if kind == "arrivals":
        if "entry_speed" in given:
            raise InputError("demand.entry_speed does not apply to listed arrivals, which have their own speeds")
        return Listed(listed_arrivals(table["arrivals"], road, limits), checked_jitter(table))
    speeds = _entry_speeds(table.get("entry_speed", ENTRY_SPEEDS), limits)
    if kind == "counts":
        table["interval"] = (given if "counts" in given else table).get("interval")  # new counts have their own
        return _counted(table, speeds, road)
    return _flows(table, speeds, road) if kind == "flows" else AllPaths(*all_paths_size(table), speeds)


def checked_jitter(table: dict[str, Any]) -> float:
    if (jitter := moderate_number("demand.jitter", table.get("jitter", 0.0), DAY)) < 0:
        raise InputError(f"demand.jitter is the seconds by which a departure may move, so it cannot be {jitter:g}")
    return jitter


def jitter_setting(jitter: float) -> dict[str, float]:
    return {"jitter": jitter} if jitter else {}


def merged_table(base: dict[str, Any], changes: object) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """The kind of demand, its whole table, and the changes. Keys left out come from the base's, if they suit."""
    given = checked_keys("demand key", changes, DEMAND_KEYS)
    kind = _kind(base, given)
    if "jitter" in given and kind not in (*base, *given):
        raise InputError("demand.jitter is for listed arrivals and route files; this demand varies already")
    table = base | given if kind in base else {"entry_speed": base.get("entry_speed", ENTRY_SPEEDS)} | given
    if missing := [key for key in _NEEDED[kind] if key not in table]:
        raise InputError(f"demand.{missing[0]} is missing: this kind of demand needs {' and '.join(_NEEDED[kind])}")
    return kind, table, given


def counted_junctions(base: dict[str, Any], changes: object) -> int | None:
    """How many junctions a [demand] table asks for, if it does. Counts that list none must be of one."""
    if not isinstance(changes, Mapping):
        return None
    if "counts" in changes and (base | dict(changes)).get("intersections") is None:
        return 1
    names = changes.get("intersections")
    return len(names) if isinstance(names, list | tuple) and names else None


def _kind(base: dict[str, Any], given: dict[str, Any]) -> str:
    keys = [key for key in given if key != "entry_speed"]
    if fitting := [kind for kind, own in _KEYS.items() if set(keys) <= set(own)]:
        return next((kind for kind in fitting if kind in base), fitting[0])
    pairs = itertools.combinations(keys, 2)
    first, second = next(pair for pair in pairs if not any(set(pair) <= set(own) for own in _KEYS.values()))
    raise InputError(f"demand.{first} and demand.{second} belong to different kinds of demand; give one kind")


def _counted(table: dict[str, Any], speeds: tuple[float, float], road: Corridor) -> Counted:
    names, start, duration, interval = map(table.get, ("intersections", "start", "duration", "interval"))
    if names is not None:
        if not counted_junctions({}, table) or not all(isinstance(name, str | numbers.Integral) for name in names):
            raise InputError(f"demand.intersections must be a list of their ids from west to east, not {names!r}")
        names = [str(name).strip() for name in names]
        _check_junctions(len(names), road)
    period = Period(
        None if start is None else read_moment("demand.start", start),
        None if duration is None else positive_number("demand.duration", duration),
        None if interval is None else whole_number("demand.interval", interval, 1, DAY),
    )
    check_duration(period.duration or 0.0)
    scale = positive_number("demand.scale", moderate_number("demand.scale", table.get("scale", 1.0), MOST_VEHICLES))
    demand = Counted(read_counts(table["counts"], names, period), scale, speeds)
    _check_junctions(len(demand.counts.names), road)
    check_vehicles("counts", demand.expected_vehicles)
    return demand


def _check_junctions(counted: int, road: Corridor) -> None:
    if counted != road.junctions:
        raise InputError(
            f"the road has {road.junctions} junctions, but the counts are for {counted}: list one for each in "
            f"demand.intersections, or set road.junctions = {counted}"
        )


def all_paths_size(table: dict[str, Any]) -> tuple[int, float]:
    vehicles = whole_number("demand.vehicles", table["vehicles"], 1, MOST_VEHICLES)
    rate = positive_number("demand.rate", table["rate"])
    check_duration(vehicles / rate)
    return vehicles, rate


def _flows(table: dict[str, Any], speeds: tuple[float, float], road: Corridor) -> Flows:
    flows = checked_flows(table["flows"], lambda origin, to: road.path_ends[road.path_index(origin, to)])
    demand = Flows(flows, positive_number("demand.duration", table["duration"]), speeds)
    check_duration(demand.duration)
    check_vehicles("flows", demand.rate * demand.duration)
    return demand


def checked_flows(entries: object, ends: Callable[[object, object], tuple[str, str]]) -> tuple[Flow, ...]:
    """`ends` checks an origin and a destination, and gives the road's own names for them."""
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError(f"demand.flows must be a list of tables with {', '.join(Flow._fields)}")
    flows = []
    for number, entry in enumerate(entries, start=1):
        try:
            flows.append(_flow(entry, ends))
        except InputError as error:
            raise InputError(f"demand.flows, entry {number}: {error}") from None
    return tuple(flows)


def _flow(entry: object, ends: Callable[[object, object], tuple[str, str]]) -> Flow:
    given = checked_keys("flow key", entry, Flow._fields)
    if missing := [key for key in Flow._fields if key not in given]:
        raise InputError(f"{missing[0]} is missing")
    origin, destination = ends(given["origin"], given["destination"])
    per_hour = finite_number("per_hour", given["per_hour"])
    if per_hour < 0:
        raise InputError(f"per_hour must not be negative, but is {per_hour:g}")
    return Flow(origin, destination, per_hour)


def _entry_speeds(value: object, limits: Limits) -> tuple[float, float]:
    if not isinstance(value, Sequence) or len(value) != 2:
        raise InputError(f"demand.entry_speed must be [lowest, highest], not {value!r}")
    lowest, highest = (finite_number("demand.entry_speed", speed) for speed in value)
    if not limits.min_speed <= lowest <= highest <= limits.max_speed:
        raise InputError(
            f"demand.entry_speed is [{lowest:g}, {highest:g}], but must be a range within the limits of "
            f"{limits.min_speed:g} to {limits.max_speed:g} m/s"
        )
    return lowest, highest


def check_vehicles(kind: str, expected: float) -> None:
    if not 0 < expected <= MOST_VEHICLES:
        raise InputError(f"demand.{kind} bring {expected:,.0f} vehicles; they must bring some, up to {MOST_VEHICLES:,}")


def check_duration(seconds: float) -> None:
    if seconds > LATEST_ARRIVAL:
        raise InputError(f"the demand lasts {seconds:,.0f} s, beyond the limit of {LATEST_ARRIVAL:,.0f} s")
