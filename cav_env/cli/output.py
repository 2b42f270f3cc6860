"""What the commands print."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from cav_env.reports.scoreboard import cell, notes, terminal_tables, type_table
from cav_env.reports.table_formats import one_line

__all__ = ["cell", "print_json", "print_summaries", "print_table", "progress_bar", "progress_of"]


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Sequence[int] = ()) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index in text_columns else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(one_line(value)) for value in row))
    Console(width=10_000).print(table)  # a narrow terminal may wrap the lines, but must not cut the figures


def print_summaries(results: Sequence[dict[str, Any]]) -> None:
    for headings, rows in terminal_tables(results):
        print_table(headings, rows, text_columns=(0, 1))
        print()
    if by_type := type_table(results):
        print_table(*by_type, text_columns=(0, 1, 2))
        print()
    print("\n".join(map(one_line, notes(results))))


def progress_bar() -> Progress:
    """On standard error, and only in a terminal."""
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal)


@contextlib.contextmanager
def progress_of(description: str) -> Iterator[Callable[[int, int], None]]:
    """A bar, to be told how much is done and of how much. Meanwhile, what users' code prints goes to standard error."""
    with progress_bar() as progress, contextlib.redirect_stdout(sys.stderr):
        task = progress.add_task(description, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
