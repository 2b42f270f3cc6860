"""The page that replays runs side by side. It is one file, with its style, script and data inside."""

import base64
import hashlib
import json
import string
import zlib
from collections.abc import Sequence
from importlib import resources
from typing import Any

import numpy as np

from cav_env.render import colours
from cav_env.render.corridor_map import CorridorMap
from cav_env.reports.film import WRECK_TIME
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.reports.scoreboard import notes, terminal_tables
from cav_env.scenarios.scenario import Scenario
from cav_env.scoring.incidents import first_breaches
from cav_env.scoring.report import vehicle_rows
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.network import CELL

_SCRIPTS = (
    *("episode.js", "state.js", "address.js", "drawing.js", "pointer.js", "map.js", "chart.js", "charts.js"),
    *("summary.js", "paged_list.js", "vehicles.js", "incidents.js", "timeline.js", "keys.js", "main.js"),
)
_POINTS_IN_A_ZONE = 25
_MOTION = ("time", "position", "speed", "acceleration")


def replay_page(runs: Sequence[PlayedEpisode], summaries: Sequence[dict[str, Any]], span: tuple[float, float]) -> bytes:
    """`summaries` are as `run --json` prints them, and `span` is the period to show."""
    scenario = runs[0].scenario
    data = {
        "heading": {key: summaries[0][key] for key in ("scenario", "seed", "episode", "total")},
        "scores": terminal_tables(summaries)[0],
        "notes": notes(summaries),
        "span": span,
        "limits": scenario.limits._asdict(),
        "stepLength": scenario.step_length,
        "vehicleLength": VEHICLE_LENGTH,
        "wreckTime": WRECK_TIME,
        "colours": {name.lower(): value for name, value in vars(colours).items() if name.isupper() and name[0] != "_"},
        **_road(scenario, np.unique(runs[0].trips["path"]).tolist()),
        "runs": [_run_data(run, span) for run in runs],
    }
    folder = resources.files("cav_env.reports") / "page"
    script = "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
    # Users' names are only in the packed data, and the script sets them as text. The digest bars any other script.
    page = string.Template((folder / "replay.html").read_text("utf-8")).substitute(
        style=(folder / "replay.css").read_text("utf-8"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=base64.b64encode(
            zlib.compress(json.dumps(data, separators=(",", ":"), allow_nan=False).encode())
        ).decode(),
    )
    return page.encode()


def _road(scenario: Scenario, used_paths: list[int]) -> dict[str, Any]:
    road, road_map = scenario.road, CorridorMap(scenario)
    curves: dict[tuple[int, ...], int] = {}  # a zone is drawn alike for all who come and go by the same zones
    points: list[list[list[float]]] = []
    paths = {}
    # Closer together at the ends, where the map's scale changes fastest.
    shares = 0.5 - 0.5 * np.cos(np.linspace(0.0, np.pi, _POINTS_IN_A_ZONE))
    for index in used_paths:
        path = road.paths[index]
        ways = list(zip((0, *path.zones), path.zones, (*path.zones[1:], 0), strict=False))
        for way, start in zip(ways, path.starts, strict=False):
            if curves.setdefault(way, len(points)) == len(points):
                offsets = shares * road.zones[way[1]].length
                places = [road_map.on_path(index, start + offset) for offset in offsets]
                points.append(np.column_stack([offsets, places]).T.round(3).tolist())
        paths[index] = path._asdict() | {"curves": [curves[way] for way in ways]}
    return {
        "ends": road.ends,
        "paths": paths,
        "zones": {number: {"cell": zone.kind == CELL, **zone._asdict()} for number, zone in road.zones.items()},
        "map": {
            "width": road_map.width,
            "height": road_map.height,
            "junctions": road_map.junction_xs,
            "scenery": list(road_map.scenery()),
            "cells": road_map.cell_labels(),
            "entries": road_map.entry_labels(),
            "lights": road_map.lights,
            "tickSpacing": road_map.tick_spacing,
            "curves": points,
        },
    }


def _run_data(run: PlayedEpisode, span: tuple[float, float]) -> dict[str, Any]:
    incidents, trips = run.incidents, run.trips
    breached_at = first_breaches(run.log, trips)
    vehicles = vehicle_rows(trips, run.scenario.road)
    for vehicle, trip, breached in zip(vehicles, trips, breached_at.tolist(), strict=True):
        vehicle |= {"path": int(trip["path"]), "breached": None if breached == np.inf else breached, "gone": None}
        if vehicle["entered"] is not None:
            vehicle["gone"] = float(trip["gone"])
            if trip["entered"] <= span[1] and trip["gone"] + WRECK_TIME >= span[0]:
                vehicle["motion"] = _packed(run.trajectories.of(vehicle["id"]))
            if vehicle["id"] in run.shielded_steps:
                vehicle["shielded"] = run.shielded_steps[vehicle["id"]]
    return {
        "title": run.title,
        "end": run.end,
        "vehicles": vehicles,
        "incidents": [incident._asdict() for incident in incidents if span[0] <= incident.time <= span[1]],
        "lightTimes": run.light_times,
        "lights": ["".join(map(str, lights.ravel().tolist())) for lights in run.lights],
    }


def _packed(rows: np.ndarray) -> list[list[int]]:
    """Each column in thousandths, as differences, which compress well."""
    return [np.diff(np.rint(1000 * rows[name]).astype(np.int64), prepend=0).tolist() for name in _MOTION]
