"""Tables as CSV and Markdown, in which names from users' files stay text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """The columns are the rows' keys. A missing value is an empty field."""
    text = io.StringIO()
    headings = {key: _inert(key) for row in rows for key in row}
    writer = csv.DictWriter(text, list(headings), lineterminator="\n")
    writer.writerow(headings)
    writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def _inert(value: object) -> object:
    """A spreadsheet runs a field that starts as a formula does, and in some countries starts one after a semicolon."""
    return re.sub(r"(^|;)(?=[ \"]*[=+@-])", r"\1'", one_line(value)) if isinstance(value, str) else value


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~=@]|^[+-]|:(?=//)", r"\\\g<0>", one_line(text))


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> str:
    """The first `text_columns` are names, and the rest figures."""
    rule = ["---"] * text_columns + ["---:"] * (len(headings) - text_columns)
    body = ([*map(markdown_text, row[:text_columns]), *row[text_columns:]] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, rule, *body))
