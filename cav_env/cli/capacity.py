"""cav-env capacity"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cav_env.cli.arguments import FlagsWithMessages, chosen_format, chosen_scenario
from cav_env.cli.inputs import check_outputs, files_of_policies, files_read
from cav_env.cli.output import print_json, print_table, progress_of
from cav_env.cli.sharing import WorkerFlags
from cav_env.parallel.start import start_workers
from cav_env.reports.score_plot import plot_format, save_score_plot
from cav_env.reports.scoreboard import capacity_table, csv, notes
from cav_env.reports.table_formats import one_line
from cav_env.scenarios.shares import checked_share, with_share
from cav_env.scoring.capacity import DEMAND, SERVED, at_scale, capacity_result, highest_throughputs
from cav_env.scoring.evaluation import Trial, checked_episodes, play_trials
from cav_env.scoring.runner import Contestant
from cav_env.utils.errors import InputError, moderate_number, positive_number
from cav_env.utils.seeding import EVALUATION_SEED

_LARGEST_SCALE = 1000.0
_KEEPS_UP = 0.9  # A policy that serves this share of the demand has not shown its capacity.


@dataclass(kw_only=True)
class Command(WorkerFlags, FlagsWithMessages):
    """Sweep a scenario's demand, and show each policy's throughput and delay against it."""

    policy: tuple[str, ...] = ("expert",)
    """Policies' names, paths of saved ones, or package.module:function. Options go as in expert:margin=0.2."""
    scenario: str = "steady-medium"
    """A scenario's name, or the path of a TOML file, a .sumocfg, an .osm or an .xodr."""
    arrivals: Path | None = None
    """A CSV file with the columns time, origin, destination and speed. It replaces the scenario's demand."""
    scale: tuple[float, ...] = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0)
    """The multiples of the scenario's demand to play."""
    automated_share: float | None = None
    """From 0 to 1, in place of the scenario's. Humans drive the rest. Signals drive every vehicle all the same."""
    lights: bool = False
    """Switch the traffic lights on: a network's own programs, or on the corridor a timing for its demand."""
    episodes: int = 5
    """How many episodes for each policy and scale."""
    seed: int = EVALUATION_SEED
    """The seed of the arrivals."""
    format: Literal["table", "json", "csv"] = "table"
    """How to print the scores."""
    json: bool = False
    """Short for --format json."""
    plot: Path | None = None
    """Write a .png, .svg or .pdf of throughput and delay against the demand."""

    def execute(self) -> None:
        form, scales = chosen_format(self.format, self.json), self._checked_scales()
        if not self.policy:
            raise InputError("--policy needs at least one value")
        if self.plot is not None:
            plot_format(self.plot)
        with files_read() as inputs:
            results = self._score(scales, inputs)
        if self.plot is not None:
            self._check_plot(inputs)  # A user's policy may open its files only when it is first asked.
            save_score_plot(self.plot, results, DEMAND)
        if form == "json":
            print_json({"results": results})
        elif form == "csv":
            print(csv(results), end="")
        else:
            _print_table(results)
        if self.plot is not None:
            print(f"Wrote {self.plot}", file=sys.stderr)

    def _checked_scales(self) -> list[float]:
        if not self.scale:
            raise InputError("--scale needs at least one value")
        scales = (positive_number("--scale", moderate_number("--scale", each, _LARGEST_SCALE)) for each in self.scale)
        return sorted(set(scales))

    def _check_plot(self, inputs: set[Path]) -> None:
        if self.plot is not None:
            check_outputs([self.plot], (*inputs, *files_of_policies(self.policy)))

    def _score(self, scales: Sequence[float], inputs: set[Path]) -> list[dict[str, Any]]:
        scenario, options = chosen_scenario(self.scenario, self.arrivals, self.lights), self.options()
        if self.automated_share is not None:
            scenario = with_share(scenario, checked_share("--automated-share", self.automated_share))
        scenarios = [at_scale(scenario, scale) for scale in scales]
        checked_episodes(self.episodes, *scenarios)
        with progress_of("scoring") as show:
            contestants = list(map(Contestant.of, dict.fromkeys(self.policy)))
            trials = [
                Trial(contestant, each, self.episodes, self.seed, options).played_by(contestant).checked()
                for contestant in contestants
                for each in scenarios
            ]
            self._check_plot(inputs)
            with start_workers(self.jobs, self.ray) as workers:
                reports = play_trials(trials, False, workers, show)
        return list(map(capacity_result, reports, [*scales] * len(contestants)))


def _print_table(results: Sequence[dict[str, Any]]) -> None:
    print_table(*capacity_table(results), text_columns=(0, 1))
    print()
    for best in highest_throughputs(results):
        keeps_up = ", and kept up: try a larger --scale" * (best[SERVED] >= _KEEPS_UP * best[DEMAND])
        print(
            one_line(
                f"{best['policy']} served {best[SERVED]:,.0f} veh/h at most, at scale {best['scale']:g}{keeps_up}."
            )
        )
    named = [each | {"scenario": f"{each['scenario']} at scale {each['scale']:g}"} for each in results]
    print("\n".join(map(one_line, notes(named))))
