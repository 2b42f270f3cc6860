"""The paper's results beside ours, as CSV files, pictures and one page."""

import base64
import html
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from cav_env.parallel.workers import Workers
from cav_env.reports.paper.all_paths import scheduler_exhibits
from cav_env.reports.paper.exhibit import Comparison, Exhibit
from cav_env.reports.paper.four_paths import four_paths_exhibits
from cav_env.reports.table_formats import csv_text

EXHIBIT_COUNT = 8
PAGE = "index.html"


class Effort(NamedTuple):
    """Episodes for each setting."""

    simulated: int
    scheduled: int
    by_milp: int


FULL, QUICK = Effort(500, 50, 5), Effort(50, 5, 1)

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem } img { max-width: 100% } div { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .6rem; text-align: right; white-space: nowrap }
th { border-bottom: 2px solid #888; white-space: normal; vertical-align: bottom }
th:nth-child(-n+2), td:nth-child(-n+2) { text-align: left } tr.first td { border-top: 1px solid #ccc }
td.outside { color: #b00020; font-weight: 600 }
"""
_HEADINGS = ("quantity", "setting", "paper", "ours", "95% confidence interval", "difference")
_SPREAD_HEADINGS = ("central 95% of our means over as few episodes", "the paper's percentile among those")


def exhibits(effort: Effort, seed: int, workers: Workers) -> Iterator[Exhibit]:
    yield from four_paths_exhibits(effort.simulated, seed, workers)
    yield from scheduler_exhibits(effort.scheduled, effort.by_milp, seed, workers)


def files(made: Sequence[Exhibit], effort: Effort, seed: int) -> dict[str, bytes]:
    """Each file's name and contents."""
    contents: dict[str, bytes] = {}
    for exhibit in made:
        comparisons = _csv([comparison._asdict() for comparison in exhibit.comparisons])
        if exhibit.points:
            contents |= {f"{exhibit.name}.csv": _csv(exhibit.points), f"{exhibit.name}_comparison.csv": comparisons}
        else:
            contents[f"{exhibit.name}.csv"] = comparisons
        if exhibit.picture:
            contents[f"{exhibit.name}.png"] = exhibit.picture
    return contents | {PAGE: _page(made, effort, seed).encode()}


def _csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    return csv_text(rows).encode()


def _page(made: Sequence[Exhibit], effort: Effort, seed: int) -> str:
    in_order = sorted(made, key=lambda exhibit: (exhibit.name.startswith("figure"), exhibit.name))
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>The paper's results, reproduced by cav-env</title><style>{_STYLE}</style>
<h1>The paper's results, reproduced by cav-env</h1>
<p>The paper is B. Chalaki and A. A. Malikopoulos, <i>Time-Optimal Coordination for Connected and Automated Vehicles at
Adjacent Intersections</i>. Its "optimal" is our <code>expert</code>, and its "baseline" our <code>signal</code>, whose
human drivers run under other rules: their own accelerations, and no headway or speed envelope.</p>
<p>Seed {seed}. For each setting there are {effort.simulated} episodes in the simulator, {effort.scheduled} in figures 4
and 5, and {effort.by_milp} in Table III. Confidence intervals are by bootstrap, over episodes or, in Table III,
vehicles. A percentile is red where the paper's value lies outside our central 95%.</p>
{"".join(map(_section, in_order))}</html>
"""


def _section(exhibit: Exhibit) -> str:
    picture = ""
    if exhibit.picture:
        data = base64.b64encode(exhibit.picture).decode()
        picture = f'<img alt="{html.escape(exhibit.title)}" src="data:image/png;base64,{data}">'
    spread = any(comparison.paper_percentile is not None for comparison in exhibit.comparisons)
    headings = "".join(f"<th>{heading}</th>" for heading in _HEADINGS + _SPREAD_HEADINGS * spread)
    quantities = [None, *(comparison.quantity for comparison in exhibit.comparisons)]
    rows = "\n".join(
        _row(row, row.quantity != above, spread) for above, row in zip(quantities, exhibit.comparisons, strict=False)
    )
    return (
        f"<h2>{html.escape(exhibit.title)}</h2>\n<p>{html.escape(exhibit.note)}</p>\n{picture}\n"
        f"<div><table><tr>{headings}</tr>\n{rows}</table></div>\n"
    )


def _row(row: Comparison, first: bool, spread: bool) -> str:
    cells = [
        html.escape(row.quantity) * first,
        html.escape(row.setting),
        "" if row.paper is None else f"{row.paper:g}",
        f"{row.ours}" if isinstance(row.ours, int) else f"{row.ours:.2f}",
        _range(row.ci_low, row.ci_high),
        "" if row.difference_percent is None else f"{row.difference_percent:+.1f}%",
        *[_range(row.few_episodes_low, row.few_episodes_high)] * spread,
    ]
    line = "".join(f"<td>{cell}</td>" for cell in cells)
    if row.paper_percentile is not None:
        line += f"<td{' class=outside' * (not 2.5 <= row.paper_percentile <= 97.5)}>{row.paper_percentile:.0f}</td>"
    return f"<tr{' class=first' * first}>{line}</tr>"


def _range(low: float | None, high: float | None) -> str:
    return "" if low is None else f"{low:.2f} to {high:.2f}"
