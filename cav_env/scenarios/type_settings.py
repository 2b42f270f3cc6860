"""The types of a scenario's vehicles: those of `[traffic] types`, and the checks that every type has to pass."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cav_env.scenarios.demand import Arrivals
from cav_env.scenarios.sumo.vehicle_classes import ATTRIBUTES, MOTOR_CLASSES, class_default
from cav_env.utils.errors import InputError, checked_keys, finite_number, unknown_name
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms
from cav_env.world.corridor import Corridor
from cav_env.world.limits import GAP_TOLERANCE, LARGEST_LIMITS
from cav_env.world.vehicle_types import MOST_TYPES, PAPERS_CAR, VehicleType

# Each table is a checked one of `[traffic] types`. What it leaves out depends on the road, so it is filled in later.
TypeShares = tuple[dict[str, Any], ...]

_RANGES = {
    "length": (1.0, 30.0),
    "width": (0.4, 4.0),
    "max_acceleration": (0.1, LARGEST_LIMITS.max_acceleration),
    "min_acceleration": (-LARGEST_LIMITS.min_acceleration, -0.5),
    "max_speed": (0.5, LARGEST_LIMITS.max_speed),
    "min_gap": (GAP_TOLERANCE, 20.0),
}
_KEYS = ("name", "share", *_RANGES, "vehicle_class")
_ROUNDING = 1e-9
# Up to the first of these numbers, the types of route files stay as they are. Up to the second, equal ones merge.
_FEW_TYPES, _SEVERAL_TYPES = 4, 8
_LIKENESS = (0.02, 0.05, 0.1, 0.2, 0.4)  # Beyond that, those merge that differ by ever larger shares.


def check_type(vehicle_type: VehicleType, as_in_sumo: bool = False) -> None:
    """Refuse a type that is out of range. SUMO's attributes have other names, and its `decel` is positive."""
    for key, (lowest, highest) in _RANGES.items():
        if (value := getattr(vehicle_type, key)) is not None and not lowest <= value <= highest:
            if as_in_sumo and key == "min_acceleration":
                lowest, highest, value = -highest, -lowest, abs(value)
            name = ATTRIBUTES[key] if as_in_sumo else key
            raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {value:g}")


def checked_types(given: object) -> TypeShares:
    if not isinstance(given, list | tuple):
        raise InputError(f"traffic.types must be a list of tables, each with a name and a share, not {given!r:.60}")
    if len(given) >= MOST_TYPES:
        raise InputError(f"traffic.types lists {len(given):,} types, beyond the limit of {MOST_TYPES - 1}")
    tables = tuple(_checked_table(number, table) for number, table in enumerate(given, start=1))
    names = [table["name"] for table in tables]
    if len(set(names)) < len(names):
        raise InputError(f"traffic.types has two named {max(names, key=names.count)!r:.60}")
    if (total := math.fsum(table["share"] for table in tables)) > 1.0 + _ROUNDING:
        raise InputError(f"the shares of traffic.types add up to {total:g}, which is more than 1")
    return tables


def _checked_table(number: int, given: object) -> dict[str, Any]:
    try:
        table = checked_keys("type key", given, _KEYS)
        if not isinstance(name := table.get("name"), str) or not name.strip():
            raise InputError(f"it needs a name, as text, not {name!r:.60}")
        if "share" not in table:
            raise InputError("it needs a share of the vehicles, from 0 to 1")
        table |= {key: finite_number(key, table[key]) for key in ("share", *_RANGES) if key in table}
        if not 0.0 <= table["share"] <= 1.0:
            raise InputError(f"share must be from 0 to 1, not {table['share']:g}")
        if str(vehicle_class := table.get("vehicle_class", "passenger")) not in MOTOR_CLASSES:
            raise InputError(unknown_name("vehicle_class", vehicle_class, sorted(MOTOR_CLASSES)))
        check_type(_type_from(table, PAPERS_CAR))
    except InputError as error:
        raise InputError(f"traffic.types, number {number}: {error}") from None
    return table


def _type_from(table: dict[str, Any], car: VehicleType) -> VehicleType:
    base = class_default(table["name"], table.get("vehicle_class", car.vehicle_class), car)
    return base._replace(**{key: table[key] for key in _RANGES if key in table})


def shares_of(tables: TypeShares, car: VehicleType) -> tuple[dict[VehicleType, float], float]:
    """Return the types on a road that has this car, with their shares, and the share that they leave."""
    shares = {_type_from(table, car): table["share"] for table in tables if table["share"]}
    rest = 1.0 - math.fsum(shares.values())
    return shares, rest if rest > _ROUNDING else 0.0


def types_table(tables: TypeShares) -> list[dict[str, Any]]:
    return list(map(dict, tables))


def types_on_the_corridor(tables: TypeShares) -> tuple[VehicleType, ...]:
    """Return the types in use. The paper's car has the share that the others leave, and comes last."""
    shares, rest = shares_of(tables, PAPERS_CAR)
    return (*shares, PAPERS_CAR) if rest else tuple(shares)


def with_drawn_types(arrivals: Arrivals, tables: TypeShares, road: Corridor, episode: EpisodeName) -> Arrivals:
    """Give each vehicle a type, by moving it to that type's path. The times and the ways stay as they are."""
    ends = np.cumsum(list(shares_of(tables, PAPERS_CAR)[0].values()))
    drawn = ends.searchsorted(Uniforms(episode, Stream.TYPES).draw(len(arrivals.due)), "right")
    drawn = np.minimum(drawn, len(road.types) - 1)
    top_speeds = np.array([each.max_speed or math.inf for each in road.types])
    return Arrivals(
        arrivals.due, arrivals.path + drawn * len(road.path_ends), np.minimum(arrivals.speed, top_speeds[drawn])
    )


def shared_types(types: Sequence[VehicleType]) -> dict[VehicleType, VehicleType]:
    """Return the type that stands in for each of these, of which the commonest come first.

    Each type has its own paths and conflicts, so a file with a type for every vehicle could not be built as it is.
    """
    if len(types) <= _FEW_TYPES:
        return {each: each for each in types}
    for likeness in (0.0, *_LIKENESS):
        kept, standing_in = list[VehicleType](), {}
        for each in types:
            standing_in[each] = next((other for other in kept if _are_alike(each, other, likeness)), each)
            kept += [each] * (standing_in[each] is each)
            if len(kept) > MOST_TYPES:
                break
        if len(kept) <= _SEVERAL_TYPES + len({each.vehicle_class for each in kept}) - 1:
            break
    if len(kept) > MOST_TYPES:
        raise InputError(f"the vehicles have more than the limit of {MOST_TYPES} types that differ much")
    return standing_in


def _are_alike(one: VehicleType, other: VehicleType, likeness: float) -> bool:
    values = ((getattr(one, key), getattr(other, key)) for key in _RANGES)
    return one.vehicle_class == other.vehicle_class and all(
        mine == theirs or (None not in (mine, theirs) and math.isclose(mine, theirs, rel_tol=likeness))
        for mine, theirs in values
    )
