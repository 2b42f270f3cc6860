"""Turning-movement counts that the user gives, in a file or in code."""

import functools
import itertools
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cav_env.scenarios.counts.blocks import HOUR, NO_COUNT, CountsFile, Row, in_range
from cav_env.scenarios.counts.columns import Slot
from cav_env.scenarios.counts.dates import in_right_date_order, steady_rows
from cav_env.scenarios.counts.flows import COMING, LEAVING, LONGEST_INTERVAL, MOVEMENTS, Counts, Interval, Period
from cav_env.scenarios.counts.headings import CYCLES
from cav_env.scenarios.counts.notes import count_notes
from cav_env.scenarios.counts.sums import PLAIN, Sums
from cav_env.utils.dates import moment_text, read_moment
from cav_env.utils.errors import InputError, finite_number
from cav_env.world.limits import LATEST_ARRIVAL

_NAMES_LISTED = 12
_NAMES_SOUGHT = 20_000  # further rows, once it is clear that the user must choose among the intersections
_ONLY_NAME = "1"  # of an intersection that its file does not name


def read_counts(source: object, names: Sequence[str] | None, period: Period) -> Counts:
    """From a file's path, or from rows of (date and time, intersection, the twelve counts[, other movements])."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), names, period)
    if not isinstance(source, Iterable):
        raise InputError(f"demand.counts must be a file's path or a list of rows, not {source!r}")
    rows = [_listed_row(number, row) for number, row in enumerate(source, start=1)]
    try:
        own = _rows_of(_chosen(names, (row.name for row in rows)), rows)
        return _counts(own, {name: Sums(own[name], False, {}) for name in own}, period, {"": 0})
    except InputError as error:
        raise InputError(f"demand.counts: {error}") from None


def counts_as_rows(counts: Counts) -> list[list[Any]]:
    """The rows that give these counts."""
    return [
        [moment_text(when), name, *(NO_COUNT if count is None else count for count in row.counts)]
        + ([dict(row.unplaced)] if row.unplaced else [])
        for name, rows in counts.rows.items()
        for when, row in rows.items()
    ]


def _listed_row(number: int, row: object) -> Row:
    try:
        others: Mapping[object, object] = {}
        if isinstance(row, Sequence) and row and isinstance(row[-1], Mapping):
            row, others = list(row)[:-1], row[-1]
        if not isinstance(row, Sequence) or len(row) != 2 + len(MOVEMENTS):
            raise InputError(f"expected (date and time, intersection, {', '.join(MOVEMENTS)}), not {row!r}")
        if twice := [name for name in others if name in MOVEMENTS]:
            raise InputError(f"{twice[0]} is given twice")
        slots = (*PLAIN, *(Slot(str(name)) for name in others))
        counts = tuple(
            None if count is None or count == NO_COUNT else in_range(movement, finite_number(movement, count))
            for (movement, _, _), count in zip(slots, (*row[2:], *others.values()), strict=True)
        )
        return Row(number, str(row[1]), "", read_moment("the time", row[0]), slots, counts)
    except InputError as error:
        raise InputError(f"demand.counts, row {number}: {error}") from None


def _from_file(path: Path, names: Sequence[str] | None, period: Period) -> Counts:
    file = CountsFile(path)
    rows = _read_rows(file, names)
    try:
        chosen = _chosen_in_file(file, names)
        rows, period = _timed(file, [row for row in rows if _key(row.name) in chosen], period)
        own = _rows_of(chosen, rows)
        sums = {name: Sums(own[name], file.by_row, file.block_classes) for name in own}
        counts, remarks = in_right_date_order(rows, period, functools.partial(_counts, own, sums, period))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    remarks += [*_readings(file, chosen, counts), *(remark for one in sums.values() for remark in one.remarks)]
    for note in dict.fromkeys((*remarks, *_blank_movements(file, chosen, own, counts), *count_notes(counts))):
        warnings.warn(f"{path.name}: {note}", stacklevel=1)
    return counts


def _read_rows(file: CountsFile, names: Sequence[str] | None) -> list[Row]:
    """Those of the intersections that may be meant."""
    keys, outlines = set(map(_key, names or ())), {_outline(name) for name in names or () if not name.isascii()}
    if names:
        rows = list(file.rows(functools.cache(lambda name: _key(name) in keys or _outline(name) in outlines)))
    else:
        rows = list(file.rows(lambda name: _key(name) == _key(next(iter(file.names))), _NAMES_SOUGHT))
    if not file.complete:
        raise InputError(f"{file.file}: {_choice_needed(list(file.names), complete=False)}")
    times = file.times
    if all(time.isdecimal() and len(time) < 3 and int(time) < 24 for time in times) and any(
        int(time) % 5 for time in times
    ):
        raise InputError(f"{file.file}: times such as {max(times)} may be hours or minutes; write them as 07:00")
    return rows


def _timed(file: CountsFile, rows: list[Row], period: Period) -> tuple[list[Row], Period]:
    """Each row at the start of its interval, and that interval where the rows' spacing cannot give it."""
    if all(slot.vehicles == CYCLES for row in rows for slot in row.slots):
        raise InputError("there are no counts of motor vehicles")
    timed = [row for row in rows if row.time is not None]
    if not timed:
        if file.hourly and period.interval not in (None, HOUR):
            raise InputError(f"its volumes are veh/h, so demand.interval must be {HOUR} or left out")
        if not (interval := HOUR if file.hourly else period.interval or file.interval):
            raise InputError(
                "no column gives the time: add one, or give the seconds that a row counts as demand.interval"
            )
        return steady_rows(rows, period, interval), period._replace(interval=interval)
    times = sorted({row.time or 0 for row in timed})
    spacing = min((later - earlier for earlier, later in itertools.pairwise(times)), default=None)
    if not period.interval and (spacing is None or spacing > LONGEST_INTERVAL):
        period = period._replace(interval=file.interval)
    if file.times_are_ends:
        length = period.interval or spacing or 0
        timed = [row._replace(time=(row.time or 0) - length) for row in timed]
    return timed, period


