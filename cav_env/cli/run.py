"""cav-env run"""

import math
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cav_env.cli.arguments import FlagsWithMessages, OneEpisode, chosen_scenario
from cav_env.cli.inputs import check_outputs, files_of_policies, files_read
from cav_env.cli.junctions import JunctionFlags, print_junctions
from cav_env.cli.output import cell, print_json, print_summaries, print_table, progress_bar, progress_of
from cav_env.envs.batch import Batch
from cav_env.parallel.workers import on_one_thread
from cav_env.render.video import video_format
from cav_env.reports.fcd_file import write_fcd
from cav_env.reports.film import film, frame_times
from cav_env.reports.junction_tables import JunctionScore
from cav_env.reports.page.replay_page import replay_page
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.reports.table_formats import one_line
from cav_env.reports.trajectory_file import write_trajectories
from cav_env.scenarios.shares import checked_share, with_share
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.junctions.figures import junction_rows
from cav_env.scoring.report import marked_options, summarise, vehicle_rows
from cav_env.scoring.runner import Contestant
from cav_env.scoring.splits import with_splits
from cav_env.utils.errors import InputError
from cav_env.utils.files import written_whole

_TIMES = ("due", "entered", "exited", "travel_time", "delay", "cost")
_LAST_LOOK = 1.0  # s that a video goes on after the episode
_LONG_VIDEO = 1200.0  # s
_HEAVY_PAGE = 50 * 2**20  # bytes


