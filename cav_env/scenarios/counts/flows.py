"""Turning-movement counts over the stretch of time that a scenario plays, with lost counts filled in."""

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cav_env.utils.dates import moment_text, span_text
from cav_env.utils.errors import InputError
from cav_env.world.geometry import EAST, NORTH, SOUTH, WEST
from cav_env.world.legs import LEFT, RIGHT, STRAIGHT

_HEADINGS = {"NB": NORTH, "SB": SOUTH, "EB": EAST, "WB": WEST}
_TURNS = {"L": LEFT, "T": STRAIGHT, "R": RIGHT}
MOVEMENTS = tuple(heading + turn for heading in _HEADINGS for turn in _TURNS)
# Each movement's heading as it comes to its junction, and as it leaves.
COMING = np.repeat(list(_HEADINGS.values()), len(_TURNS))
LEAVING = (COMING + np.tile(list(_TURNS.values()), len(_HEADINGS))) % 4
LONGEST_INTERVAL = 3600  # s, unless the scenario states it
_SPANS_NAMED = 4


class Interval(NamedTuple):
    """What one intersection counted in one interval."""

    counts: tuple[float | None, ...]  # of each of MOVEMENTS
    unplaced: tuple[tuple[str, float], ...] = ()  # movements that the road lacks, with their vehicles


Rows = Mapping[int, Interval]  # one intersection's, by their moments


class Period(NamedTuple):
    """In seconds. What is None is taken from the counts."""

    start: int | None
    duration: float | None
    interval: int | None


class Counts:
    """`volumes` and `lost` are (intervals, junctions, movements). `rows` are all that it takes to make them again."""

    def __init__(self, rows: Mapping[str, Rows], period: Period, longest: float) -> None:
        """`rows` has the intersections from west to east, by name."""
        counted = sorted(set().union(*rows.values()))
        self.names = tuple(rows)
        self.interval = period.interval or _interval(rows)
        self.start = counted[0] if period.start is None else period.start
        self.moments = _intervals_played(counted, self.start, period.duration, self.interval, longest)
        self.duration = period.duration or float(self.moments.stop - self.start)
        volumes, lost, absent, needed = zip(*(self._filled(name, own) for name, own in rows.items()), strict=True)
        self.volumes, self.lost, self.absent = np.stack(volumes, axis=1), np.stack(lost, axis=1), np.stack(absent)
        self.rows: dict[str, Rows] = dict(zip(rows, needed, strict=True))
        self._check_ways_on()

    @property
    def edges(self) -> np.ndarray:
        """Where the intervals begin and end, in the episode's time. The first and the last may be cut short."""
        return np.clip(np.array([*self.moments, self.moments.stop], float) - self.start, 0.0, self.duration)

    @property
    def shares_played(self) -> np.ndarray:
        return np.diff(self.edges) / self.interval

    def _filled(self, name: str, rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray, Rows]:
        """A movement with no count in any row does not exist. Any other gap is bridged by a straight line."""
        played = [when for when in self.moments if when in rows]
        if not played:
            raise InputError(
                f"intersection {name} has no counts from {span_text(self.moments.start, self.moments.stop)}; "
                f"it has {spans_text(sorted(rows), self.interval)}"
            )
        times = np.array(sorted(rows))
        table, needed = np.array([rows[when].counts for when in times.tolist()], float), set(played)
        absent, moments = np.isnan(table).all(axis=0), np.array(self.moments)
        volumes, lost = np.zeros((len(moments), len(MOVEMENTS))), np.zeros((len(moments), len(MOVEMENTS)), bool)
        for movement in np.flatnonzero(~absent):
            known = ~np.isnan(table[:, movement])
            volumes[:, movement] = np.interp(moments, times[known], table[known, movement])
            lost[:, movement] = ~np.isin(moments, times[known])
            after = np.searchsorted(times[known], moments[lost[:, movement]])
            needed.update(times[known].take(np.concatenate([after - 1, after]), mode="clip").tolist())
        return volumes, lost, absent, {when: rows[when] for when in sorted(needed)}

    def _check_ways_on(self) -> None:
        for sender, receiver, heading in self.links():
            if self.absent[receiver, heading == COMING].all() and self.volumes[:, sender, heading == LEAVING].any():
                raise InputError(
                    f"intersection {self.names[receiver]} has no {', '.join(np.array(MOVEMENTS)[heading == COMING])} "
                    f"counts in any row, but intersection {self.names[sender]} sends it traffic, so they were lost"
                )

    def links(self) -> Iterator[tuple[int, int, int]]:
        """Each direction of each link: the junction that sends, the one that receives, and the heading."""
        for west, east in itertools.pairwise(range(len(self.names))):
            yield west, east, EAST
            yield east, west, WEST


def _interval(rows: Mapping[str, Rows]) -> int:
    spacings = {name: int(np.diff(sorted(own)).min()) for name, own in rows.items() if len(own) > 1}
    remedy = "give the seconds that a row counts as demand.interval"
    if not spacings or min(spacings.values()) > LONGEST_INTERVAL:
        raise InputError(f"no two rows of an intersection are within an hour of each other: {remedy}")
    finest, coarsest = (choose(spacings, key=spacings.__getitem__) for choose in (min, max))
    if spacings[finest] != spacings[coarsest]:
        raise InputError(
            f"rows are {spacings[finest] / 60:g} minutes apart at intersection {finest}, but "
            f"{spacings[coarsest] / 60:g} at {coarsest}: if rows are missing, {remedy}"
        )
    return spacings[finest]


def _intervals_played(counted: list[int], start: int, duration: float | None, interval: int, longest: float) -> range:
    """Their starts. With no duration, they go on for as long as the counts do."""
    first = index = bisect.bisect_right(counted, start) - 1
    end = start + (duration or math.inf)
    covered = start if first < 0 or counted[first] + interval <= start else counted[first]
    while 0 <= index < len(counted) and counted[index] == covered < end:
        index, covered = index + 1, covered + interval
    if index > first and index < len(counted) and counted[index] < min(covered, end):
        raise InputError(
            f"the row of {moment_text(counted[index])} begins within the {interval / 60:g} minutes of the one before it"
        )
    if index == first or (duration and covered < end):
        raise InputError(
            f"there are no counts for {moment_text(covered)}; rows of {interval / 60:g} minutes cover "
            f"{spans_text(counted, interval)}"
        )
    if not duration and covered - start > longest:
        raise InputError(f"the counts go on beyond the limit of {longest:,.0f} s: give a demand.duration")
    return range(counted[first], covered, interval)


def spans_text(moments: Sequence[int], interval: int) -> str:
    """Of the intervals that begin at these sorted moments."""
    runs = np.split(np.array(moments), np.flatnonzero(np.diff(moments) > interval) + 1)
    named = ", ".join(span_text(int(run[0]), int(run[-1]) + interval) for run in runs[:_SPANS_NAMED])
    return named + (f" and {len(runs) - _SPANS_NAMED:,} more stretches" if len(runs) > _SPANS_NAMED else "")
