"""cav-env run"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cav_env.cli.arguments import OneEpisode, chosen_scenario
from cav_env.cli.output import cell, print_json, print_summaries, print_table, progress_bar
from cav_env.envs.batch import IntersectionsBatch
from cav_env.scoring.report import summarise, vehicle_rows
from cav_env.scoring.runner import Contestant, play
from cav_env.scoring.trajectories import Row, TrajectoryRecorder
from cav_env.world.files import check_writable, written_whole

_TIMES = ("due", "entered", "exited", "travel_time", "delay", "cost")


@dataclass
class Command(OneEpisode):
    """Play one episode with a policy, and show what became of each vehicle."""

    policy: str = "expert"
    """A policy's name, or the path of a saved one."""
    trajectories: Path | None = None
    """Write every vehicle's trajectory to this CSV file."""

    def execute(self) -> None:
        scenario, (seed, number) = chosen_scenario(self.scenario, self.arrivals), self.episode_name()
        if self.trajectories is not None:
            check_writable(self.trajectories, inputs=(self.arrivals, self.scenario, self.policy))
        contestant, recorder = Contestant.of(self.policy), TrajectoryRecorder()
        with progress_bar() as progress:
            task = progress.add_task(self.policy)

            def watch(env: IntersectionsBatch, info: dict) -> None:
                clock = env._core.simulator.worlds.clocks[0]
                progress.update(task, total=int(clock["trips"]), completed=int(clock["entered"] - clock["driving"]))
                if self.trajectories is not None:
                    recorder(env, info)

            (trips,) = play(contestant, scenario, seed, range(number, number + 1), {}, watch)
        if self.trajectories is not None:
            _write_trajectories(self.trajectories, recorder.rows())
        summary = {"policy": self.policy, "scenario": scenario.name, "seed": seed, "episode": number}
        summary |= {"rules": contestant.rules} | summarise(trips)
        vehicles = vehicle_rows(trips, scenario.road)
        if self.json:
            print_json(summary | {"vehicles": vehicles})
        else:
            headings = ("id", "from", "to", *(name.replace("_", " ") for name in _TIMES), "outcome")
            print_table(headings, map(_vehicle_line, vehicles), text_columns=(1, 2, len(headings) - 1))
            print()
            print_summaries([summary])


def _vehicle_line(row: dict[str, Any]) -> list[str]:
    breaches = [kind.replace("_", " ") for kind in ("headway_breach", "gap_breach") if row[kind]]
    times = (cell(row[name], ".2f") for name in _TIMES)
    return [str(row["id"]), row["origin"], row["destination"], *times, ", ".join([row["outcome"], *breaches])]


def _write_trajectories(file: Path, rows: list[Row]) -> None:
    with written_whole(file) as stream:
        stream.writelines(f"{','.join(map(str, row))}\n".encode() for row in (Row._fields, *rows))
