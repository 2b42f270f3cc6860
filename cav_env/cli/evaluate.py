"""cav-env evaluate"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cav_env.cli.arguments import EnvironmentFlags, chosen_format, chosen_scenario
from cav_env.cli.inputs import check_outputs, files_of_policies, files_read
from cav_env.cli.junctions import JunctionFlags, print_junctions
from cav_env.cli.output import print_json, print_summaries, progress_of
from cav_env.cli.sharing import WorkerFlags
from cav_env.envs.options import MESSAGE_OPTIONS, parse_options
from cav_env.parallel.start import start_workers
from cav_env.policies.names import OBSERVING, POLICIES
from cav_env.reports.junction_tables import JunctionScore
from cav_env.reports.scoreboard import csv, markdown
from cav_env.scenarios.scenario import DEFAULT_SCENARIO, Scenario
from cav_env.scenarios.shares import checked_share, keeps_schedules, with_lights
from cav_env.scoring.evaluation import checked_episodes, scoreboard
from cav_env.scoring.report import Report
from cav_env.scoring.runner import Contestant
from cav_env.scoring.sweeps import LIGHTS, SHARE, Sweeps, cases_of, varied
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EVALUATION_SEED
from cav_env.world.rules import STANDARD

_SAME_AS_THE_EXPERT = "expert-milp"  # and a thousand times slower
_NEED_SCHEDULES = ("fifo", "centralised")


@dataclass(kw_only=True)
class Command(JunctionFlags, WorkerFlags, EnvironmentFlags):
    """Score policies. On each scenario they all meet the same arrivals."""

    policy: tuple[str, ...] | None = None
    """Policies' names, paths of saved ones, package.module:function, or all. Options go as in expert:margin=0.2.
    If left out, expert and fifo; among humans or under lights, expert and human."""
    against: str | None = None
    """One policy, given as for --policy. Add each score's difference from it, on the same arrivals."""
    scenario: tuple[str, ...] = (DEFAULT_SCENARIO,)
    """Scenarios' names, or paths of TOML files."""
    arrivals: Path | None = None
    """A CSV file with the columns time, origin, destination and speed. It replaces the scenario's demand."""
    automated_share: tuple[float, ...] | None = None
    """One or more, from 0 to 1, in place of the scenario's. Humans drive the rest. Signals are played only once."""
    lights: tuple[Literal["on", "off"], ...] | None = None
    """Score with the traffic lights on, off or both. Alone it means on, but both for a --plot against the share."""
    message_loss: tuple[float, ...] | None = None
    """One or more shares of the time for which a vehicle's link is down; 0 if left out."""
    message_burst: tuple[float, ...] | None = None
    """One or more mean lengths of an outage, in seconds; 1 if left out."""
    message_delay: tuple[float, ...] | None = None
    """One or more times that a message takes, in seconds; 0 if left out."""
    episodes: int = 100
    """How many episodes for each policy and scenario."""
    seed: int = EVALUATION_SEED
    """The seed of the arrivals. Training never uses the default."""
    bound: bool = False
    """Add each policy's gap to a mean travel time that no clean episode can beat."""
    format: Literal["table", "json", "csv", "markdown"] = "table"
    """How to print the scores."""
    json: bool = False
    """Short for --format json."""
    plot: Path | None = None
    """Write a .png, .svg or .pdf: scores against the setting with several values, or else delay against fuel."""

    def execute(self) -> None:
        sweeps, form = self._sweeps(), chosen_format(self.format, self.json)
        self._check_arguments(sweeps)
        with files_read() as inputs:
            reports = self._score(sweeps, inputs)
        results = [report.to_dict() for report in reports]
        self._check_outputs(inputs)  # a user's policy may open its files only when it is first asked
        if self.plot is not None:
            from cav_env.reports.score_plot import save_score_plot  # matplotlib is slow to import

            save_score_plot(self.plot, results, next(iter(varied(sweeps)), None))
        _print(results, reports, form)
        if form == "table" or self.junction_files():
            scores = [JunctionScore(result, each.approaches) for result, each in zip(results, reports, strict=True)]
            self.write_junctions(scores)
            if form == "table":
                print()
                print_junctions(scores)
        for file in self._outputs():
            print(f"Wrote {file}", file=sys.stderr)

    def _outputs(self) -> list[Path]:
        return [*self.junction_files(), *filter(None, [self.plot])]

    def _sweeps(self) -> Sweeps:
        sweeps = {name: values for name in (SHARE, *MESSAGE_OPTIONS) if (values := getattr(self, name)) is not None}
        for share in self.automated_share or ():
            checked_share("--automated-share", share)
        for name in MESSAGE_OPTIONS:
            for value in sweeps.get(name, ()):
                parse_options({name: value})
        if self.lights is not None:
            compares = self.plot is not None and SHARE in varied(sweeps)
            sweeps[LIGHTS] = [each == "on" for each in self.lights or (("off", "on") if compares else ("on",))]
        return sweeps

    def _check_arguments(self, sweeps: Sweeps) -> None:
        if empty := [setting for setting, values in sweeps.items() if not values]:
            raise InputError(f"--{empty[0].replace('_', '-')} needs at least one value")
        if self.policy == () or not self.scenario:
            raise InputError(f"--{'policy' if self.policy == () else 'scenario'} needs at least one value")
        if self.against == "all":
            raise InputError("--against takes one policy, not all")
        if self.plot is not None:
            from cav_env.reports.score_plot import plot_format

            plot_format(self.plot)
            if len(several := varied(sweeps)) > 1:
                flags = " and ".join(f"--{setting.replace('_', '-')}" for setting in several)
                raise InputError(f"--plot has one axis for a setting, but {flags} have several values")

    def _check_outputs(self, inputs: set[Path]) -> None:
        if outputs := self._outputs():
            policies = filter(None, (*(self.policy or ()), self.against))
            check_outputs(outputs, (*inputs, *files_of_policies(policies)))

    def _score(self, sweeps: Sweeps, inputs: set[Path]) -> list[Report]:
        scenarios = _chosen_scenarios(self.scenario, self.arrivals)
        if LIGHTS in sweeps:  # A signal policy is played once, and then at the same lights as the others.
            scenarios = [with_lights(each, any(sweeps[LIGHTS])) for each in scenarios]
        checked_episodes(self.episodes, *scenarios)
        options = self.options()
        cases = (case for each in scenarios for case in cases_of(each, options, sweeps))
        policies = _chosen_policies(self.policy, options, all(keeps_schedules(case.scenario) for case in cases))
        with progress_of("scoring") as show:
            named = {policy: Contestant.of(policy) for policy in policies}
            against = None if self.against is None else named.get(self.against) or Contestant.of(self.against)
            self._check_outputs(inputs)
            with start_workers(self.jobs, self.ray) as pool:
                setting = scenarios, self.episodes, self.seed, options
                return scoreboard(list(named.values()), *setting, self.bound, pool, show, against, sweeps)


