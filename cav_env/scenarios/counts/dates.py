"""Which moments a counts file's rows stand for."""

import math
from collections.abc import Callable
from datetime import date

from cav_env.scenarios.counts.blocks import Row
from cav_env.scenarios.counts.flows import Counts, Period
from cav_env.utils.dates import DATE_ORDERS, DAY, moment, moment_text, read_date
from cav_env.utils.errors import InputError

_ANY_DAY = moment(date(2000, 1, 1), 0)  # for counts with no date, unless the scenario has a start


def steady_rows(rows: list[Row], period: Period, interval: int) -> list[Row]:
    """Counts with no time hold for as long as the scenario lasts."""
    if len({row.date for row in rows}) > 1:
        raise InputError("the rows have dates but no times: add a TIME column")
    start = (period.start or 0) % DAY
    times = range(start, start + math.ceil(period.duration or interval), interval)
    return [row._replace(time=time) for row in rows for time in times]


def in_right_date_order(
    rows: list[Row], period: Period, counts_by: Callable[[dict[str, int]], Counts]
) -> tuple[Counts, list[str]]:
    """03/04/2025 is read in the order that the other dates or the start leave open, and never by a guess.

    `counts_by` is given each date's midnight.
    """
    if not any(row.date for row in rows):
        return counts_by({"": (period.start or _ANY_DAY) // DAY * DAY}), []
    readings = _date_readings(rows)
    example = next((text for text in readings[0][1] if len({days[text] for _, days in readings}) > 1), None)
    if example is None:
        return counts_by(readings[0][1]), []
    meanings = " or ".join(dict.fromkeys(moment_text(days[example])[:10] for _, days in readings))
    if period.start is None:
        raise InputError(f"the date {example} may be {meanings}: give demand.start, which settles it")
    fitting = [(order, days) for order, days in readings if period.start // DAY * DAY in days.values()]
    if not fitting:
        raise InputError(f"there are no counts for {moment_text(period.start)}; {example} is {meanings}")
    outcomes: list[Counts | InputError] = []
    for _, days in fitting:
        try:
            outcomes.append(counts_by(days))
        except InputError as error:
            outcomes.append(error)
    first = outcomes[0]
    if all(isinstance(outcome, InputError) for outcome in outcomes) and isinstance(first, InputError):
        raise first
    if isinstance(first, InputError) or any(getattr(outcome, "rows", None) != first.rows for outcome in outcomes):
        raise InputError(f"the date {example} may be {meanings}, and demand.start fits both: write dates year first")
    remark = f"dates such as {example} are read {fitting[0][0]}, since only that fits the start"
    return first, [remark] if len(fitting) == 1 else []


def _date_readings(rows: list[Row]) -> list[tuple[str, dict[str, int]]]:
    """For each order in which all the dates can be read, their midnights."""
    lines = {row.date: row.line for row in reversed(rows)}
    readings: dict[str, dict[str, int]] = {order: {} for order in DATE_ORDERS}
    for text in sorted(lines, key=lines.__getitem__):
        days = {order: day for order in DATE_ORDERS if (day := read_date(text, order))}
        readings = {order: reading for order, reading in readings.items() if order in days}
        if not readings:
            fault = "has its day and month in another order than those above" if days else "is not a date"
            raise InputError(f"row {lines[text]}: {text!r} {fault}; write dates as 2025-03-04")
        for order, reading in readings.items():
            reading[text] = moment(days[order], 0)
    return list(readings.items())
