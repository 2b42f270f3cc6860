"""What the words of a counts file mean: an approach, a turn, a class of vehicle, or what a column holds."""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

from cav_env.scenarios.counts.flows import MOVEMENTS
from cav_env.scenarios.readers.text_tables import heading_key
from cav_env.utils.errors import InputError

TOTAL = "total"  # the class of all vehicles together
CYCLES = "cycles"
PEDESTRIANS = "pedestrians"

# What a column may hold beside counts. Where a file has several headings for one thing, the earliest here is used.
FIELDS = {
    field: tuple(headings.split())
    for field, headings in {
        "date": "date datetime date/time timestamp",
        "day": "countdate startdate studydate surveydate readdate dateofcount datecounted",
        "time": "time starttime datetime date/time timestamp timestart start intervalstart periodstart binstart "
        "startdatetime datetimebin begintime timebegin begin timebeginning periodbeginning intervalbeginning timefrom "
        "fromtime localtime counttime timeofday timeperiod timeinterval timebin",
        "end": "endtime timeend end intervalend periodend binend enddatetime timeending periodending intervalending",
        "period": "interval period bin",
        "hour": "hour",
        "minute": "minute",
        "name": "intid intersectionid intersection junction siteid site intersectionname intersectionuid "
        "intersectionno intersectionnumber intno int junctionid junctionname locationid locationname location "
        "sitename studyname sitecode siteno signalid nodeid node stationid station",
        "record": "recordname",
        "side": "approach leg arm from entrance entry origin entrancedirection entrydirection entrydirname "
        "fromdirection fromleg fromarm entryleg entranceleg approachleg approachname side",
        "direction": "direction dir approachdirection traveldirection directionoftravel bound heading",
        "exit": "to exit destination exitdirection exitdirname todirection toleg toarm exitleg",
        "turn": "movement turn turningmovement movementtype movementname turntype turndirection turningmotion mvmt "
        "maneuver manoeuvre",
        "class": "class classification vehicleclass vehclass vehicletype vehtype classname mode roaduser heavyvehicle",
        "lane": "lane laneid lanenumber zone zoneid zonename",
        "count": "count volume vehiclecount vehicles counts volumes vol qty quantity totalvolume totalcount total",
    }.items()
}

_COMPASS = {
    **{point[0]: point[0].upper() for point in ("north", "east", "south", "west")},
    **{point: point[0].upper() for point in ("north", "east", "south", "west")},
    **{a[0] + b[0]: (a[0] + b[0]).upper() for a in ("north", "south") for b in ("east", "west")},
    **{a + b: (a[0] + b[0]).upper() for a in ("north", "south") for b in ("east", "west")},
}
_OPPOSITE = str.maketrans("NESW", "SWNE")
_TURNS = {
    word: turn
    for turn, words in {
        "L": "l lt left lefts",
        "T": "t th thr thru thrus through straight str ahead",
        "R": "r rt right rights",
        "U": "u ut uturn uturns utrn",
    }.items()
    for word in words.split()
}
_POINT = "|".join(sorted(_COMPASS, key=len, reverse=True))
_JOINED = re.compile(rf"(?:({_POINT})(?:b|bound)|([ns][ew]))({'|'.join(_TURNS)}|[ltru]{{2,3}})?(\d?)")
_SIDE = re.compile(r"from|appr?|approach|leg|arm|side|entry|entrance")
_FILLER = re.compile(r"turn(s|ing)?|counts?|vol(umes?)?|veh(icle)?s?|traffic|movements?|class(es)?|and|of|to|the")
_TOTAL = re.compile(r"(sub|grand)?totals?|tot|sum|all|combined")
_PEDESTRIANS = re.compile(r"peds?|pedestrians?|persons?|people|crosswalks?|xwalk|crossings?|c?cw|(counter)?clockwise")
_CYCLES = re.compile(r"(bi|pedal|push|e)?(cycles?|bikes?)|(bi)?cyclists?|e?scooters?|pcl?")
_MOTOR = re.compile(
    r"cars?|autos?|automobiles?|passenger|lights?|mediums?|heav(y|ies)|trucks?|lorr(y|ies)|bus(s?es)?|coach(es)?|"
    r"vans?|taxis?|motor(cycles?|bikes?|i[sz]ed)?|mopeds?|articulated|single|unit|goods|commercial|trailers?|semis?|"
    r"trams?|streetcars?|others?|unshifted|bank|[lmho]gv[s12]?|psv|[lh]v|mcl?"
)
_MEASURE = re.compile(
    r"%|pct|percent(age)?|share|ratio|phf|factor|speed|delay|queue|los|lanes|occupancy|width|phase|green|capacity|"
    r"avg|average|mean|peak|pcus?|pces?|name|street|id|flag|status|quality|notes?|comments?|remarks?"
)


