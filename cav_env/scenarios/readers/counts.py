"""Turning-movement counts that the user gives, in a file or in code."""

import functools
import itertools
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cav_env.scenarios.count_notes import count_notes
from cav_env.scenarios.counted_flows import MOVEMENTS, Counts, Period
from cav_env.scenarios.demand import LATEST_ARRIVAL, MOST_VEHICLES
from cav_env.scenarios.readers.dates import DATE_ORDERS, DAY, moment, moment_text, read_date, read_moment, read_time
from cav_env.scenarios.readers.text_tables import Table
from cav_env.utils.errors import InputError, finite_number

NO_COUNT = "*"
_NO_VALUE = re.compile(r"[*?x]?|[-–—]+|n/?a|nan|null|none|#(n/a|[a-z/0]+[!?])", re.IGNORECASE)
_COLUMNS = ("DATE", "TIME", "INTID", *MOVEMENTS)
_OTHER_NAMES = {
    "DATE": ("datetime", "date/time", "timestamp"),
    "TIME": ("starttime", "datetime", "date/time", "timestamp"),
    "INTID": ("intersectionid", "intersection", "junction", "siteid", "site"),
}
_TOTAL = re.compile(r"(grand |sub)?total|sum", re.IGNORECASE)
_NAMES_LISTED = 12


class _Row(NamedTuple):
    line: int
    name: str
    date: str
    time: int  # s since the date's midnight
    counts: tuple[float | None, ...]


def given_counts(source: object, names: Sequence[str] | None, period: Period) -> Counts:
    """From a file's path, or from rows of (date and time, intersection, the twelve counts)."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), names, period)
    if not isinstance(source, Iterable):
        raise InputError(f"demand.counts must be a file's path or a list of rows, not {source!r}")
    rows = [_listed_row(number, row) for number, row in enumerate(source, start=1)]
    try:
        return _counts(rows, _chosen(names, (row.name for row in rows)), period, lambda row: row.time)
    except InputError as error:
        raise InputError(f"demand.counts: {error}") from None


def count_rows(counts: Counts) -> list[list[Any]]:
    """The rows that give these counts."""
    return [
        [moment_text(when), name, *(NO_COUNT if count is None else count for count in row)]
        for name, rows in counts.rows.items()
        for when, row in rows.items()
    ]


def _listed_row(number: int, row: object) -> _Row:
    try:
        if not isinstance(row, Sequence) or len(row) != 2 + len(MOVEMENTS):
            raise InputError(f"expected (date and time, intersection, {', '.join(MOVEMENTS)}), not {row!r}")
        counts = tuple(
            None if count is None or count == NO_COUNT else _in_range(movement, finite_number(movement, count))
            for movement, count in zip(MOVEMENTS, row[2:], strict=True)
        )
        return _Row(number, str(row[1]), "", read_moment("the time", row[0]), counts)
    except InputError as error:
        raise InputError(f"demand.counts, row {number}: {error}") from None


def _from_file(file: Path, names: Sequence[str] | None, period: Period) -> Counts:
    table = Table(file, _COLUMNS, _OTHER_NAMES)
    rows, present, starred = _read_rows(table, names)
    try:
        names = _chosen(names, present)
        counts, remarks = _in_right_date_order(rows, names, period)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    for note in (*remarks, *_blank_movements(counts, starred), *count_notes(counts)):
        warnings.warn(f"{file.name}: {note}", stacklevel=1)
    return counts


def _blank_movements(counts: Counts, starred: set[tuple[str, str]]) -> Iterator[str]:
    """A star in every row says that a movement does not exist. Empty cells may as well come from a failed export."""
    for name, absent in zip(counts.names, counts.absent, strict=True):
        movements = itertools.compress(MOVEMENTS, absent)
        if blank := [movement for movement in movements if (_key(name), movement) not in starred]:
            yield f"intersection {name} has no {', '.join(blank)} count in any row, so that is taken not to exist"


def _read_rows(table: Table, names: Sequence[str] | None) -> tuple[list[_Row], list[str], set[tuple[str, str]]]:
    """The rows of the named intersections, the names of all, and each intersection's movements with a star."""
    wanted, rows, present, times = set(map(_key, names or ())), [], {}, set()
    starred: set[tuple[str, str]] = set()
    time_of = functools.cache(read_time)

    @functools.cache
    def count_of(movement: str, cell: str) -> float | None:
        return None if _NO_VALUE.fullmatch(cell) else _in_range(movement, table.number(movement, cell, large=True))

    for line, (date, time, name, *cells) in table.rows():
        if _TOTAL.match(date) or _TOTAL.match(time) or not (name or any(cells)):
            continue
        try:
            if _NO_VALUE.fullmatch(name) and name.lower() != "x":
                raise InputError(f"INTID must name an intersection, not {name!r}")
            present[name] = True
            if _key(name) in wanted or (not names and len(present) == 1):
                rows.append(_Row(line, name, date, time_of(time), tuple(map(count_of, MOVEMENTS, cells))))
                starred.update((_key(name), MOVEMENTS[index]) for index, cell in enumerate(cells) if cell == NO_COUNT)
                times.add(time)
        except InputError as error:
            raise table.error(line, error) from None
    if all(time.isdecimal() and len(time) < 3 and int(time) < 24 for time in times) and any(
        int(time) % 5 for time in times
    ):
        raise InputError(f"{table.file}: times such as {max(times)} may be hours or minutes; write them as 07:00")
    return rows, list(present), starred


