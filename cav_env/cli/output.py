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

from cav_env.world.rules import STANDARD

_SUMMARY_COLUMNS = (
    ("clean", "clean_share", ".1%"),
    ("cost s", "mean_cost", ".2f"),
    ("delay s", "mean_delay", ".2f"),
    ("travel s", "mean_travel_time", ".2f"),
    ("fuel ml", "mean_fuel_ml", ".1f"),
    ("vehicles", "total", "d"),
    ("crashed", "crashed", "d"),
    ("unfinished", "unfinished", "d"),
    ("headway", "headway_breaches", "d"),
    ("gap", "gap_breaches", "d"),
    ("clean episodes", "clean_episodes", "d"),
    ("above bound s", "bound_gap", ".2f"),
)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def cell(value: object, form: str = "") -> str:
    """A share is never rounded up to the whole."""
    if value is None:
        return "-"
    text = format(value, form)
    return "99.9%" if text == "100.0%" and value != 1 else text


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Sequence[int] = ()) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index in text_columns else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(value) for value in row))
    Console(width=10_000).print(table)  # a narrow terminal may wrap the lines, but must not cut the figures


def print_summaries(results: Sequence[dict[str, Any]]) -> None:
    columns = [column for column in _SUMMARY_COLUMNS if column[1] in results[0]]
    print_table(
        ["policy", "scenario", *(heading for heading, _, _ in columns)],
        (
            [_marked_name(result), result["scenario"], *(cell(result[key], form) for _, key, form in columns)]
            for result in results
        ),
        text_columns=(0, 1),
    )
    print("\nDelay and travel time are means over the vehicles that left; headway and gap count those with a breach.")
    if any(result["rules"] != STANDARD for result in results):
        print("* Human drivers, under other rules: their own accelerations, and no headway or speed envelope.")


def _marked_name(result: dict[str, Any]) -> str:
    return result["policy"] + ("" if result["rules"] == STANDARD else " *")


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
