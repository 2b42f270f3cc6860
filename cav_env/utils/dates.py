"""Dates and times of day in their usual spellings. Where a date has several readings, each is kept apart."""

import contextlib
import functools
import re
from datetime import date, datetime, timedelta

from cav_env.utils.errors import InputError

DAY = 86_400  # s
_PLAIN = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d")
_FORMATS = {
    "month first": (*_PLAIN, "%m %d %Y", "%m %d %y", "%b %d %y", "%d %b %y"),
    "day first": (*_PLAIN, "%d %m %Y", "%d %m %y", "%b %d %y", "%d %b %y"),
    "year first": (*_PLAIN, "%y %m %d", "%y %b %d"),
}
DATE_ORDERS = tuple(_FORMATS)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_FILLERS = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b")
_TRAILING_TIME = re.compile(r"(?:(?<=\d)t|[\s,]+)(\d{1,2}:\d\d.*|\d{1,2}\s*[ap]\.?m\.?)$", re.IGNORECASE)
_OFFSET = re.compile(r"(:\d\d(?:[.,]0+)?(?:[ap]m)?)(?:z|utc|gmt|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)$")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.,h](\d\d)(?:[:.](\d\d)(?:[.,]0+)?)?|h)?(?:([ap])\.?m?\.?)?")


@functools.lru_cache(maxsize=4096)
def _day(text: str, order: str) -> date | None:
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(int(serial[1]))
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]} {text[4:6]} {text[6:]}"
    parts = " ".join(part if part.isdigit() else part[:3] for part in re.findall(r"\d+|[a-z]+", text))
    for form in _FORMATS[order]:
        with contextlib.suppress(ValueError):
            return datetime.strptime(parts, form).date()
    return None


def read_date(text: str, order: str) -> date | None:
    """None if it is no date in that order. A time of day after it is ignored."""
    return _day(_FILLERS.sub("", _TRAILING_TIME.sub("", text).lower()), order)


def read_time(text: str) -> int:
    """Seconds since midnight, of 0715, 715, 7:15 am, 07h15, a spreadsheet's share of a day, or a range's start."""
    bare = "".join((time_after_date(text) or text).lower().split())
    bare = _OFFSET.sub(r"\1", bare)  # counts follow the local clock
    bare = re.sub(r"(?<=[ap]m)(-|–|to)\d{1,2}:\d\d[ap]m$", "", bare)
    if not re.search(r"[ap]", bare):  # in 11:45-12:00 pm, the start's half of the day is not written
        bare = re.sub(r"(?<=\d)(-|–|to)\d{1,2}:?\d\d$", "", bare)
    if re.fullmatch(r"0?[.,](\d|\d{3,}|25|75)|[34]\d{4}([.,]\d+)?", bare):  # 0.15 is a quarter past midnight
        return round(float(bare.replace(",", ".")) % 1.0 * 1440) * 60
    if digits := re.fullmatch(r"(\d{3,4}|\d\d?)([.,]0)?|(\d{3,4})[.,]00", bare):
        bare = "{}:{:02}".format(*divmod(int(digits[1] or digits[3]), 100))
    if clock := _CLOCK.fullmatch(bare):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if minute < 60 and second < 60 and (1 <= hour <= 12 if clock[4] else hour < 24):
            return 3600 * (hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour) + 60 * minute + second
    raise InputError(f"{text!r} is not a time of day, such as 07:15 or 0715")


def is_date(text: str) -> bool:
    return any(read_date(text, order) for order in DATE_ORDERS)


def time_after_date(text: str) -> str:
    """Empty unless the text is a date with a time of day."""
    time = _TRAILING_TIME.search(text)
    return time[1] if time and is_date(text) else ""


def read_moment(name: str, value: object) -> int:
    """A date with its time of day, which must have only one reading."""
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    days = {read_date(text, order) for order in DATE_ORDERS} - {None}
    if len(days) != 1:
        fault = "is ambiguous" if days else "is not a date and time"
        raise InputError(f'{name} {text!r} {fault}: write it as "2025-03-04 07:00", with the month before the day')
    time = _TRAILING_TIME.search(text)
    if time and re.search(r"(z|utc|gmt|[+-]\d\d(:?\d\d)?)$", time[1], re.IGNORECASE):
        raise InputError(f"{name} {text!r} has a time zone: give the time as the counts do, without one")
    return moment(next(filter(None, days)), read_time(time[1]) if time else 0)


def moment(day: date, seconds: int) -> int:
    """Moments are whole seconds on the local clock."""
    return day.toordinal() * DAY + seconds


def moment_text(when: int) -> str:
    exact = datetime.fromordinal(when // DAY) + timedelta(seconds=when % DAY)
    return exact.isoformat(" ", "seconds" if exact.second else "minutes")


def span_text(start: int, end: int) -> str:
    return f"{moment_text(start)} to {moment_text(end)[11 if start // DAY == end // DAY else 0 :]}"
