"""Tables as people and spreadsheets save them: any separator, a title above, empty rows, extra columns."""

import csv
import functools
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from cav_env.utils.errors import InputError
from cav_env.utils.files import read_text

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 50  # rows
_LINE = re.compile(r".*\n|.+")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SURELY_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[,. '\u2019\xa0\u202f])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?"
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_SI_UNIT = re.compile(r"[\s_]*[(\[]?(?<![a-z])(s|secs?|seconds|m/s|mps|veh|vehicles)[)\]]?$")


class Table:
    """The wanted columns of a file, as text. Where one is not under its own heading, `other_names` has more."""

    def __init__(
        self, file: Path, columns: Sequence[str], other_names: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self.file = file
        self._text = read_text(file)
        if not self._text or self._text.isspace():
            raise InputError(f"{file}: the file is empty; it needs the columns {', '.join(columns)}")
        self._columns, self._other_names = columns, other_names or {}
        self._separator, self._header_line, self._header = self._find_header()

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number, and its cells."""
        places, width = [found[0] for found in self._places(self._header).values()], len(self._header)
        heading = self._header[places[0]]
        for line, cells in self._split(self._separator):
            if line <= self._header_line or not any(cells) or cells[0].startswith("# "):
                continue
            if any(cells[width:]):
                raise self.error(line, f"{len(cells)} values under {width} columns; is a decimal comma unquoted?")
            cells += [""] * (width - len(cells))
            if cells[places[0]] != heading:  # files that were joined repeat their header
                yield line, [cells[place] for place in places]

    def longer_than(self, rows: int) -> bool:
        """Quick, since it splits no cells. It errs only towards False."""
        rows += _HEADER_WITHIN
        if self._text.count("\n") < rows:
            return False
        with_figures = re.finditer(r"^(?!# )[^\d\n]*\d.*", self._text, re.MULTILINE)
        return next(itertools.islice(with_figures, rows, None), None) is not None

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
        for _, cells in self.rows():
            for cell in cells:
                if "," in cell and _NUMBER.fullmatch(cell) and not _GROUPED_OR_DECIMAL.fullmatch(cell):
                    return ","
        return "."

    def _find_header(self) -> tuple[str, int, list[str]]:
        columns = self._columns
        candidates = [
            (separator, line, cells)
            for separator in _SEPARATORS
            for line, cells in itertools.islice(self._split(separator), _HEADER_WITHIN)
        ]
        separator, line, header = max(candidates, key=lambda candidate: len(self._places(candidate[2])))
        places = self._places(header)
        if missing := [column for column in columns if column not in places]:
            raise self.error(line, f"missing column {', '.join(missing)}; the header needs {', '.join(columns)}")
        if repeated := [column for column in columns if len(places[column]) > 1]:
            raise self.error(line, f"the column {repeated[0]} appears twice")
        return separator, line, header

    def _places(self, cells: list[str]) -> dict[str, list[int]]:
        """Where each column is among these headings, whatever their case and spacing. Only our own units may follow."""
        keys = [re.sub(r"[\s_-]", "", _SI_UNIT.sub("", cell[:100].lower())) for cell in cells]
        places = {}
        for column in self._columns:
            if name := next(
                (name for name in (column.lower(), *self._other_names.get(column, ())) if name in keys), ""
            ):
                places[column] = [place for place, key in enumerate(keys) if key == name]
        return places

    def _split(self, separator: str) -> Iterator[tuple[int, list[str]]]:
        lines = (line[0] for line in _LINE.finditer(self._text))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:
                yield reader.line_num, [_bare(cell) for cell in cells]
        except csv.Error as error:
            raise self.error(reader.line_num, error) from None


def _bare(cell: str) -> str:
    """Without padding, or the ="..." or ' with which spreadsheets keep a value as text."""
    cell = (cell if cell.isascii() else cell.translate(_FULL_WIDTH)).strip().strip("\ufeff\u200b'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