class Meaning(NamedTuple):
    """Of a heading, or of a cell that describes its row. What it does not say is empty."""

    heading: str = ""  # of travel towards the junction: N, E, S, W, or NE and so on
    point: str = ""  # a point of the compass that may be a heading or a side
    turn: str = ""  # L, T, R or U
    exit: str = ""  # the heading on leaving
    vehicles: str = ""  # their class
    total: bool = False
    measure: bool = False  # a figure that is no count, such as a share or a speed
    unknown: str = ""  # the other words

    @property
    def is_class(self) -> bool:
        """It says nothing else. Unknown words may follow a class, as in "Bicycles on Road", but a title is no class."""
        short = len(self.unknown.split()) <= 2
        return bool(self.vehicles or self.total) and short and not (self.heading or self.turn or self.measure)


@functools.lru_cache(maxsize=4096)
def meaning(text: str, of_side: bool = False) -> Meaning:
    """With `of_side`, a bare point of the compass is the side that vehicles come from."""
    if (code := heading_key(text).upper()) in MOVEMENTS:
        return Meaning(heading=code[0], turn=code[2])
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:100]).lower().replace("->", " to ").replace("→", " to ")
    spaced = re.sub(r"\b(north|south)[\s_-](?=east|west)|(?<=[a-z])[\s_/-](?=b(ound)?(?![a-z]))", r"\1", spaced)
    words = re.findall(r"[^\W_]+|%", re.sub(r"motor[\s_-](?=cycle|bike)", "motor", spaced))
    headings, points, turns, classes, unknown = [], [], [], [], []
    for word in words:
        if word in _COMPASS:
            points.append(_COMPASS[word])
        elif joined := _JOINED.fullmatch(word):
            headings.append(_COMPASS[joined[1] or joined[2]])
            turns += [_TURNS.get(joined[3], joined[3]) + joined[4]] if joined[3] else []
        elif word in _TURNS:
            turns.append(_TURNS[word])
        elif _PEDESTRIANS.fullmatch(word) or _CYCLES.fullmatch(word) or _MOTOR.fullmatch(word):
            classes.append(word)
        elif not any(pattern.fullmatch(word) for pattern in (_SIDE, _FILLER, _TOTAL, _MEASURE)):
            unknown.append(word)
    if not headings and points and ("to" in words or any(map(_SIDE.fullmatch, words)) or (of_side and not unknown)):
        if words[0] == "to":
            return Meaning(exit=points[0], unknown=" ".join(unknown))
        headings.append(points.pop(0).translate(_OPPOSITE))
    onward = [*headings[1:], *points] if headings and "to" in words else []
    return Meaning(
        headings[0] if headings else "",
        points[0] if points and not headings else "",
        "".join(turns),
        onward[0] if onward else "",
        _class(classes),
        any(map(_TOTAL.fullmatch, words)),
        any(map(_MEASURE.fullmatch, words)),
        " ".join(unknown),
    )


def _class(words: list[str]) -> str:
    """Cycles that were counted together with motor vehicles cannot be taken out."""
    motor = [word for word in words if _MOTOR.fullmatch(word) and not word.startswith("other")]
    if not motor and any(map(_CYCLES.fullmatch, words)):
        return PEDESTRIANS if any(word.startswith("cross") for word in words) else CYCLES
    return PEDESTRIANS if not motor and any(map(_PEDESTRIANS.fullmatch, words)) else " ".join(words)


def together(meanings: Iterable[Meaning]) -> Meaning:
    """Each part from the first that has it."""
    parts = zip(*meanings, Meaning(), strict=True)
    return Meaning._make(next(filter(None, part), part[-1]) for part in parts)


def movement_of(said: Meaning, text: str) -> str:
    """Its code, such as NBL or NBU; or else `text`, the file's own words for it."""
    heading = said.heading or (said.point.translate(_OPPOSITE) if said.exit else "")
    if not heading and said.point and said.turn and not said.unknown:
        side, opposite = said.point, said.point.translate(_OPPOSITE)
        raise InputError(
            f"in {text!r}, {side} may be the heading or the side that vehicles come from: write {side}B for the "
            f"heading, or 'from {side}' for {opposite}B"
        )
    turn = said.turn
    if not turn and len(heading) == len(said.exit) == 1:
        turn = "TRUL"[("NESW".index(said.exit) - "NESW".index(heading)) % 4]
    if not heading or not turn or said.unknown:
        return text
    return f"{heading}{'B' * (len(heading) == 1)}{turn.upper()}"


def field_places(headings: list[str]) -> dict[str, list[int]]:
    """Where each field is among these headings."""
    keys = [heading_key(heading).strip(":.#") for heading in headings]
    found = {field: next((name for name in names if name in keys), None) for field, names in FIELDS.items()}
    return {field: [place for place, key in enumerate(keys) if key == name] for field, name in found.items() if name}