def _readings(file: CountsFile, chosen: Mapping[str, str], counts: Counts) -> Iterator[str]:
    """Where the file might have been read in another way."""
    for name in file.names if file.has_ids else ():
        if _key(name) in chosen and _key(chosen[_key(name)]) != _key(name):
            yield f"intersection {name} is taken for {chosen[_key(name)]}, since only letters beyond ASCII differ"
    if file.unknown_classes:
        yield f"the classes {_listing(list(file.unknown_classes))} are taken to be motor vehicles, and are added up"
    if file.interval and abs(file.interval - counts.interval) > 60:
        yield f"a row is taken to count {counts.interval / 60:g} minutes, though the file says {file.interval / 60:g}"


def _blank_movements(
    file: CountsFile, chosen: Mapping[str, str], rows: Mapping[str, list[Row]], counts: Counts
) -> Iterator[str]:
    """Stars, or no columns for one arm, say that movements do not exist. Other gaps may come from a failed export."""
    starred = {(chosen.get(_key(name)), movement) for name, movement in file.starred}
    for name, absent in zip(counts.names, counts.absent, strict=True):
        listed = {slot.movement for slots in {row.slots for row in rows[name]} for slot in slots}
        arms = (((side + 2) % 4 == COMING) | (side == LEAVING) for side in range(4))
        of_no_arm = {movement for arm in arms if absent[arm].all() for movement in itertools.compress(MOVEMENTS, arm)}
        explained = of_no_arm - listed | {movement for own, movement in starred if own == name}
        blank = [movement for movement in itertools.compress(MOVEMENTS, absent) if movement not in explained]
        if blank and not file.hourly:  # Synchro leaves a cell empty on purpose
            yield f"intersection {name} has no {', '.join(blank)} count in any row, so that is taken not to exist"


