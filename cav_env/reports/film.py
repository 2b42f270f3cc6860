"""Played episodes as the frames of a video, side by side and at real speed."""

import bisect
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from PIL import Image

from cav_env.render import colours
from cav_env.render.frames import Stage
from cav_env.render.queues import waiting_outside
from cav_env.render.snapshots import Figure, Snapshot, approaching
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.scoring.incidents import first_breaches
from cav_env.sim.arrays import CRASHED, EXITED

WRECK_TIME = 3.0  # s for which a collision stays in the picture
_SCREEN_SHAPE = 16 / 9


def frame_times(start: float, end: float, rate: float) -> np.ndarray:
    return start + np.arange(math.ceil((end - start) * rate) + 1) / rate


def film(runs: Sequence[PlayedEpisode], times: Iterable[float], scale: float) -> Iterator[Image.Image]:
    scenario = min((run.scenario for run in runs), key=lambda each: each.automated_share)
    stage, replays = Stage(scenario, scale), [Replay(run, scenario.automated_share < 1) for run in runs]
    (width, height), count = stage.size, len(replays)

    def misshape(columns: int) -> float:
        rows = math.ceil(count / columns)
        return abs(math.log(columns * width / (rows * height) / _SCREEN_SHAPE)) + 0.5 * (columns * rows - count)

    columns = min(range(1, count + 1), key=misshape)
    for time in times:
        frame = Image.new("RGB", (columns * width, math.ceil(count / columns) * height), colours.GROUND)
        for index, (replay, run) in enumerate(zip(replays, runs, strict=True)):
            left, top = index % columns * width, index // columns * height
            frame.paste(stage.draw(replay.snapshot(time), run.title, replay.tally(time)), (left, top))
            frame.paste(colours.ROAD, (left, top, left + (left > 0), top + height))
            frame.paste(colours.ROAD, (left, top, left + width, top + (top > 0)))
        yield frame


class Replay:
    """Beside mixed traffic, the drivers at signals look human too. Elsewhere nobody needs telling apart."""

    def __init__(self, run: PlayedEpisode, tell_humans: bool = False) -> None:
        self._run, trips = run, run.trips
        self._human = trips["human"] & tell_humans
        self._breached_at = first_breaches(run.log, trips)
        self._crashed = trips["outcome"] == CRASHED
        stays = np.select([trips["outcome"] == EXITED, self._crashed], [0.0, WRECK_TIME], np.inf)
        self._shown_until = trips["gone"] + stays
        self._exits, self._crashes = (np.sort(trips["gone"][trips["outcome"] == end]) for end in (EXITED, CRASHED))

    def snapshot(self, time: float) -> Snapshot:
        run, trips, figures = self._run, self._run.trips, []
        for vehicle in np.flatnonzero((trips["entered"] <= time) & (time < self._shown_until)).tolist():
            gone = trips["gone"][vehicle]
            position, speed = map(float, run.trajectories.state(vehicle, min(time, gone)))
            marks = bool(time >= self._breached_at[vehicle]), bool(self._crashed[vehicle] and time >= gone)
            human = bool(self._human[vehicle])
            figures.append(Figure(vehicle, int(trips["path"][vehicle]), position, speed, *marks, human))
        waiting = waiting_outside(run.scenario, trips, min(time, run.end), approaching(run.scenario, figures))
        change = max(bisect.bisect_right(run.light_times, time) - 1, 0)
        lit = run.lights and time <= run.end
        return Snapshot(time, figures, waiting, run.lights[change] if lit else None)

    def tally(self, time: float) -> str:
        through, crashed = (np.searchsorted(times, time, "right") for times in (self._exits, self._crashes))
        return f"{through} of {len(self._crashed)} through" + (f", {crashed} crashed" if crashed else "")
