"""The paper's results beside ours, as CSV files, pictures and one page."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cav_env.parallel.workers import Workers
from cav_env.reports.paper.all_paths import scheduler_exhibits
from cav_env.reports.paper.exhibit import Exhibit
from cav_env.reports.paper.four_paths import four_paths_exhibits
from cav_env.reports.paper.page import reproduction_page
from cav_env.reports.table_formats import csv_text

EXHIBIT_COUNT = 8
PAGE = "index.html"


class Effort(NamedTuple):
    """Episodes for each setting."""

    simulated: int
    scheduled: int
    by_milp: int


FULL, QUICK = Effort(500, 50, 5), Effort(50, 5, 1)


def exhibits(effort: Effort, seed: int, workers: Workers) -> Iterator[Exhibit]:
    yield from four_paths_exhibits(effort.simulated, seed, workers)
    yield from scheduler_exhibits(effort.scheduled, effort.by_milp, seed, workers)


def files(made: Sequence[Exhibit], effort: Effort, seed: int) -> dict[str, bytes]:
    """Each file's name and contents."""
    by_exhibit = {exhibit.name: _files_of(exhibit) for exhibit in made}
    method = (
        f"Our seed is {seed}. Episodes for each setting: {effort.simulated} in the simulator, {effort.scheduled} in "
        f"figures 4 and 5, and {effort.by_milp} in Table III."
    )
    contents = {name: data for each in by_exhibit.values() for name, data in each.items()}
    return contents | {PAGE: reproduction_page(made, by_exhibit, method).encode()}


def _files_of(exhibit: Exhibit) -> dict[str, bytes]:
    comparisons = _csv([comparison._asdict() for comparison in exhibit.comparisons])
    contents = {f"{exhibit.name}.csv": comparisons}
    if exhibit.points:
        contents = {f"{exhibit.name}.csv": _csv(exhibit.points), f"{exhibit.name}_comparison.csv": comparisons}
    if exhibit.picture:
        contents[f"{exhibit.name}.png"] = exhibit.picture.wide
    return contents


def _csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    return csv_text(rows).encode()
