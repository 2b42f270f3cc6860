"""What the rows above a header say of its counts: the date, the intersection, the interval and the class."""

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

from cav_env.scenarios.counts.columns import class_of
from cav_env.scenarios.counts.headings import CYCLES, FIELDS, PEDESTRIANS, meaning
from cav_env.scenarios.readers.text_tables import heading_key
from cav_env.utils.dates import is_date

_INTERVAL = re.compile(r"(?<![\d.,:])([1-9]\d?)[\s-]*min(ute)?s?\b", re.IGNORECASE)
_DATE_KEYS = (*FIELDS["date"], *FIELDS["day"], "starttime", "start", "")
_ABOUT_CLASS = re.compile(r"\b(on (the )?road|in crosswalk|on crosswalk|no classification|groups printed|only)\b")


class Title(NamedTuple):
    date: str = ""
    name: str = ""
    interval: int | None = None  # s
    vehicles: str = ""


def read_title(rows: Iterable[list[str]], earlier: Title) -> Title:
    """A later block keeps what it does not say again, but for its class."""
    values: dict[str, str] = {}
    vehicles, interval = "", earlier.interval
    for row in filter(any, rows):
        cells = [cell for cell in row if cell]
        if len(cells) == 1 and (pair := re.fullmatch(r"([^\d:]+):\s*(.+)", cells[0])):
            cells = [pair[1], pair[2]]
        for key, value in itertools.pairwise(cells) if len(cells) > 1 else [("", cells[0])]:
            key = heading_key(key).strip(":.#")
            if key not in _DATE_KEYS or ((key or not value.isdecimal()) and is_date(value)):
                values[key] = value
            if key in ("", *FIELDS["class"]) and len(cells) <= 2 and _is_class(value, bool(key)):
                vehicles = class_of(value)
            elif len(cells) == 2 and not re.search(r"\d", value) and _is_class(cells[0], False):
                vehicles = class_of(cells[0])  # with a remark beside it
            if minutes := _INTERVAL.search(value):
                interval = 60 * int(minutes[1])
    date = next((values[key] for key in _DATE_KEYS if key in values), earlier.date)
    name = next((values[key] for key in FIELDS["name"] if key in values), earlier.name)
    return Title(date, name, interval, vehicles)


def _is_class(text: str, said_to_be: bool) -> bool:
    """Bicycles on Road is one, but neither Vehicle and Pedestrian Counts nor Bus Station Road."""
    said = meaning(_ABOUT_CLASS.sub("", text.lower()))
    mixed = re.search(r"\b(veh|traffic|turning)", text.lower()) and class_of(text) in (CYCLES, PEDESTRIANS)
    return said_to_be or (said.is_class and not mixed and not re.search(r"[a-z]{2}", said.unknown))