@functools.lru_cache(maxsize=4096)
def _key(name: str) -> str:
    """Spreadsheets turn 007 into 7, 7.0 or 7E+00."""
    number = re.fullmatch(r"\d{1,15}([.,]0{1,2})?|\d(\.\d+)?E\+\d\d", name)
    return repr(float(name.replace(",", "."))) if number else " ".join(name.casefold().split())


def _outline(name: str) -> str:
    """Which letters beyond ASCII a file means depends on its code page, and a few names cannot settle that."""
    return _key(re.sub(r"[^ -~]+", "?", name))


def _chosen_in_file(file: CountsFile, names: Sequence[str] | None) -> dict[str, str]:
    if not file.has_ids and len(file.names) == 1 and len(names or ()) <= 1:
        (own,) = file.names
        return {_key(own): names[0] if names else own or _ONLY_NAME}
    if list(file.names) == [""]:
        raise InputError(f"no column names the intersection, so it cannot give {len(names or ())}: add an INTID column")
    return _chosen(names, file.names)


def _chosen(names: Sequence[str] | None, present: Iterable[str]) -> dict[str, str]:
    """From west to east: the scenario's name for each intersection, by the key of the rows' name for it."""
    by_key = {_key(name): name for name in present}
    if not by_key:
        raise InputError("there are no rows of counts")
    if names is None:
        if len(by_key) > 1:
            raise InputError(_choice_needed(list(by_key.values())))
        return by_key
    chosen = {}
    for name in names:
        alike = [key for key, own in by_key.items() if not name.isascii() and _outline(own) == _outline(name)]
        if _key(name) not in by_key and len(alike) != 1:
            raise InputError(f"there is no intersection {name}; the counts are of {_listing(list(by_key.values()))}")
        chosen[_key(name) if _key(name) in by_key else alike[0]] = name
    if len(chosen) < len(names):
        raise InputError("demand.intersections names an intersection twice")
    return chosen


def _choice_needed(present: list[str], complete: bool = True) -> str:
    return f"demand.intersections is missing: list some of {_listing(present, complete)}, from west to east"


def _listing(names: list[str], complete: bool = True) -> str:
    return ", ".join(sorted(names)[:_NAMES_LISTED]) + ("" if complete and len(names) <= _NAMES_LISTED else ", ...")


def _rows_of(chosen: Mapping[str, str], rows: Iterable[Row]) -> dict[str, list[Row]]:
    own: dict[str, list[Row]] = {name: [] for name in chosen.values()}
    for row in rows:
        if (name := chosen.get(_key(row.name))) is not None:
            own[name].append(row)
    if empty := [name for name in own if not own[name]]:
        raise InputError(f"intersection {empty[0]} has no counts of motor vehicles")
    return own


def _counts(rows: Mapping[str, list[Row]], sums: Mapping[str, Sums], period: Period, days: Mapping[str, int]) -> Counts:
    """A row may be repeated. Two that differ matter only where they are used, as when clocks go back in autumn."""
    intervals: dict[str, dict[int, Interval]] = {name: {} for name in rows}
    clashes = []
    for name, own in rows.items():
        by_moment = defaultdict(list)
        for row in own:
            by_moment[days[row.date] + (row.time or 0)].append(row)
        for when, together in by_moment.items():
            intervals[name][when], clash = sums[name].interval(together)
            if clash:
                clashes.append((name, when, clash))
    counts = Counts(intervals, period, LATEST_ARRIVAL)
    for name, when, (earlier, later) in clashes:
        if when in counts.rows[name]:
            raise InputError(
                f"rows {earlier} and {later} give different counts for intersection {name} at {moment_text(when)}"
            )
    if counts.absent.all(axis=1).any() and not counts.volumes.any() and (notes := count_notes(counts)):
        raise InputError(f"no movement is one of {', '.join(MOVEMENTS)}: {notes[0]}")
    return counts
