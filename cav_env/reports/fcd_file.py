"""An episode as SUMO's floating-car data."""

import contextlib
import functools
import gzip
import itertools
import operator
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from cav_env.render.courses import course_of
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import clock_offset
from cav_env.utils.files import written_whole
from cav_env.world.limits import TIME_TOLERANCE
from cav_env.world.path_table import type_of

_ROWS_AT_ONCE = 50_000
_ENTITIES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}


def write_fcd(file: Path, run: PlayedEpisode) -> None:
    """Each step at which a vehicle is on the map. A name that ends in .gz is compressed."""
    with written_whole(file) as raw:
        packed = file.suffix.lower() == ".gz"
        with gzip.GzipFile("", "wb", 6, raw, mtime=0) if packed else contextlib.nullcontext(raw) as stream:
            stream.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<fcd-export>\n')
            offset = clock_offset(run.scenario)
            for step, lines in itertools.groupby(_VehicleLines(run), operator.itemgetter(0)):
                time = round(step * run.scenario.step_length + offset, 6)
                vehicles = "".join(line for _, line in lines)
                stream.write(f'    <timestep time="{time}">\n{vehicles}    </timestep>\n'.encode())
            stream.write(b"</fcd-export>\n")


class _VehicleLines:
    """Each `vehicle` element with its step, in order. SUMO's tools read by line, and need the attributes' order."""

    def __init__(self, run: PlayedEpisode) -> None:
        self._run, road = run, run.scenario.road
        self._course = functools.cache(functools.partial(course_of, run.scenario))
        self._names = [escape(name, _ENTITIES) for name in run.names or map(str, range(len(run.trips)))]
        self._types = np.where(run.trips["human"], "human", "cav").tolist()
        self._has_heights = isinstance(road, RoadNetwork) and any(
            lane.shape[:, 2].any() for lane in road.street_map.lanes
        )

    def __iter__(self) -> Iterator[tuple[int, str]]:
        table, step_length = self._run.table, self._run.scenario.step_length
        last_steps = [-1] * len(self._names)
        for first in range(0, len(table), _ROWS_AT_ONCE):
            rows = table[first : first + _ROWS_AT_ONCE]
            steps = np.rint(rows["time"] / step_length).astype(np.int64)
            # Entries and crashes have rows of their own between the steps, or on top of a step's.
            at_a_step = np.abs(rows["time"] - steps * step_length) <= TIME_TOLERANCE
            rows, steps = rows[at_a_step], steps[at_a_step]
            for step, vehicle, line in zip(steps.tolist(), rows["vehicle"].tolist(), self._lines(rows), strict=True):
                if line and last_steps[vehicle] != step:
                    last_steps[vehicle] = step
                    yield step, line

    def _lines(self, rows: np.ndarray) -> list[str]:
        """Empty for a row that is off the map."""
        lines, paths = [""] * len(rows), self._run.trips["path"][rows["vehicle"]]
        for path in np.unique(paths).tolist():
            course = self._course(path)
            first, last = course.on_map
            chosen = np.flatnonzero((paths == path) & (rows["position"] >= first) & (rows["position"] <= last))
            if not len(chosen):
                continue
            own, starts = rows[chosen], np.array([part.start for part in course.parts])
            poses, parts = course.poses(own["position"]), starts.searchsorted(own["position"], "right") - 1
            angles = np.degrees(np.arctan2(poses[:, 3], poses[:, 4])).round(4) % 360.0
            along, speeds = own["position"] - starts[parts], np.maximum(own["speed"], 0.0)
            lanes = [escape(part.name, _ENTITIES) for part in course.parts]
            own_type = type_of(self._run.scenario.road, path)
            size = f' length="{own_type.length:g}" width="{own_type.width:g}"'
            columns = (chosen, own["vehicle"], *poses.T[:3], angles, speeds, along, parts, own["acceleration"])
            for index, vehicle, x, y, z, angle, speed, pos, part, acceleration in zip(
                *(column.tolist() for column in columns), strict=True
            ):
                height = f' z="{z:z.4f}"' if self._has_heights else ""
                lines[index] = (
                    f'        <vehicle id="{self._names[vehicle]}" x="{x:z.4f}" y="{y:z.4f}"{height}'
                    f' angle="{angle:z.4f}" type="{self._types[vehicle]}" speed="{speed:z.3f}" pos="{pos:z.3f}"'
                    f' lane="{lanes[part]}" acceleration="{acceleration:z.3f}"{size}/>\n'
                )
        return lines
