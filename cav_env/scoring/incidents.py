"""The event log, told: who breached or hit whom, where and when."""

import collections
from typing import Any, NamedTuple

import numpy as np

from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.arrays import NOBODY, UNFINISHED
from cav_env.sim.event_log import COLLISION, FORCED_BRAKE, GAP, GRIDLOCK, HEADWAY, RED_LIGHT
from cav_env.world.gap import safe_gap
from cav_env.world.legs import CELL, JUNCTION
from cav_env.world.limits import REFERENCE_LENGTH
from cav_env.world.path_table import type_of

_KINDS = {
    COLLISION: "collision",
    HEADWAY: "headway",
    GAP: "gap",
    GRIDLOCK: "gridlock",
    FORCED_BRAKE: "forced_braking",
    RED_LIGHT: "red_light",
}
_SLACK = 1e-6  # s


class Incident(NamedTuple):
    time: float
    kind: str
    vehicles: tuple[int, ...]  # the one that came later or from behind, then the other
    position: float  # of the first, along its path
    zone: int
    place: str
    story: str


def incidents_in(log: np.ndarray, trips: np.ndarray, scenario: Scenario) -> list[Incident]:
    """Return the incidents of an episode's log in order of time.

    Of a pair's headway breaches, only the first counts.
    """
    found, breaches = [], collections.Counter(log[log["kind"] == HEADWAY][["trip", "other"]].tolist())
    for values in log.tolist():
        entry = dict(zip(log.dtype.names or (), values, strict=True))
        times = breaches.pop((entry["trip"], entry["other"]), 0) if entry["kind"] == HEADWAY else 1
        if times:
            found.append(_incident(entry, times, trips, scenario))
    return sorted(found, key=lambda incident: (round(incident.time, 6), incident.kind != "collision"))


def breached(trips: np.ndarray) -> np.ndarray:
    """Whether each Trip.dtype was charged with a breach of any kind."""
    return trips["headway_breach"] | trips["gap_breach"] | trips["forced_braking"] | trips["red_light"]


def first_breaches(log: np.ndarray, trips: np.ndarray) -> np.ndarray:
    """When each vehicle was first charged with a breach; infinite if never."""
    times = np.full(len(trips), np.inf)
    later, earlier = log[np.isin(log["kind"], (HEADWAY, GAP, FORCED_BRAKE, RED_LIGHT))], log[log["kind"] == HEADWAY]
    earlier = earlier[earlier["time"] <= trips["gone"][earlier["other"]] + _SLACK]
    np.minimum.at(times, later["trip"], later["time"])
    np.minimum.at(times, earlier["other"], earlier["time"])
    return np.where(breached(trips), times, np.inf)


def _incident(entry: dict[str, Any], times: int, trips: np.ndarray, scenario: Scenario) -> Incident:
    road = scenario.road
    path = road.paths[trips["path"][entry["trip"]]]
    leg = min(entry["leg"], len(path.zones) - 1)
    zone, place = path.zones[leg], road.zones[path.zones[leg]].name
    if entry["kind"] != HEADWAY and road.zones[zone].kind != CELL and road.zones[zone].kind < JUNCTION:
        place += f", {path.starts[leg + 1] - entry['position']:.0f} m from its end"
    if isinstance(road, RoadNetwork) and entry["position"] < road.on_map(trips["path"][entry["trip"]])[0]:
        place = f"off the map, before {path.origin}"
    vehicles = tuple(vehicle for vehicle in (entry["trip"], entry["other"]) if vehicle != NOBODY)
    story = f"Vehicle {entry['trip']} {_story(entry, times, leg < entry['leg'], trips, scenario)}"
    return Incident(entry["time"], _KINDS[entry["kind"]], vehicles, entry["position"], zone, place, story)


def _story(entry: dict[str, Any], times: int, at_the_exit: bool, trips: np.ndarray, scenario: Scenario) -> str:
    other, apart = f"vehicle {entry['other']}", entry["separation"]
    speeds = f"at {entry['speed']:.1f} against {entry['other_speed']:.1f} m/s"
    path_table, (path, others_path) = scenario.path_table, trips["path"][[entry["trip"], entry["other"]]].tolist()
    leg = path_table.legs_of(path)[entry["leg"]]
    if entry["kind"] == HEADWAY:
        theirs = path_table.legs_of(others_path)
        crossing = theirs[(theirs["boundary"] == leg["boundary"]) & (theirs["lane"] != leg["lane"])]
        needed = round(scenario.limits.headway + crossing["extra_headway"].max(initial=0.0), 2)
        again = f" Again at {times - 1} more {'boundary' if times == 2 else 'boundaries'}." if times > 1 else ""
        verb = "left" if at_the_exit else "entered"
        return f"{verb} {apart:.2f} s after {other}; {needed:g} s is needed.{again}"
    if entry["kind"] == FORCED_BRAKE:
        return f"made the driver of {other} brake at {apart:.1f} m/s², {speeds}."
    if entry["kind"] == RED_LIGHT:
        return f"passed a red light at {entry['speed']:.1f} m/s."
    if entry["kind"] == GAP:
        length = type_of(scenario.road, others_path).length
        needed = safe_gap(entry["speed"], path_table.limits_of(path)) + length - REFERENCE_LENGTH
        if apart >= needed:  # Their corners were nearer than the distance along the lane.
            return f"came within {apart:.1f} m of {other}, {speeds}, which is too near on a bend or at a fork."
        why = "" if path_table.is_uniform else f" from front to front, as {other} is {length:g} m long"
        return f"came within {apart:.1f} m of {other}, {speeds}; {needed:.1f} m is needed{why}."
    if entry["kind"] == COLLISION:
        conflict = "cell" if leg["kind"] == CELL else "conflict"
        how = f"entered while {other} was in the {conflict}" if np.isnan(apart) else f"ran into the back of {other}"
        return f"{how}, {speeds}."
    unfinished, entered = trips["outcome"] == UNFINISHED, ~np.isnan(trips["entered"])
    return (
        f"stalled first, and never left this zone. The episode ended at {np.nanmax(trips['gone']):.1f} s with "
        f"{np.count_nonzero(unfinished & entered)} on the road and "
        f"{np.count_nonzero(unfinished & ~entered)} that never entered."
    )