@dataclass
class Command(JunctionFlags, FlagsWithMessages, OneEpisode):
    """Play one episode with each policy, on the same arrivals, and show what became of each vehicle."""

    policy: tuple[str, ...] = ("expert",)
    """Policies' names, paths of saved ones, or package.module:function. Options go as in expert:margin=0.2."""
    automated_share: float | None = None
    """From 0 to 1, in place of the scenario's. Humans drive the rest. Signals drive every vehicle all the same."""
    lights: bool = False
    """Switch the traffic lights on: a network's own programs, or on the corridor a timing for its demand."""
    trajectories: Path | None = None
    """Write every vehicle's trajectory to this CSV file."""
    fcd: Path | None = None
    """Write one policy's vehicles at each step to this .xml or .xml.gz, as SUMO's floating-car data."""
    report: Path | None = None
    """Write an HTML page that replays the policies side by side, with charts and a list of incidents."""
    video: Path | None = None
    """Write an .mp4 or a .gif of the policies side by side, at real speed."""
    between: tuple[float, float] | None = None
    """Keep the report and the video to the time from one second of the episode to another."""

    def execute(self) -> None:
        with files_read() as inputs:
            scenario, (seed, number) = chosen_scenario(self.scenario, self.arrivals, self.lights), self.episode_name()
            self._check_arguments()
            if self.automated_share is not None:
                scenario = with_share(scenario, checked_share("--automated-share", self.automated_share))
            options = self.options()
            with progress_of("loading"):
                contestants = list(map(Contestant.of, self.policy))
                plain = Trial(contestants[0], scenario, 1, seed, options)
                trials = [plain.played_by(contestant).checked() for contestant in contestants]
            self._check_outputs(inputs)
            runs = [self._play(trial) for trial in trials]
        self._check_outputs(inputs)  # a user's policy may open its files only when it is first asked
        heading = {"scenario": scenario.name, "seed": seed, "episode": number}
        marks = {"options": marked} if (marked := marked_options(options)) else {}
        summaries = [
            {
                "policy": run.policy,
                **heading,
                "rules": run.rules,
                **marks,
                **trial.provenance()._asdict(),
                **_summary(run),
            }
            for trial, run in zip(trials, runs, strict=True)
        ]
        if options.get("shield"):
            given = (run for trial, run in zip(trials, runs, strict=True) if trial.is_of("full-throttle"))
            yardstick = next(given, None) or self._play(plain.with_builtin("full-throttle"))
            summaries = [summary | {"shielded_full_throttle": _summary(yardstick)} for summary in summaries]
        self._write_files(runs, summaries)
        scores = [JunctionScore(summary, run.approaches) for summary, run in zip(summaries, runs, strict=True)]
        self.write_junctions(scores)
        self._print(scores, [vehicle_rows(run.trips, scenario.road, run.names) for run in runs])
        for file in self._outputs():
            print(f"Wrote {file}", file=sys.stderr)

    def _outputs(self) -> list[Path]:
        return [*self._files_of_motion(), *self.junction_files()]

    def _files_of_motion(self) -> list[Path]:
        return [file for file in (self.trajectories, self.fcd, self.report, self.video) if file is not None]

    def _check_arguments(self) -> None:
        if not self.policy:
            raise InputError("--policy needs at least one value")
        if repeated := [policy for policy in self.policy if self.policy.count(policy) > 1]:
            raise InputError(f"--policy names {repeated[0]} twice")
        if self.fcd is not None and len(self.policy) > 1:
            raise InputError(f"--fcd holds one policy's vehicles, and --policy names {len(self.policy)}")
        if self.between is not None and self.report is None and self.video is None:
            raise InputError("--between needs --report or --video")
        if self.between is not None and not self.between[0] < self.between[1]:
            raise InputError("--between needs a start and a later end, not {:g} and {:g}".format(*self.between))
        check_outputs(self._outputs(), ())
        if self.video is not None:
            video_format(self.video)

    def _check_outputs(self, inputs: set[Path]) -> None:
        if outputs := self._outputs():
            check_outputs(outputs, (*inputs, *files_of_policies(self.policy)))

    def _play(self, trial: Trial) -> PlayedEpisode:
        with progress_of(trial.contestant.name) as show:

            def watch(env: Batch, info: dict) -> None:
                clock = env.view.traffic().clocks[0]
                show(int(clock["entered"] - clock["driving"]), int(clock["trips"]))

            keep_motion = bool(self._files_of_motion())
            return on_one_thread(lambda: PlayedEpisode(trial, self.episode, watch, keep_motion))

    def _write_files(self, runs: Sequence[PlayedEpisode], summaries: Sequence[dict[str, Any]]) -> None:
        start, end = self._span(runs)
        if self.trajectories is not None:
            with written_whole(self.trajectories) as stream:
                write_trajectories(stream, runs)
        if self.fcd is not None:
            write_fcd(self.fcd, runs[0])
        if self.report is not None:
            page = replay_page(runs, summaries, (start, end))
            with written_whole(self.report) as stream:
                stream.write(page)
            if len(page) > _HEAVY_PAGE:
                warnings.warn(f"{self.report} may be too large for a browser; --between keeps a part", stacklevel=1)
        if self.video is not None:
            if end - start > _LONG_VIDEO and self.between is None:
                warnings.warn(
                    f"the video will last {(end - start) / 60:.0f} minutes; --between keeps a part", stacklevel=1
                )
            form = video_format(self.video)
            times = frame_times(start, end + _LAST_LOOK * (self.between is None), form.rate)
            with progress_bar() as progress, written_whole(self.video) as stream:
                form.write(stream, film(runs, progress.track(times, description="video"), form.scale))

    def _span(self, runs: Sequence[PlayedEpisode]) -> tuple[float, float]:
        first, last = math.floor(runs[0].start), max(run.end for run in runs)
        start, end = self.between or (first, last)
        if end <= first or start >= last:
            raise InputError(
                f"--between {start:g} {end:g} is outside the episode, which lasts from {first} to {last:.1f} s"
            )
        return max(start, first), min(end, last)

    def _print(self, scores: Sequence[JunctionScore], vehicles: Sequence[list[dict[str, Any]]]) -> None:
        summaries = [score.result for score in scores]
        if self.json:
            results = [
                summary | {"junctions": junction_rows(approaches), "approaches": approaches, "vehicles": rows}
                for (summary, approaches), rows in zip(scores, vehicles, strict=True)
            ]
            print_json(results[0] if len(results) == 1 else {"results": results})
            return
        labels: tuple[str, ...] = ("name", "from", "to") if "name" in vehicles[0][0] else ("from", "to")
        mixed = any(0 < sum(row["automated"] for row in rows) < len(rows) for rows in vehicles)
        typed = len(summaries[0]["types"]) > 1
        labels += ("type",) * typed + ("driver",) * mixed
        headings = ("id", *labels, *(name.replace("_", " ") for name in _TIMES), "outcome")
        for summary, rows in zip(summaries, vehicles, strict=True):
            if len(summaries) > 1:
                print(one_line(summary["policy"]))
            lines = (_vehicle_line(row, typed, mixed) for row in rows)
            print_table(headings, lines, text_columns=(*range(1, len(labels) + 1), len(headings) - 1))
            print()
        print_junctions(scores)
        print()
        print_summaries(summaries)


def _summary(run: PlayedEpisode) -> dict[str, Any]:
    return {"automated_share": run.automated_share} | with_splits(summarise, [run.trips], run.scenario.road)


def _vehicle_line(row: dict[str, Any], with_type: bool, with_driver: bool) -> list[str]:
    breaches = [
        kind.replace("_", " ") for kind in ("headway_breach", "gap_breach", "forced_braking", "red_light") if row[kind]
    ]
    times = (cell(row[name], ".2f") for name in _TIMES)
    labels = [row[key] for key in ("name", "origin", "destination") if key in row]
    labels += [row["type"]] * with_type + ["automated" if row["automated"] else "human"] * with_driver
    return [str(row["id"]), *labels, *times, ", ".join([row["outcome"], *breaches])]
