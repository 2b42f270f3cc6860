"""The page that sets the paper's results beside ours."""

import base64
import itertools
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from cav_env.reports.paper import terms
from cav_env.reports.paper.exhibit import Comparison, Exhibit

_PHONE = "(max-width: 700px)"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem }
h1, h2 { line-height: 1.2 } h2 { margin: 2.5rem 0 .3rem } a { color: #1a56b8 }
nav ul { columns: 22rem; margin: 0; padding: 0; list-style: none } nav a { display: inline-block; padding: .2rem 0 }
.files { display: flex; flex-wrap: wrap; gap: 0 1.2rem; margin: 0; font-size: 14px } .files a { padding: .2rem 0 }
dl { display: grid; grid-template-columns: fit-content(16rem) 1fr; gap: .2rem 1rem; font-size: 14px }
dt { font-weight: 600 } dd { margin: 0 }
img { display: block; max-width: 100%; margin: 1rem 0 }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .6rem; text-align: right } td { white-space: nowrap }
thead th { position: sticky; top: 0; background: #fff; box-shadow: 0 2px #888; vertical-align: bottom }
tbody th { background: #f1f2f5 } tr > :first-child { text-align: left }
td.outside { color: #b00020; font-weight: 600 }
"""
# The setting and the two values keep their columns, and the other cells go below them, each with its heading.
_PHONE_STYLE = """
body { margin-top: 1rem } h1 { font-size: 1.5rem } h2 { font-size: 1.2rem }
dl { display: block } dd { margin-bottom: .4rem } img { width: 100%; max-width: 26rem }
table, thead, tbody { display: block } thead { position: sticky; top: 0 }
tr { display: grid; grid-template-columns: 2fr 1fr 1fr; border-bottom: 1px solid #ddd }
tbody th, td[data-heading] { grid-column: 1 / -1 } thead th:nth-child(n+4), td[data-heading]:empty { display: none }
td[data-heading] { display: flex; justify-content: space-between; padding-block: 0; font-size: 13px }
td[data-heading]::before { content: attr(data-heading); color: #565d69; font-weight: 400; text-align: left;
  white-space: normal }
td:not([data-heading]) { font-weight: 600 }
"""


def reproduction_page(exhibits: Sequence[Exhibit], files: Mapping[str, Iterable[str]], method: str) -> str:
    """`files` names, for each exhibit, those that lie beside the page."""
    in_order = sorted(exhibits, key=lambda exhibit: (exhibit.name.startswith("figure"), exhibit.name))
    contents = "".join(f'<li><a href="#{escape(each.name)}">{escape(each.title)}</a></li>' for each in in_order)
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>The paper's results, reproduced by cav-env</title><style>{_STYLE}@media {_PHONE} {{{_PHONE_STYLE}}}</style>
<h1>The paper's results, reproduced by cav-env</h1>
<p>The paper is B. Chalaki and A. A. Malikopoulos, <i>Time-Optimal Coordination for Connected and Automated Vehicles at
Adjacent Intersections</i>. {escape(method)}</p>
<nav id="contents"><h2>Contents</h2><ul>{contents}</ul></nav>
<h2>Reading the tables</h2>
{_definitions(terms.POLICIES | terms.COLUMNS)}
{"".join(_section(exhibit, files[exhibit.name]) for exhibit in in_order)}</html>
"""


def _section(exhibit: Exhibit, files: Iterable[str]) -> str:
    links = "".join(f'<a href="{escape(name)}">{escape(name)}</a>' for name in files)
    return f"""<section id="{escape(exhibit.name)}"><h2>{escape(exhibit.title)}</h2>
<p class="files">{links}<a href="#contents">Contents</a></p>
<p>{escape(exhibit.note)}</p>
{_picture(exhibit)}{_definitions(terms.BY_EXHIBIT.get(exhibit.name, {}))}
{_table(exhibit.comparisons)}</section>
"""


def _definitions(meanings: Mapping[str, str]) -> str:
    entries = "".join(f"<dt>{escape(term)}</dt><dd>{escape(meaning)}</dd>" for term, meaning in meanings.items())
    return entries and f"<dl>{entries}</dl>"


def _picture(exhibit: Exhibit) -> str:
    if exhibit.picture is None:
        return ""
    wide, narrow = (f"data:image/png;base64,{base64.b64encode(png).decode()}" for png in exhibit.picture)
    source = f'<source media="{_PHONE}" srcset="{narrow}">'
    return f'<picture>{source}<img alt="{escape(exhibit.title)}" src="{wide}"></picture>'


def _table(comparisons: Sequence[Comparison]) -> str:
    """A group of rows for each quantity, and only the columns that hold something."""
    columns = [heading for heading in terms.COLUMNS if any(_details(row)[heading] for row in comparisons)]
    headings = "".join(f"<th>{escape(heading)}</th>" for heading in ("setting", "paper", "ours", *columns))
    groups = []
    for quantity, rows in itertools.groupby(comparisons, lambda row: row.quantity):
        name = escape(terms.SPELT_OUT.get(quantity, quantity))
        title = f'<tr><th scope="rowgroup" colspan="{3 + len(columns)}">{name}</th></tr>\n'
        groups.append(f"<tbody>{title}{''.join(_row(row, columns) for row in rows)}</tbody>")
    return f"<table><thead><tr>{headings}</tr></thead>\n{''.join(groups)}</table>"


def _row(row: Comparison, columns: Sequence[str]) -> str:
    paper = "–" if row.paper is None else f"{row.paper:g}"
    ours = f"{row.ours}" if isinstance(row.ours, int) else f"{row.ours:.2f}"
    cells, details = [f"<td>{text}</td>" for text in (escape(row.setting), paper, ours)], _details(row)
    outside = row.paper_percentile is not None and not 2.5 <= row.paper_percentile <= 97.5
    for heading in columns:
        mark = ' class="outside"' * (outside and heading == columns[-1])
        cells.append(f'<td data-heading="{escape(heading)}"{mark}>{details[heading]}</td>')
    return f"<tr>{''.join(cells)}</tr>\n"


def _details(row: Comparison) -> dict[str, str]:
    texts = (
        _range(row.ci_low, row.ci_high),
        "" if row.difference_percent is None else f"{row.difference_percent:+.1f}%",
        _range(row.few_episodes_low, row.few_episodes_high),
        "" if row.paper_percentile is None else f"{row.paper_percentile:.0f}",
    )
    return dict(zip(terms.COLUMNS, texts, strict=True))


def _range(low: float | None, high: float | None) -> str:
    return "" if low is None else f"{low:.2f} to {high:.2f}"
