"""cav-env evaluate"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cav_env.cli.arguments import EnvironmentFlags, chosen_scenario
from cav_env.cli.output import print_json, print_summaries, progress_of
from cav_env.cli.sharing import WorkerFlags
from cav_env.parallel.start import start_workers
from cav_env.policies.names import OBSERVING, POLICIES
from cav_env.reports.scoreboard import csv, markdown
from cav_env.scenarios.scenario import DEFAULT_SCENARIO, Scenario
from cav_env.scoring.evaluation import checked_episodes, scoreboard
from cav_env.scoring.report import Report
from cav_env.scoring.runner import Contestant
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EVALUATION_SEED
from cav_env.world.rules import STANDARD

_SAME_AS_THE_EXPERT = "expert-milp"  # and a thousand times slower


@dataclass(kw_only=True)
class Command(WorkerFlags, EnvironmentFlags):
    """Score policies. On each scenario they all meet the same arrivals."""

    policy: tuple[str, ...] = ("expert", "fifo")
    """Policies' names, paths of saved ones, package.module:function, or all. Options go as in expert:margin=0.2."""
    against: str | None = None
    """One policy, given as for --policy. Add each score's difference from it, on the same arrivals."""
    scenario: tuple[str, ...] = (DEFAULT_SCENARIO,)
    """Scenarios' names, or paths of TOML files."""
    arrivals: Path | None = None
    """A CSV file with the columns time, origin, destination and speed. It replaces the scenario's demand."""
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

    def execute(self) -> None:
        if not self.policy or not self.scenario:
            raise InputError(f"--{'scenario' if self.policy else 'policy'} needs at least one value")
        if self.json and self.format not in ("table", "json"):
            raise InputError(f"give --json or --format {self.format}, not both")
        if self.against == "all":
            raise InputError("--against takes one policy, not all")
        scenarios = _chosen_scenarios(self.scenario, self.arrivals)
        checked_episodes(self.episodes, *scenarios)
        options = self.options()
        with progress_of("scoring") as show:
            named = {policy: Contestant.of(policy) for policy in _chosen_policies(self.policy, options)}
            against = None if self.against is None else named.get(self.against) or Contestant.of(self.against)
            with start_workers(self.jobs, self.ray) as pool:
                reports = scoreboard(
                    list(named.values()), scenarios, self.episodes, self.seed, options, self.bound, pool, show, against
                )
        _print(reports, "json" if self.json else self.format)


def _chosen_scenarios(given: Sequence[str], arrivals: Path | None) -> list[Scenario]:
    """Rows are told apart by the scenario's name, so those that share one go by their paths."""
    chosen = {text: chosen_scenario(text, arrivals) for text in dict.fromkeys(given)}
    names = [scenario.name for scenario in chosen.values()]
    return [Scenario(each, name=text) if names.count(each.name) > 1 else each for text, each in chosen.items()]


def _chosen_policies(given: Sequence[str], options: Mapping[str, Any]) -> list[str]:
    shield = options.get("shield", False)
    humans_can_drive = not (shield or options.get("observe_plan"))
    everyone = [name for name, entry in POLICIES.items() if humans_can_drive or entry.rules == STANDARD]
    everyone.remove(_SAME_AS_THE_EXPERT)
    everyone += OBSERVING
    policies = [name for each in given for name in (everyone if each == "all" else [each])]
    return list(dict.fromkeys([*policies, "full-throttle"] if shield else policies))


def _print(reports: Sequence[Report], format: str) -> None:
    """Decision times differ from run to run, so in JSON they stand apart from the results, which do not."""
    results = [report.to_dict() for report in reports]
    timing = [
        {"policy": each.policy, "scenario": each.scenario.name, "decision_ms": each.decision_ms} for each in reports
    ]
    timed = [result | time for result, time in zip(results, timing, strict=True)]
    if format == "json":
        print_json({"results": results, "timing": timing})
    elif format == "table":
        print_summaries(timed)
    else:
        print(csv(timed) if format == "csv" else markdown(timed), end="")
