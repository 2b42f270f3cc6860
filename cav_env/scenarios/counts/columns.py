"""A header of turning-movement counts, of one row or several: what each column holds."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from cav_env.scenarios.counts.flows import MOVEMENTS
from cav_env.scenarios.counts.headings import (
    CYCLES,
    PEDESTRIANS,
    TOTAL,
    Meaning,
    field_places,
    meaning,
    movement_of,
    together,
)
from cav_env.scenarios.counts.upper_rows import spread_rows
from cav_env.scenarios.readers.text_tables import heading_key
from cav_env.utils.errors import InputError

_OF_MOVEMENT = ("side", "direction", "turn", "exit")
_OF_ROW = (*_OF_MOVEMENT, "class", "lane")
_OF_TIME = {"date", "day", "time", "end", "period", "hour"}
_FLAG = re.compile(r"[01]([.,]0+)?(e\+?0+)?|y(es)?|no?|true|false|n/?an?|[x*-]?", re.IGNORECASE)


class Slot(NamedTuple):
    """What one figure counts. The movement is one of `MOVEMENTS`, or else one that the road lacks."""

    movement: str
    vehicles: str = ""  # their class, if the file gives one
    lane: str = ""


class _Column(NamedTuple):
    place: int
    said: Meaning
    text: str


def is_header(cells: list[str]) -> bool:
    """It names movements, or else the columns that do so in each row."""
    said = [meaning(cell) for cell in cells if cell]
    turns, fields = sum(bool(one.turn or one.exit) for one in said), field_places(cells)
    if len({one for one in said if one.turn or one.exit}) >= 2:
        return sum(cell.isdecimal() for cell in cells) < turns and (bool(fields) or not any(map(str.isdecimal, cells)))
    counted = "count" in fields or any(one.is_class or one.heading for one in said)
    return counted and ("turn" in fields or "exit" in fields)


def divides_header(cells: list[str]) -> bool:
    """Whether this row, below a header's turns, parts each of them by class."""
    return sum(meaning(cell).is_class for cell in cells) >= 2 and not any(cell[:1].isdecimal() for cell in cells)


def describes_columns(cells: list[str], headings: list[str]) -> bool:
    """Return whether a row under a header says which movements exist, or gives their lanes, speeds or the like.

    Such a row has a label in the place of a time, and no figures but flags, unless the label names a measure.
    """
    under = list(zip(headings, cells, strict=False))
    labels = [cell for heading, cell in under if cell and (not heading or _OF_TIME & field_places([heading]).keys())]
    if not labels or any(re.search(r"\d", label) for label in labels):
        return False
    values = [cell for heading, cell in under if meaning(heading).turn or meaning(heading).is_class]
    return any(values) and (meaning(labels[0]).measure or all(map(_FLAG.fullmatch, values)))


