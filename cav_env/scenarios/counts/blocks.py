"""The rows of a counts file, through its blocks: each has a title, a header and rows of figures."""

import functools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from cav_env.scenarios.counts.columns import Columns, Slot, describes_columns, divides_header, is_header
from cav_env.scenarios.counts.flows import MOVEMENTS
from cav_env.scenarios.counts.headings import CYCLES, field_places, meaning
from cav_env.scenarios.counts.titles import Title, read_title
from cav_env.scenarios.readers.text_tables import HEADER_WITHIN, Sheet, bare
from cav_env.utils.dates import DAY, read_time, time_after_date
from cav_env.utils.errors import InputError
from cav_env.world.limits import MOST_VEHICLES

NO_COUNT = "*"
HOUR = 3600  # s
_NO_VALUE = re.compile(r"[*?x]?|[-–—]+|n/?a|nan|null|none|#(n/a|[a-z/0]+[!?])", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?total|sum|.*(\btotals?\b|%|\bphf\b|\bpeak\b|\bfactor\b)", re.IGNORECASE)
_SECTION = re.compile(r"\[[\w ]+\]")
_NEEDS = "a time, and columns such as NBL, NBT and NBR or columns for the approach, the turn and the count"
_HEADER_ROWS = 4


class Row(NamedTuple):
    line: int
    name: str  # empty if the file names no intersection
    date: str  # empty if it gives none
    time: int | None  # s since the date's midnight; None for a steady flow
    slots: tuple[Slot, ...]
    counts: tuple[float | None, ...]


class CountsFile(Sheet):
    """Its attributes are what the rows that were read so far have shown."""

    def __init__(self, file: Path) -> None:
        super().__init__(file, _NEEDS, _likeness)
        self.names: dict[str, None] = {}
        self.complete = self.has_ids = self.by_row = self.hourly = self.times_are_ends = False
        self.interval: int | None = None  # as a title or an end time states it
        self.starred: set[tuple[str, str]] = set()  # intersections and movements
        self.block_classes: dict[str, int] = {}  # each class of a title, with its header's line
        self.unknown_classes: dict[str, None] = {}
        self.times: set[str] = set()
        self._unwanted: set[str] = set()
        self._count, self._time = functools.cache(self._read_count), functools.cache(_time_or_none)
        self._bare = functools.lru_cache(maxsize=2**16)(bare)

    def rows(self, wanted: Callable[[str], bool], most_passed: float = math.inf) -> Iterator[Row]:
        """Of the intersections that are `wanted`, or all if no column names them.

        It stops early, with `complete` unset, after `most_passed` rows of other intersections.
        """
        passed = 0
        above: list[list[str]] = []  # the rows since the last figures
        header: list[list[str]] = []
        headings: list[str] = []  # the last row of the header, until the first figures under it
        block, title, sections, header_line = None, Title(), False, 0
        for line, raw in self.raw_rows():
            if block and block.name is not None and block.name < len(raw) and raw[block.name] in self._unwanted:
                if (passed := passed + 1) > most_passed:
                    return
                continue
            cells = list(map(self._bare, raw))
            if not any(cells):
                continue
            if block and not header and block.has_figures(cells):
                pass
            elif header and divides_header(cells):
                header.append(headings := cells)
                continue
            elif is_header(cells) and not (block and block.has_time(cells)):
                header, headings, header_line = [*above[-_HEADER_ROWS:], cells], cells, line
                title, above, block = read_title(above, title), [], None
                continue
            elif _SECTION.fullmatch(cells[0]) and not any(cells[1:]):
                block, header, above, sections = None, [], [cells], True
                continue
            if headings and describes_columns(cells, headings):
                continue
            if header:
                block, header = self._block(header_line, header, title, cells), []
            if block is None or cells[0].startswith("# ") or not block.is_data(cells):
                above = [*above[-HEADER_WITHIN:], [cells[0].removeprefix("# "), *cells[1:]]]
                if not (header_line or sections) and len(above) > HEADER_WITHIN:
                    break
                continue
            above, headings = [], []
            self.check_width(line, cells, block.columns.width)
            try:
                if row := self._row(line, cells + [""] * (block.columns.width - len(cells)), block, wanted):
                    yield row
            except InputError as error:
                raise self.error(line, error) from None
        if not header_line:
            raise self.error(self.header_line, f"no header names the movements; it needs {_NEEDS}")
        self.complete = True

    def _block(self, line: int, header: list[list[str]], title: Title, first: list[str]) -> "_Block":
        try:
            block = _Block(Columns(header, title.vehicles), title, first, self._time)
            if not block.columns.describing:
                block.columns.slots(())
        except InputError as error:
            raise self.error(line, error) from None
        block.columns.unknown_classes = self.unknown_classes
        self.block_classes.setdefault(title.vehicles, line)
        self.has_ids |= block.name is not None
        self.by_row |= block.columns.by_row
        self.hourly |= block.time is None and (block.record is not None or header[0][0].lower().startswith("[vol"))
        self.times_are_ends |= block.time is not None and block.time == block.end
        self.interval = title.interval or self.interval
        return block

    def _row(self, line: int, cells: list[str], block: "_Block", wanted: Callable[[str], bool]) -> Row | None:
        name = block.title.name if block.name is None else cells[block.name]
        if name not in self.names:
            if block.name is not None and _NO_VALUE.fullmatch(name) and name.lower() != "x":
                raise InputError(f"INTID must name an intersection, not {name!r}")
            self.names[name] = None
        if block.name is not None and not wanted(name):
            self._unwanted.add(name)
            return None
        places, slots = block.columns.slots(tuple([cells[place] for place in block.columns.describing.values()]))
        if not slots:
            return None
        figures = [cells[place] for place in places]
        if NO_COUNT in figures:
            self.starred.update((name, slot.movement) for slot, cell in zip(slots, figures, strict=True) if cell == "*")
        counts = tuple(map(self._count, slots, figures))
        if block.time is None:
            return Row(line, name, block.date(cells), None, slots, counts)
        text = block.time_text(cells)
        self.times.add(text)
        time = self._time(text)
        time = read_time(text) if time is None else time
        if not self.interval and block.end is not None and (end := self._time(cells[block.end])) is not None:
            self.interval = 60 * round((end - time) % DAY / 60) or None
        date = block.date(cells)
        if date is block.title.date:
            time = block.past_midnight((name, slots), time)
        return Row(line, name, date, time, slots, counts)

    def _read_count(self, slot: Slot, cell: str) -> float | None:
        try:
            movement = slot.movement
            return None if _NO_VALUE.fullmatch(cell) else in_range(movement, self.number(movement, cell, large=True))
        except InputError:
            if slot.movement in MOVEMENTS and slot.vehicles != CYCLES:
                raise
        return None  # a column that we only guess to be a movement may hold anything


class _Block:
    """Where the rows under one header have their intersection and time, and which of them are counts at all."""

    def __init__(self, columns: Columns, title: Title, first: list[str], time_of: Callable[[str], int | None]) -> None:
        self.columns, self.title, self._time_of = columns, title, time_of
        fields, first = columns.fields, first + [""] * columns.width
        self.name, self.end = fields.get("name"), fields.get("end")
        self._date, self._day = fields.get("date"), fields.get("day")
        # A column is also the time if it looks like it, under a vague heading or none.
        others = [place for place in range(columns.width) if place not in (self.end, self.name, *columns.places)]
        clocks = (place for place in others if ":" in first[place] and time_of(first[place]) is not None)
        dates = (self._date, self._day)
        self.time = fields.get("time", min(clocks, key=lambda place: place in dates, default=None))
        self._minute = fields.get("minute") if self.time is None and "hour" in fields else None
        if self.time is None:
            self.time = fields.get("hour", self.end)
        self._by_hour = self.time is not None and self.time == fields.get("hour")
        self.record = fields.get("record") if self.time is None else None
        self._labels = [place for place in (self._date, self._day, self.time) if place is not None]
        self._latest: dict[object, int] = {}

    def has_figures(self, cells: list[str]) -> bool:
        """The quick way to know that a row is no header."""
        places = self.columns.places
        return bool(places) and len(cells) > places[0] and cells[places[0]].isdecimal()

    def has_time(self, cells: list[str]) -> bool:
        return self.time is not None and self.time < len(cells) and self._time_of(cells[self.time]) is not None

    def is_data(self, cells: list[str]) -> bool:
        """Not a total, a title or an empty interval. A row of figures with a bad time is data, and is then refused."""
        filled = len(cells) - cells.count("")
        cells = cells + [""] * (self.columns.width - len(cells))
        if self.record is not None:
            return cells[self.record].lower() in ("volume", "volumes")
        if any(_is_summary(cells[place]) for place in self._labels or [0]):
            return False
        if self.has_time(cells):
            return (self.name is not None and bool(cells[self.name])) or any(cells[at] for at in self.columns.places)
        figures = any(re.fullmatch(r"[\d.,]+", cells[place]) for place in self.columns.places)
        if self.time is None:
            return figures
        first = next(filter(None, cells))
        return figures and not (_is_summary(first) or (filled <= 2 and not first[0].isdecimal()))

    def time_text(self, cells: list[str]) -> str:
        text = cells[self.time or 0]
        if self._by_hour and text.isdecimal() and len(text) < 3:
            return f"{text}:{'0' if self._minute is None else cells[self._minute]:0>2}"
        return text

    def date(self, cells: list[str]) -> str:
        """A study's date is that of its first day, so a time's own date comes before it."""
        if self._date is not None:
            return cells[self._date]
        if self.time is not None and _is_dated(cells[self.time]):
            return cells[self.time]
        return self.title.date if self._day is None else cells[self._day]

    def past_midnight(self, series: object, time: int) -> int:
        """Under one date in a title, the clock may run on into the next day."""
        latest = self._latest.get(series, 0)
        days = latest // DAY + (latest % DAY >= DAY - HOUR and time < HOUR)
        self._latest[series] = days * DAY + time
        return self._latest[series]


def in_range(movement: str, count: float) -> float:
    if not 0 <= count <= MOST_VEHICLES:
        raise InputError(f"{movement} must be from 0 to {MOST_VEHICLES:,}, or {NO_COUNT} for no count, not {count:g}")
    return count


@functools.lru_cache(maxsize=2**16)
def _is_summary(cell: str) -> bool:
    return bool(_SUMMARY.match(cell[:100])) or (cell[:1].isalpha() and meaning(cell).is_class)


@functools.lru_cache(maxsize=2**16)
def _is_dated(time: str) -> bool:
    """Spreadsheets and databases put a bare time on a day of 1899 or 1900."""
    return bool(time_after_date(time) or re.fullmatch(r"[34]\d{4}([.,]\d+)?", time)) and not re.search(
        r"1899|1900[-/]|/1900", time
    )


def _time_or_none(text: str) -> int | None:
    try:
        return read_time(text)
    except InputError:
        return None


def _likeness(cells: list[str]) -> int:
    """A header's movements outweigh the words of a title that a wrong separator has split."""
    said = [meaning(cell) for cell in cells[:200]]
    return 2 * len(field_places(cells[:200])) + sum(bool(one.turn) + bool(one.turn and one.heading) for one in said)
