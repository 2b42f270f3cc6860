"""Judges trajectories on the paper's road by sampling them finely. It shares nothing with the simulator."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

TICK = 0.005


def zone_length(zone):
    return 15.0 if zone <= 8 else 100.0 if zone in (13, 14) else 300.0


class Verdict(NamedTuple):
    least_headway: float
    least_gap_margin: float
    cell_overlaps: int
    fastest_crossing: float
    hardest_acceleration: float
    exit_times: dict

    @property
    def clean(self):
        return self.least_headway >= 1.48 - 2e-6 and self.least_gap_margin >= -0.25 and self.cell_overlaps == 0


class Trace:
    """One vehicle that reached the exit, sampled at the ticks of a clock that all share."""

    def __init__(self, rows):
        times, _, zones, positions, speeds, accelerations = (np.array(column) for column in zip(*rows, strict=True))
        spans = np.diff(times)
        reached = positions[:-1] + speeds[:-1] * spans + accelerations[:-1] * spans**2 / 2
        np.testing.assert_allclose(reached, positions[1:], atol=1e-6)
        np.testing.assert_allclose(speeds[:-1] + accelerations[:-1] * spans, speeds[1:], atol=1e-6)
        self.zones = [int(zone) for zone, _ in itertools.groupby(zones)]
        self.starts = np.cumsum([0.0, *map(zone_length, self.zones)])
        self.first_tick = int(np.ceil(times[0] / TICK))
        clock = np.arange(self.first_tick, (times[-1] + 0.5) / TICK + 1) * TICK
        row = np.maximum(np.searchsorted(times, clock, side="right") - 1, 0)
        since = clock - times[row]
        self.position = positions[row] + speeds[row] * since + accelerations[row] * since**2 / 2
        self.speed = speeds[row] + accelerations[row] * since
        assert self.position[-1] >= self.starts[-1] - 1e-6, "the vehicle never left"
        self.crossings = [times[0], *np.interp(self.starts[1:], self.position, clock)]
        self.crossing_speeds = np.interp(self.starts[1:], self.position, self.speed)
        self.hardest = np.abs(accelerations).max()
        self.last_tick = self.first_tick + int(np.searchsorted(self.position, self.starts[-1]))

    def ticks_in(self, index):
        """From the front entering a zone to the rear leaving it."""
        first, last = np.searchsorted(self.position, (self.starts[index], self.starts[index + 1] + 4.0))
        return self.first_tick + first, min(self.first_tick + last, self.last_tick)

    def during(self, values, first, last):
        return values[first - self.first_tick : last - self.first_tick]


def judge(rows):
    by_vehicle = defaultdict(list)
    for row in rows:
        by_vehicle[row[1]].append(row)
    traces = {vehicle: Trace(own_rows) for vehicle, own_rows in by_vehicle.items()}
    passages, users = defaultdict(list), defaultdict(list)
    for trace in traces.values():
        passages["out", trace.zones[-1]].append(trace.crossings[-1])
        for index, zone in enumerate(trace.zones):
            passages[zone].append(trace.crossings[index])
            users[zone].append((trace, index, trace.zones[index - 1] if index else None))

    least_gap_margin, overlaps = np.inf, 0
    for in_zone in users.values():
        in_zone.sort(key=lambda user: user[0].crossings[user[1]])
        for (ahead, theirs, their_way), (behind, mine, my_way) in itertools.combinations(in_zone, 2):
            first, last = ahead.ticks_in(theirs)
            if their_way != my_way:
                overlaps += behind.ticks_in(mine)[0] < last
                continue
            first, last = max(first, behind.first_tick), min(last, behind.last_tick)
            if first < last:
                gap = ahead.during(ahead.position, first, last) - ahead.starts[theirs]
                gap = gap - behind.during(behind.position, first, last) + behind.starts[mine]
                least_gap_margin = min(
                    least_gap_margin, (gap - 5 - 0.2 * behind.during(behind.speed, first, last)).min()
                )
    return Verdict(
        min(np.diff(sorted(times)).min(initial=np.inf) for times in passages.values()),
        least_gap_margin,
        overlaps,
        max(trace.crossing_speeds.max() for trace in traces.values()),
        max(trace.hardest for trace in traces.values()),
        {vehicle: trace.crossings[-1] for vehicle, trace in traces.items()},
    )
