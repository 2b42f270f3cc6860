"""A scenario's [demand] table, checked and turned into a demand."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from cav_env.world.demand import ENTRY_SPEEDS, LATEST_ARRIVAL, MOST_VEHICLES, AllPaths, Demand, Flow, Flows, Listed
from cav_env.world.errors import InputError, checked_keys, finite_number, positive_number, whole_number
from cav_env.world.limits import Limits
from cav_env.world.listed_arrivals import listed_arrivals
from cav_env.world.road import Road

_KINDS = (("vehicles", "rate"), ("flows", "duration"), ("arrivals",))


def demand_table(demand: Demand, road: Road) -> dict[str, Any]:
    """The table that gives this demand."""
    if isinstance(demand, Listed):
        rows = zip(*(column.tolist() for column in demand.arrivals), strict=True)
        return {"arrivals": [[due, *road.paths[path][:2], speed] for due, path, speed in rows]}
    table = dataclasses.asdict(demand) | {"entry_speed": list(demand.entry_speed)}
    if isinstance(demand, Flows):
        table["flows"] = [flow._asdict() for flow in demand.flows]
    return table


def changed_demand(base: dict[str, Any], changes: object, road: Road, limits: Limits) -> Demand:
    """Keys left out come from the base's table, as far as they suit the kind of demand that is asked for."""
    given = checked_keys("demand key", changes, (*sum(_KINDS, ()), "entry_speed"))
    kinds = [kind for kind in _KINDS if given.keys() & kind] or [kind for kind in _KINDS if base.keys() & kind]
    if len(kinds) > 1:
        first, second = (next(key for key in kind if key in given) for kind in kinds[:2])
        raise InputError(f"demand.{first} and demand.{second} belong to different kinds of demand; give one kind")
    table = base | given
    if missing := [key for key in kinds[0] if key not in table]:
        raise InputError(f"demand.{missing[0]} is missing: this kind of demand needs {' and '.join(kinds[0])}")
    if "arrivals" in kinds[0]:
        if "entry_speed" in given:
            raise InputError("demand.entry_speed does not apply to listed arrivals, which have their own speeds")
        return Listed(listed_arrivals(table["arrivals"], road, limits))
    speeds = _entry_speeds(table.get("entry_speed", ENTRY_SPEEDS), limits)
    return _flows(table, speeds, road) if "flows" in kinds[0] else _all_paths(table, speeds)


def _all_paths(table: dict[str, Any], speeds: tuple[float, float]) -> AllPaths:
    vehicles = whole_number("demand.vehicles", table["vehicles"], 1, MOST_VEHICLES)
    rate = positive_number("demand.rate", table["rate"])
    _check_duration(vehicles / rate)
    return AllPaths(vehicles, rate, speeds)


def _flows(table: dict[str, Any], speeds: tuple[float, float], road: Road) -> Flows:
    if not isinstance(table["flows"], list | tuple) or not table["flows"]:
        raise InputError(f"demand.flows must be a list of tables with {', '.join(Flow._fields)}")
    flows = []
    for number, entry in enumerate(table["flows"], start=1):
        try:
            flows.append(_flow(entry, road))
        except InputError as error:
            raise InputError(f"demand.flows, entry {number}: {error}") from None
    demand = Flows(tuple(flows), positive_number("demand.duration", table["duration"]), speeds)
    _check_duration(demand.duration)
    if not 0 < demand.rate * demand.duration <= MOST_VEHICLES:
        expected = demand.rate * demand.duration
        raise InputError(f"demand.flows bring {expected:,.0f} vehicles; they must bring some, up to {MOST_VEHICLES:,}")
    return demand


def _flow(entry: object, road: Road) -> Flow:
    given = checked_keys("flow key", entry, Flow._fields)
    if missing := [key for key in Flow._fields if key not in given]:
        raise InputError(f"{missing[0]} is missing")
    path = road.paths[road.path_index(given["origin"], given["destination"])]
    per_hour = finite_number("per_hour", given["per_hour"])
    if per_hour < 0:
        raise InputError(f"per_hour must not be negative, but is {per_hour:g}")
    return Flow(path.origin, path.destination, per_hour)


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


def _check_duration(seconds: float) -> None:
    if seconds > LATEST_ARRIVAL:
        raise InputError(f"the demand lasts {seconds:,.0f} s, beyond the limit of {LATEST_ARRIVAL:,.0f} s")
