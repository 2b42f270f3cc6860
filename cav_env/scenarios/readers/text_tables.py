"""Tables as people and spreadsheets save them: any separator, a title above, empty rows, extra columns."""

import csv
import functools
import io
import itertools
import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from cav_env.scenarios.readers.file_kinds import kind_of
from cav_env.utils.errors import InputError
from cav_env.utils.files import read_text

_SEPARATORS = ",;\t| "
HEADER_WITHIN = 200  # rows
_LINE = re.compile(r".*\n|.+")
_END = "\0"  # no text holds it, so a cell that does has run on to the file's end
_ROW_WITH_FIGURES = re.compile(r'\n(?![ "]*# )(?=[^0-9\n]*+[0-9])[^"\n]*+(?:"[^"]*+"[^"\n]*+)*+()')
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SURELY_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[,. '\u2019\xa0\u202f])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?"
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_SI_UNIT = re.compile(r"[\s_]*[(\[]?(?<![a-z])(s|secs?|seconds|m/s|mps|veh|vehicles)[)\]]?$")


class Sheet:
    """A file's rows of cells. Its separator is the one under which `likeness` finds the best header."""

    def __init__(self, file: Path, needs: str, likeness: Callable[[list[str]], int]) -> None:
        self.file = file
        self._text = read_text(file)
        if not self._text or self._text.isspace():
            raise InputError(f"{file}: the file is empty; it needs {needs}")
        if kind := kind_of(self._text):
            raise InputError(f"{file}: expected a table such as CSV, but this is {kind}")
        candidates = [(separator, *row) for separator in _SEPARATORS for row in self._first_rows(separator)]
        self._separator, self.header_line, self.header = max(candidates, key=lambda row: likeness(row[2]))

    def raw_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number, and its cells before `bare`."""
        lines = itertools.chain(map(operator.itemgetter(0), _LINE.finditer(self._text)), [_END])
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        line = 0
        try:
            for cells in reader:
                if cells and cells[-1].endswith(_END):
                    if "\n" in cells[-1].removesuffix(_END).strip():
                        raise self.error(line + 1, "a quotation mark opens here and never closes")
                    cells[-1] = cells[-1].removesuffix(_END)
                line = reader.line_num
                yield line, cells
        except csv.Error:
            raise self.error(line + 1, "a cell is too long; does a quotation mark open here and never close?") from None

    def check_width(self, line: int, cells: list[str], width: int) -> None:
        if any(map(bare, cells[width:])):
            raise self.error(line, f"{len(cells)} values under {width} columns; is a decimal comma unquoted?")

    def error(self, line: int, cause: object) -> InputError:
        return InputError(f"{self.file}, row {line}: {cause}")

    def number(self, column: str, cell: str, large: bool = False) -> float:
        """In a column of `large` numbers, even 1.234 may be a thousand and more."""
        if not cell:
            raise InputError(f"{column} is empty")
        plain = cell
        if _GROUPED_OR_DECIMAL.fullmatch(cell):
            if large or self._decimal_mark not in cell:
                raise InputError(f"{column} {cell!r} is ambiguous: write {cell[:-4]}{cell[-3:]} or {cell}0")
        elif grouped := _SURELY_GROUPED.fullmatch(cell):
            plain = cell.replace(grouped["mark"], "")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain.replace(",", "."))):
            raise InputError(f"{column} must be a finite number, not {cell!r:.60}")
        return value

    @functools.cached_property
    def _decimal_mark(self) -> str:
        """A comma only if some number proves it, so that 1,234 is never guessed at."""
        for cell in self._figures():
            if "," in cell and _NUMBER.fullmatch(cell) and not _GROUPED_OR_DECIMAL.fullmatch(cell):
                return ","
        return "."

    def _figures(self) -> Iterator[str]:
        return (bare(cell) for _, cells in self.raw_rows() for cell in cells)

    def _first_rows(self, separator: str) -> list[tuple[int, list[str]]]:
        """Under the wrong separator a quotation may never close, so this sees less text than a cell may hold."""
        start = io.StringIO(self._text[: csv.field_size_limit() - 1])
        reader = csv.reader(start, delimiter=separator, skipinitialspace=True)
        return [(reader.line_num, list(map(bare, cells))) for cells in itertools.islice(reader, HEADER_WITHIN)]


class Table(Sheet):
    """The wanted columns of a file, as text."""

    def __init__(self, file: Path, columns: Sequence[str]) -> None:
        super().__init__(
            file, f"the columns {', '.join(columns)}", lambda cells: len(set(map(heading_key, cells)) & set(columns))
        )
        keys = list(map(heading_key, self.header))
        if missing := [column for column in columns if column not in keys]:
            cause = f"missing column {', '.join(missing)}; the header needs {', '.join(columns)}"
            raise self.error(self.header_line, cause)
        if repeated := [column for column in columns if keys.count(column) > 1]:
            raise self.error(self.header_line, f"the column {repeated[0]} appears twice")
        self._places = list(map(keys.index, columns))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number, and its cells."""
        places, width = self._places, len(self.header)
        for line, raw in self.raw_rows():
            cells = list(map(bare, raw))
            if line <= self.header_line or not any(cells) or cells[0].startswith("# "):
                continue
            self.check_width(line, cells, width)
            cells += [""] * (width - len(cells))
            if line == self.header_line + 1 and all(heading_key(cells[place]) == "" for place in places):
                continue  # a row of our own units
            if cells[places[0]] != self.header[places[0]]:  # files that were joined repeat their header
                yield line, [cells[place] for place in places]

    def longer_than(self, rows: int) -> bool:
        """Quick, since it splits no cells. It errs only towards False."""
        if self._text.count("\n") < rows:
            return False
        *_, header, body = self._text.split("\n", self.header_line)
        repeats = body.count(header) if re.search(r"\d", header) else 0
        return len(_ROW_WITH_FIGURES.findall(f"\n{body}")) - repeats > rows

    def _figures(self) -> Iterator[str]:
        return (cell for _, cells in self.rows() for cell in cells)


def heading_key(cell: str) -> str:
    """A heading whatever its case and spacing. Only our own units may follow it."""
    return re.sub(r"[\s_-]", "", _SI_UNIT.sub("", cell[:100].lower()))


def bare(cell: str) -> str:
    """Without padding, or the ="..." or ' with which spreadsheets keep a value as text."""
    cell = (cell if cell.isascii() else cell.translate(_FULL_WIDTH)).strip().strip("\ufeff\u200b'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
