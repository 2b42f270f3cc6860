"""Tables as people and spreadsheets save them: any separator, a title above, empty rows, extra columns."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from cav_env.world.errors import InputError
from cav_env.world.files import read_text

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 50  # rows
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Table:
    """The wanted columns of a file, as text. `rows` pairs each row's line number with its cells."""

    def __init__(self, file: Path, columns: Sequence[str]) -> None:
        self.file = file
        text = read_text(file)
        if not text.strip():
            raise InputError(f"{file}: the file is empty; it needs the columns {', '.join(columns)}")
        self._separator, header_line, header = self._find_header(text, columns)
        places = [header.index(column) for column in columns]
        self.rows: list[tuple[int, list[str]]] = []
        for line, cells in self._split(text, self._separator):
            if line <= header_line or not any(cells) or cells[0].startswith("# ") or _names(cells) == header:
                continue
            if any(cells[len(header) :]):
                raise self.error(line, f"{len(cells)} values under {len(header)} columns; is a decimal comma unquoted?")
            cells += [""] * (len(header) - len(cells))
            self.rows.append((line, [cells[place] for place in places]))
        self._decimal_mark = self._find_decimal_mark()

    def error(self, line: int, cause: object) -> InputError:
        return InputError(f"{self.file}, row {line}: {cause}")

    def number(self, column: str, cell: str) -> float:
        if not cell:
            raise InputError(f"{column} is empty")
        if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
            raise InputError(f"{column} must be a finite number, not {cell!r}")
        if _GROUPED_OR_DECIMAL.fullmatch(cell) and self._decimal_mark not in cell:
            whole, rest = cell[:-4], cell[-3:]
            raise InputError(f"{column} {cell!r} is ambiguous: write {whole}{rest} or {cell}0")
        return value

    def _find_decimal_mark(self) -> str:
        """A comma only if some number proves it, so that 1,234 is never guessed at."""
        for _, cells in self.rows:
            for cell in cells:
                if "," in cell and _NUMBER.fullmatch(cell) and not _GROUPED_OR_DECIMAL.fullmatch(cell):
                    return ","
        return "."

    def _find_header(self, text: str, columns: Sequence[str]) -> tuple[str, int, list[str]]:
        candidates = [
            (separator, line, _names(cells))
            for separator in _SEPARATORS
            for line, cells in itertools.islice(self._split(text, separator), _HEADER_WITHIN)
        ]
        separator, line, header = max(candidates, key=lambda candidate: len(set(columns) & set(candidate[2])))
        if missing := [column for column in columns if column not in header]:
            raise self.error(line, f"missing column {', '.join(missing)}; the header needs {', '.join(columns)}")
        if repeated := [column for column in columns if header.count(column) > 1]:
            raise self.error(line, f"the column {repeated[0]} appears twice")
        return separator, line, header

    def _split(self, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:
                yield reader.line_num, [_bare(cell) for cell in cells]
        except csv.Error as error:
            raise self.error(reader.line_num, error) from None


def _bare(cell: str) -> str:
    """Without padding, or the ="..." with which spreadsheets keep a value as text."""
    cell = cell.strip().strip("\ufeff\u200b")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _names(cells: list[str]) -> list[str]:
    return [cell.lower() for cell in cells]