def _in_range(movement: str, count: float) -> float:
    if not 0 <= count <= MOST_VEHICLES:
        raise InputError(f"{movement} must be from 0 to {MOST_VEHICLES:,}, or {NO_COUNT} for no count, not {count:g}")
    return count


@functools.lru_cache(maxsize=4096)
def _key(name: str) -> str:
    """Spreadsheets turn 007 into 7, 7.0 or 7E+00."""
    number = re.fullmatch(r"\d{1,15}([.,]0{1,2})?|\d(\.\d+)?E\+\d\d", name)
    return repr(float(name.replace(",", "."))) if number else " ".join(name.casefold().split())


def _chosen(names: Sequence[str] | None, present: Iterable[str]) -> Sequence[str]:
    by_key = {_key(name): name for name in present}
    if not by_key:
        raise InputError("there are no rows of counts")
    listing = ", ".join(sorted(by_key.values())[:_NAMES_LISTED]) + (", ..." if len(by_key) > _NAMES_LISTED else "")
    if names is None and len(by_key) > 1:
        raise InputError(f"demand.intersections is missing: list some of {listing}, from west to east")
    if unknown := [name for name in names or () if _key(name) not in by_key]:
        raise InputError(f"there is no intersection {unknown[0]}; the counts are of {listing}")
    if names and len(set(map(_key, names))) < len(names):
        raise InputError("demand.intersections names an intersection twice")
    return names or list(by_key.values())


def _in_right_date_order(rows: list[_Row], names: Sequence[str], period: Period) -> tuple[Counts, list[str]]:
    """03/04/2025 is read in the order that the other dates or the start leave open, and never by a guess."""
    readings = _date_readings(rows)
    example = next((text for text in readings[0][1] if len({days[text] for _, days in readings}) > 1), None)

    def counts_by(days: dict[str, int]) -> Counts:
        return _counts(rows, names, period, lambda row: days[row.date] + row.time)

    if example is None:
        return counts_by(readings[0][1]), []
    meanings = " or ".join(dict.fromkeys(moment_text(days[example])[:10] for _, days in readings))
    if period.start is None:
        raise InputError(f"the date {example} may be {meanings}: give demand.start, which settles it")
    fitting = [(order, days) for order, days in readings if period.start // DAY * DAY in days.values()]
    if not fitting:
        raise InputError(f"there are no counts for {moment_text(period.start)}; {example} is {meanings}")
    outcomes: list[Counts | InputError] = []
    for _, days in fitting:
        try:
            outcomes.append(counts_by(days))
        except InputError as error:
            outcomes.append(error)
    first = outcomes[0]
    if all(isinstance(outcome, InputError) for outcome in outcomes) and isinstance(first, InputError):
        raise first
    if isinstance(first, InputError) or any(getattr(outcome, "rows", None) != first.rows for outcome in outcomes):
        raise InputError(f"the date {example} may be {meanings}, and demand.start fits both: write dates year first")
    remark = f"dates such as {example} are read {fitting[0][0]}, since only that fits the start"
    return first, [remark] if len(fitting) == 1 else []


def _date_readings(rows: list[_Row]) -> list[tuple[str, dict[str, int]]]:
    """For each order in which all the dates can be read, their midnights."""
    lines = {row.date: row.line for row in reversed(rows)}
    readings: dict[str, dict[str, int]] = {order: {} for order in DATE_ORDERS}
    for text in sorted(lines, key=lines.__getitem__):
        days = {order: day for order in DATE_ORDERS if (day := read_date(text, order))}
        readings = {order: reading for order, reading in readings.items() if order in days}
        if not readings:
            fault = "has its day and month in another order than those above" if days else "is not a date"
            raise InputError(f"row {lines[text]}: {text!r} {fault}; write dates as 2025-03-04")
        for order, reading in readings.items():
            reading[text] = moment(days[order], 0)
    return list(readings.items())


def _counts(rows: list[_Row], names: Sequence[str], period: Period, moment_of: Callable[[_Row], int]) -> Counts:
    """A row may be repeated. Two that differ matter only where they are used, as when clocks go back in autumn."""
    found: dict[str, dict[int, _Row]] = {_key(name): {} for name in names}
    clashes = []
    for row in rows:
        if (own := found.get(_key(row.name))) is not None:
            earlier = own.setdefault(moment_of(row), row)
            if earlier.counts != row.counts:
                clashes.append((earlier, row))
    by_name = {name: {when: row.counts for when, row in found[_key(name)].items()} for name in names}
    counts = Counts(by_name, period, LATEST_ARRIVAL)
    used = {_key(name): own for name, own in counts.rows.items()}
    for earlier, row in clashes:
        if moment_of(row) in used[_key(row.name)]:
            raise InputError(
                f"rows {earlier.line} and {row.line} give different counts for intersection {row.name} at "
                f"{moment_text(moment_of(row))}"
            )
    return counts
