"""The upper rows of a header have merged cells. This module finds the columns that each of their headings spans."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cav_env.scenarios.counts.headings import Meaning, field_places, meaning

Heading = tuple[Meaning, str]  # This is what a cell means, and its text.
_NOTHING: Heading = Meaning(), ""
_LETTER = re.compile(r"[^\W\d]")


class _Row(NamedTuple):
    """An upper row has its cells by the columns in which they are written."""

    headings: dict[int, Heading]
    approaches: set[int]  # These cells name a direction.
    streets: set[int]  # These have words that we do not know, as a street's name does.
    shift: int  # If its cells are centred, they stand this far into their spans.


def spread_rows(rows: Sequence[list[str]], own: list[Meaning], free: list[int]) -> list[list[Heading]]:
    """Return each row's heading for every column, from the row that is most to be believed.

    That is the lowest, but a plain direction comes before one that is part of a street's name, such as "NB Ramp".
    `own` has the meanings of the header's last row, and `free` the columns that may hold counts.
    """
    read = [_read(row, own, free) for row in reversed(rows)]
    spread = []
    for row in sorted(read, key=lambda row: bool(row.approaches & row.streets)):
        if any(heading != _NOTHING for heading in row.headings.values()):
            lined_up = [row, *(other for other in read if _lines_up(row, other))]
            shift = min(other.shift for other in lined_up)
            # A leg that another row begins must not join the last one, though it is blank here.
            legs = (place for other in lined_up for place in other.approaches | other.streets)
            starts = dict.fromkeys(legs, _NOTHING) | row.headings
            headings = [_NOTHING]
            for place in range(len(own)):
                headings.append(starts.get(place + shift, headings[-1]))
            spread.append(headings[1:])
    return spread


def _read(cells: list[str], own: list[Meaning], free: list[int]) -> _Row:
    of_sides = "side" in field_places(cells[:1])
    said = {place: meaning(cells[place], of_sides) for place in free if cells[place]}
    headings = {place: _heading(one, cells[place]) for place, one in said.items()}
    shift = 0
    if starts := [place for place, heading in headings.items() if heading != _NOTHING] or list(headings):
        # Headings that are centred, not merged, stand as far into their columns as the first does.
        first = next((place for place in free if own[place].turn), starts[0])
        skipped = [one.turn for one in own[first : starts[0] + 1] if one.turn]
        shift = max(starts[0] - first, 0) if len(set(skipped)) == len(skipped) else 0
    # A name that is repeated over each of its columns begins only one leg, and a figure begins none.
    firsts = [place for place in said if cells[place - 1 : place] != [cells[place]] and _LETTER.search(cells[place])]
    return _Row(
        headings,
        {place for place in firsts if said[place].heading},
        {place for place in firsts if said[place].unknown and not said[place].turn},
        shift,
    )


def _heading(said: Meaning, text: str) -> Heading:
    """Return what a cell says of its columns. The name of a street says nothing."""
    if said.heading:
        return Meaning(said.heading, turn="" if said.unknown else said.turn, exit=said.exit), text
    return _NOTHING if said.unknown or said == Meaning() else (said, text)


def _lines_up(row: _Row, other: _Row) -> bool:
    """Return whether another row names the same legs as a row of directions. If not, it may be a title."""
    legs = other.approaches | other.streets
    if len(other.approaches) > 1:
        return not row.approaches.isdisjoint(legs)
    return len(row.approaches) > 1 and row.approaches <= legs
