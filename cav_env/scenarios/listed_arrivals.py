"""Arrivals that the user lists, in a file or in code."""

import itertools
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from cav_env.scenarios.demand import Arrivals, in_order
from cav_env.scenarios.readers.text_tables import Table
from cav_env.utils.errors import InputError, finite_number
from cav_env.world.corridor import Corridor
from cav_env.world.limits import LATEST_ARRIVAL, MOST_VEHICLES, Limits

COLUMNS = ("time", "origin", "destination", "speed")

Way = TypeVar("Way")
WayFinder = Callable[[object, object], Way]  # from an origin to a destination


def listed_arrivals(source: object, road: Corridor, limits: Limits) -> Arrivals:
    vehicles = listed_vehicles(source, road.path_index, limits)
    due, path, speed = (np.array(column) for column in zip(*vehicles, strict=True))
    return in_order(due, path, speed, road)


def listed_vehicles(source: object, find: WayFinder[Way], limits: Limits | None) -> list[tuple[float, Way, float]]:
    """From a file's path, or from rows of (time, origin, destination, speed). Without limits, any speed will do."""
    if isinstance(source, str | os.PathLike):
        name, vehicles = str(source), _read_file(Path(source), find, limits)
    elif isinstance(source, Iterable):
        name, vehicles = "demand.arrivals", _read_rows(source, find, limits)
    else:
        raise InputError(f"demand.arrivals must be a file's path or a list of rows, not {source!r}")
    if not 1 <= len(vehicles) <= MOST_VEHICLES:
        raise InputError(f"{name}: lists {len(vehicles):,} vehicles; it needs from 1 to {MOST_VEHICLES:,}")
    return vehicles


def _read_file(file: Path, find: WayFinder[Way], limits: Limits | None) -> list[tuple[float, Way, float]]:
    table = Table(file, COLUMNS)
    if table.longer_than(MOST_VEHICLES):
        raise InputError(f"{file}: lists more than the limit of {MOST_VEHICLES:,} vehicles")
    vehicles = []
    for line, (time, origin, destination, speed) in table.rows():
        try:
            row = (table.number("time", time), origin, destination, table.number("speed", speed))
            vehicles.append(_vehicle(row, find, limits))
        except InputError as error:
            raise table.error(line, error) from None
    return vehicles


def _read_rows(rows: Iterable[object], find: WayFinder[Way], limits: Limits | None) -> list[tuple[float, Way, float]]:
    rows = list(itertools.islice(rows, MOST_VEHICLES + 1))
    if len(rows) > MOST_VEHICLES:
        raise InputError(f"demand.arrivals: lists more than the limit of {MOST_VEHICLES:,} vehicles")
    vehicles = []
    for number, row in enumerate(rows, start=1):
        try:
            vehicles.append(_vehicle(row, find, limits))
        except InputError as error:
            raise InputError(f"demand.arrivals, row {number}: {error}") from None
    return vehicles


def _vehicle(row: object, find: WayFinder[Way], limits: Limits | None) -> tuple[float, Way, float]:
    if not isinstance(row, Sequence) or len(row) != len(COLUMNS):
        raise InputError(f"expected ({', '.join(COLUMNS)}), not {row!r}")
    time, speed = finite_number("time", row[0]), finite_number("speed", row[3])
    if not 0 <= time <= LATEST_ARRIVAL:
        raise InputError(f"time {time:g} is outside 0 to {LATEST_ARRIVAL:,.0f} s from the episode's start")
    if limits is not None and not limits.min_speed <= speed <= limits.max_speed:
        raise InputError(f"speed {speed:g} is outside the limits of {limits.min_speed:g} to {limits.max_speed:g} m/s")
    return time, find(row[1], row[2]), speed
