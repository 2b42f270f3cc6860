"""Who breached or hit whom, where and when. The simulator keeps only who was charged, so the rest is worked out."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cav_env.reports.recording import Recording
from cav_env.sim.arrays import CRASHED, UNFINISHED
from cav_env.world.limits import GAP_TOLERANCE, HEADWAY_TOLERANCE, TIME_TOLERANCE, VEHICLE_LENGTH
from cav_env.world.road import CELL, EAST, ENTRY, LINK, Path, Road
from cav_env.world.rules import STANDARD

COLLISION, HEADWAY, GAP, GRIDLOCK = "collision", "headway", "gap", "gridlock"
_SLACK = 1e-6  # m or s
_STANDING = 0.1  # m/s
_SAMPLES = 501  # in the step of a gap breach

# A vehicle in a zone, from its front entering to its rear leaving; or, under that boundary's number, at its exit.
_VISIT = np.dtype(
    [("boundary", "i4"), ("way_in", "i4"), ("vehicle", "i4"), ("start", "f8"), ("enters", "f8"), ("leaves", "f8")]
)


class Incident(NamedTuple):
    time: float
    kind: str
    vehicles: tuple[int, ...]  # the one that came later or from behind, then the other
    position: float  # of the first, along its path
    zone: int
    place: str
    story: str


def find_incidents(recording: Recording) -> list[Incident]:
    """In order of time. A pair's headway breaches are one incident, and a vehicle's gap breaches too: the first."""
    inquiry = _Inquiry(recording)
    found = [*inquiry.headway_breaches(), *inquiry.gap_breaches(), *inquiry.collisions(), *inquiry.gridlock()]
    return sorted(found, key=lambda incident: (round(incident.time, 6), incident.kind != COLLISION))


def first_breaches(recording: Recording, incidents: list[Incident]) -> np.ndarray:
    """When each vehicle was first charged with a breach; infinite if never."""
    times, trips = np.full(len(recording.trips), np.inf), recording.trips
    for incident in incidents:
        charged = {HEADWAY: incident.vehicles, GAP: incident.vehicles[:1]}.get(incident.kind, ())
        for vehicle in charged:
            if trips[f"{incident.kind}_breach"][vehicle] and incident.time <= trips["gone"][vehicle] + _SLACK:
                times[vehicle] = min(times[vehicle], incident.time)
    return times


def zone_name(road: Road, number: int) -> str:
    zone = road.zones[number]
    junction = zone.junction + 1
    if zone.kind == CELL:
        return f"cell {number} of junction {junction}"
    if zone.kind == LINK:
        return f"link from junction {junction + (-1 if zone.heading == EAST else 1)} to {junction} (zone {number})"
    end = f"{'ENWS'[zone.heading]}B{junction if zone.heading % 2 else ''}"
    return f"{end} {'entry' if zone.kind == ENTRY else 'exit'} road (zone {number})"


class _Inquiry:
    def __init__(self, recording: Recording) -> None:
        self._recording, self._trips, self._motion = recording, recording.trips, recording.trajectories
        self._road, self._limits = recording.scenario.road, recording.scenario.limits

    def headway_breaches(self) -> Iterator[Incident]:
        if self._recording.rules != STANDARD or not self._trips["headway_breach"].any():
            return
        earlier, later, headway = self._visits[:-1], self._visits[1:], self._limits.headway
        apart = later["enters"] - earlier["enters"]
        same_boundary = (later["boundary"] == earlier["boundary"]) & (later["start"] > 0)
        close = np.flatnonzero(same_boundary & (apart < headway - HEADWAY_TOLERANCE - TIME_TOLERANCE))
        by_pair: dict[tuple[int, int], list[int]] = {}
        for index in close[np.argsort(later["enters"][close], kind="stable")].tolist():
            by_pair.setdefault((int(later["vehicle"][index]), int(earlier["vehicle"][index])), []).append(index)
        for (vehicle, other), indices in by_pair.items():
            visit, again = later[indices[0]], len(indices) - 1
            verb = "left" if visit["boundary"] > len(self._road.zones) else "entered"
            story = (
                f"Vehicle {vehicle} {verb} {apart[indices[0]]:.2f} s after vehicle {other}; {headway:g} s is needed."
            )
            if again:
                story += f" Again at {again} more {'boundary' if again == 1 else 'boundaries'}."
            yield self._incident(visit["enters"], HEADWAY, (vehicle, other), story, visit["start"])

    def gap_breaches(self) -> Iterator[Incident]:
        limits = self._limits
        for vehicle, start in self._recording.gap_breach_steps.items():
            end = min(start + self._recording.scenario.step_length, self._trips["gone"][vehicle])
            suspects = []
            for other, times, gaps in self._leaders(vehicle, start, end):
                needed = limits.standstill_gap + limits.reaction_time * self._motion.state(vehicle, times)[1]
                margins = np.maximum(gaps - needed + GAP_TOLERANCE, 0.0)
                first = margins.argmin()
                suspects.append((margins[first], times[first], gaps[first], needed[first], other))
            _, time, gap, need, other = min(suspects)
            speeds = self._speeds(time, vehicle, other)
            story = f"Vehicle {vehicle} came within {gap:.1f} m of vehicle {other}, {speeds}; {need:.1f} m is needed."
            yield self._incident(time, GAP, (vehicle, other), story)

    def collisions(self) -> Iterator[Incident]:
        told = set()
        for vehicle in np.flatnonzero(self._trips["outcome"] == CRASHED).tolist():
            time = float(self._trips["gone"][vehicle])
            for other, story in self._victims(vehicle, time):
                crashed_too = self._trips["outcome"][other] == CRASHED and self._trips["gone"][other] == time
                if crashed_too and (pair := frozenset((vehicle, other))) not in told:
                    told.add(pair)
                    story = f"Vehicle {vehicle} {story}, {self._speeds(time, vehicle, other)}."
                    yield self._incident(time, COLLISION, (vehicle, other), story)

    def gridlock(self) -> Iterator[Incident]:
        unfinished, entered = self._trips["outcome"] == UNFINISHED, ~np.isnan(self._trips["entered"])
        stuck = np.flatnonzero(unfinished & entered).tolist()
        if not stuck:
            return
        time, vehicle = min((self._stopping_time(vehicle), vehicle) for vehicle in stuck)
        story = (
            f"Vehicle {vehicle} stalled first, and never left this zone. "
            f"The episode ended at {self._recording.end:.1f} s with "
            f"{len(stuck)} on the road and {np.count_nonzero(unfinished & ~entered)} that never entered."
        )
        yield self._incident(time, GRIDLOCK, (vehicle,), story)

    @functools.cached_property
    def _visits(self) -> np.ndarray:
        """By boundary, and then in order of time."""
        parts = []
        for vehicle in np.flatnonzero(~np.isnan(self._trips["entered"])).tolist():
            path = self._path(vehicle)
            visits, starts = np.zeros(len(path.starts), _VISIT), np.array(path.starts)
            rear_out = np.minimum(np.append(starts[1:], path.length) + VEHICLE_LENGTH, path.length)
            visits["boundary"], visits["way_in"] = self._road.boundaries(path), (0, *path.zones)
            visits["vehicle"], visits["start"] = vehicle, starts
            visits["enters"] = self._motion.arrival(vehicle, starts)
            visits["leaves"] = np.minimum(self._motion.arrival(vehicle, rear_out), self._trips["gone"][vehicle])
            parts.append(visits[visits["enters"] < np.inf])
        everyone = np.concatenate(parts)
        return everyone[np.lexsort((everyone["enters"], everyone["boundary"]))]

    @functools.cached_property
    def _by_zone(self) -> dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Its visits, their entry times, and the latest leaving so far: both can be searched."""
        zones, firsts = np.unique(self._visits["boundary"], return_index=True)
        return {
            zone: (visits, visits["enters"].copy(), np.maximum.accumulate(visits["leaves"]))
            for zone, visits in zip(zones.tolist(), np.split(self._visits, firsts[1:]), strict=True)
        }

    def _others_in(self, zone: int, vehicle: int, start: float, end: float) -> np.ndarray:
        if zone not in self._by_zone:
            return self._visits[:0]
        visits, enters, left_by = self._by_zone[zone]
        visits = visits[np.searchsorted(left_by, start - _SLACK) : np.searchsorted(enters, end + _SLACK)]
        return visits[(visits["leaves"] >= start - _SLACK) & (visits["vehicle"] != vehicle)]

    def _leaders(self, vehicle: int, start: float, end: float) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Those ahead and within reach in a period, each with the times at which it leads and the gaps then."""
        path, limits = self._path(vehicle), self._limits
        first, last = self._motion.state(vehicle, np.array([start, end]))[0]
        reach = last + limits.standstill_gap + limits.reaction_time * limits.max_speed
        for leg in range(_leg_at(path, first - _SLACK), _leg_at(path, reach) + 1):
            visits = self._others_in(path.zones[leg], vehicle, start, end)
            for visit in visits[visits["way_in"] == (0, *path.zones)[leg]]:
                other, span = int(visit["vehicle"]), np.clip((visit["enters"], visit["leaves"]), start, end)
                times = np.linspace(span[0], span[1], _SAMPLES if end > start else 1)
                ahead = self._motion.state(other, times)[0] - visit["start"] + path.starts[leg]
                gaps = ahead - self._motion.state(vehicle, times)[0]
                if gaps[0] > 0.0:
                    yield other, times, gaps

    def _victims(self, vehicle: int, time: float) -> Iterator[tuple[int, str]]:
        """Whom a vehicle may have run into as it crashed, and how."""
        path, position = self._path(vehicle), self._motion.of(vehicle)["position"][-1]
        leg = _leg_at(path, position)
        if self._road.zones[path.zones[leg]].kind == CELL and position - path.starts[leg] < _SLACK:
            visits = self._others_in(path.zones[leg], vehicle, time, time)
            for other in visits["vehicle"][visits["way_in"] != path.zones[leg - 1]].tolist():
                yield other, f"entered while vehicle {other} was in the cell"
        for other, _, gaps in self._leaders(vehicle, time, time):
            if gaps[0] <= VEHICLE_LENGTH + _SLACK:
                yield other, f"ran into the back of vehicle {other}"

    def _stopping_time(self, vehicle: int) -> float:
        """When it first stood, or else was slowest, in the zone where it ended."""
        rows = self._motion.of(vehicle)
        rows = rows[rows["zone"] == rows["zone"][-1]]
        return float(rows["time"][np.maximum(rows["speed"], _STANDING).argmin()])

    def _speeds(self, time: float, *vehicles: int) -> str:
        own, other = (abs(self._motion.state(vehicle, time)[1]) for vehicle in vehicles)
        return f"at {own:.1f} against {other:.1f} m/s"

    def _path(self, vehicle: int) -> Path:
        return self._road.paths[self._trips["path"][vehicle]]

    def _incident(
        self, time: float, kind: str, vehicles: tuple[int, ...], story: str, position: float | None = None
    ) -> Incident:
        path = self._path(vehicles[0])
        position = float(self._motion.state(vehicles[0], time)[0] if position is None else position)
        leg = _leg_at(path, position)
        zone, place = path.zones[leg], zone_name(self._road, path.zones[leg])
        if kind != HEADWAY and self._road.zones[zone].kind != CELL:
            place += f", {path.starts[leg + 1] - position:.0f} m from its end"
        return Incident(float(time), kind, vehicles, position, zone, place, story)


def _leg_at(path: Path, position: float) -> int:
    return int(np.clip(np.searchsorted(path.starts, position, "right") - 1, 0, len(path.zones) - 1))