def _chosen_scenarios(given: Sequence[str], arrivals: Path | None) -> list[Scenario]:
    """Rows are told apart by the scenario's name, so those that share one go by their paths."""
    chosen = {text: chosen_scenario(text, arrivals) for text in dict.fromkeys(given)}
    names = [scenario.name for scenario in chosen.values()]
    return [Scenario(each, name=text) if names.count(each.name) > 1 else each for text, each in chosen.items()]


def _chosen_policies(given: Sequence[str] | None, options: Mapping[str, Any], has_schedules: bool) -> list[str]:
    given = given or ("expert", "fifo" if has_schedules else "human")
    shield = options.get("shield", False)
    humans_can_drive = not (shield or options.get("observe_plan"))
    everyone = [name for name, entry in POLICIES.items() if humans_can_drive or entry.rules == STANDARD]
    left_out = (_SAME_AS_THE_EXPERT, *_NEED_SCHEDULES * (not has_schedules))
    everyone = [name for name in (*everyone, *OBSERVING) if name not in left_out]
    policies = [name for each in given for name in (everyone if each == "all" else [each])]
    return list(dict.fromkeys([*policies, "full-throttle"] if shield else policies))


def _print(results: Sequence[dict[str, Any]], reports: Sequence[Report], format: str) -> None:
    """Decision times differ from run to run, so in JSON they stand apart from the results, which do not."""
    timing = [
        {key: result[key] for key in ("policy", "scenario", SHARE)} | {"decision_ms": report.decision_ms}
        for result, report in zip(results, reports, strict=True)
    ]
    timed = [result | time for result, time in zip(results, timing, strict=True)]
    if format == "json":
        print_json({"results": results, "timing": timing})
    elif format == "table":
        print_summaries(timed)
    else:
        print(csv(timed) if format == "csv" else markdown(timed), end="")
