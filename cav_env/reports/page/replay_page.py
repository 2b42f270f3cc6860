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
from cav_env.reports.film import WRECK_TIME
from cav_env.reports.page.road_data import road_data
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.reports.scoreboard import notes, terminal_tables, type_table
from cav_env.scoring.incidents import first_breaches
from cav_env.scoring.junctions.figures import junction_rows
from cav_env.scoring.report import vehicle_rows

_SCRIPTS = (
    *("episode.js", "state.js", "search.js", "address.js", "drawing.js", "pointer.js", "scenery.js", "bodies.js"),
    *("gestures.js", "map.js", "chart.js", "charts.js", "occupancy.js", "summary.js", "junctions.js"),
    *("paged_list.js", "vehicles.js", "selection.js", "incidents.js", "timeline.js", "keys.js", "main.js"),
)
_GIVE_WAY = len(colours.LIGHTS)  # This follows the numbers of the three colours.
_MOTION = ("time", "position", "speed", "acceleration")


def replay_page(runs: Sequence[PlayedEpisode], summaries: Sequence[dict[str, Any]], span: tuple[float, float]) -> bytes:
    """`summaries` are as `run --json` prints them, and `span` is the period to show."""
    scenario = runs[0].scenario
    # A driver's choice of lanes, and so the path, may differ from one policy to another.
    road = road_data(scenario, [run.trips["path"] for run in runs])
    data = {
        "heading": {key: summaries[0][key] for key in ("scenario", "seed", "episode", "total")},
        "scores": terminal_tables(summaries),
        "types": type_table(summaries),
        "notes": notes(summaries),
        "span": span,
        "isMixed": any(run.scenario.automated_share < 1 for run in runs),
        "limits": scenario.limits._asdict(),
        "stepLength": scenario.step_length,
        "wreckTime": WRECK_TIME,
        "colours": {name.lower(): value for name, value in vars(colours).items() if name.isupper() and name[0] != "_"},
        **road,
        "names": runs[0].names if runs[0].names != list(map(str, range(len(runs[0].trips)))) else None,
        "runs": [_run_data(run, span, road["paths"]) for run in runs],
    }
    folder = resources.files("cav_env.reports") / "page"
    script = "\n".join((folder / "scripts" / name).read_text("utf-8") for name in _SCRIPTS)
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


def _run_data(run: PlayedEpisode, span: tuple[float, float], paths: dict[int, dict[str, Any]]) -> dict[str, Any]:
    incidents, trips = run.incidents, run.trips
    breached_at = first_breaches(run.log, trips)
    vehicles = vehicle_rows(trips, run.scenario.road)
    for vehicle, trip, breached in zip(vehicles, trips, breached_at.tolist(), strict=True):
        vehicle |= {"path": int(trip["path"]), "breached": None if breached == np.inf else breached, "gone": None}
        vehicle["appears"] = None
        if vehicle["entered"] is not None:
            vehicle["gone"] = float(trip["gone"])
            vehicle["appears"] = _appears(run, vehicle["id"], paths[vehicle["path"]]["mapStart"])
            vehicle["length"], vehicle["width"] = run.sizes[vehicle["id"]]
            if trip["entered"] <= span[1] and trip["gone"] + WRECK_TIME >= span[0]:
                vehicle["motion"] = _packed(run.trajectories.of(vehicle["id"]))
            if vehicle["id"] in run.outages:
                vehicle["outages"] = run.outages[vehicle["id"]]
            if vehicle["id"] in run.shielded_steps:
                vehicle["shielded"] = run.shielded_steps[vehicle["id"]]
    return {
        "title": run.title,
        "end": run.end,
        "vehicles": vehicles,
        "incidents": [incident._asdict() for incident in incidents if span[0] <= incident.time <= span[1]],
        "junctions": junction_rows(run.approaches),
        "approaches": run.approaches,
        "lightTimes": run.light_times,
        "lights": [
            "".join(map(str, np.where(giving_way, _GIVE_WAY, lights).ravel().tolist()))
            for lights, giving_way in zip(run.lights, run.giving_way, strict=True)
        ],
    }


def _appears(run: PlayedEpisode, vehicle: int, start: float) -> float | None:
    """When a vehicle that entered came onto the map, which starts at a position, if it did."""
    rows = run.trajectories.of(vehicle)
    if not start:
        return float(run.trips["entered"][vehicle])
    return float(np.interp(start, rows["position"], rows["time"])) if rows["position"][-1] >= start else None


def _packed(rows: np.ndarray) -> list[list[int]]:
    """Each column in thousandths, as differences, which compress well."""
    return [np.diff(np.rint(1000 * rows[name]).astype(np.int64), prepend=0).tolist() for name in _MOTION]