class Columns:
    """`fields` has the places of the date, the time and so on, and `describing` those that say what a row counts."""

    def __init__(self, header: Sequence[list[str]], vehicles: str) -> None:
        """`header` may begin with rows of a title. `vehicles` is the class that the title gives to all the columns."""
        self.width = max(len(row) for row in header if row is header[-1] or is_header(row))
        header = [[*row, *[""] * self.width][: self.width] for row in header]
        self._vehicles = vehicles
        self.unknown_classes: dict[str, None] = {}
        self._slots: dict[tuple[str, ...], tuple[list[int], tuple[Slot, ...]]] = {}
        lowest = [next(filter(None, reversed(column)), "") for column in zip(*header[-2:], strict=True)]
        fields = field_places(header[-1] if is_header(header[-1]) else lowest)
        if repeated := [field for field in ("date", "time", "name") if len(fields.get(field, ())) > 1]:
            raise InputError(f"the column {lowest[fields[repeated[0]][0]]} appears twice")
        self.fields = {field: places[0] for field, places in fields.items()}
        self._columns = self._counted(header)
        whole = sum(bool(said.heading and (said.turn or said.exit)) for _, said, _ in self._columns) > 1
        self.by_row = not whole and any(field in fields for field in _OF_MOVEMENT)
        self.describing = {field: fields[field][0] for field in _OF_ROW[0 if self.by_row else -2 :] if field in fields}
        count = fields.get("count", [None])[0]
        has_parts = any(said.heading or said.turn for _, said, _ in self._columns)
        if self.by_row and count is not None and not has_parts and not meaning(lowest[count]).total:
            self._columns = [_Column(count, Meaning(), "")]
        elif not self.by_row or any(said.turn for _, said, _ in self._columns):
            self._columns = [column for column in self._columns if _names_movement(column.said)]
        self.places = [column.place for column in self._columns]
        self._whole = whole
        if not self.by_row and not whole and vehicles not in (PEDESTRIANS, CYCLES):
            self.slots(())  # a bare point of the compass has its own message
            raise InputError("the columns name no approach: write NBL, or Northbound or From South above Left")

    def slots(self, description: tuple[str, ...]) -> tuple[list[int], tuple[Slot, ...]]:
        """The places and meanings of the counts in a row that has these cells in the `describing` columns."""
        if description not in self._slots:
            self._slots[description] = self._described(dict(zip(self.describing, description, strict=False)))
        return self._slots[description]

    def _counted(self, header: list[list[str]]) -> list[_Column]:
        """The columns that may hold counts."""
        own = [meaning(cell) for cell in header[-1]]
        codes = [(said.heading, said.turn, said.vehicles) for said in own if said.heading and said.turn]
        enough = len(set(codes)) == len(codes) > 1  # whatever is above such a row is a title
        taken = {place for field, place in self.fields.items() if field != "count"}
        free = [place for place in range(self.width) if place not in taken]
        above = [] if enough else spread_rows(header[:-1], own, free)
        columns = []
        for place in free:
            parts = [(own[place], header[-1][place]), *(row[place] for row in above)]
            said = together(said for said, _ in parts)
            if header[-1][place] and not said.measure and said.vehicles != PEDESTRIANS:
                columns.append(_Column(place, said, " ".join(text for _, text in reversed(parts) if text)))
        return [column for column in columns if _names_movement(column.said) or _divides_rows(column.said)]

    def _described(self, cells: dict[str, str]) -> tuple[list[int], tuple[Slot, ...]]:
        parts = [_row_meaning(field, cell) for field, cell in cells.items() if field in _OF_MOVEMENT]
        of_row = together(parts)
        words = [cell for field, cell in cells.items() if field in _OF_MOVEMENT and cell]
        row_class = self._row_class(cells.get("class", "")) or of_row.vehicles or self._vehicles
        if of_row.total or of_row.measure or PEDESTRIANS in (of_row.vehicles, row_class):
            return [], ()
        if self.by_row and not words:
            raise InputError("the row names no movement")
        found = {}
        for place, said, text in self._columns:
            own_class = TOTAL if said.total and not said.vehicles else f"{said.vehicles} {TOTAL * said.total}".strip()
            name = " ".join(filter(None, ((" to " if "exit" in cells else " ").join(words), text)))
            try:
                movement = movement_of(together((said, of_row)), name)
            except InputError:
                if not self._whole and row_class != CYCLES:
                    raise
                movement = name
            vehicles = (
                CYCLES if CYCLES in (row_class, said.vehicles) else " ".join(filter(None, (row_class, own_class)))
            )
            found[place] = Slot(movement, vehicles, cells.get("lane", ""))
        found = self._told_apart(found)
        return list(found), tuple(found.values())

    def _row_class(self, cell: str) -> str:
        said = meaning(cell)
        if said.vehicles or said.total:
            return class_of(cell)
        if cell and cell.lower() not in ("true", "false", "yes", "no", "vehicle", "vehicles"):
            self.unknown_classes[cell] = None
        return cell.lower()

    def _told_apart(self, found: dict[int, Slot]) -> dict[int, Slot]:
        """Beside NBL itself, another heading for it, such as NBLT, is something else."""
        texts, times = {place: text for place, _, text in self._columns}, Counter(found.values())
        exact = {slot for place, slot in found.items() if heading_key(texts[place]).upper() == slot.movement}
        for place, slot in found.items():
            if times[slot] > 1 and slot in exact and heading_key(texts[place]).upper() != slot.movement:
                found[place] = slot._replace(movement=texts[place])
        for slot, count in Counter(found.values()).items():
            if count > 1 and slot.movement in MOVEMENTS and slot.vehicles != CYCLES:
                raise InputError(f"the column {slot.movement} appears twice")
        return {
            place: slot if times[slot] == 1 or slot.movement in MOVEMENTS else slot._replace(lane=str(place))
            for place, slot in found.items()
        }


def class_of(text: str) -> str:
    """The name of a class that a title or a cell gives. Unknown words keep Bank 1 apart from Bank 2."""
    said = meaning(text)
    if said.vehicles in (CYCLES, PEDESTRIANS):
        return said.vehicles
    if said.total and said.vehicles in ("", "motor", "motorized", "motorised"):
        return TOTAL
    return " ".join(filter(None, (said.vehicles, said.unknown, TOTAL * said.total)))


def _names_movement(said: Meaning) -> bool:
    """An approach's own column is its total. With words that we do not know, it may be a fifth arm's movement."""
    if said.turn or said.exit:
        return bool(said.heading) or not (said.total or (said.unknown and not said.point))
    return bool(said.heading and said.unknown and not said.total)


def _divides_rows(said: Meaning) -> bool:
    """Where a row names its movement, the columns may be classes; where it names its turn, approaches."""
    return said.is_class or bool(said.heading and not said.unknown)


def _row_meaning(field: str, cell: str) -> Meaning:
    said = meaning(cell, field == "side")
    if field == "exit":
        # Whoever leaves by the north side is northbound, so the two ways to name an exit agree.
        bare = meaning(re.sub(r"(?i)\b(leg|arm|side|approach)\b", "", cell))
        return Meaning(exit="" if bare.unknown else bare.heading or bare.point or bare.exit, total=said.total)
    if field == "turn":
        return said._replace(turn="T", point="") if cell.upper() == "S" else said
    return said._replace(unknown="", turn="", measure=False) if said.heading and said.unknown else said
