"""When the vehicles of a file's flow depart, within the time that is played."""

import math
from typing import NamedTuple

from cav_env.scenarios.roads.traffic import Random, Regular
from cav_env.scenarios.sumo.routes import Repeats
from cav_env.utils.dates import DAY
from cav_env.utils.errors import InputError

_ROUNDING = 1e-9
_MOST_IN_A_FLOW = 1e12  # played or not; this keeps the arithmetic finite


class Window(NamedTuple):
    begin: float
    end: float  # infinite if all is played


def flow_end(start: float, repeats: Repeats, window: Window) -> float:
    """As in SUMO, a flow that says nothing of its end lasts to that of the simulation, or else for a day."""
    if repeats.end is not None:
        return repeats.end
    if repeats.number is not None and (repeats.period, repeats.rate, repeats.probability) != (None, None, None):
        return math.inf
    return window.end if window.end < math.inf else start + DAY


def flow_timing(start: float, repeats: Repeats, window: Window, scale: float) -> Regular | Random | None:
    """None if it brings no vehicle within the window. The scale multiplies its rate and its number, as in SUMO."""
    own_end = flow_end(start, repeats, window)
    end = min(own_end, window.end)
    number = math.inf if repeats.number is None else math.floor(repeats.number * scale + 0.5)
    if number == 0 or start > end:
        return None
    if repeats.rate is None and repeats.probability is None:
        period = (own_end - start) / number if repeats.period is None else repeats.period / scale
        return _regular(start, end, period, number, window)
    if (rate := (repeats.rate or repeats.probability or 0.0) * scale) == 0:
        return None
    # SUMO counts a Poisson flow's vehicles before the window towards its number, but makes no trials before it.
    if start < window.begin and (number == math.inf or repeats.probability is not None):
        start = window.begin if repeats.probability is None else start + math.ceil(window.begin - start)
    if max(start, window.begin) >= end:
        return None
    _check_size(max(rate, min(number, rate * (end - start))))
    return Random(start, end, rate, number, 0 if repeats.probability is None else math.ceil(rate))


def _regular(start: float, end: float, period: float, number: float, window: Window) -> Regular | None:
    if period == math.inf:
        return None
    if period == 0:
        _check_size(number)
        return Regular(start, 0.0, int(number)) if window.begin <= start < window.end else None
    _check_size(departures := min(number, (end - start) / period - _ROUNDING))
    first = math.ceil(min(max(window.begin - start, 0.0) / period - _ROUNDING, _MOST_IN_A_FLOW))
    count = math.ceil(departures) - first
    return Regular(max(start + first * period, window.begin), period, count) if count > 0 else None


def _check_size(vehicles: float) -> None:
    if vehicles > _MOST_IN_A_FLOW:
        raise InputError(f"it brings more than {_MOST_IN_A_FLOW:g} vehicles")
